"""Linear and piecewise rules for a whole network, one tree at a time."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from simengine.arrays import Floats, Ints
from simengine.contract import NetworkProblem, NetworkState, Notes, Problem, Promise
from simengine.contract.problem import fingerprint
from simengine.errors import InfeasibleError, UnsuitedError
from simengine.model.lifting import Lifted
from simengine.model.uncertainty import DemandSet
from simengine.phrases import counted
from simengine.solver.rules.classes import rule_class, symmetric
from simengine.solver.rules.network_lp import NetworkLP, Tree
from simengine.solver.rules.planning import (
    HANDLED,
    LEAST_VIOLATION,
    RuleClass,
    blaming_the_terms,
    note_unfinished,
    promise_from,
)

# Orders x deviations in one LP. Up to the first, it takes a second or two. The second can take minutes, and
# is for sets that are stated, and so asked for, or for a window that cannot be shorter.
_USUAL_COEFFICIENTS, _MOST_COEFFICIENTS = 1_500, 12_000
_ECHELON_ONLY = "the tree is large, so each location reacts only to the demand in its own echelon"
_FURTHER = 5
_ALONG_THE_MEAN = (
    "the horizon is too long for one rule, so it plans a window at each review along the path of mean "
    "demand, and orders up to the echelon positions of those plans"
)


@dataclass(frozen=True)
class TreePlan:
    """Orders that are linear in the surprises of every location. Arrays start with (locations, periods)."""

    tree: Tree
    intercepts: Floats
    """By source."""
    centre: Floats
    """Each location's own demand when there is no surprise."""
    weights: Floats | None = None
    """By source and coordinate."""
    demand_set: DemandSet | None = None
    lifting: Lifted | None = None
    promise: Promise | None = None

    def orders(self, demand: Floats, position: Floats) -> Floats:
        """(locations, paths, sources), from the demand so far and the echelon positions.

        Whatever has moved a position off the plan is made up for, from the main source.
        """
        network, (paths, step) = self.tree.network, demand.shape[1:]
        today = self.intercepts[:, None, step] + np.zeros((paths, 1))
        so_far, met = self.intercepts[:, None, :step].sum(axis=(2, 3)), self.centre[:, None, :step]
        if self.weights is not None and self.demand_set is not None and step:
            seen = self.centre[self.tree.sellers] + np.zeros((paths, 1, 1))
            seen[..., :step] = demand[self.tree.sellers].swapaxes(0, 1)
            z = self.demand_set.deviations(seen.reshape(paths, -1))
            features = z if self.lifting is None else self.lifting.lift(z)
            today += np.einsum("lsc,pc->lps", self.weights[:, step], features)
            so_far, met = so_far + self.weights[:, :step].sum(axis=(1, 2)) @ features.T, demand
        # Transfers within an echelon leave its position alone.
        opening = np.array([each.position[:1] for each in self.tree.problems])
        shortfall = network.echelon(opening - met.sum(axis=2)) + so_far - position
        today[..., 0] += np.where(np.abs(shortfall) > self._noise, shortfall, 0)
        return today

    @cached_property
    def _noise(self) -> float:
        return 1e-7 * float(np.abs(self.centre).sum(axis=0).max())

    def words(self, period: int, location: int) -> str:
        text = f"order {round(self.intercepts[location, period].sum(), 6) + 0.0:,.6g}"
        if self.weights is None or self.demand_set is None:
            return f"{text}, and what the echelon's position lacks of its plan"
        sizes = np.abs(self.weights[location, period]).max(axis=0).reshape(self.demand_set.centre.size, -1)
        count = int((sizes.max(axis=1) > self._noise).sum())
        return f"{text}, and shares of {counted(count, 'surprise')} so far" if count else text


class _Piece(NamedTuple):
    locations: Ints
    paths: slice
    plan: TreePlan


