"""The distribution of demand over the protection interval, learned over similar items.

Trees move the gamma's upper quantile by what the item's recent sales say. Where the catalogue has done better
with a plain moving average, it moves on towards that rule's. Then the errors of similar items show how often
each of the distribution's quantiles was really passed.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from simengine.arrays import Flags, Floats, Ints, ratio, tail_sums
from simengine.forecast.outlook import Outlook
from simengine.forecast.seasons import Indices, periods_to_complete
from simengine.forecast.trees import Examples, Trees, earned_shares, faded
from simengine.forecast.two_point import Prior, TwoPoints
from simengine.model.total_demand import ANCHOR, ShiftedGamma, TotalShape

# Normal scores of the gamma distribution, as far out as a float can tell its tail from zero.
_SCORES = np.concatenate([[-38, -8, -5, -4], np.arange(-3, 3, 0.125), np.geomspace(3, 38, 21)])
# Items are similar if the same two of these lie on either side of their sd over their mean.
_VARIATIONS = np.array([0.15, 0.35, 0.7, 1.4, 2.8])
_YOUNG_AGE = 8
_YOUNG = len(_VARIATIONS) + 1
_GROUPS = _YOUNG + 1
_MEMORY = 0.98
# Items share their shocks, so one period's errors count as fewer than this many.
_ERRORS_PER_PERIOD = 100
# Student's t allows for a spread that was only estimated. It counts as this many errors.
_PRIOR_FREEDOM, _PRIOR_ERRORS = 20, 30.0
_PLAIN_PERIODS = 12
# A moving average is a rival only for erratic demand, and not where the forecast sees a peak or a trough.
_ERRATIC, _PLAIN_SDS = 0.8, 1.5
# A little of a rule that knows no season would do harm, so it has to be the better one as a whole.
_NONE_OR_ALL = np.array([0.0, 1.0])
_PEAK, _SETTLING_PARTS, _GROSS_MISS = 1.5, 12, 2.0
# An episode lasts until smoothing has caught up. It is judged by its errors beyond the score `_TAIL`.
_EPISODE_PERIODS, _EPISODE_INTERVALS, _TAIL = 6, 2, 2.0
_EPISODE_SHARES, _LONE_ERROR = 3.0, 0.25
_GOLDEN = (np.sqrt(5) - 1) / 2


@dataclass(frozen=True)
class Shapes:
    """Of some items, at each origin."""

    shifts: Floats
    usual_means: Floats
    usual_sds: Floats
    groups: Ints
    """These four are (origins, items)."""
    scores: Floats
    """(origins, groups, len(_SCORES))"""

    two_point_rows: Ints
    """(origins, items): the place in `two_point_scores`, or -1."""
    two_point_scores: Floats
    """(places, 2, len(_SCORES)): the gamma's scores and the true ones."""
    two_points: Floats
    """(places + 1, 3), as in `TotalShape`. The last row is NaN."""

    def at(self, row: int) -> TotalShape:
        true_scores, places = self.scores[row, self.groups[row]], self.two_point_rows[row]
        gamma_scores = np.broadcast_to(_SCORES, true_scores.shape)
        if (places >= 0).any():
            own = self.two_point_scores[places].swapaxes(0, 1)
            gamma_scores, true_scores = np.where(places[:, None] >= 0, own, (gamma_scores, true_scores))
        usual = self.usual_means[row], self.usual_sds[row]
        return TotalShape(self.shifts[row], gamma_scores, true_scores, *usual, self.two_points[places])


