"""A Hypothesis strategy for small chains and trees with demand paths."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
from hypothesis import strategies as st

from simengine.arrays import Floats
from simengine.model.network_scenario import Location, NetworkScenario
from simengine.testing.cases import FEATURES, cases

_OF_ONE_LOCATION = ("early demand", "contract")


@dataclass(frozen=True)
class NetworkCase:
    scenario: NetworkScenario
    demand: Floats
    """(locations, paths, periods)"""

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        """Hypothesis would otherwise print every default."""
        printer.text(repr(self))

    def __repr__(self) -> str:
        scenario = self.scenario
        stated = [
            {key: getattr(table, key) for key in sorted(table.model_fields_set)}
            for table in (*scenario.locations, *scenario.sources)
        ]
        return f"NetworkCase({stated}, review_period={scenario.review_period}, demand={self.demand.tolist()})"


@st.composite
def networks(draw: st.DrawFn, features: Collection[str] = FEATURES, most_locations: int = 4) -> NetworkCase:
    """One tree. Its sources, limits and demand are those of one of `cases`, and a depot may sell too."""
    alone = draw(cases([name for name in features if name not in _OF_ONE_LOCATION], most_periods=4))
    system, count = alone.scenario.system, draw(st.integers(2, most_locations))
    parents = [None, *(draw(st.integers(0, place - 1)) for place in range(1, count))]
    stock = {key: getattr(system.stock, key) for key in system.stock.model_fields_set}
    locations, demands = [], []
    for place, parent in enumerate(parents):
        sells = place not in parents or draw(st.integers(0, 3)) == 3
        own: dict[str, Any] = {"name": f"L{place}", "demand": alone.scenario.demand if sells else None}
        if place in parents:
            own |= {"initial": draw(st.integers(0, 40)), "holding_cost": draw(st.integers(1, 2))}
        if parent is not None:
            own |= {"supplied_by": f"L{parent}", "lead_time": draw(st.integers(0, 2))}
        locations.append(Location(**stock | own))
        demands.append(np.roll(alone.demand, place, axis=0) * sells)
    scenario = NetworkScenario(
        periods=alone.scenario.periods,
        locations=tuple(locations),
        sources=system.sources,
        review_period=system.review_period,
    )
    return NetworkCase(scenario, np.array(demands))
