"""The exact polynomial form against the paper's exact model and its best approximation."""

from collections.abc import Iterator

from benchmarks.harness import Ratio, agree, best_of
from policies.advance_purchase import AdvancePurchase
from scenarios import instances
from simengine import solve


def _solved(periods: int, method: str, repeats: int = 3) -> tuple[float, float]:
    scenario = instances.advance_purchase(periods)
    return best_of(lambda: solve(scenario, AdvancePurchase(method)).values["worst_case_cost"], repeats)


def measure() -> Iterator[object]:
    approximate = _solved(50, "q-conservative")[1]
    cost, enumerated = _solved(12, "enumerated", 1)
    agree(_solved(12, "exact")[0], cost)
    yield Ratio("exact T=200, against the 2^T model at T=12", _solved(200, "exact")[1], enumerated, 1)
    yield Ratio("exact T=50, against the Q-approximation", _solved(50, "exact")[1], approximate, 1)
