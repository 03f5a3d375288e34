"""The fixed plan of least worst-case expected cost, given each period's mean and variance."""

import threading
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from simengine.arrays import Floats, in_units
from simengine.contract import Problem
from simengine.errors import PolicyError
from simengine.programs.backends import Backend, Clarabel, Cvxpy
from simengine.programs.program import Program
from simengine.solver.committed import OrderBlock, Shape, ordering_cost
from simengine.solver.demand_sets import stock_margin
from simengine.solver.moments.setups import choose_setups
from simengine.solver.moments.worst_case import Ambiguity, Moments, scarf_factor, worst_case_stock_cost
from simengine.solver.units import Units, largest_useful_order

if TYPE_CHECKING:
    from cvxpy import Constraint, Expression

# The tie-break's weight: far below any cost, far above the solver's tolerance.
_PULL = 1e-5
_KEPT = 128
_SMALL_HORIZON = 30
_local = threading.local()


@dataclass(frozen=True)
class MomentPlan:
    orders: Floats
    """(periods, sources)"""
    cost: float
    bound: float
    """No plan costs less under this model; below `cost` only if the search for setups was cut short."""
    breaches: bool


@dataclass(frozen=True)
class MomentPlanner:
    """`model` is "polynomial", or one of `models.MODELS`.

    Optimal plans are not unique. The one returned is nearest to Scarf's rule in cumulative orders.
    """

    model: str = "polynomial"
    ambiguity: Ambiguity = "any"

    def plan(self, problem: Problem, moments: Moments, orders: Floats | None = None) -> MomentPlan:
        """The best plan for a one-lane problem, or the cost of the given `orders`."""
        cone, costs, units = self._load(problem, moments)
        columns = cone.block.orders.columns
        setups = problem.terms.setup_cost[0].ravel() / units.cost
        gap = 0.0
        if orders is not None:
            cone.backend.bound_columns(
                columns, orders.ravel() / units.quantity, orders.ravel() / units.quantity
            )
        if orders is None and setups.any():
            needs = largest_useful_order(problem, _most_demand(moments))
            solves = max(100, 600_000 // max(problem.periods, 10) ** 2)
            choice = choose_setups(cone.backend, costs, columns, setups, needs / units.quantity, solves)
            values, gap = choice.values, (choice.objective - choice.bound) * units.cost
        else:
            values = cone.backend.minimise(costs).values
        if orders is None:
            orders = cone.block.quantities(values, units)
            orders = np.where(orders > 1e-6 * units.quantity, orders, 0)
        cost = ordering_cost(problem, orders) + float(cone.risk.at(values)[0]) * units.cost
        return MomentPlan(orders, cost, cost - gap, bool((values[cone.block.breach.columns] > 1e-5).any()))

    def level(self, problem: Problem, moments: Moments) -> float:
        """The best position after the first order, whatever the position before; -inf for never to order."""
        if problem.features & {"sources", "setups"}:
            raise PolicyError("with several sources or a setup cost no one level is best; use plan")
        cone, costs, units = self._load(problem.without_stock(), moments)
        first = cone.block.orders.columns[:1]
        lowest = -2 * _most_demand(moments) / units.quantity - 1
        cone.backend.bound_columns(first, lowest, np.inf)
        level = cone.backend.minimise(costs).values[first[0]]
        return float(level * units.quantity) if level > 0.99 * lowest else -np.inf

    def _load(self, problem: Problem, moments: Moments) -> tuple["_Cone", Floats, Units]:
        if problem.varies_by_lane:
            raise PolicyError("MomentPlanner plans one lane; give it each problem of problem.distinct()")
        if any(np.shape(values) != (problem.periods,) for values in vars(moments).values()):
            raise PolicyError(
                f"each of the Moments must be one lane's {problem.periods} figures, as in mean[0]"
            )
        units = Units.of(problem, moments.sd, problem.forecast.mean / 10)
        quantities = (in_units(values, units.quantity) for values in (moments.mean, moments.sd))
        prices = (in_units(values, units.price) for values in (moments.holding_cost, moments.shortage_cost))
        scaled = Moments(*quantities, *prices)
        cone = self._cone(Shape.of(problem), scaled)
        costs = (
            cone.block.set_data(cone.backend, problem, moments.mean, units, stock_margin(problem))
            + cone.risk_costs
        )
        cone.backend.bound_columns(cone.sd.columns, scaled.sd, scaled.sd)
        scarf = scarf_factor(scaled.holding_cost, scaled.shortage_cost) * np.cumsum(scaled.sd)
        costs[cone.block.stock.columns] -= 2 * cone.pull * scarf
        return cone, costs, units

    def _cone(self, shape: Shape, moments: Moments) -> "_Cone":
        if self.model != "polynomial" or shape.periods > _SMALL_HORIZON:
            return _Cone(self, shape, moments)
        kept: dict[object, _Cone] = _local.__dict__.setdefault("kept", {})
        key = (shape, moments.holding_cost.tobytes(), moments.shortage_cost.tobytes())
        kept[key] = cone = kept.pop(key, None) or _Cone(self, shape, moments)
        if len(kept) > _KEPT:
            del kept[next(iter(kept))]
        return cone


def _most_demand(moments: Moments) -> float:
    """A total that no sensible plan provides beyond."""
    return float(np.abs(moments.mean).sum() + 10 * moments.sd.sum())


class _Cone:
    def __init__(self, planner: MomentPlanner, shape: Shape, moments: Moments) -> None:
        program = Program()
        self.block, self.sd = OrderBlock(program, shape), program.variables(shape.periods)
        h, b = moments.holding_cost, moments.shortage_cost
        if planner.model == "polynomial":
            self.risk, _ = worst_case_stock_cost(program, self.block.stock, self.sd, h, b)
        else:
            self.risk = program.free(1)
        self.risk_costs = program.costs(self.risk)
        can_be_supplied = np.arange(shape.periods) >= min(shape.lead_times)
        self.pull = np.where(can_be_supplied, _PULL, 0.0)
        squares = np.zeros(program.width)
        squares[self.block.stock.columns] = self.pull

        def constraints(x: "Expression") -> list["Constraint"]:
            from simengine.solver.moments.models import MODELS  # It imports cvxpy, which is slow.

            cost, rows = MODELS[planner.model](x[self.block.stock.columns], moments, planner.ambiguity)
            return [self.risk_costs @ x >= cost, *rows]

        native = planner.model == "polynomial"
        self.backend: Backend = (
            Clarabel(program, squares, 1e-10) if native else Cvxpy(program, constraints, squares)
        )