@dataclass(frozen=True)
class Tails:
    first: int
    trees: Trees
    shares: Floats
    """(origins,): how much of the trees' shift is taken."""
    plain_shares: Floats
    """(origins,): the weight of the moving average's quantile."""
    scores: Floats
    """(origins from `first`, groups, len(_SCORES))"""
    two_point_prior: Prior

    @staticmethod
    def learned(outlooks: list[Outlook], season: Indices | None, first: int, origins: int) -> "Tails":
        """For the origins from `first` on, each from the totals that had ended by then."""
        features = [_features(outlook) for outlook in outlooks]
        past = _Past.of(outlooks)
        anchor = ShiftedGamma(past.mean, past.sd).anchor
        rows = [each[outlook.is_judged] for each, outlook in zip(features, outlooks, strict=True)]
        # Large items count for more, but not in proportion.
        weight = np.sqrt(past.sd)
        misses = (past.actual - anchor) / past.sd
        examples = Examples(np.concatenate(rows), misses, np.zeros(len(weight)), weight, past.known_from)
        is_explained, explained_from = _in_a_first_peak(past, season)
        objective = {"objective": "quantile", "alpha": ANCHOR}
        # The lesser errors of a peak still show how items behave around one.
        until = np.where(is_explained & (misses > _GROSS_MISS), explained_from, np.inf)
        trees = Trees.fitted(examples, objective, first, origins - 1, until=until)

        moves = np.concatenate(
            [
                trees.predict(each, outlook.first)[outlook.is_judged]
                for each, outlook in zip(features, outlooks, strict=True)
            ]
        )
        cover = outlooks[len(outlooks) // 2].cover
        by_trees = past.pinball(
            lambda share: np.maximum(share * moves, -anchor / past.sd) - misses,
            weight,
            max(trees.first_origin, first),
        )
        shares = earned_shares(*by_trees, origins, cover)
        shifts = shares[past.origin] * moves

        to_plain = (
            np.concatenate([_plain_shifts(outlook)[outlook.is_judged] for outlook in outlooks]) - shifts
        )
        to_plain = np.nan_to_num(to_plain)
        by_plain = past.pinball(lambda share: shifts + share * to_plain - misses, past.sd, first)
        plain_shares = earned_shares(*by_plain, origins, cover, _NONE_OR_ALL)
        shifts += plain_shares[past.origin] * to_plain
        scores = _true_scores(past, shifts, first, origins)
        if is_explained.any():
            later = slice(max(explained_from - first, 0), None)
            scores[later] = _true_scores(past.select(~is_explained), shifts[~is_explained], first, origins)[
                later
            ]
        return Tails(first, trees, shares, plain_shares, scores, Prior.of(outlooks))

    def shapes(self, outlook: Outlook) -> Shapes:
        origins, shifts = outlook.recent.origins, np.zeros(outlook.mean.shape)
        if self.trees.models:
            shifts = self.shares[origins, None] * self.trees.predict(_features(outlook), outlook.first)
        shifts += self.plain_shares[origins, None] * np.nan_to_num(_plain_shifts(outlook) - shifts)
        rows, steps, laws = _two_point_steps(outlook, self.two_point_prior)
        shifts, scores = np.where(rows < 0, shifts, 0), self.scores[origins - self.first]
        return Shapes(
            shifts, *outlook.usual, _groups(outlook), scores, rows, steps, np.vstack([laws, [np.nan] * 3])
        )


@dataclass(frozen=True)
class _Past:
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
    def of(outlooks: list[Outlook]) -> "_Past":
        def columns(outlook: Outlook) -> list[np.typing.NDArray[np.generic]]:
            origin = outlook.recent.origins[:, None]
            fractions = np.cumsum(np.nan_to_num(outlook.recent.demand) % 1 > 0, axis=0)
            is_counted = fractions.take(origin[:, 0] + outlook.cover - 1, axis=0, mode="clip") == 0
            figures = (outlook.mean, outlook.sd, outlook.actual, is_counted, _groups(outlook))
            grids = np.broadcast_arrays(*figures, origin, origin + outlook.cover)
            return [grid[outlook.is_judged] for grid in grids]

        return _Past(*(np.concatenate(column) for column in zip(*map(columns, outlooks), strict=True)))

    def select(self, kept: Flags) -> "_Past":
        return _Past(*(column[kept] for column in vars(self).values()))

    def pinball(
        self, excess_at: Callable[[float], Floats], weight: Floats, since: float
    ) -> tuple[Callable[[float], Floats], Ints]:
        """For `earned_shares`: the losses of a quantile that lay so many sds above each outcome."""
        tried = self.origin >= since

        def loss_at(share: float) -> Floats:
            excess = excess_at(share)[tried]
            return np.asarray(weight[tried] * np.maximum((1 - ANCHOR) * excess, -ANCHOR * excess))

        return loss_at, self.known_from[tried]


def _plain_shifts(outlook: Outlook) -> Floats:
    """Those that would give the quantile of a moving average and its sd; NaN where that is no rival."""
    mean, sd = outlook.recent.mean_and_sd(_PLAIN_PERIODS)
    mean, sd = outlook.cover * mean, sd * np.sqrt(outlook.cover * _PLAIN_PERIODS / (_PLAIN_PERIODS - 1))
    above = mean + special.ndtri(ANCHOR) * sd - ShiftedGamma(outlook.mean, outlook.sd).anchor
    sees_a_change = (mean > 0) & (np.abs(outlook.mean - mean) > _PLAIN_SDS * sd)
    recent = outlook.recent
    is_rival = (recent.age >= _YOUNG_AGE) & (recent.quiet <= _ERRATIC * recent.usual) & ~sees_a_change
    return np.where(is_rival, ratio(above, outlook.sd), np.nan)


def _in_a_first_peak(past: _Past, season: Indices | None) -> tuple[Flags, int]:
    """The errors that came of not yet knowing a peak or trough of the catalogue, and when that is known."""
    if season is None:
        return np.zeros(len(past.origin), dtype=bool), 0
    indices = season.values[: season.length, 0]
    peaks_before = np.append(0, np.cumsum((indices > _PEAK) | (indices < 1 / _PEAK)))
    # Smoothing takes a peak for a new level, and errs for a while after it.
    ends = past.origin - season.length // _SETTLING_PARTS, past.known_from
    start, stop = (peaks_before.take(period, mode="clip") for period in ends)
    return stop > start, season.length + periods_to_complete(season.length)


def _two_point_steps(outlook: Outlook, prior: Prior) -> tuple[Ints, Floats, Floats]:
    """Two knots for each total that a two-point item can have, so that its distribution rises in steps."""
    rows, spare_knots = np.full(outlook.mean.shape, -1), len(_SCORES) - 2 * (outlook.cover + 1)
    origins = outlook.recent.origins
    if np.isinf(prior.sightings[origins]).all() or spare_knots < 0:
        return rows, np.empty((0, 2, len(_SCORES))), np.empty((0, 3))
    law = TwoPoints.of(outlook).seen(prior.sightings[origins, None])
    totals, beyond = law.totals(outlook.cover, prior.periods[origins])
    gamma = ShiftedGamma(outlook.mean[law.holds, None], outlook.sd[law.holds, None])
    above = np.repeat(gamma.chance_above(totals), 2, axis=1)
    truly_above = np.pad(np.repeat(beyond, 2, axis=1)[:, :-1], ((0, 0), (1, 0)), constant_values=1)
    steps = -special.ndtri(np.stack([above, truly_above], axis=1).clip(0, 1)).clip(_SCORES[0], _SCORES[-1])
    rows[law.holds] = np.arange(len(totals))
    return (
        rows,
        np.pad(steps, ((0, 0), (0, 0), (0, spare_knots)), "edge"),
        law.of_one_period(prior.periods[origins]),
    )


def _features(outlook: Outlook) -> Floats:
    size = (outlook.mean + outlook.sd + outlook.cover * outlook.recent.usual) / 2
    cover = np.full(size.shape, outlook.cover)
    forecast = np.stack([ratio(outlook.mean, size), ratio(outlook.sd, size), cover], axis=-1)
    own = outlook.recent.features(size / outlook.cover)
    return np.concatenate([forecast, own, outlook.driven], axis=-1, dtype=np.float32)


def _groups(outlook: Outlook) -> Ints:
    by_variation = np.digitize(ratio(outlook.sd, outlook.mean), _VARIATIONS)
    return np.where(outlook.recent.age < _YOUNG_AGE, _YOUNG, by_variation)


def _true_scores(past: _Past, shifts: Floats, first: int, origins: int) -> Floats:
    """(origins from `first`, groups, len(_SCORES)): from the share of past errors beyond each score."""
    place = np.searchsorted(_SCORES, _scores(past, shifts)).clip(1, len(_SCORES) - 1) - 1
    row = np.maximum(past.known_from - first, 0)
    counts = np.zeros((origins - first, _GROUPS, len(_SCORES)))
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

    prior = special.stdtr(_PRIOR_FREEDOM, -_SCORES)
    # An item that moves to the next group finds the errors of its like there too.
    grown = np.pad(beyond[:, :_YOUNG], ((0, 0), (1, 1), (0, 0)))
    neighbours = np.concatenate([grown[:, :-2] + grown[:, 2:], np.zeros_like(beyond[:, _YOUNG:])], axis=1)
    return np.asarray(-special.ndtri(blended(beyond, blended(neighbours, prior)))).clip(
        _SCORES[0], _SCORES[-1]
    )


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
    tail = np.searchsorted(_SCORES, _TAIL)
    # What is taken from the tail must not count as a smaller error either.
    excess[..., :tail] = excess[..., [tail]]
    return np.asarray(np.minimum.accumulate(beyond - excess, axis=-1))


def _scores(past: _Past, shifts: Floats) -> Floats:
    """A whole number stands for all the values that round to it, so its place among them is spread evenly."""
    gamma, half = ShiftedGamma(past.mean, past.sd, shifts), past.is_counted / 2
    most, least = gamma.chance_above(past.actual - half), gamma.chance_above(past.actual + half)
    place = (past.mean / past.sd * 1e4 + past.origin * _GOLDEN) % 1
    return np.asarray(-special.ndtri(least + place * (most - least)))