@dataclass(frozen=True)
class LinearNetworkRule:
    pieces: list[_Piece]

    @property
    def promise(self) -> Promise | None:
        """With several trees it has no one set."""
        promises = [piece.plan.promise for piece in self.pieces if piece.plan.promise]
        if len(promises) < len(self.pieces):
            return None
        if len(promises) == 1:
            return promises[0]
        gaps = [promise.gap for promise in promises if promise.gap is not None]
        cost = sum(promise.worst_case_cost or 0.0 for promise in promises)
        return Promise(worst_case_cost=cost, gap=max(gaps) if len(gaps) == len(promises) else None)

    def order(self, state: NetworkState) -> Floats:
        orders = np.zeros((*state.stock.shape, max(piece.plan.intercepts.shape[2] for piece in self.pieces)))
        for locations, paths, plan in self.pieces:
            its = locations, paths
            orders[its] = plan.orders(state.demand_since_plan[its], state.echelon_position[its])
        return orders

    def words(self, period: int, location: int) -> str:
        locations, _, plan = next(piece for piece in self.pieces if location in piece.locations)
        return plan.words(period, int(np.flatnonzero(locations == location)[0]))


def network_rule(
    problem: NetworkProblem,
    kind: Literal["affine", "sparse", "lifted", "paper"] = "affine",
    *,
    size: float = 1.0,
    tie_break: bool = True,
    time_limit: float | None = None,
) -> LinearNetworkRule:
    """The rule of least worst-case cost in which every order may react to every location's past demand.

    The set is that of the locations' own sets, or else one that pools their errors; `size` scales it.
    `kind` is as in `affine_rule`, or a variant of `piecewise_rule`.
    """
    is_exact = problem.note_approximations(HANDLED)
    planner = _Planner(rule_class(kind, tie_break, time_limit), size, is_exact, problem.notes)
    by_path = not problem.on_history and any(each.varies_by_lane for each in problem.problems)
    pieces = []
    for locations in problem.network.trees():
        for path in range(problem.layout.paths if by_path else 1):
            tree = Tree(problem.network.select(locations), [problem.at(each, path) for each in locations])
            pieces.append(
                _Piece(locations, slice(path, path + 1) if by_path else slice(None), planner.plan(tree))
            )
    return LinearNetworkRule(pieces)


