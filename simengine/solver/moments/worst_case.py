"""The worst expected holding and backlog cost over all demands with given means and variances.

The model is that of Xue, Li and Rujeerapaiboon, "Distributionally Robust Inventory Management with Advance
Purchase Contracts". Their exact form has 2^T cones. The one here has T; docs/methods.md proves them equal.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from simengine.arrays import Floats, Ints, ratio, tail_sums
from simengine.programs.backends import Clarabel
from simengine.programs.program import Linear, Program

Ambiguity = Literal["any", "nonnegative", "uncorrelated"]


@dataclass(frozen=True)
class Moments:
    """One lane's figures for each period."""

    mean: Floats
    sd: Floats
    holding_cost: Floats
    shortage_cost: Floats

    @property
    def periods(self) -> int:
        return len(self.mean)


def scarf_factor(holding_cost: Floats, shortage_cost: Floats) -> Floats:
    """Safety stock per unit of standard deviation in Scarf's rule, kept finite where a cost is zero."""
    product = 2 * np.sqrt(holding_cost * shortage_cost)
    return np.where(
        product > 0, ratio(shortage_cost - holding_cost, product), 10 * np.sign(shortage_cost - holding_cost)
    )


def worst_case_stock_cost(
    program: Program, stock: Linear, sd: Linear, holding_cost: Floats, shortage_cost: Floats
) -> tuple[Linear, Ints]:
    """The cost as a function of expected closing stock, and the rows whose duals are the P(stock > 0)."""
    periods = len(stock)
    w = holding_cost + shortage_cost
    tail = tail_sums(w)
    # Each period's multipliers are scaled by its tail of w, which keeps all cones of one size.
    beta, gamma, theta = program.free(periods), program.variables(periods), program.variables(periods)
    program.bound_squares(theta, gamma, [sd, beta])
    shift = program.accumulated(beta * (tail > 0))
    spread = program.accumulated(gamma * ratio(tail[:1], tail))
    # The pair's weight 2 w_i w_j Gamma_i min(p_i, p_j) is split between its two periods: a minimum cut.
    early, late = np.triu_indices(periods, 1)
    both_cost = w[early] * w[late] > 0
    early, late = early[both_cost], late[both_cost]
    share = program.variables(len(early))
    program.require(spread[early] - share, lower=0)
    weight = ratio(w, tail[:1])
    split = (share * (2 * weight[late])).summed(early, periods)
    split += ((spread[early] - share) * (2 * weight[early])).summed(late, periods)
    excess = program.variables(periods)
    rows = program.require(excess - stock + shift - spread * weight - split, lower=0)
    return (theta * tail + excess * w - stock * shortage_cost).sum(), rows


@dataclass(frozen=True)
class WorstCase:
    """A distribution with the given moments under which a plan costs most."""

    cost: float
    paths: Floats
    probabilities: Floats


def worst_case(stock: Floats, moments: Moments) -> WorstCase:
    """`stock` is the plan's expected closing stock. The cost leaves out purchases."""
    w = moments.holding_cost + moments.shortage_cost
    unit, price = moments.sd.max() or 1.0, w.max() or 1.0
    program = Program()
    given, sd = (Linear.of(values / unit, moments.periods) for values in (stock, moments.sd))
    cost, rows = worst_case_stock_cost(
        program, given, sd, moments.holding_cost / price, moments.shortage_cost / price
    )
    solution = Clarabel(program, tolerance=1e-11).minimise(program.costs(cost))
    in_stock = ratio(solution.duals[rows], w / price, 0.5).clip(1e-12, 1 - 1e-12)
    return WorstCase(float(cost.at(solution.values)[0]) * unit * price, *_nested_paths(in_stock, moments))


def _nested_paths(in_stock: Floats, moments: Moments) -> tuple[Floats, Floats]:
    """One uniform draw u decides all periods: t closes with stock if u < p_t."""
    edges = np.unique(np.concatenate([[0.0, 1.0], in_stock]))
    probabilities = np.diff(edges)
    stocked = edges[:-1, None] < in_stock
    marginal = tail_sums(np.where(stocked, moments.holding_cost, -moments.shortage_cost))
    # Where no later period has a cost, any variable with the right moments will do.
    marginal = np.where(tail_sums(moments.holding_cost + moments.shortage_cost) > 0, marginal, stocked)
    centred = marginal - probabilities @ marginal
    return moments.mean - moments.sd * ratio(centred, np.sqrt(probabilities @ centred**2)), probabilities
