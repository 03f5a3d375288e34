"""The simulator: stock points in one SimPy environment, and the reviews at which they order."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, Protocol, cast

import numpy as np
import simpy

from simengine.arrays import Floats
from simengine.contract import NetworkPolicy, Policy, Rule, planner, plans_networks
from simengine.model.network import Layout
from simengine.model.network_trial import NetworkTrial
from simengine.model.trial import Trial
from simengine.simulation.buyers import Buyer, NetworkBuyer, Request, Solved
from simengine.simulation.ledger import CUT, Ledger
from simengine.simulation.schedule import Schedule
from simengine.simulation.stock_point import Phase, Process, StockPoint
from simengine.simulation.transfers import shared_out

OnPeriod = Callable[[], None] | None
OnRequest = Callable[[int, Request], None] | None
"""Told each stock point's number and request."""
Asking = Callable[[int, Floats | None], Request]
"""From the period, and what the stock point owes to those below it."""
_ON_ITS_OWN = "runs at each location on its own; a depot keeps the service level of the locations below it"


class Settled(NamedTuple):
    orders: Floats
    """(lanes, sources)"""
    entries: Mapping[str, Floats]
    """For the ledger."""


class SharedDesk(Protocol):
    def settle(self, period: int, requests: Sequence[Request]) -> Sequence[Settled]:
        """The purchases of all stock points that buy outside, within the limits that they share."""


class Part(NamedTuple):
    trial: Trial
    policy: Policy | Rule
    schedule: Schedule


def run(
    trial: Trial,
    policy: Policy | Rule,
    schedule: Schedule | None = None,
    on_period: OnPeriod = None,
    solved: Solved | None = None,
) -> Ledger:
    """Simulate one policy on every lane of a trial. Runs that share `solved` recall each other's plans."""
    return run_together([Part(trial, policy, schedule or Schedule())], None, on_period, solved)[0]


def run_together(
    parts: Sequence[Part],
    desk: SharedDesk | None,
    on_period: OnPeriod = None,
    solved: Solved | None = None,
    on_request: OnRequest = None,
) -> list[Ledger]:
    """Several trials of the same periods, whose purchases pass one desk."""
    env, solved = simpy.Environment(), {} if solved is None else solved
    points = [StockPoint(env, part.trial) for part in parts]
    buyers = [
        Buyer(point, planner(part.policy), part.schedule, solved).request
        for point, part in zip(points, parts, strict=True)
    ]
    return _Reviews(points, buyers, desk, None, on_request).run(on_period)


def run_network(
    trial: NetworkTrial,
    policy: NetworkPolicy | Policy | Rule,
    schedule: Schedule | None = None,
    desk: SharedDesk | None = None,
    on_period: OnPeriod = None,
    solved: Solved | None = None,
    on_request: OnRequest = None,
) -> list[Ledger]:
    """A ledger for each stock point."""
    env, schedule = simpy.Environment(), schedule or Schedule()
    points = [StockPoint(env, own, told) for own, told in zip(trial.trials, trial.told, strict=True)]
    buyers: list[Asking]
    if plans_networks(policy):
        buyer = NetworkBuyer(trial, points, policy, schedule, solved)
        buyers = [partial(buyer.request, number) for number in range(len(points))]
    else:
        points[0].notes.add(_ON_ITS_OWN)
        buyers = [
            Buyer(point, planner(cast(Policy | Rule, policy)), schedule, {}).request for point in points
        ]
    return _Reviews(points, buyers, desk, trial, on_request).run(on_period)


