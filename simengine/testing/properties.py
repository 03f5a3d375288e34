"""The properties. Each is worked out from the system's description, not from the engine's own arrays."""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

import hypothesis
import numpy as np
from hypothesis import strategies as st
from numpy.typing import ArrayLike

from simengine.arrays import Floats
from simengine.contract import AnyPolicy, Chooser, Problem, planner, plans_networks, promise_of
from simengine.errors import InfeasibleError, UnsuitedError
from simengine.model.demand import Forecast
from simengine.model.system import System
from simengine.model.trial import Trial
from simengine.model.uncertainty import DemandSet
from simengine.runs.lineup import PolicyLike, one_policy
from simengine.runs.network_paths import Planned, run_on_network
from simengine.runs.paths import run_on_paths
from simengine.simulation.buyers import first_network_problem
from simengine.simulation.ledger import Ledger
from simengine.simulation.schedule import Schedule
from simengine.simulation.simulator import run, run_network
from simengine.testing.cases import FEATURES, Case, cases, scaled
from simengine.testing.networks import NetworkCase, networks

Drawn = TypeVar("Drawn", Case, NetworkCase)
# Quantities in a case are of the order of 10.
_TOLERANCE = 1e-4
_PHASES = [hypothesis.Phase.generate, hypothesis.Phase.shrink]


@dataclass(frozen=True)
class Check:
    """Call it with a policy. `features` limits the systems tried to some of `FEATURES`."""

    holds: Callable[[AnyPolicy, Case, st.DataObject], None]
    leaves_out: tuple[str, ...] = ()
    holds_on_networks: Callable[[AnyPolicy, NetworkCase, st.DataObject], None] | None = None

    def __call__(
        self, policy: PolicyLike, *, examples: int = 25, seed: int = 0, features: Collection[str] = FEATURES
    ) -> None:
        chosen, tried = one_policy(policy)[1], [name for name in features if name not in self.leaves_out]
        _search(partial(self.holds, chosen), cases(tried), examples, seed)
        if self.holds_on_networks is not None and "networks" in tried:
            # Networks take longer, so there are fewer, unless they are all that is asked for.
            fewer = examples if len(tried) == 1 else math.ceil(examples / 3)
            _search(partial(self.holds_on_networks, chosen), networks(tried), fewer, seed)


def _search(
    holds: Callable[[Drawn, st.DataObject], None], drawn: st.SearchStrategy[Drawn], examples: int, seed: int
) -> None:
    @hypothesis.seed(seed)
    @hypothesis.settings(
        max_examples=examples,
        deadline=None,
        database=None,
        report_multiple_bugs=False,
        phases=_PHASES,
        suppress_health_check=list(hypothesis.HealthCheck),
    )
    @hypothesis.given(drawn, st.data())
    def check(case: Drawn, data: st.DataObject) -> None:
        try:
            holds(case, data)
        except (InfeasibleError, UnsuitedError):
            hypothesis.reject()

    check()


def _simulate(policy: AnyPolicy, case: Case) -> Ledger:
    return run_on_paths(case.scenario, Trial.of(case.scenario, case.demand), policy)


def _require(holds: ArrayLike, complaint: str) -> None:
    if not np.all(holds):
        raise AssertionError(complaint)


def _require_equal(first: ArrayLike, second: ArrayLike, complaint: str) -> None:
    _require(np.allclose(first, second, rtol=1e-6, atol=_TOLERANCE), f"{complaint}:\n{first!s}\n{second!s}")


def _beyond(quantity: Floats, steps: Sequence[Sequence[float]]) -> Floats | int:
    return sum(extra * np.maximum(quantity - threshold, 0) for threshold, extra in steps)


def _conservation(policy: AnyPolicy, case: Case, data: st.DataObject) -> None:
    _require_conserved(_simulate(policy, case), case.scenario.system, case.demand)


def _simulate_network(policy: AnyPolicy, case: NetworkCase) -> list[Ledger]:
    return run_on_network(case.scenario, case.scenario.trial(list(case.demand)), policy)


def _network_conservation(policy: AnyPolicy, case: NetworkCase, data: st.DataObject) -> None:
    scenario, ledgers = case.scenario, _simulate_network(policy, case)
    for location, alone, ledger, demand in zip(
        scenario.locations, scenario.scenarios, ledgers, case.demand, strict=True
    ):
        below = [
            its.ordered
            for each, its in zip(scenario.locations, ledgers, strict=True)
            if each.supplied_by == location.name
        ]
        shipped = sum(below, np.zeros(demand.shape))
        _require_conserved(ledger, alone.system, demand + shipped)
        before = np.column_stack([np.full(len(demand), location.initial), ledger.stock[:, :-1]])
        _require(
            shipped <= np.maximum(before + ledger.received, 0) + _TOLERANCE,
            "a location ships more than it has",
        )
        if location.supplied_by:
            arriving = np.pad(ledger.ordered, ((0, 0), (location.lead_time, 0)))[:, : scenario.periods]
            _require_equal(ledger.received, arriving, "a transfer does not take its lead time")


