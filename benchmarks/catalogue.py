"""The simulator and the command against their peers."""

import tempfile
from collections.abc import Iterator

import numpy as np
import pandas as pd
from stockcast.core import InventoryStateDataFrame, SimulationEngine
from stockcast.policies import OrderUpToPolicy
from stockpyl.sim import simulation
from stockpyl.supply_chain_network import single_stage_system

from benchmarks.harness import DATA, Ratio, agree, best_of, python, synthetic_catalogue
from scenarios import Poisson
from simengine import OrderUpTo, Scenario, Stock, System
from simengine.model.trial import Trial
from simengine.scoring.outcome import record
from simengine.simulation.simulator import run

_LEVEL = 9


def _ours(demand: np.ndarray) -> np.ndarray:
    """Each item's cost, by way of every column of the ledger."""
    system = System(stock=Stock(initial=_LEVEL, holding_cost=1, shortage_cost=9))
    scenario = Scenario(periods=demand.shape[1], system=system, demand=Poisson(mean=6))
    ledger = run(Trial.of(scenario, demand), OrderUpTo(np.full((1, 1), _LEVEL)))
    return record(ledger)["total_cost"].sum(axis=1)


def _stockcast(demand: np.ndarray) -> tuple[np.ndarray, float]:
    items = [f"{item:04}" for item in range(len(demand))]
    days = pd.date_range("2025-01-01", periods=demand.shape[1] + 1)
    index = pd.MultiIndex.from_product([items, days[1:]], names=["unique_id", "date"])
    sales = pd.DataFrame({"y": demand.ravel()}, index).reset_index()
    policy = OrderUpToPolicy(lead_time=0, review_period=1, freq="D", service_level=0.9, allow_backorders=True)
    policy.fit(pd.DataFrame({"unique_id": items, "date": days[1], "level": _LEVEL}), target_column="level")
    shelf = InventoryStateDataFrame.from_observed(
        pd.DataFrame({"unique_id": items, "date": days[0], "on_hand": _LEVEL})
    )
    events, seconds = best_of(
        lambda: SimulationEngine().run(policy=policy, demand_source=sales, inventory=shelf).to_event_frame(),
        5,
    )
    cost = events["ending_on_hand"] + 9 * events["backorders_end"]
    return cost.groupby(events["unique_id"]).sum().to_numpy(), seconds


def _stockpyl(demand: np.ndarray) -> float:
    # It orders after demand, so its lead time of 1 is our 0.
    network = single_stage_system(
        holding_cost=1,
        stockout_cost=9,
        shipment_lead_time=1,
        demand_type="D",
        demand_list=demand.tolist(),
        policy_type="BS",
        base_stock_level=_LEVEL,
        initial_inventory_level=_LEVEL,
    )
    return simulation(network, len(demand), progress_bar=False)


def measure() -> Iterator[object]:
    demand = np.random.default_rng(0).poisson(6, (1000, 365)).astype(float)
    (cost, ours), (their_cost, stockcast) = best_of(lambda: _ours(demand), 5), _stockcast(demand)
    agree(cost, their_cost)
    yield Ratio("1,000 items x 365 days, against stockcast", ours, stockcast, 100)

    path = demand.ravel()[:2000]
    (cost, ours), (their_cost, theirs) = best_of(lambda: _ours(path[None])), best_of(lambda: _stockpyl(path))
    agree(cost[0], their_cost)
    yield Ratio("one path of 2,000 periods, against Stockpyl", ours, theirs, 5)

    with tempfile.TemporaryDirectory() as folder:
        for name in ("carparts.csv", "vn2_week0_sales.csv"):
            if (DATA / name).exists():
                seconds = python("-m", "simengine", "backtest", DATA / name, "--out", folder)[0]
                yield Ratio(
                    f"five policies on {name}, whole command, against stockcast", seconds, stockcast, 0.1
                )
            else:
                yield f"{name} is not in SIMENGINE_DATA, so it is left out"

        ours = min(python("-m", "simengine", "--help")[0] for _ in range(3))
        yield Ratio(
            "--help, against importing pandas",
            ours,
            min(python("-c", "import pandas")[0] for _ in range(3)),
            1,
        )

        synthetic_catalogue(240, 104, alike=True).to_csv(f"{folder}/sales.csv")
        command = ("-m", "simengine", "backtest", f"{folder}/sales.csv", "--policy", "pap", "--capacity", 24)
        # Taken in turns, since a shared machine's speed drifts.
        turns = [[python(*command, "--jobs", jobs)[0] for jobs in (2, 1)] for _ in range(2)]
        yield Ratio("two workers, against one", *np.mean(turns, axis=0), 1.7)