@dataclass(frozen=True)
class _Reviews:
    points: Sequence[StockPoint]
    buyers: Sequence[Asking]
    desk: SharedDesk | None
    whole: NetworkTrial | None = None
    on_request: OnRequest = None

    @property
    def layout(self) -> Layout | None:
        return None if self.whole is None else self.whole.layout

    def run(self, on_period: OnPeriod) -> list[Ledger]:
        first = self.points[0]
        for point in self.points:
            point.open(on_period if point is first else None)
        first.env.process(self.reviews())
        first.env.run(until=first.periods)
        return [point.ledger() for point in self.points]

    def reviews(self) -> Process:
        first, layout = self.points[0], self.layout
        top, *below = [list(range(len(self.points)))] if layout is None else layout.tiers
        for period in range(0, first.periods, first.system.review_period):
            yield first.until(period, Phase.REVIEW)
            requests = self.requests(period)
            if self.on_request is not None:
                for number, request in requests.items():
                    self.on_request(number, request)
            deliveries = self.purchase(period, top, [requests[number] for number in top])
            for tier in below:
                # Goods that come at once can go on at once.
                yield first.env.all_of(deliveries)
                deliveries = self.transfer(period, tier, requests)

    def requests(self, period: int) -> dict[int, Request]:
        """From the bottom up, so that a depot knows what it is asked for."""
        if self.whole is None:
            return {number: ask(period, None) for number, ask in enumerate(self.buyers)}
        layout, requests = self.whole.layout, dict[int, Request]()
        called_for = np.zeros((len(layout.network), layout.paths))
        for tier in reversed(layout.tiers):
            for number in tier:
                owed = None
                if layout.supplies_others(number):
                    owed = layout.lanes(called_for, number) - self.usual_transfers(number, period)
                requests[number] = self.buyers[number](period, owed)
            called_for = layout.network.of_children(self.wanted(tier, requests))
        if self.desk is None and self.on_request is None:
            return requests
        flows = self.whole.flows(period)
        usable = self.whole.usable(
            period, flows, layout.by_path([each.on_hand + each.on_order for each in self.points])
        )
        return {
            number: replace(
                request,
                below=layout.lanes(usable, number) - request.state.position,
                onward=flows.onward[layout.locations[number]],
            )
            for number, request in requests.items()
        }

    def usual_transfers(self, number: int, period: int) -> Floats:
        """A policy for one stock point has its forecast for these, so only an excess is news to it."""
        point = self.points[number]
        until = period + point.system.review_period
        whole, own = (trial.forecast(period, until).mean.sum(axis=1) for trial in (point.told, point.trial))
        return np.asarray(whole - own)

    def wanted(self, tier: list[int], requests: Mapping[int, Request]) -> Floats:
        """(locations, paths): the transfers that a tier asks for."""
        assert self.layout is not None
        nothing, numbers = np.zeros(1), range(len(self.points))
        return self.layout.by_path([requests[n].allowed[:, 0] if n in tier else nothing for n in numbers])

    def purchase(self, period: int, top: list[int], requests: list[Request]) -> list[simpy.Event]:
        settled: Sequence[Settled] = [Settled(request.allowed, {}) for request in requests]
        if self.desk is not None:
            settled = self.desk.settle(period, requests)
        deliveries = []
        for number, request, (orders, entries) in zip(top, requests, settled, strict=True):
            deliveries += self.points[number].place(period, request.asked, orders)
            for key, values in entries.items():
                self.points[number].enter(key, period, values)
        return deliveries

    def transfer(self, period: int, tier: list[int], requests: Mapping[int, Request]) -> list[simpy.Event]:
        layout = self.layout
        assert layout is not None
        given = shared_out(layout, self.points, tier, self.wanted(tier, requests), period)
        sent = layout.network.of_children(given)
        for number in layout.tiers[layout.tiers.index(tier) - 1]:
            if layout.supplies_others(number):
                self.points[number].send_on(period, layout.lanes(sent, number))
        deliveries = []
        for number in tier:
            point, request, orders = self.points[number], requests[number], layout.lanes(given, number)
            deliveries += point.place(period, request.asked, orders[:, None])
            point.enter(CUT, period, request.allowed[:, 0] - orders)
        return deliveries
