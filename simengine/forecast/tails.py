"""The distribution of demand over the protection interval, learned over similar items.

Trees move the gamma's upper quantile by what the item's recent sales say. Where the catalogue has done better
with a plain moving average, it moves on towards that rule's. Then the errors of similar items show how often
each of the distribution's quantiles was really passed.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from simengine.arrays import Floats, Ints, ratio
from simengine.forecast.calibration import SCORES, YOUNG_AGE, Past, groups_of, in_a_first_peak, learned_scores
from simengine.forecast.outlook import Outlook
from simengine.forecast.seasons import Indices
from simengine.forecast.trees import Examples, Trees, earned_shares
from simengine.forecast.two_point import Prior, TwoPoints
from simengine.model.total_demand import ANCHOR, ShiftedGamma, TotalShape

_PLAIN_PERIODS = 12
# A moving average is a rival only for erratic demand, and not where the forecast sees a peak or a trough.
_ERRATIC, _PLAIN_SDS = 0.8, 1.5
# A little of a rule that knows no season would do harm, so it has to be the better one as a whole.
_NONE_OR_ALL = np.array([0.0, 1.0])
_GROSS_MISS = 2.0


@dataclass(frozen=True)
class Shapes:
    """Of some items, at each origin."""

    shifts: Floats
    usual_means: Floats
    usual_sds: Floats
    groups: Ints
    """These four are (origins, items)."""
    scores: Floats
    """(origins, groups, len(SCORES))"""

    two_point_rows: Ints
    """(origins, items): the place in `two_point_scores`, or -1."""
    two_point_scores: Floats
    """(places, 2, len(SCORES)): the gamma's scores and the true ones."""
    two_points: Floats
    """(places + 1, 3), as in `TotalShape`. The last row is NaN."""

    def at(self, row: int) -> TotalShape:
        true_scores, places = self.scores[row, self.groups[row]], self.two_point_rows[row]
        gamma_scores = np.broadcast_to(SCORES, true_scores.shape)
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
    """(origins from `first`, groups, len(SCORES))"""
    two_point_prior: Prior

    @staticmethod
    def learned(outlooks: list[Outlook], season: Indices | None, first: int, origins: int) -> "Tails":
        """For the origins from `first` on, each from the totals that had ended by then."""
        features = [_features(outlook) for outlook in outlooks]
        past = Past.of(outlooks)
        anchor = ShiftedGamma(past.mean, past.sd).anchor
        rows = [each[outlook.is_judged] for each, outlook in zip(features, outlooks, strict=True)]
        # Large items count for more, but not in proportion.
        weight = np.sqrt(past.sd)
        misses = (past.actual - anchor) / past.sd
        examples = Examples(np.concatenate(rows), misses, np.zeros(len(weight)), weight, past.known_from)
        is_explained, explained_from = in_a_first_peak(past, season)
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
        scores = learned_scores(past, shifts, first, origins)
        if is_explained.any():
            unexplained = learned_scores(past.select(~is_explained), shifts[~is_explained], first, origins)
            later = slice(max(explained_from - first, 0), None)
            scores[later] = unexplained[later]
        return Tails(first, trees, shares, plain_shares, scores, Prior.of(outlooks))

    def shapes(self, outlook: Outlook) -> Shapes:
        origins, shifts = outlook.recent.origins, np.zeros(outlook.mean.shape)
        if self.trees.models:
            shifts = self.shares[origins, None] * self.trees.predict(_features(outlook), outlook.first)
        shifts += self.plain_shares[origins, None] * np.nan_to_num(_plain_shifts(outlook) - shifts)
        rows, steps, laws = _two_point_steps(outlook, self.two_point_prior)
        shifts, scores = np.where(rows < 0, shifts, 0), self.scores[origins - self.first]
        return Shapes(
            shifts, *outlook.usual, groups_of(outlook), scores, rows, steps, np.vstack([laws, [np.nan] * 3])
        )


def _plain_shifts(outlook: Outlook) -> Floats:
    """Those that would give the quantile of a moving average and its sd; NaN where that is no rival."""
    mean, sd = outlook.recent.mean_and_sd(_PLAIN_PERIODS)
    mean, sd = outlook.cover * mean, sd * np.sqrt(outlook.cover * _PLAIN_PERIODS / (_PLAIN_PERIODS - 1))
    above = mean + special.ndtri(ANCHOR) * sd - ShiftedGamma(outlook.mean, outlook.sd).anchor
    sees_a_change = (mean > 0) & (np.abs(outlook.mean - mean) > _PLAIN_SDS * sd)
    recent = outlook.recent
    is_rival = (recent.age >= YOUNG_AGE) & (recent.quiet <= _ERRATIC * recent.usual) & ~sees_a_change
    return np.where(is_rival, ratio(above, outlook.sd), np.nan)


def _two_point_steps(outlook: Outlook, prior: Prior) -> tuple[Ints, Floats, Floats]:
    """Two knots for each total that a two-point item can have, so that its distribution rises in steps."""
    rows, spare_knots = np.full(outlook.mean.shape, -1), len(SCORES) - 2 * (outlook.cover + 1)
    origins = outlook.recent.origins
    if np.isinf(prior.sightings[origins]).all() or spare_knots < 0:
        return rows, np.empty((0, 2, len(SCORES))), np.empty((0, 3))
    law = TwoPoints.of(outlook).seen(prior.sightings[origins, None])
    totals, beyond = law.totals(outlook.cover, prior.periods[origins])
    gamma = ShiftedGamma(outlook.mean[law.holds, None], outlook.sd[law.holds, None])
    above = np.repeat(gamma.chance_above(totals), 2, axis=1)
    truly_above = np.pad(np.repeat(beyond, 2, axis=1)[:, :-1], ((0, 0), (1, 0)), constant_values=1)
    steps = -special.ndtri(np.stack([above, truly_above], axis=1).clip(0, 1)).clip(SCORES[0], SCORES[-1])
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
