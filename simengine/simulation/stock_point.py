"""One stock point's SimPy processes. Every event moves all its lanes at once."""

from collections.abc import Callable, Generator
from dataclasses import replace
from enum import IntEnum, auto

import numpy as np
import simpy

from simengine.arrays import Flags, Floats, read_only
from simengine.contract import Contract, Notes, Problem, Rule, State
from simengine.model.trial import Trial
from simengine.simulation.commitments import signed
from simengine.simulation.ledger import SHIPPED, Ledger
from simengine.simulation.memory import Memory
from simengine.simulation.orders import OrderDesk
from simengine.simulation.pipeline import Pipeline
from simengine.simulation.schedule import Schedule
from simengine.simulation.write_offs import WriteOffs, foreseeing

Process = Generator[simpy.Event, object, None]


class Phase(IntEnum):
    """The order of events within a period. Each has its own instant, so SimPy never breaks a tie."""

    OUTAGE = auto()
    DELIVERY = auto()
    REVIEW = auto()
    SAME_PERIOD_DELIVERY = auto()
    DEMAND_BEFORE_DELIVERY = auto()
    EARLY_DELIVERY = auto()
    """Where a lead time is not whole, what is planned for the next period comes within this one."""
    DEMAND = auto()


# A power of two above the number of phases, so that every instant is exact.
_INSTANTS = 8


def first_problem(trial: Trial, schedule: Schedule) -> Problem:
    """What a policy would be asked to plan in the first period."""
    return _problem(trial, schedule, 0, trial.opening_stock, trial.opening_pipeline, ordered=None)


def _problem(
    trial: Trial, schedule: Schedule, period: int, stock: Floats, due: Floats, ordered: Floats | None
) -> Problem:
    (lanes, periods), horizon = trial.demand.shape, trial.terms.periods
    stop = min(period + (schedule.window or horizon), horizon)
    terms = trial.terms.window(period, stop)
    if ordered is not None:
        terms = terms.after(ordered)
    if trial.service_odds is not None:
        terms = terms.at_service(trial.service_odds[:, period])
    forecast = trial.forecast(period, stop)
    if trial.write_offs is not None:
        coming = WriteOffs(trial.write_offs[period:stop], terms, forecast)
        terms, (due, forecast) = coming.priced(), coming.before_delivery(stock, due)
    return Problem.of(
        terms,
        forecast,
        stock,
        due,
        start=period,
        span=schedule.every,
        rolling=stop < horizon or horizon > periods,
        lanes=lanes,
        on_history=trial.is_history,
    )