def _require_conserved(ledger: Ledger, system: System, taken: Floats) -> None:
    """`taken` is what customers want, and what is shipped to other locations."""
    stock, lost = system.stock, ledger.unmet * system.stock.lost_sales
    flow = ledger.received - taken + lost - ledger.wasted
    _require_equal(ledger.stock, stock.initial + np.cumsum(flow, axis=1), "stock is not conserved")
    sent = ledger.ordered.sum(axis=1) + sum(sum(source.on_order) for source in system.sources)
    _require_equal(sent, ledger.received.sum(axis=1) + ledger.closing_pipeline, "orders go missing")

    held, short = np.maximum(ledger.stock, 0), np.maximum(-ledger.stock, 0) + lost
    cost = held * stock.holding_cost + short * stock.shortage_cost + ledger.wasted * stock.waste_cost
    cost += _beyond(held, stock.holding_surcharges) + _beyond(short, stock.shortage_surcharges)
    paid = ledger.costs()["contract_cost"].copy()
    for source, orders in zip(system.sources, np.moveaxis(ledger.orders, 2, 0), strict=True):
        paid += orders * source.unit_cost + _beyond(orders, source.surcharges)
        cost += np.multiply(orders > _TOLERANCE, source.setup_cost)
    left = stock.terminal_value * (ledger.stock[:, -1] + ledger.closing_pipeline)
    _require_equal(ledger.total_cost, (cost + paid).sum(axis=1) - left, "the costs do not add up")
    _require_equal(ledger.revenue().sum(axis=2), paid, "suppliers do not get what the buyer pays")


def _limits(policy: AnyPolicy, case: Case, data: st.DataObject) -> None:
    _require_within_limits(_simulate(policy, case), Trial.of(case.scenario, case.demand))


def _network_limits(policy: AnyPolicy, case: NetworkCase, data: st.DataObject) -> None:
    trials = case.scenario.trial(list(case.demand)).trials
    for ledger, trial in zip(_simulate_network(policy, case), trials, strict=True):
        _require_within_limits(ledger, trial)


def _require_within_limits(ledger: Ledger, trial: Trial) -> None:
    system, outages = trial.terms.system, trial.luck.outages
    between_reviews = np.arange(trial.terms.periods) % system.review_period > 0
    for source, orders, down in zip(system.sources, np.moveaxis(ledger.orders, 2, 0), outages, strict=True):
        closed = between_reviews | (False if down is None else down)
        _require(orders * closed == 0, "an order was placed between reviews or during an outage")
        _require(orders >= 0, "an order is negative")
        _require(orders - _TOLERANCE <= source.capacity, "an order is above capacity")
        _require(orders.sum(axis=1) - _TOLERANCE <= source.total_capacity, "orders pass the total capacity")
        _require(
            (orders == 0) | (orders + _TOLERANCE >= source.minimum_order), "an order is below the minimum"
        )
        if source.pack_size:
            packs = orders / source.pack_size
            _require_equal(packs, packs.round(), "an order is not in whole packs")
        if not (source.pack_size or source.minimum_order):
            _require(closed | (orders + _TOLERANCE >= source.floor), "an order is below the floor")


def _requests(policy: AnyPolicy, case: Case, data: st.DataObject) -> None:
    ledger = _simulate(policy, case)
    _require_equal(ledger.requested, ledger.orders, "the engine had to change what the policy asked for")


def _guarantee(policy: AnyPolicy, case: Case, data: st.DataObject) -> None:
    if isinstance(policy, Chooser):
        return
    rule = planner(policy).plan(Problem.opening(case.scenario))
    promise = promise_of(rule)
    if promise.demand_set is None or promise.worst_case_cost is None:
        return
    paths = _paths_within(promise.demand_set, data)
    _require_kept([run(Trial.of(case.scenario, paths), rule)], promise.worst_case_cost)


def _network_guarantee(policy: AnyPolicy, case: NetworkCase, data: st.DataObject) -> None:
    if not plans_networks(policy):
        return
    scenario = case.scenario
    rule = policy.plan_network(first_network_problem(scenario.trial(list(case.demand)), Schedule()))
    promise = promise_of(rule)
    if promise.demand_set is None or promise.worst_case_cost is None:
        return
    paths = _paths_within(promise.demand_set, data)
    sellers = [place for place in scenario.network.trees()[0] if scenario.locations[place].demand]
    demand = np.zeros((len(scenario.locations), len(paths), scenario.periods))
    demand[sellers] = np.split(paths, len(sellers), axis=1)
    _require_kept(run_network(scenario.trial(list(demand)), Planned(rule)), promise.worst_case_cost)


def _paths_within(demand: DemandSet, data: st.DataObject) -> Floats:
    random = np.random.default_rng(data.draw(st.integers(0, 99)))
    directions = random.standard_normal((40, demand.centre.shape[1]))
    vertices = np.array([demand.shape.extreme(direction) for direction in directions])
    inner = random.dirichlet(np.full(len(vertices), 0.05), 40) @ vertices
    return demand.path(np.vstack([vertices, inner]))


