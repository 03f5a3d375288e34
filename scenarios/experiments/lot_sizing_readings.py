"""Other readings of the data and the affine rule of Nace, Poss and Santos, "A perfect information lower bound
for robust lot-sizing problems", whose gaps on DOWN the printed data do not give.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from scenarios import instances
from scenarios.experiments.lower_bounds import BUDGETS, FAMILIES, gap_percent
from simengine import Scenario, SolverError
from simengine.arrays import Flags
from simengine.contract import Problem
from simengine.solver.bounds.worst_case import perfect_information
from simengine.solver.rules.inventory import InventoryLP
from simengine.solver.rules.search import solve_full
from simengine.studies.reproduce import Curves, Findings

Change = Callable[[Scenario], Scenario]
# Dearer than any other way to serve a unit, which forbids backlog in the bound's own model.
_PROHIBITIVE = 1000


def _as_printed(scenario: Scenario) -> Scenario:
    return scenario


def _stock(**keys: object) -> Change:
    return lambda scenario: scenario.replace(
        system=scenario.system.replace(stock=scenario.system.stock.replace(**keys))
    )


def _box(scenario: Scenario) -> Scenario:
    return scenario.replace(demand=scenario.demand.replace(budget=None))


def _deviations_as_large_as_demand(scenario: Scenario) -> Scenario:
    stated = scenario.demand.forecast(scenario.periods).stated_set
    assert stated is not None
    return scenario.replace(demand=scenario.demand.replace(deviation=stated.centre[0]))


def _prices_from_period_0(scenario: Scenario) -> Scenario:
    """DOWN's first period is then a cheap one. Prices repeat every 24 periods in both families."""
    (source,) = scenario.system.sources
    cycle = instances.lot_sizing(scenario.name.split()[0], 24, 0, False).terms().unit_cost[0, :, 0]
    earlier = source.replace(unit_cost=np.resize(np.roll(cycle, 1), scenario.periods))
    return scenario.replace(system=scenario.system.replace(sources=(earlier,)))


def _order_before_demand(scenario: Scenario) -> Scenario:
    return scenario.replace(system=scenario.system.replace(order_after_demand=False))


def _every_coefficient(model: InventoryLP) -> Flags:
    return model.lp.structure.allowed()


def _latest_demand_only(model: InventoryLP) -> Flags:
    return model.lp.structure.markovian()


def _fixed_orders(model: InventoryLP) -> Flags:
    active = model.lp.structure.allowed()
    active[model.orders] = False
    return active


def _fixed_stock_costs(model: InventoryLP) -> Flags:
    return model.lp.structure.allowed() & ~_fixed_orders(model)


@dataclass(frozen=True)
class Reading:
    """How the rule's problem, the bound's problem and the rule's coefficients differ from the text."""

    rule: Change = _as_printed
    bound: Change = _as_printed
    coefficients: Callable[[InventoryLP], Flags] = _every_coefficient

    def gap(self, printed: Scenario) -> float:
        problem = Problem.opening(self.rule(printed))
        informed, notes = Problem.opening(self.bound(printed)), list[str]()
        assert problem.forecast.stated_set is not None
        assert informed.forecast.stated_set is not None
        model = InventoryLP(problem, problem.forecast.stated_set, tie_break=False)
        solution = solve_full(model.lp, active=self.coefficients(model))
        bounds = perfect_information(informed, informed.forecast.stated_set, notes, np.inf)
        if notes or not solution.feasible:
            raise SolverError(f"{printed.name} has no exact gap under this reading")
        affine = float(solution.value[model.worst_case]) * model.units.cost
        return gap_percent(affine, max(bound.value for bound in bounds.values()))


READINGS = {
    "as printed": Reading(),
    "no budget": Reading(_box, _box),
    "deviations of 100%": Reading(_deviations_as_large_as_demand, _deviations_as_large_as_demand),
    "prices from period 0": Reading(_prices_from_period_0, _prices_from_period_0),
    "no backlog": Reading(_stock(minimum=0), _stock(shortage_cost=_PROHIBITIVE)),
    "rule: no backlog": Reading(_stock(minimum=0)),
    "rule: backlog left at the end": Reading(_stock(clear_backlog=False)),
    "rule: no budget": Reading(_box),
    "rule: orders before demand": Reading(_order_before_demand),
    "rule: latest demand only": Reading(coefficients=_latest_demand_only),
    "rule: fixed orders": Reading(coefficients=_fixed_orders),
    "rule: fixed stock costs": Reading(coefficients=_fixed_stock_costs),
}


def _with_both_budgets(*horizons: int) -> list[tuple[int, int]]:
    return [(periods, budget) for periods in horizons for budget in BUDGETS[periods]]


def _gaps(sizes: list[tuple[int, int]], setups: bool) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "reading": name,
            "family": family,
            "periods": periods,
            "gap": reading.gap(instances.lot_sizing(family, periods, budget, setups)),
        }
        for (name, reading), family, (periods, budget) in product(READINGS.items(), FAMILIES, sizes)
    )


def _ranges(gaps: pd.DataFrame) -> pd.DataFrame:
    """The least and the largest gap of each reading, over the horizons and budgets."""
    columns: dict[str, pd.Series] = {}
    for family in FAMILIES:
        by_reading = gaps[gaps["family"] == family].groupby("reading", sort=False)["gap"]
        columns |= {f"{family}_from_%": by_reading.min(), f"{family}_to_%": by_reading.max()}
    return pd.DataFrame(columns).reset_index()


def readings(full: bool) -> Findings:
    """Nace, Poss and Santos: the gaps under other readings of the data and of the affine rule."""
    quick = [(periods, min(BUDGETS[periods])) for periods in (10, 20)]
    gaps = _gaps(_with_both_budgets(20, 30, 40, 50) if full else quick, setups=False)
    ranges = _ranges(gaps)
    on_down = gaps[gaps["family"] == "DOWN"].pivot_table("gap", "periods", "reading", sort=False)
    tables = {"without_setups": ranges}
    if full:
        tables["with_setups"] = _ranges(_gaps(_with_both_budgets(10, 20), setups=True))
    tight_on_dyn = ranges[ranges[["DYN_from_%", "DYN_to_%"]].abs().max(axis=1) < 0.01]
    widest = tight_on_dyn.sort_values("DOWN_to_%").iloc[-1]
    charted = list(dict.fromkeys(["as printed", *tight_on_dyn.nlargest(3, "DOWN_to_%")["reading"]]))
    return Findings(
        "without setups the gap is nearly constant at 8% on DOWN, and 0% on DYN; with them 11% and 1%",
        f"Of the {len(tight_on_dyn)} readings with no gap on DYN, {widest['reading']!r} has the widest on "
        f"DOWN: {widest['DOWN_from_%']:.1f}% to {widest['DOWN_to_%']:.1f}%.",
        tables | {"mean_gap_on_down": on_down[charted].rename_axis(columns=None).reset_index()},
        Curves("mean_gap_on_down", "periods", tuple(charted)),
        ("a reading marked `rule:` changes the affine rule alone, and leaves the bound as printed",),
    )
