"""The formulations of Xue, Li and Rujeerapaiboon, and the lattice form, written in cvxpy.

Each returns an upper or lower bound on the worst expected stock cost, with the constraints that define it.
With demand centred on its mean, e_t in {h_t, -b_t} and H_t = e_t + ... + e_T, the paper's Theorem 1 is

    min alpha + sum gamma_t sd_t^2   such that   alpha >= e . stock + sum psi_t(H_t)   for every e,

where psi_t(H) is the largest -(H + beta_t) d - gamma_t d^2 over the deviations d that are allowed.
"""

from collections.abc import Callable
from itertools import product

import cvxpy as cp
import numpy as np

from simengine.arrays import Floats, Ints, tail_sums
from simengine.errors import InputError
from simengine.solver.moments.worst_case import Ambiguity, Moments

Bound = tuple[cp.Expression, list[cp.Constraint]]
MOST_ENUMERATED = {"any": 14, "nonnegative": 13, "uncorrelated": 8}
_MOST_LATTICE_NODES = 60_000
_MOST_SEMIDEFINITE_PERIODS = 40


class _Dual:
    """The multipliers beta and gamma, and the cones that define psi."""

    def __init__(self, moments: Moments, ambiguity: Ambiguity) -> None:
        self.moments, self.nonnegative = moments, ambiguity == "nonnegative"
        # Slopes are measured against the largest that each period can have, which keeps cones of one size.
        tail = tail_sums(moments.holding_cost + moments.shortage_cost)
        self.scale = np.where(tail > 0, tail, 1)
        self.beta, self.gamma = cp.Variable(moments.periods), cp.Variable(moments.periods)
        self.spread_cost = (self.scale * moments.sd**2) @ self.gamma
        self.constraints: list[cp.Constraint] = []

    def psi(self, period: Ints, slope: Floats) -> cp.Expression:
        square, scale = cp.Variable(len(period)), self.scale[period]
        miss, bound = slope / scale + self.beta[period], square
        if self.nonnegative:
            relief = cp.Variable(len(period), nonneg=True)
            miss, bound = miss - relief, square + cp.multiply(self.moments.mean[period], relief)
        gamma = self.gamma[period]
        self.constraints.append(cp.SOC(square + gamma, cp.vstack([square - gamma, miss]), axis=0))
        return cp.multiply(scale, bound)

    def table(self, slopes: Floats) -> cp.Expression:
        """psi for a (scenarios, periods) array of tail sums."""
        periods = np.tile(np.arange(slopes.shape[1]), len(slopes))
        return cp.reshape(self.psi(periods, slopes.ravel()), slopes.shape, order="C")


def _over_scenarios(stock: cp.Expression, moments: Moments, ambiguity: Ambiguity, signs: Floats) -> Bound:
    if ambiguity == "uncorrelated":
        return _semidefinite(stock, moments, signs)
    dual, alpha = _Dual(moments, ambiguity), cp.Variable()
    covered = alpha >= signs @ stock + cp.sum(dual.table(tail_sums(signs)), axis=1)
    return alpha + dual.spread_cost, [covered, *dual.constraints]


def _semidefinite(stock: cp.Expression, moments: Moments, signs: Floats) -> Bound:
    """Theorem 9, in deviations scaled to unit variance."""
    periods = moments.periods
    if periods > _MOST_SEMIDEFINITE_PERIODS:
        raise InputError(
            f"the semidefinite model takes at most {_MOST_SEMIDEFINITE_PERIODS} periods; use "
            "method=l-conservative"
        )
    quadratic = cp.Variable((periods + 1, periods + 1), symmetric=True)
    corner = np.zeros((periods + 1, periods + 1))
    corner[0, 0] = 1
    constraints = []
    for sign, slope in zip(signs, tail_sums(signs) * moments.sd, strict=True):
        border = np.zeros_like(corner)
        border[0, 1:] = border[1:, 0] = slope / 2
        constraints.append(quadratic + border - (sign @ stock) * corner >> 0)
    return cp.trace(quadratic), constraints


def enumerated(stock: cp.Expression, moments: Moments, ambiguity: Ambiguity) -> Bound:
    """Theorems 1, 8 and 9: one cone for each of the 2^T patterns of stock and backlog."""
    if moments.periods > MOST_ENUMERATED[ambiguity]:
        raise InputError(
            f"the 2^T model cannot finish {moments.periods} periods (at most {MOST_ENUMERATED[ambiguity]}); "
            "use method=exact"
        )
    signs = np.array(list(product(*zip(moments.holding_cost, -moments.shortage_cost, strict=True))))
    return _over_scenarios(stock, moments, ambiguity, signs)


