"""Asking a policy for its orders: at one stock point, or for a whole network."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cache, partial

import numpy as np

from simengine.arrays import Floats, read_only
from simengine.contract import (
    Explaining,
    NetworkExplaining,
    NetworkPolicy,
    NetworkProblem,
    NetworkRule,
    NetworkState,
    Notes,
    Policy,
    Problem,
    Rule,
    State,
    Targets,
    has,
    planned,
)
from simengine.errors import InputError, PolicyError, SolverError
from simengine.model.network_trial import NetworkTrial
from simengine.model.trial import Trial
from simengine.simulation.orders import as_network_orders, as_orders
from simengine.simulation.schedule import Schedule
from simengine.simulation.stock_point import StockPoint, first_problem

Solved = dict[Hashable, object]


@dataclass(frozen=True)
class Request:
    """One stock point's wish at one review. Quantities are (lanes, sources)."""

    trial: Trial
    """As a policy for this stock point alone is told it."""
    state: State
    asked: Floats
    allowed: Floats
    """Within the stock point's own limits."""
    targets: Callable[[], Targets | None]
    """For `state.position`, if the rule states them."""
    below: Floats | float = 0.0
    """What the echelon's usable position has beyond `state.position`."""
    onward: Floats = field(default_factory=lambda: np.zeros(1))
    """The periods that a unit then takes to reach the customers."""


def reorder_point_of(targets: Targets) -> Floats:
    """A rule that states none orders whenever it is below its level."""
    return targets.order_up_to if targets.reorder_point is None else targets.reorder_point


@contextmanager
def _blaming_the_policy(period: int) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        cause = "" if isinstance(error, PolicyError | SolverError) else f"{type(error).__name__}: "
        raise PolicyError(f"in period {period + 1}, {cause}{error}") from error


class Buyer:
    """A policy at one stock point."""

    def __init__(self, point: StockPoint, policy: Policy, schedule: Schedule, solved: Solved) -> None:
        self.point, self.policy, self.schedule, self.solved = point, policy, schedule, solved
        self.plan: tuple[Problem, Rule] | None = None

    def request(self, period: int, owed: Floats | None = None) -> Request:
        point = self.point
        with _blaming_the_policy(period):
            if self.plan is None or period >= self.plan[0].start + self.plan[0].span:
                self.plan = self._planned(period, owed)
            problem, rule = self.plan
            state = point.state(period, problem, owed)
            asked = as_orders(rule.order(state), point.lanes, len(point.lead_times))
        allowed = point.desk.accept(asked, period, state.capacity)
        return Request(point.told, state, asked, allowed, partial(_targets, rule, state))

    def _planned(self, period: int, owed: Floats | None) -> tuple[Problem, Rule]:
        problem = replace(self.point.problem(period, self.schedule, owed), memory=self.solved)
        rule = planned(self.policy, problem)
        if period == 0 or self.point.trial.is_history:
            self.point.sign(rule, problem)
        return problem, rule


def _targets(rule: Rule, state: State) -> Targets | None:
    with _blaming_the_policy(state.period):
        return rule.targets(state) if has(rule, Explaining) else None


def first_network_problem(trial: NetworkTrial, schedule: Schedule) -> NetworkProblem:
    notes = Notes()
    problems = [replace(first_problem(each, schedule), notes=notes) for each in trial.trials]
    return NetworkProblem(trial.layout, problems, trial.correlation, notes)


class NetworkBuyer:
    """A policy for all stock points. It is asked once in a period, and its answer is handed out in parts."""

    def __init__(
        self,
        trial: NetworkTrial,
        points: Sequence[StockPoint],
        policy: NetworkPolicy,
        schedule: Schedule,
        solved: Solved | None,
    ) -> None:
        self.trial, self.points, self.policy, self.schedule, self.solved = (
            trial,
            points,
            policy,
            schedule,
            solved,
        )
        self.plan: tuple[NetworkProblem, NetworkRule] | None = None
        self.answer: tuple[NetworkState, Floats, Callable[[], Targets | None]] | None = None
        # Filled as time passes, so that not even the base array holds the future.
        self.seen = np.zeros((len(trial.layout.network), trial.layout.paths, points[0].periods))
        self.periods_seen = 0

    def request(self, number: int, period: int, owed: Floats | None = None) -> Request:
        if self.answer is None or self.answer[0].period != period:
            with _blaming_the_policy(period):
                self.answer = self._asked(period)
        (whole, orders, targets), point, layout = self.answer, self.points[number], self.trial.layout
        state = point.state(period, whole.problem.problems[number], owed)
        asked = layout.lanes(orders, number)
        asked = asked[:, : len(point.lead_times)] if asked.ndim > 1 else state.from_sources(asked)
        asked = as_orders(asked, point.lanes, len(point.lead_times))

        def own_targets() -> Targets | None:
            if (found := targets()) is None:
                return None
            below = layout.lanes(whole.echelon_position, number) - state.position
            shape = whole.stock.shape
            return Targets(
                *(
                    layout.lanes(np.broadcast_to(each, shape), number) - below
                    for each in (found.order_up_to, reorder_point_of(found))
                )
            )

        return Request(
            point.told, state, asked, point.desk.accept(asked, period, state.capacity), own_targets
        )

    def _asked(self, period: int) -> tuple[NetworkState, Floats, Callable[[], Targets | None]]:
        if self.plan is None or period >= self.plan[0].start + self.plan[0].span:
            self.plan = self._planned(period)
        problem, rule = self.plan
        state = self._state(period, problem)
        sources = max(len(point.lead_times) for point in self.points)
        orders = as_network_orders(rule.order(state), state.stock.shape, sources)
        return state, orders, cache(lambda: rule.targets(state) if has(rule, NetworkExplaining) else None)

    def _planned(self, period: int) -> tuple[NetworkProblem, NetworkRule]:
        notes = self.points[0].notes
        problems = [replace(point.own_problem(period, self.schedule), notes=notes) for point in self.points]
        problem = NetworkProblem(self.trial.layout, problems, self.trial.correlation, notes, self.solved)
        rule: object = self.policy.plan_network(problem)
        if not has(rule, NetworkRule):
            raise PolicyError(
                f"plan_network() returned {type(rule).__name__}; return a rule with order(state)"
            )
        return problem, rule

    def _state(self, period: int, problem: NetworkProblem) -> NetworkState:
        by_path, points, passed = self.trial.layout.by_path, self.points, slice(self.periods_seen, period)
        self.seen[..., passed] = by_path([point.demand[passed].T for point in points])
        self.periods_seen = period
        return NetworkState(
            period=period,
            stock=read_only(by_path([point.on_hand for point in points])),
            on_order=read_only(by_path([point.on_order for point in points])),
            capacity=read_only(by_path([point.capacity(period)[:, 0] for point in points])),
            demand_since_plan=read_only(self.seen[..., problem.start : period]),
            problem=problem,
            due=read_only(
                self.trial.layout.padded([point.pipeline.as_planned(period, 1) for point in points])
            ),
        )
