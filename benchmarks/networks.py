"""Networks: the simulator beside Stockpyl, the robust rules where risk is pooled, and vn2 under a depot."""

import tempfile
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from stockpyl.sim import simulation
from stockpyl.supply_chain_network import serial_system

import simengine
from benchmarks.harness import DATA, Ratio, agree, best_of
from scenarios import Gamma, Poisson, Uniform
from simengine import Location, NetworkProblem, NetworkScenario, NetworkState
from simengine.model.demand import DemandModel
from simengine.scoring.outcome import record
from simengine.simulation.simulator import run_network

# From the plant down to the shop.
_LEVELS, _HOLDING, _LEAD_TIMES, _SHORTAGE = (11, 5, 7), (2, 4, 7), (2, 1, 0), 37
_POLICIES = ("base-stock", "affine", "sparse-ldr", "pap", "spreadsheet")


@dataclass(frozen=True)
class _Levels:
    def plan_network(self, problem: NetworkProblem) -> "_Levels":
        return self

    def order(self, state: NetworkState) -> np.ndarray:
        return np.cumsum(_LEVELS[::-1])[::-1, None] - state.echelon_position


def _ours(demand: np.ndarray) -> np.ndarray:
    """Each path's cost. Stockpyl ships after demand, so its upper stages are a period ahead of ours."""
    locations = [
        Location(
            name=str(place),
            supplied_by=str(place - 1) if place else None,
            initial=level,
            holding_cost=cost,
            lead_time=wait,
        )
        for place, (level, cost, wait) in enumerate(zip(_LEVELS, _HOLDING, _LEAD_TIMES, strict=True))
    ]
    locations[-1] = locations[-1].replace(shortage_cost=_SHORTAGE, demand=Poisson(mean=5))
    scenario = NetworkScenario(periods=demand.shape[1], locations=locations)
    ledgers = run_network(scenario.trial([0 * demand, 0 * demand, demand]), _Levels())
    *above, shop = (record(ledger)["total_cost"] for ledger in ledgers)
    return sum(above)[:, 1:].sum(axis=1) + shop[:, :-1].sum(axis=1)


def _stockpyl(demand: np.ndarray) -> float:
    network = serial_system(
        num_nodes=3,
        local_holding_cost=list(_HOLDING),
        in_transit_holding_cost=0,
        stockout_cost=[0, 0, _SHORTAGE],
        shipment_lead_time=[*_LEAD_TIMES[:2], 1],
        demand_type="D",
        demand_list=demand.tolist(),
        policy_type="BS",
        base_stock_level=list(_LEVELS),
        initial_inventory_level=list(_LEVELS),
    )
    return simulation(network, len(demand) - 1, progress_bar=False, consistency_checks="N")


def _depot_and_stores(periods: int, demand: DemandModel, met: DemandModel | None = None) -> NetworkScenario:
    depot = Location(name="depot", lead_time=2, holding_cost=0.5, initial=40, on_order=[40, 40])
    keys = {
        "supplied_by": "depot",
        "lead_time": 1,
        "initial": 15,
        "on_order": [10],
        "holding_cost": 1,
        "shortage_cost": 9,
    }
    stores = [Location(name=f"store {n}", demand=demand, realised_demand=met, **keys) for n in range(4)]
    return NetworkScenario(periods=periods, locations=[depot, *stores])


def _pooling() -> pd.DataFrame:
    gamma = Gamma(mean=10, sd=4)
    cases = {
        "gamma, 8 periods": _depot_and_stores(8, gamma),
        "gamma, 100 periods": _depot_and_stores(100, gamma),
        "uniform in a stated box, 8 periods": _depot_and_stores(8, Uniform(mean=10, deviation=7)),
        "sd 50% above that planned for": _depot_and_stores(100, gamma, Gamma(mean=10, sd=6)),
        "mean 20% above that planned for": _depot_and_stores(100, gamma, Gamma(mean=12, sd=4)),
    }
    rows = []
    for name, scenario in cases.items():
        summary = simengine.backtest(scenario, _POLICIES).summary().set_index("policy").loc[list(_POLICIES)]
        for measure in ("total_cost", "tail_cost"):
            rows.append({"demand": name, "measure": measure, **summary[measure] / summary[measure].iloc[0]})
    return pd.DataFrame(rows)


def _vn2() -> Iterator[object]:
    """The depot is assumed: the data has only the stores."""
    sales = pd.read_csv(DATA / "vn2_week0_sales.csv")
    stores = pd.DataFrame(
        {
            "name": sales["Store"].unique().astype(str),
            "supplied_by": "depot",
            "lead_time": 1,
            "holding_cost": 0.2,
        }
    )
    locations = pd.concat([pd.DataFrame([{"name": "depot", "lead_time": 2, "holding_cost": 0.1}]), stores])
    options = {"location": "Store", "locations": locations, "lost_sales": True, "shortage_cost": 1}
    columns = ["policy", "operating_cost", "saving", "saving_low", "saving_high", "fill_rate", "mean_stock"]
    with tempfile.TemporaryDirectory() as folder:
        result, seconds = best_of(
            lambda: simengine.backtest(DATA / "vn2_week0_sales.csv", out=folder, **options), 1
        )
    yield f"vn2 under an assumed depot, from file to report, in {seconds:.0f} s:"
    yield result.summary()[columns]
    counts = sales.groupby("Product")["Store"].transform("size")
    pooled = sales[counts.between(3, 6)]
    result, seconds = best_of(
        lambda: simengine.backtest(pooled, ["base-stock", "affine", "pap", "spreadsheet"], **options), 1
    )
    yield f"Its {pooled['Product'].nunique()} products with 3 to 6 stores, in {seconds:.0f} s:"
    yield result.summary()[columns]


def measure() -> Iterator[object]:
    demand = np.random.default_rng(0).poisson(5, (1000, 53)).astype(float)
    cost, ours = best_of(lambda: _ours(demand), 5)
    their_cost, theirs = best_of(lambda: [_stockpyl(path) for path in demand], 1)
    agree(cost, their_cost)
    yield Ratio("a chain of 3, 1,000 paths x 52 periods, against Stockpyl", ours, theirs, 100)
    yield "A depot and four stores: cost as a multiple of echelon base-stock's."
    yield _pooling()
    if (DATA / "vn2_week0_sales.csv").exists():
        yield from _vn2()
    else:
        yield "vn2 is not in SIMENGINE_DATA, so it is left out"
