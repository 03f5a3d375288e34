"""Lowering one lane's inventory problem to a robust LP."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from simengine.arrays import Floats, Ints, in_units
from simengine.contract import Problem
from simengine.model.lifting import Lifted
from simengine.model.uncertainty import DemandSet
from simengine.solver.rules.robust_lp import Builder, RobustLP
from simengine.solver.units import Units, largest_useful_order, useful_capacity


class InventoryLP:
    """The robust LP of a problem, with the nodes that a rule is read from.

    A plan for the whole horizon minimises the worst total cost: each period's cost is bounded by a rule of
    its own. Where the ending asks for each period's own worst case, that bound is a constant.
    """

    def __init__(
        self,
        problem: Problem,
        demand: DemandSet,
        lifting: Lifted | None = None,
        tie_break: bool = True,
        adjustable_setups: bool = False,
    ) -> None:
        self._problem, self._terms, self._demand = problem, problem.terms, demand
        self.units = Units.of(problem, demand.centre, demand.rise)
        self._period = np.arange(problem.periods)
        self._revealed = self._period if lifting is None else lifting.period(problem.periods)
        knots = np.ones(1) if lifting is None else lifting.knots
        slopes = knots * np.where(knots > 0, demand.rise[0, :, None], demand.fall[0, :, None])
        self._demand_slopes = self._quantity(slopes.ravel())
        # A piecewise rule can be cheap at the mean and dear everywhere else, so its tie-break is an average.
        self._averaged = lifting is not None and not problem.ending.worst_case_by_period
        typical = lifting.typical(problem.periods) if lifting and self._averaged else None
        self._builder = builder = Builder(lifting or demand.shape, self._revealed, typical)
        self._tie_break, self.lifting = tie_break, lifting
        self.commitments: Ints | None = None
        self.capacity: Ints | None = None

        self._worst, self._nominal = builder.rows(1, upper=0), builder.rows(1, upper=0, nominal=True)
        self.worst_case, nominal = builder.decisions([-1, -1])
        builder.add([self._worst[0], self._nominal[0]], [self.worst_case, nominal], -1)
        self._order()
        self._hold()
        self._set_up(adjustable_setups)
        self._commit()
        self.fixed_cost = self._value_leftovers()
        self.lp: RobustLP = builder.build(*[self.worst_case, nominal][: 2 if tie_break else 1])

    def _quantity(self, values: ArrayLike) -> Floats:
        return in_units(np.asarray(values, dtype=float), self.units.quantity)

    def _price(self, values: ArrayLike) -> Floats:
        return in_units(np.asarray(values, dtype=float), self.units.price)

    def _charge(self, decisions: Ints, prices: ArrayLike) -> None:
        for total in (self._worst[0], self._nominal[0]):
            self._builder.add(total, decisions, prices)

    def _order(self) -> None:
        builder, terms, system = self._builder, self._terms, self._problem.system
        self._order_stage = self._period - (not system.order_after_demand)
        self._capacity = self._quantity(useful_capacity(self._problem))
        floor = self._quantity(terms.floor[0])
        stage = np.where(useful_capacity(self._problem) > terms.floor[0], self._order_stage[:, None], -1)
        self.orders = builder.decisions(stage, floor, self._capacity)
        self._charge(self.orders, self._price(terms.unit_cost[0] - self._problem.terminal_value))
        for place, source in enumerate(system.sources):
            orders = self.orders[:, place]
            self._limit_totals(
                orders, terms.cumulative_minimum[0, :, place], terms.cumulative_maximum[0, :, place]
            )
            if source.surcharges:
                ordered = builder.rows(len(orders))
                builder.add(ordered, orders)
                self._charge_convex(
                    ordered, self._order_stage, self._pieces(0 * self._period, source.surcharges)
                )

    def _limit_totals(self, orders: Ints, least: Floats, most: Floats) -> None:
        # Orders are never negative, so a limit matters only where it is tighter than its neighbour.
        binds_below = least > np.maximum.accumulate(np.append(0, least[:-1]))
        binds_above = most < np.append(most[1:], np.inf)
        ends = np.flatnonzero(binds_below | binds_above)
        if len(ends):
            lower, upper = np.where(binds_below, least, -np.inf), np.where(binds_above, most, np.inf)
            totals = self._builder.running_rows(
                len(ends), self._quantity(lower[ends]), self._quantity(upper[ends])
            )
            counted = self._period[: ends[-1] + 1]
            self._builder.add(totals[np.searchsorted(ends, counted)], orders[counted])

    def _hold(self) -> None:
        builder, problem, terms = self._builder, self._problem, self._terms
        inflow = problem.arrivals[0] - self._demand.centre[0] + problem.stock[0] * (self._period == 0)
        open_periods = self._period >= problem.ending.sunk_periods
        lower = self._quantity(np.where(open_periods, terms.minimum[0], -np.inf))
        upper = self._quantity(np.where(open_periods, terms.maximum[0], np.inf))
        self.stock = builder.running_rows(problem.periods, lower, upper, self._quantity(inflow), soft=True)
        builder.expose(self.stock[self._revealed], np.arange(len(self._revealed)), -self._demand_slopes)
        arrival = self._period[:, None] + problem.system.lead_times
        in_time = arrival < problem.periods
        builder.add(self.stock[arrival[in_time]], self.orders[in_time])
        stock = problem.system.stock
        held = self._pieces(terms.holding_cost[0, open_periods], stock.holding_surcharges)
        short = self._pieces(terms.shortage_cost[0, open_periods], stock.shortage_surcharges)
        pieces = held + [(-slope, offset) for slope, offset in short]
        self._charge_convex(self.stock[open_periods], self._period[open_periods], pieces)

    def _pieces(self, price: ArrayLike, steps: Sequence[Sequence[float]]) -> list[tuple[Floats, float]]:
        """The lines `slope * x + offset` whose maximum is a price with surcharges."""
        pieces = [(self._price(price), 0.0)]
        for threshold, extra in sorted(map(tuple, steps)):
            slope, offset = pieces[-1]
            pieces.append(
                (slope + self._price(extra), offset - float(self._price(extra) * self._quantity(threshold)))
            )
        return pieces

    def _charge_convex(self, rows: Ints, stage: Ints, pieces: list[tuple[Floats, float]]) -> None:
        """Charge the largest of some lines in each row; every such cost here is at least zero."""
        builder = self._builder
        slopes = np.array([slope for slope, _ in pieces])
        offsets = np.array([offset for _, offset in pieces])
        charged = slopes.any(axis=0)
        rows, stage, slopes = rows[charged], stage[charged], slopes[:, charged]
        # Lines on both sides of zero already keep the cost from falling below it.
        least = np.where((slopes[offsets == 0].min(axis=0) < 0) & (slopes[0] > 0), -np.inf, 0)
        piece, place = np.nonzero(slopes)
        slope = slopes[piece, place]
        edge = -offsets[piece] / slope
        lower, upper = np.where(slope < 0, edge, -np.inf), np.where(slope > 0, edge, np.inf)
        for nominal in (False, True) if self._tie_break and not self._averaged else (False,):
            is_constant = nominal or self._problem.ending.worst_case_by_period
            cost = builder.decisions(np.where(is_constant, -1, stage), least)
            lines = builder.rows(len(slope), lower, upper, base=rows[place], nominal=nominal)
            builder.add(lines, cost[place], -1 / slope)
            builder.add((self._nominal if nominal else self._worst)[0], cost)
            if self._averaged:
                builder.add(self._nominal[0], cost)

    def _set_up(self, adjustable: bool) -> None:
        """Setups make the LP an integer program. Only a scenario tree can adjust them to demand."""
        problem, terms, builder = self._problem, self._terms, self._builder
        costly = (terms.setup_cost[0] > 0) & (self._capacity > 0)
        if costly.any():
            reach = self._demand.shape.reach(problem.periods)
            needs = largest_useful_order(
                problem, (np.abs(self._demand.centre) + reach * self._demand.rise).sum()
            )
            setups = builder.decisions(
                self._order_stage[np.nonzero(costly)[0]] if adjustable else np.full(costly.sum(), -1),
                0,
                1,
                integer=True,
            )
            gates = builder.rows(len(setups), upper=0)
            builder.add(gates, self.orders[costly])
            builder.add(gates, setups, -np.minimum(self._capacity[costly], self._quantity(needs)))
            self._charge(setups, in_units(terms.setup_cost[0][costly], self.units.cost))

    def _commit(self) -> None:
        problem, terms, builder = self._problem, self._terms, self._builder
        contract = problem.system.commitment
        if contract is None or not problem.covers_horizon:
            return
        now, orders = np.full(problem.periods, -1), self.orders[:, 0]
        self.commitments = builder.decisions(now, 0)
        if contract.lot_size:
            whole_lots = builder.rows(problem.periods, 0, 0)
            builder.add(whole_lots, self.commitments)
            builder.add(
                whole_lots, builder.decisions(now, 0, integer=True), -contract.lot_size / self.units.quantity
            )
        miss = builder.rows(problem.periods)
        builder.add(miss, [orders, self.commitments], [[1], [-1]])
        over, under = self._price(terms.over_cost[0]), self._price(terms.under_cost[0])
        self._charge_convex(miss, self._order_stage, [(over, 0.0), (-under, 0.0)])
        change = builder.rows(
            problem.periods, constant=-self._quantity(contract.initial) * (self._period == 0)
        )
        builder.add(change, self.commitments)
        builder.add(change[1:], self.commitments[:-1], -1)
        up, down = self._price(terms.raise_cost[0]), self._price(terms.lower_cost[0])
        self._charge_convex(change, now, [(up, 0.0), (-down, 0.0)])
        if contract.capacity_cost is not None:
            lot = contract.lot_size / self.units.quantity
            self.capacity = builder.decisions([-1], 0)
            self._charge(self.capacity, self._price(contract.capacity_cost))
            within = builder.rows(problem.periods, upper=0)
            builder.add(within, orders)
            builder.add(within, self.capacity, -1)
            if lot:
                lots = builder.decisions([-1], 0, integer=True)
                builder.add(builder.rows(1, 0, 0), np.append(self.capacity, lots), [1.0, -lot])

    def _value_leftovers(self) -> float:
        """Orders are already priced net of the terminal value; this is the rest of it."""
        problem = self._problem
        if not problem.terminal_value:
            return 0.0
        value = self._price(problem.terminal_value)
        self._builder.expose(self._worst[0], np.arange(len(self._revealed)), value * self._demand_slopes)
        return float(problem.terminal_value * (self._demand.centre.sum() - problem.position[0]))