@dataclass(frozen=True)
class _Planner:
    kind: RuleClass
    size: float
    is_exact: bool
    notes: Notes

    def plan(self, tree: Tree) -> TreePlan:
        first, forecasts = tree.problems[0], [tree.problems[seller].forecast for seller in tree.sellers]
        if not tree.has_stated_sets and any(
            each.stated_set and not each.set_is_implied for each in forecasts
        ):
            self.notes.add("not every location states a set, so one is sized for all from their spreads")
        if first.ending.goes_on:
            return self._solved(_shortened(tree, _window(tree, first.span)))
        is_asked_for = tree.has_stated_sets and not any(each.set_is_implied for each in forecasts)
        # A piecewise rule has up to four coefficients for each deviation.
        most = (
            _MOST_COEFFICIENTS // (4 if self.kind.is_piecewise else 1)
            if is_asked_for
            else _USUAL_COEFFICIENTS
        )
        if (
            tree.coefficients(not is_asked_for) <= most
            or _window(tree, first.system.review_period) >= tree.periods
        ):
            return self._solved(tree, most)
        self.notes.add(_ALONG_THE_MEAN)
        return self._along_the_mean(tree)

    def _solved(self, tree: Tree, most: int = _USUAL_COEFFICIENTS) -> TreePlan:
        first, sees_all = tree.problems[0], tree.coefficients(sees_all=True) <= most or len(tree.sellers) == 1
        if tree.coefficients(sees_all) > _MOST_COEFFICIENTS:
            raise UnsuitedError(
                f"{len(tree.network)} locations over {tree.periods} periods are too many for one rule; "
                "use base-stock"
            )
        if not sees_all:
            self.notes.add(_ECHELON_ONLY)
        demand = tree.demand_set(self.size, self.kind.is_piecewise)
        demand = demand if self.kind.is_piecewise else symmetric(demand, self.notes)
        model = NetworkLP(tree, demand, self.kind.lifting(demand), self.kind.tie_break, sees_all)
        with blaming_the_terms("the sources' limits"):
            solution = self.kind.search(model.lp, self.notes)
        has_limits = any(each.terms.has_stock_limits for each in tree.problems)
        if not solution.feasible and has_limits and tree.has_stated_sets and first.covers_horizon:
            raise InfeasibleError(
                "no rule keeps every location's minimum and maximum over the whole set; relax them, or give "
                "more opening stock"
            )
        self.notes.count(LEAST_VIOLATION, not solution.feasible)
        note_unfinished(solution, self.notes)

        intercepts = np.zeros((len(tree.network), first.span, first.terms.sources))
        weights = np.zeros((*intercepts.shape, solution.coefficients.shape[1]))
        for location, rows in enumerate(model.locations):
            orders = rows.orders[: first.span]
            intercepts[location, :, : orders.shape[1]] = solution.value[orders] * model.units.quantity
            weights[location, :, : orders.shape[1]] = solution.coefficients[orders] * model.units.quantity
        centre = np.zeros((len(tree.network), tree.periods))
        centre[tree.sellers] = demand.centre.reshape(len(tree.sellers), -1)
        is_guaranteed = self.is_exact and solution.feasible and not first.system.whole_units
        promise = (
            None if first.ending.goes_on else promise_from(model, solution, demand if is_guaranteed else None)
        )
        return TreePlan(tree, intercepts, centre, weights, demand, model.lifting, promise)

    def _along_the_mean(self, tree: Tree) -> TreePlan:
        """One plan for all paths. In steady periods it soon meets the same window again."""
        network, first = tree.network, tree.problems[0]
        review, periods = first.system.review_period, tree.periods
        mean = np.vstack([each.forecast.mean for each in tree.problems])
        orders, known = np.zeros((len(network), periods, first.terms.sources)), dict[bytes, Floats]()
        stock = np.array([each.stock[0] for each in tree.problems])
        due = np.pad(np.vstack([each.arrivals for each in tree.problems]), ((0, 0), (0, periods)))
        for period in range(periods):
            if period % review == 0:
                window = self._window_at(tree, period, stock, due[:, period:], orders.sum(axis=1))
                key = b"".join(
                    fingerprint(
                        each.terms,
                        each.forecast.mean,
                        each.forecast.sd,
                        np.round(each.supply / (np.abs(mean).max() or 1), 6) + 0.0,
                    )
                    for each in window.problems
                )
                if key not in known:
                    known[key] = self._solved(window).intercepts[:, 0]
                orders[:, period] = known[key]
            for location, each in enumerate(tree.problems):
                for source, lead_time in enumerate(each.system.lead_times):
                    due[location, period + min(lead_time, periods)] += orders[location, period, source]
            stock = stock + due[:, period] - network.of_children(orders[:, period, 0]) - mean[:, period]
            due[:, period] = 0
        return TreePlan(tree, orders, mean)

    def _window_at(self, tree: Tree, start: int, stock: Floats, due: Floats, ordered: Floats) -> Tree:
        review = tree.problems[0].system.review_period
        stop = min(start + _window(tree, review), tree.periods)
        problems = [
            Problem.of(
                each.terms.window(start, stop).after(ordered[[location], : each.terms.sources]),
                each.forecast.window(start, stop),
                np.maximum(stock[[location]], 0 if tree.network.children[location] else -np.inf),
                due[[location]],
                start=start,
                span=review,
                rolling=stop < tree.periods,
            )
            for location, each in enumerate(tree.problems)
        ]
        return replace(tree, problems=problems)


def _window(tree: Tree, span: int) -> int:
    """The last order of the span reaches every customer, and lasts for two reviews."""
    first = tree.problems[0]
    review = first.system.review_period
    reach = tree.network.end_to_end(
        np.array([max(each.system.lead_times) for each in tree.problems], float), review
    )
    is_far_sighted = (
        first.features & {"setups", "cumulative limits"} or np.isfinite(first.terms.capacity[0, 0]).any()
    )
    return span + reach + review + (_FURTHER if is_far_sighted else 0)


def _shortened(tree: Tree, periods: int) -> Tree:
    """The LP grows with the square of its window, and a history's is as long as its slowest item needs."""
    if periods >= tree.periods:
        return tree
    problems = [
        replace(
            each,
            terms=each.terms.window(0, periods),
            forecast=each.forecast.window(0, periods),
            arrivals=each.arrivals[:, :periods],
            due_later=each.due_later + each.arrivals[:, periods:].sum(axis=1),
        )
        for each in tree.problems
    ]
    return replace(tree, problems=problems)
