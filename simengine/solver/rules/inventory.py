"""Lowering one lane's inventory problem to a robust LP."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from simengine.arrays import Floats, Ints, in_units
from simengine.contract import Problem
from simengine.model.lifting import Lifted
from simengine.model.uncertainty import DemandSet, UncertaintySet
from simengine.solver.rules.robust_lp import HERE_AND_NOW, Builder, RobustLP
from simengine.solver.units import Units, largest_useful_order, useful_capacity


class _Line(NamedTuple):
    """`slope * x + offset`, with a slope for each period. A convex cost is the largest of some lines."""

    slope: Floats
    offset: float = 0.0


def most_demand_in(demand: DemandSet) -> float:
    """A bound on the total of any path in a set with one lane."""
    return float((np.abs(demand.centre) + demand.shape.reach(demand.centre.shape[1]) * demand.rise).sum())


class Frame:
    """What the stock points of one robust LP share: its coordinates, its units and its two totals.

    A plan for the whole horizon minimises the worst total cost: each period's cost is bounded by a rule of
    its own. Where the ending asks for each period's own worst case, that bound is a constant.
    """

    def __init__(
        self,
        units: Units,
        shape: UncertaintySet,
        periods: Ints,
        lifting: Lifted | None,
        tie_break: bool,
        by_period: bool,
    ) -> None:
        """`periods` has the period of each deviation."""
        self.units, self.lifting, self.tie_break = units, lifting, tie_break
        self.knots = np.ones(1) if lifting is None else lifting.knots
        # A piecewise rule can be cheap at the mean and dear everywhere else, so its tie-break is an average.
        self.is_averaged = lifting is not None and not by_period
        typical = lifting.typical(len(periods)) if lifting and self.is_averaged else None
        self.builder = builder = Builder(lifting or shape, np.repeat(periods, len(self.knots)), typical)
        # Every cost is added to these two rows, and each objective is held above its row.
        (self.worst_total,) = builder.rows(1, upper=0)
        (self.nominal_total,) = builder.rows(1, upper=0, nominal=True)
        self.worst_case, self.nominal_cost = builder.decisions([HERE_AND_NOW, HERE_AND_NOW])
        builder.add([self.worst_total, self.nominal_total], [self.worst_case, self.nominal_cost], -1)

    def build(self) -> RobustLP:
        objectives = [self.worst_case, self.nominal_cost] if self.tie_break else [self.worst_case]
        return self.builder.build(*objectives)


class StockPointRows:
    """One stock point's decisions, rows and costs, with the nodes that a rule is read from."""

    def __init__(
        self,
        frame: Frame,
        problem: Problem,
        demand: DemandSet,
        first_deviation: int | None,
        most_demand: float,
        supplies_others: bool = False,
        adjustable_setups: bool = False,
    ) -> None:
        """Without customers there is no `first_deviation`. No order has to cover more than `most_demand`."""
        self._frame, self._builder, self.units = frame, frame.builder, frame.units
        self._problem, self._terms, self._demand = problem, problem.terms, demand
        self._period = np.arange(problem.periods)
        # What a depot ships changes its stock at once.
        self._sunk_periods = 0 if supplies_others else problem.ending.sunk_periods
        self._revealed = np.repeat(self._period, 0 if first_deviation is None else len(frame.knots))
        self._coordinates = (first_deviation or 0) * len(frame.knots) + np.arange(len(self._revealed))
        self._demand_slopes = self._demand_per_coordinate()[: len(self._revealed)]
        self.commitments: Ints | None = None
        self.capacity: Ints | None = None

        self._order()
        self._balance_stock()
        if supplies_others:
            self._ship_only_stock()
        self._charge_stock()
        self._set_up(most_demand, adjustable_setups)
        self._commit()
        self.fixed_cost = self._value_leftovers()

    def ship(self, transfers: Ints) -> None:
        """Take another location's orders out of this stock, and out of the leftovers that it is credited."""
        self._builder.add(self.stock, transfers, -1)
        self._charge(transfers, self._price(self._problem.terminal_value))

    def _ship_only_stock(self) -> None:
        """Before its own customers come, a depot's stock is at least zero. They alone can take it below."""
        centre, sells = self._quantity(self._demand.centre[0]), len(self._revealed) > 0
        left = self._builder.rows(len(centre), lower=0, constant=centre, base=self.stock, soft=sells)
        self._builder.expose(left[self._revealed], self._coordinates, self._demand_slopes)

    def _demand_per_coordinate(self) -> Floats:
        """How far a unit of each coordinate moves its period's demand."""
        knots = self._frame.knots
        deviation = np.where(knots > 0, self._demand.rise[0, :, None], self._demand.fall[0, :, None])
        return self._quantity((knots * deviation).ravel())

    def _in_first_period(self, amount: ArrayLike) -> Floats:
        return np.where(self._period == 0, amount, 0.0)

    def _quantity(self, values: ArrayLike) -> Floats:
        return in_units(np.asarray(values, dtype=float), self.units.quantity)

    def _price(self, values: ArrayLike) -> Floats:
        return in_units(np.asarray(values, dtype=float), self.units.price)

    def _charge(self, decisions: Ints, prices: ArrayLike) -> None:
        for total in (self._frame.worst_total, self._frame.nominal_total):
            self._builder.add(total, decisions, prices)

    def _order(self) -> None:
        builder, terms, system = self._builder, self._terms, self._problem.system
        self._order_stage = self._period if system.order_after_demand else self._period - 1
        floor, capacity = terms.floor[0], useful_capacity(self._problem)
        self._capacity = self._quantity(capacity)
        # An order that its limits fix has no use for what is known.
        stage = np.where(capacity > floor, self._order_stage[:, None], HERE_AND_NOW)
        self.orders = builder.decisions(stage, self._quantity(floor), self._capacity)
        self._charge(self.orders, self._price(terms.unit_cost[0] - self._problem.terminal_value))
        for place, source in enumerate(system.sources):
            orders = self.orders[:, place]
            self._limit_totals(
                orders, terms.cumulative_minimum[0, :, place], terms.cumulative_maximum[0, :, place]
            )
            if source.surcharges:
                ordered = builder.rows(len(orders))
                builder.add(ordered, orders)
                surcharges = self._lines(np.zeros(len(orders)), source.surcharges)
                self._charge_convex(ordered, self._order_stage, surcharges)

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
            next_total = totals[np.searchsorted(ends, counted)]
            self._builder.add(next_total, orders[counted])

    def _balance_stock(self) -> None:
        """Closing stock is the last period's, plus what arrives, less demand."""
        builder, problem, terms = self._builder, self._problem, self._terms
        inflow = problem.arrivals[0] - self._demand.centre[0] + self._in_first_period(problem.stock[0])
        is_open = self._period >= self._sunk_periods
        lower = self._quantity(np.where(is_open, terms.minimum[0], -np.inf))
        upper = self._quantity(np.where(is_open, terms.maximum[0], np.inf))
        self.stock = builder.running_rows(problem.periods, lower, upper, self._quantity(inflow), soft=True)
        builder.expose(self.stock[self._revealed], self._coordinates, -self._demand_slopes)
        arrival = self._period[:, None] + problem.system.lead_times
        in_time = arrival < problem.periods
        builder.add(self.stock[arrival[in_time]], self.orders[in_time])

    def _charge_stock(self) -> None:
        terms, stock = self._terms, self._problem.system.stock
        periods = self._period[self._sunk_periods :]
        holding = self._lines(terms.holding_cost[0, periods], stock.holding_surcharges)
        shortage = self._lines(terms.shortage_cost[0, periods], stock.shortage_surcharges)
        below_zero = [_Line(-line.slope, line.offset) for line in shortage]
        self._charge_convex(self.stock[periods], periods, holding + below_zero)

    def _lines(self, price: ArrayLike, surcharges: Sequence[Sequence[float]]) -> list[_Line]:
        """The lines whose maximum is a price with surcharges. Each meets the last at its threshold."""
        lines = [_Line(self._price(price))]
        for threshold, surcharge in sorted(map(tuple, surcharges)):
            last, extra = lines[-1], self._price(surcharge)
            lines.append(_Line(last.slope + extra, last.offset - float(extra * self._quantity(threshold))))
        return lines

    def _charge_convex(self, rows: Ints, stage: Ints, lines: list[_Line]) -> None:
        """Charge the largest of some lines in each row; every such cost here is at least zero."""
        builder = self._builder
        slopes = np.array([line.slope for line in lines])
        offsets = np.array([line.offset for line in lines])
        charged = slopes.any(axis=0)
        rows, stage, slopes = rows[charged], stage[charged], slopes[:, charged]
        # Lines on both sides of zero already keep the cost from falling below it.
        is_v_shaped = (slopes[offsets == 0].min(axis=0) < 0) & (slopes[0] > 0)
        least_cost = np.where(is_v_shaped, -np.inf, 0)
        # cost >= slope * x + offset is written as a bound on x - cost / slope, so that it can add to x's row.
        line, row = np.nonzero(slopes)
        slope = slopes[line, row]
        root = -offsets[line] / slope
        lower, upper = np.where(slope < 0, root, -np.inf), np.where(slope > 0, root, np.inf)

        def cost_above_lines(cost_stage: Ints, nominal: bool) -> Ints:
            cost = builder.decisions(cost_stage, least_cost)
            bounded = builder.rows(len(slope), lower, upper, base=rows[row], nominal=nominal)
            builder.add(bounded, cost[row], -1 / slope)
            return cost

        constant = np.full(len(rows), HERE_AND_NOW)
        cost = cost_above_lines(
            constant if self._problem.ending.worst_case_by_period else stage, nominal=False
        )
        builder.add(self._frame.worst_total, cost)
        if self._frame.is_averaged:
            builder.add(self._frame.nominal_total, cost)
        elif self._frame.tie_break:
            builder.add(self._frame.nominal_total, cost_above_lines(constant, nominal=True))

    def _charge_deviation(self, rows: Ints, stage: Ints, above: Floats, below: Floats) -> None:
        """Charge one price for each unit above zero, and another for each unit below."""
        self._charge_convex(rows, stage, [_Line(self._price(above)), _Line(-self._price(below))])

    def _set_up(self, most_demand: float, adjustable: bool) -> None:
        """Setups make the LP an integer program. Only a scenario tree can adjust them to demand."""
        problem, terms, builder = self._problem, self._terms, self._builder
        costly = (terms.setup_cost[0] > 0) & (self._capacity > 0)
        if not costly.any():
            return
        most_needed = self._quantity(largest_useful_order(problem, most_demand))
        period, _ = np.nonzero(costly)
        stage = self._order_stage[period] if adjustable else np.full(len(period), HERE_AND_NOW)
        setups = builder.decisions(stage, 0, 1, integer=True)
        only_if_set_up = builder.rows(len(setups), upper=0)
        builder.add(only_if_set_up, self.orders[costly])
        builder.add(only_if_set_up, setups, -np.minimum(self._capacity[costly], most_needed))
        self._charge(setups, in_units(terms.setup_cost[0][costly], self.units.cost))

    def _commit(self) -> None:
        problem, terms, builder = self._problem, self._terms, self._builder
        contract = problem.system.commitment
        if contract is None or not problem.signs_contract:
            return
        now, orders = np.full(problem.periods, HERE_AND_NOW), self.orders[:, 0]
        self.commitments = builder.decisions(now, 0)
        if contract.lot_size:
            remainder = builder.rows(problem.periods, 0, 0)
            lots = builder.decisions(now, 0, integer=True)
            self._equal_to_lots(remainder, self.commitments, lots, contract.lot_size)

        miss = builder.rows(problem.periods)
        builder.add(miss, orders)
        builder.add(miss, self.commitments, -1)
        self._charge_deviation(miss, self._order_stage, terms.over_cost[0], terms.under_cost[0])

        change = builder.rows(
            problem.periods, constant=-self._in_first_period(self._quantity(contract.initial))
        )
        builder.add(change, self.commitments)
        builder.add(change[1:], self.commitments[:-1], -1)
        self._charge_deviation(change, now, terms.raise_cost[0], terms.lower_cost[0])

        if contract.capacity_cost is not None:
            self.capacity = self._buy_capacity(orders, contract.capacity_cost, contract.lot_size)

    def _buy_capacity(self, orders: Ints, price: float, lot_size: float) -> Ints:
        """One capacity, paid for once, that no order may exceed."""
        builder = self._builder
        capacity = builder.decisions([HERE_AND_NOW], 0)
        self._charge(capacity, self._price(price))
        within_capacity = builder.rows(len(orders), upper=0)
        builder.add(within_capacity, orders)
        builder.add(within_capacity, capacity, -1)
        if lot_size:
            lots = builder.decisions([HERE_AND_NOW], 0, integer=True)
            self._equal_to_lots(builder.rows(1, 0, 0), capacity, lots, lot_size)
        return capacity

    def _equal_to_lots(self, remainder: Ints, amounts: Ints, lots: Ints, lot_size: float) -> None:
        self._builder.add(remainder, amounts)
        self._builder.add(remainder, lots, -lot_size / self.units.quantity)

    def _value_leftovers(self) -> float:
        """Orders are already priced net of the terminal value; this is the rest of it."""
        problem = self._problem
        if not problem.terminal_value:
            return 0.0
        value = self._price(problem.terminal_value)
        self._builder.expose(self._frame.worst_total, self._coordinates, value * self._demand_slopes)
        return float(problem.terminal_value * (self._demand.centre.sum() - problem.position[0]))


class InventoryLP(StockPointRows):
    """The robust LP of one stock point alone."""

    def __init__(
        self,
        problem: Problem,
        demand: DemandSet,
        lifting: Lifted | None = None,
        tie_break: bool = True,
        adjustable_setups: bool = False,
    ) -> None:
        units, periods = Units.of(problem, demand.centre, demand.rise), np.arange(problem.periods)
        frame = Frame(units, demand.shape, periods, lifting, tie_break, problem.ending.worst_case_by_period)
        super().__init__(
            frame, problem, demand, 0, most_demand_in(demand), adjustable_setups=adjustable_setups
        )
        self.worst_case, self.lifting, self.lp = frame.worst_case, lifting, frame.build()
