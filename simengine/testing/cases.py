"""Hypothesis strategies for small systems with demand paths."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
from hypothesis import strategies as st

from simengine import registry
from simengine.arrays import Floats
from simengine.errors import InputError, suggestion
from simengine.model.scenario import Scenario
from simengine.model.system import Commitment, Source, Stock, System

FEATURES = (
    *("sources", "lead times", "random lead times", "outages", "review period", "early demand", "lost sales"),
    *("capacity", "cumulative limits", "setups", "lots", "surcharges", "stock limits", "shelf life"),
    *("opening state", "contract", "terminal value", "budget", "networks"),
)
_LANES = 3
_MOST_FEATURES = 5


@dataclass(frozen=True)
class Case:
    scenario: Scenario
    demand: Floats
    """(paths, periods). Like real demand, it may leave the scenario's uncertainty set."""

    def __repr__(self) -> str:
        stated = {"exclude_defaults": True, "warnings": False}
        system, assumed = (
            table.model_dump(**stated)  # type: ignore[arg-type]
            for table in (self.scenario.system, self.scenario.demand)
        )
        return f"Case(system={system}, assumed={assumed}, demand={self.demand.tolist()})"


@st.composite
def cases(draw: st.DrawFn, features: Collection[str] = FEATURES, most_periods: int = 5) -> Case:
    """A system with a few of `features`, uniform demand, and three paths."""
    for feature in features:
        if feature not in FEATURES:
            raise InputError(f"unknown feature {feature!r}. {suggestion(feature, FEATURES)}")
    # Networks have a strategy of their own.
    offered = sorted(set(features) - {"networks"})
    has = draw(st.sets(st.sampled_from(offered), max_size=_MOST_FEATURES)) if offered else set()
    periods = draw(st.integers(2, most_periods))

    may_change = draw(st.booleans())

    def figures(least: int, most: int) -> list[int]:
        return draw(st.lists(st.integers(least, most), min_size=periods, max_size=periods))

    def steady_or_not(least: int, most: int) -> Any:
        return figures(least, most) if may_change and draw(st.booleans()) else draw(st.integers(least, most))

    def when(feature: str, **keys: Any) -> dict[str, Any]:
        return keys if feature in has else {}

    def source() -> Source:
        return Source(
            **{"unit_cost": steady_or_not(2, 6)}
            | when("lead times", lead_time=draw(st.integers(0, 2)))
            | when("random lead times", lead_time=[0, 1, 3], lead_time_probabilities=[0.3, 0.4, 0.3])
            | when("outages", outage_probability=0.3, outage_length=2)
            | when("capacity", capacity=steady_or_not(12, 30), floor=draw(st.integers(0, 4)))
            | when("cumulative limits", total_capacity=periods * draw(st.integers(12, 25)))
            | when("setups", setup_cost=steady_or_not(5, 60))
            | when("lots", minimum_order=draw(st.integers(0, 8)), pack_size=draw(st.sampled_from([0, 3, 4])))
            | when("surcharges", surcharges=[[draw(st.integers(5, 20)), 2]])
            | when("opening state", on_order=draw(st.lists(st.integers(0, 20), max_size=3)))
        )

    stock = Stock(
        **{"holding_cost": steady_or_not(1, 3), "shortage_cost": steady_or_not(2, 12)}
        | when("lost sales", lost_sales=True)
        | when("opening state", initial=draw(st.integers(0 if "lost sales" in has else -10, 30)))
        | when("stock limits", minimum=-draw(st.integers(0, 50)), maximum=draw(st.integers(40, 80)))
        | when("surcharges", holding_surcharges=[[8, 1]], shortage_surcharges=[[4, 3]])
        | when("shelf life", shelf_life=draw(st.integers(1, 3)), waste_cost=2)
        | when("terminal value", terminal_value=draw(st.integers(1, 2)))
    )
    contract = Commitment(initial=15, over_cost=3, under_cost=2, raise_cost=1, lower_cost=1)
    system = System(
        stock=stock,
        sources=tuple(source() for _ in range(1 + ("sources" in has))),
        **when("contract", commitment=contract)
        | when("review period", review_period=2)
        | when("early demand", order_after_demand=True),
    )
    assumed = registry.load("demand", "uniform", "distribution")(
        mean=steady_or_not(10, 20),
        deviation=steady_or_not(1, 8),
        **when("budget", budget=draw(st.sampled_from([1, 1.5, 2]))),
    )
    demand = np.array([figures(0, 35) for _ in range(_LANES)], dtype=float)
    return Case(Scenario(periods=periods, system=system, demand=assumed), demand)


def scaled(case: Case, factor: float) -> Case:
    """The same case with every quantity, and every cost per order, in other units."""

    def times(table: Any, *keys: str) -> Any:
        changes = {key: np.multiply(getattr(table, key), factor).tolist() for key in keys}
        for key, steps in table:
            if key.endswith("surcharges"):
                changes[key] = [[threshold * factor, extra] for threshold, extra in steps]
        return table.replace(**changes)

    scenario, system = case.scenario, case.scenario.system
    amounts = ("setup_cost", "capacity", "floor", "total_capacity", "minimum_order", "pack_size", "on_order")
    system = system.replace(
        stock=times(system.stock, "initial", "minimum", "maximum"),
        sources=tuple(times(source, *amounts) for source in system.sources),
        commitment=system.commitment and times(system.commitment, "initial"),
    )
    demand = times(scenario.demand, "mean", "deviation")
    return Case(scenario.replace(system=system, demand=demand), case.demand * factor)
