"""How often each quantile of a forecast was really passed, by the past errors of similar items."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from simengine.arrays import Flags, Floats, Ints, ratio, tail_sums
from simengine.forecast.outlook import Outlook
from simengine.forecast.seasons import Indices, periods_to_complete
from simengine.forecast.trees import faded
from simengine.model.total_demand import ANCHOR, ShiftedGamma

# Normal scores of the gamma distribution, as far out as a float can tell its tail from zero.
SCORES = np.concatenate([[-38, -8, -5, -4], np.arange(-3, 3, 0.125), np.geomspace(3, 38, 21)])
# Items are similar if the same two of these lie on either side of their sd over their mean.
_VARIATIONS = np.array([0.15, 0.35, 0.7, 1.4, 2.8])
YOUNG_AGE = 8
_YOUNG = len(_VARIATIONS) + 1
_GROUPS = _YOUNG + 1
_MEMORY = 0.98
# Items share their shocks, so one period's errors count as fewer than this many.
_ERRORS_PER_PERIOD = 100
# Student's t allows for a spread that was only estimated. It counts as this many errors.
_PRIOR_FREEDOM, _PRIOR_ERRORS = 20, 30.0
_PEAK, _SETTLING_PARTS = 1.5, 12
# An episode lasts until smoothing has caught up. It is judged by its errors beyond the score `_TAIL`.
_EPISODE_PERIODS, _EPISODE_INTERVALS, _TAIL = 6, 2, 2.0
_EPISODE_SHARES, _LONE_ERROR = 3.0, 0.25
_GOLDEN = (np.sqrt(5) - 1) / 2


@dataclass(frozen=True)
class Past:
    """One entry for each forecast of a total that has ended."""

    mean: Floats
    sd: Floats
    actual: Floats
    is_counted: Flags
    """The item has sold only whole units."""
    group: Ints
    origin: Ints
    known_from: Ints

    @staticmethod
    def of(outlooks: list[Outlook]) -> "Past":
        def columns(outlook: Outlook) -> list[np.typing.NDArray[np.generic]]:
            origin = outlook.recent.origins[:, None]
            fractions = np.cumsum(np.nan_to_num(outlook.recent.demand) % 1 > 0, axis=0)
            is_counted = fractions.take(origin[:, 0] + outlook.cover - 1, axis=0, mode="clip") == 0
            figures = (outlook.mean, outlook.sd, outlook.actual, is_counted, groups_of(outlook))
            grids = np.broadcast_arrays(*figures, origin, origin + outlook.cover)
            return [grid[outlook.is_judged] for grid in grids]

        return Past(*(np.concatenate(column) for column in zip(*map(columns, outlooks), strict=True)))

    def select(self, kept: Flags) -> "Past":
        return Past(*(column[kept] for column in vars(self).values()))

    def pinball(
        self, excess_at: Callable[[float], Floats], weight: Floats, since: float
    ) -> tuple[Callable[[float], Floats], Ints]:
        """For `earned_shares`: the losses of a quantile that lay so many sds above each outcome."""
        tried = self.origin >= since

        def loss_at(share: float) -> Floats:
            excess = excess_at(share)[tried]
            return np.asarray(weight[tried] * np.maximum((1 - ANCHOR) * excess, -ANCHOR * excess))

        return loss_at, self.known_from[tried]


def in_a_first_peak(past: Past, season: Indices | None) -> tuple[Flags, int]:
    """The errors that came of not yet knowing a peak or trough of the catalogue, and when that is known."""
    if season is None:
        return np.zeros(len(past.origin), dtype=bool), 0
    indices = season.values[: season.length, 0]
    peaks_before = np.append(0, np.cumsum((indices > _PEAK) | (indices < 1 / _PEAK)))
    # Smoothing takes a peak for a new level, and errs for a while after it.
    ends = past.origin - season.length // _SETTLING_PARTS, past.known_from
    start, stop = (peaks_before.take(period, mode="clip") for period in ends)
    return stop > start, season.length + periods_to_complete(season.length)


def groups_of(outlook: Outlook) -> Ints:
    by_variation = np.digitize(ratio(outlook.sd, outlook.mean), _VARIATIONS)
    return np.where(outlook.recent.age < YOUNG_AGE, _YOUNG, by_variation)


def learned_scores(past: Past, shifts: Floats, first: int, origins: int) -> Floats:
    """(origins from `first`, groups, len(SCORES)): from the share of past errors beyond each score."""
    place = np.searchsorted(SCORES, _scores(past, shifts)).clip(1, len(SCORES) - 1) - 1
    row = np.maximum(past.known_from - first, 0)
    counts = np.zeros((origins - first, _GROUPS, len(SCORES)))
    # Intervals overlap, so each period is in `cover` of them.
    errors = np.zeros((*counts.shape[:2], 1))
    np.add.at(errors[..., 0], (row, past.group), 1 / (past.known_from - past.origin))
    # Small items often have wilder errors, and would teach the large ones to hoard.
    np.add.at(counts, (row, past.group, place), np.sqrt(past.sd))
    counts *= ratio(errors / (1 + errors / _ERRORS_PER_PERIOD), counts.sum(axis=-1, keepdims=True))
    span = _EPISODE_PERIODS + _EPISODE_INTERVALS * int(np.max(past.known_from - past.origin, initial=1))
    beyond = _without_lone_episodes(tail_sums(faded(counts, _MEMORY)), span)

    def blended(beyond: Floats, prior: Floats) -> Floats:
        return (beyond + _PRIOR_ERRORS * prior) / (beyond[..., :1] + _PRIOR_ERRORS)

    prior = special.stdtr(_PRIOR_FREEDOM, -SCORES)
    # An item that moves to the next group finds the errors of its like there too.
    grown = np.pad(beyond[:, :_YOUNG], ((0, 0), (1, 1), (0, 0)))
    neighbours = np.concatenate([grown[:, :-2] + grown[:, 2:], np.zeros_like(beyond[:, _YOUNG:])], axis=1)
    return np.asarray(-special.ndtri(blended(beyond, blended(neighbours, prior)))).clip(SCORES[0], SCORES[-1])


def _without_lone_episodes(beyond: Floats, span: int) -> Floats:
    """One new level gives a run of large errors, in many items at once. That is one event, and no law.

    `beyond` is (origins, groups, scores), and fades. The worst `span` origins keep no more than a few times
    their share of the tail.
    """
    earlier = np.pad(beyond, ((span, 0), (0, 0), (0, 0)))[: len(beyond)]
    worst = np.maximum(beyond - _MEMORY**span * earlier - _LONE_ERROR, 0)
    for origin in range(1, len(worst)):
        np.maximum(worst[origin], _MEMORY * worst[origin - 1], out=worst[origin])
    others = beyond - worst
    excess = np.maximum(worst - _EPISODE_SHARES * others * ratio(worst[..., :1], others[..., :1]), 0)
    tail = np.searchsorted(SCORES, _TAIL)
    # What is taken from the tail must not count as a smaller error either.
    excess[..., :tail] = excess[..., [tail]]
    return np.asarray(np.minimum.accumulate(beyond - excess, axis=-1))


def _scores(past: Past, shifts: Floats) -> Floats:
    """A whole number stands for all the values that round to it, so its place among them is spread evenly."""
    gamma, half = ShiftedGamma(past.mean, past.sd, shifts), past.is_counted / 2
    most, least = gamma.chance_above(past.actual - half), gamma.chance_above(past.actual + half)
    place = (past.mean / past.sd * 1e4 + past.origin * _GOLDEN) % 1
    return np.asarray(-special.ndtri(least + place * (most - least)))