class StockPoint:
    """Records are (periods, lanes), so that an event writes one contiguous row."""

    def __init__(self, env: simpy.Environment, trial: Trial, told: Trial | None = None) -> None:
        """`told` is what a policy is shown, where that is not only this stock point's own demand."""
        self.env, self.trial, self.told = env, trial, told or trial
        self.system = trial.terms.system
        self.lead_times = self.system.lead_times
        self.lanes, self.periods = lanes, periods = trial.demand.shape
        sources = trial.terms.sources
        self.desk = OrderDesk(trial.terms, lanes)
        self.notes = Notes()
        self.contracts: list[Contract] = []
        self.entries: dict[str, Floats] = {}

        # One large allocation takes far fewer page faults than several small ones.
        self.demand, self.received, self.served, self.wasted, self.stock = np.zeros((5, periods, lanes))
        self.demand[:] = trial.demand.T
        self.stock_before_delivery = None if trial.before_delivery is None else np.zeros((periods, lanes))
        self.written_off = None if trial.write_offs is None else np.zeros((periods, lanes))
        self.on_hand = np.zeros(lanes) + trial.opening_stock
        self.on_order = np.zeros(lanes)
        self.available = np.ones((lanes, sources), dtype=bool)
        self.pipeline = Pipeline(trial)
        self.memory = Memory(self.told)

        self.requested, self.orders = np.zeros((2, periods, lanes, sources))

    def open(self, on_period: Callable[[], None] | None) -> None:
        """Start all that happens here but the reviews."""
        for period, quantity in enumerate(self.trial.opening_pipeline.T):
            self.ship(quantity, self.pipeline.by_due_date[period], period, Phase.DELIVERY)
        for source, outages in enumerate(self.trial.luck.outages):
            if outages is not None:
                self.env.process(self.outages(source, outages))
        self.env.process(self.customers(on_period))

    def enter(self, key: str, period: int, values: Floats) -> None:
        """Keep one of the ledger's `entries`."""
        if key not in self.entries:
            self.entries[key] = np.zeros((self.periods, self.lanes))
        self.entries[key][period] = values

    def ledger(self) -> Ledger:
        return Ledger(
            terms=self.trial.terms.window(0, self.periods),
            demand=self.demand.T,
            requested=self.requested.swapaxes(0, 1),
            orders=self.orders.swapaxes(0, 1),
            received=self.received.T,
            served=self.served.T,
            wasted=self.wasted.T,
            stock=self.stock.T,
            stock_before_delivery=None
            if self.stock_before_delivery is None
            else self.stock_before_delivery.T,
            closing_pipeline=self.on_order,
            contracts=tuple(self.contracts),
            notes=self.notes,
            is_unscored=self.trial.is_unknown,
            written_off=None if self.written_off is None else self.written_off.T,
            entries={key: values.T for key, values in self.entries.items()},
        )

    def until(self, period: int, phase: Phase) -> simpy.Event:
        return self.env.timeout(period + phase / _INSTANTS - self.env.now)

    def outages(self, source: int, down: Flags) -> Process:
        for period in range(self.periods):
            yield self.until(period, Phase.OUTAGE)
            self.available[:, source] = ~down[:, period]

    def problem(self, period: int, schedule: Schedule, owed: Floats | None = None) -> Problem:
        """For a policy at this stock point alone. `owed` is the stock that those below have spoken for."""
        return self._problem_now(
            self.told, period, schedule, self.on_hand if owed is None else self.on_hand - owed
        )

    def own_problem(self, period: int, schedule: Schedule) -> Problem:
        return self._problem_now(self.trial, period, schedule, self.on_hand)

    def _problem_now(self, trial: Trial, period: int, schedule: Schedule, stock: Floats) -> Problem:
        if period == 0 and stock is self.on_hand:
            # Lanes that open alike share one plan.
            return replace(first_problem(trial, schedule), notes=self.notes)
        # What is overdue is expected next period, if the plan reaches so far.
        is_last = schedule.window == 1 or period + 1 == trial.terms.periods
        due = self.pipeline.as_planned(period, overdue_in=0 if is_last else 1)
        if period == 0 and np.ptp(stock) == 0 and len(trial.opening_pipeline) == 1:
            stock, due = stock[:1], due[:1]
        ordered = self.desk.ordered if period else None
        return replace(_problem(trial, schedule, period, stock, due, ordered), notes=self.notes)

    def capacity(self, period: int) -> Floats:
        capacity = self.desk.capacity(period, self.available)
        if self.trial.maximum_stock is None or self.trial.is_committed:
            return capacity
        return np.minimum(capacity, self.room(period, self.trial.maximum_stock)[:, None])

    def state(self, period: int, problem: Problem, owed: Floats | None = None) -> State:
        stock = self.on_hand if owed is None else self.on_hand - owed
        if self.system.order_after_demand:
            self.memory.see(period)
            stock = stock - self.demand[period]
        state = State(
            period=period,
            stock=read_only(stock),
            on_order=read_only(self.on_order),
            past_demand=self.memory.demand,
            capacity=read_only(self.capacity(period)),
            problem=problem,
            is_unknown=self.memory.is_unknown,
            due=self.pipeline.due(period),
            undated=self.pipeline.undated(period),
            stock_by_age=self.stock_by_age(period, stock),
        )
        if self.trial.write_offs is None:
            return state
        return foreseeing(state, self.trial, self.pipeline.as_planned(period, overdue_in=1))

    def stock_by_age(self, period: int, stock: Floats) -> Floats | None:
        """Oldest-first issue leaves the newest units. The opening stock counts as the first period's."""
        shelf_life = self.system.stock.shelf_life
        if not shelf_life:
            return None
        recent = slice(max(period - shelf_life + 1, 0), period + 1)
        intake = self.received[recent].copy()
        intake[:-1] += np.maximum(-self.demand[recent][:-1], 0)
        intake[0] = np.inf
        at_most_this_old = np.minimum(np.cumsum(intake[::-1], axis=0), np.maximum(stock, 0))
        return read_only(np.diff(at_most_this_old, axis=0, prepend=0).T)

    def room(self, period: int, maximum_stock: Floats) -> Floats:
        """What fits beside the stock that is expected to be left when the main source delivers."""
        ahead = self.told.forecast(period, period + self.system.protection_interval)
        left = self.on_hand + self.on_order - ahead.mean[:, : self.lead_times[0]].sum(axis=1)
        if self.system.stock.lost_sales:
            left = np.maximum(left, 0)
        return np.asarray(np.maximum(maximum_stock - left, 0))

    def sign(self, rule: Rule, problem: Problem) -> None:
        if self.system.commitment is not None:
            contract = signed(rule, problem, self.trial, self.system.commitment)
            self.contracts.append(contract)
            self.desk.bought_capacity = contract.capacity

    def place(self, period: int, asked: Floats, orders: Floats) -> list[simpy.Event]:
        """Returns the deliveries that come at once."""
        self.requested[period], self.orders[period] = asked, orders
        self.desk.ordered += orders
        at_once: list[simpy.Event] = []
        for source, delays in enumerate(self.trial.luck.delays):
            quantity, planned = self.orders[period, :, source], self.lead_times[source]
            shipments = [(planned, quantity)]
            if delays is not None:
                drawn = delays[:, period]
                shipments = [
                    (int(delay), np.where(drawn == delay, quantity, 0)) for delay in np.unique(drawn)
                ]
            for delay, part in shipments:
                phase = Phase.DELIVERY if delay else Phase.SAME_PERIOD_DELIVERY
                delivery = self.ship(part, self.pipeline.row(source, period), period + delay, phase)
                if not delay:
                    at_once.append(delivery)
        return at_once

    def send_on(self, period: int, quantity: Floats) -> None:
        """To the locations below. Rounding must not leave a hair less than nothing."""
        self.on_hand = np.where(quantity > 0, np.maximum(self.on_hand - quantity, 0), self.on_hand)
        self.enter(SHIPPED, period, quantity)

    def ship(self, quantity: Floats, open_orders: Floats, arrival: int, phase: Phase) -> simpy.Event:
        # State arrays are replaced, never changed in place, since a rule may keep those that it saw.
        self.on_order = self.on_order + quantity
        open_orders += quantity
        if self.trial.before_delivery is not None and arrival > 0:
            arrival, phase = arrival - 1, Phase.EARLY_DELIVERY
        return self.env.process(self.shipment(quantity, open_orders, arrival, phase))

    def shipment(self, quantity: Floats, open_orders: Floats, arrival: int, phase: Phase) -> Process:
        yield self.until(arrival, phase)
        self.on_order = self.on_order - quantity
        self.on_hand = self.on_hand + quantity
        open_orders -= quantity
        self.received[arrival] += quantity

    def customers(self, on_period: Callable[[], None] | None) -> Process:
        for period, demand in enumerate(self.demand):
            still_to_come = demand
            if self.trial.before_delivery is not None and self.stock_before_delivery is not None:
                yield self.until(period, Phase.DEMAND_BEFORE_DELIVERY)
                self.serve(period, self.trial.before_delivery[:, period])
                self.stock_before_delivery[period] = self.on_hand
                self.write_off(period)
                still_to_come = demand - self.trial.before_delivery[:, period]
            yield self.until(period, Phase.DEMAND)
            self.memory.see(period)
            self.serve(period, still_to_come)
            if self.system.stock.shelf_life:
                self.discard(period, self.system.stock.shelf_life)
            self.stock[period] = self.on_hand
            if self.trial.before_delivery is None:
                self.write_off(period)
            if on_period:
                on_period()

    def serve(self, period: int, demand: Floats) -> None:
        self.served[period] += np.maximum(np.minimum(self.on_hand, demand), 0)
        self.on_hand = self.on_hand - demand
        if self.system.stock.lost_sales:
            self.on_hand = np.maximum(self.on_hand, 0)

    def write_off(self, period: int) -> None:
        """Just after the stock is counted, so that it spares the next contract's first delivery."""
        if self.trial.write_offs is None or self.written_off is None:
            return
        lost = self.trial.write_offs[period] * np.maximum(self.on_hand, 0)
        self.written_off[period] = (
            np.minimum(lost.round(), self.on_hand.clip(0)) if self.system.whole_units else lost
        )
        self.on_hand = self.on_hand - self.written_off[period]

    def discard(self, period: int, shelf_life: int) -> None:
        # Oldest-first issue leaves the newest units, so whatever exceeds the recent intake has expired.
        first_fresh = period - shelf_life + 2
        if first_fresh > 0:
            recent = slice(first_fresh, period + 1)
            returned = np.maximum(-self.demand[recent], 0)
            fresh = (self.received[recent] + returned).sum(axis=0)
            self.wasted[period] = np.maximum(self.on_hand - fresh, 0)
            self.on_hand = self.on_hand - self.wasted[period]