def _require_kept(ledgers: Sequence[Ledger], promised: float) -> None:
    for ledger in ledgers:
        _require_equal(ledger.requested, ledger.orders, "within its set, the rule breaks a source's limits")
        _require(ledger.breach() <= _TOLERANCE, "within its set, the rule breaks the stock limits")
    cost = np.sum([ledger.total_cost for ledger in ledgers], axis=0).max()
    _require(
        cost <= promised + _TOLERANCE * (1 + abs(cost)), f"a path costs {cost}, above the promised {promised}"
    )


def _no_foresight(policy: AnyPolicy, case: Case, data: st.DataObject) -> None:
    change = data.draw(st.integers(0, case.scenario.periods - 1), "first period changed, from 0")
    other = case.demand + data.draw(st.integers(1, 30), "added") * (
        np.arange(case.scenario.periods) >= change
    )
    placed = slice(change + (not case.scenario.system.order_after_demand))
    first, second = (_simulate(policy, replace(case, demand=paths)) for paths in (case.demand, other))
    _require_equal(first.requested[:, placed], second.requested[:, placed], "later demand changed an order")


def _network_no_foresight(policy: AnyPolicy, case: NetworkCase, data: st.DataObject) -> None:
    change = data.draw(st.integers(0, case.scenario.periods - 1), "first period changed, from 0")
    other = case.demand * np.where(np.arange(case.scenario.periods) >= change, 2, 1)
    runs = (_simulate_network(policy, replace(case, demand=paths)) for paths in (case.demand, other))
    for first, second in zip(*runs, strict=True):
        _require_equal(
            first.requested[:, : change + 1],
            second.requested[:, : change + 1],
            "later demand changed an order",
        )


def _lane_independence(policy: AnyPolicy, case: Case, data: st.DataObject) -> None:
    lane = np.array([data.draw(st.integers(0, len(case.demand) - 1), "lane")])
    alike = Trial.of(case.scenario, case.demand)

    def by_item(start: int, stop: int) -> Forecast:
        forecast, sizes = alike.forecast(start, stop), 1 + np.arange(len(case.demand))[:, None] % 2 / 4
        return replace(forecast, mean=forecast.mean * sizes, sd=forecast.sd * sizes)

    trial = replace(alike, forecast=by_item) if data.draw(st.booleans(), "forecasts differ") else alike
    together, alone = (run_on_paths(case.scenario, part, policy) for part in (trial, trial.select(lane)))
    _require_equal(together.orders[lane], alone.orders, "a lane's orders depend on other lanes")


def _open_orders(policy: AnyPolicy, case: Case, data: st.DataObject) -> None:
    system = case.scenario.system
    (source,) = system.sources
    due = data.draw(st.integers(0, source.planned_lead_time), "due in")
    supplied = system.replace(sources=(source.replace(on_order=[0] * due + [1]),))
    before, after = (
        _simulate(policy, replace(case, scenario=case.scenario.replace(system=each))).ordered[:, 0]
        for each in (system, supplied)
    )
    _require(before - after <= 1 + 10 * _TOLERANCE, "one more unit on order cut the order by more than one")


def _scaling(policy: AnyPolicy, case: Case, data: st.DataObject) -> None:
    # Powers of two scale exactly, so rounding cannot tip an order over a pack or a reorder point.
    factor = data.draw(st.sampled_from([2.0**-10, 2.0**30]), "factor")
    orders = _simulate(policy, scaled(case, factor)).orders
    _require_equal(_simulate(policy, case).orders, orders / factor, "orders depend on the unit of demand")


check_conservation = Check(_conservation, (), _network_conservation)
"""No unit appears or vanishes, a location ships only what it has, and costs and revenues add up."""
check_limits = Check(_limits, (), _network_limits)
"""The orders placed respect every limit of the sources."""
check_guarantee = Check(
    _guarantee, ("random lead times", "outages", "lost sales", "lots", "shelf life"), _network_guarantee
)
"""A plan that makes a promise keeps it, and every limit, on vertices and inner points of its set."""
check_no_foresight = Check(_no_foresight, (), _network_no_foresight)
"""Changing later demand never changes an earlier order."""
check_lane_independence = Check(_lane_independence)
"""A path gets the same orders alone as among others."""
check_scaling = Check(_scaling)
"""Scaling every quantity scales the orders."""
check_requests = Check(_requests)
"""The policy keeps the sources' limits unaided. Not in `CHECKS`: policies may leave that to the engine."""
check_open_orders = Check(_open_orders, tuple(name for name in FEATURES if name != "lead times"))
"""An open order is counted at most once. Not in `CHECKS`: a rule that orders in lots may rightly fail it."""

CHECKS = {
    "conservation": check_conservation,
    "limits": check_limits,
    "guarantee": check_guarantee,
    "no_foresight": check_no_foresight,
    "lane_independence": check_lane_independence,
    "scaling": check_scaling,
}


def check_policy(
    policy: PolicyLike, *, examples: int = 25, seed: int = 0, features: Collection[str] = FEATURES
) -> None:
    """Run all of `CHECKS`."""
    for check in CHECKS.values():
        check(policy, examples=examples, seed=seed, features=features)