def _stock_first(moments: Moments) -> Floats:
    """The T + 1 patterns with stock in the first k periods and backlog after."""
    stocked = np.arange(moments.periods) < np.arange(moments.periods + 1)[:, None]
    return np.where(stocked, moments.holding_cost, -moments.shortage_cost)


def progressive(stock: cp.Expression, moments: Moments, ambiguity: Ambiguity) -> Bound:
    """Theorem 6, a lower bound."""
    return _over_scenarios(stock, moments, ambiguity, _stock_first(moments))


def q_conservative(stock: cp.Expression, moments: Moments, ambiguity: Ambiguity) -> Bound:
    """Theorem 5: patterns are grouped by their number of periods with stock."""
    if ambiguity == "uncorrelated" or np.ptp(moments.holding_cost) or np.ptp(moments.shortage_cost):
        raise InputError(
            "q-conservative needs constant holding and shortage costs and allows any correlation; "
            "use method=l-conservative"
        )
    dual, alpha = _Dual(moments, ambiguity), cp.Variable()
    inflow = (np.eye(moments.periods) - np.eye(moments.periods, k=-1)) @ stock
    largest, constraints = cp.Variable((moments.periods + 1, moments.periods)), []
    for signs in (_stock_first(moments), _stock_first(moments)[:, ::-1]):
        slopes = tail_sums(signs)
        constraints.append(largest >= slopes @ cp.diag(inflow) + dual.table(slopes))
    return alpha + dual.spread_cost, [alpha >= cp.sum(largest, axis=1), *constraints, *dual.constraints]


def l_conservative(stock: cp.Expression, moments: Moments, ambiguity: Ambiguity) -> Bound:
    """Theorem 4. Its last constraint is tight at the optimum, which leaves each period its own worst case."""
    h, b = moments.holding_cost, moments.shortage_cost
    if ambiguity == "nonnegative":
        total, constraints = 0, list[cp.Constraint]()
        for period in range(moments.periods):
            only, head = np.eye(period + 1)[-1], slice(period + 1)
            alone = Moments(moments.mean[head], moments.sd[head], only * h[period], only * b[period])
            cost, rows = _over_scenarios(
                stock[head], alone, ambiguity, np.outer([h[period], -b[period]], only)
            )
            total, constraints = total + cost, constraints + rows
        return total, constraints
    sd = np.sqrt(np.cumsum(moments.sd**2)) if ambiguity == "uncorrelated" else np.cumsum(moments.sd)
    return (h - b) / 2 @ stock + (h + b) / 2 @ cp.norm(cp.vstack([stock, sd]), axis=0), []


def mean_absolute_deviation(stock: cp.Expression, moments: Moments, ambiguity: Ambiguity) -> Bound:
    """Remark 2: the deterministic cost plus a constant."""
    h, b = moments.holding_cost, moments.shortage_cost
    return h @ cp.pos(stock) + b @ cp.neg(stock) + (h + b) @ np.cumsum(moments.sd) / 2, []


def lattice(stock: cp.Expression, moments: Moments, ambiguity: Ambiguity) -> Bound:
    """Exact. "For every e" is a longest path through the values that the tail sums can take."""
    dual = _Dual(moments, ambiguity)
    later, onward, nodes, constraints = np.zeros(1), np.zeros(1), 0, []
    for period in reversed(range(moments.periods)):
        signs = np.repeat([moments.holding_cost[period], -moments.shortage_cost[period]], len(later))
        origin = np.tile(np.arange(len(later)), 2)
        sums = later[origin] + signs
        _, first, node = np.unique(np.round(sums, 8), return_index=True, return_inverse=True)
        nodes += len(first)
        if nodes > _MOST_LATTICE_NODES:
            raise InputError(
                "non-negative demand has no small exact model for this horizon and these varying costs; "
                "use method=l-conservative"
            )
        longest = cp.Variable(len(first))
        constraints.append(longest[node] >= signs * stock[period] + onward[origin])
        later = sums[first]
        onward = longest + dual.psi(np.full(len(first), period), later)
    return cp.max(onward) + dual.spread_cost, constraints + dual.constraints


MODELS: dict[str, Callable[[cp.Expression, Moments, Ambiguity], Bound]] = {
    "lattice": lattice,
    "enumerated": enumerated,
    "l-conservative": l_conservative,
    "q-conservative": q_conservative,
    "progressive": progressive,
    "mad": mean_absolute_deviation,
}
