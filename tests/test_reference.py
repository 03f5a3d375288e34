"""Problems whose answers were computed with independent formulations, or published."""

import json

import numpy as np
import pytest

import simengine
from policies.auto import Auto
from scenarios import Normal, Poisson, instances
from simengine.files.stored.scenario import read_scenario
from simengine.simulation.schedule import Schedule
from tests.support import REFERENCE, scenario, simulate

EXPECTED = json.loads((REFERENCE / "expected.json").read_text())


@pytest.mark.parametrize(("name", "command"), [(n, c) for n, commands in EXPECTED.items() for c in commands])
def test_known_answers(cli_json, name, command):
    study, *options = command.split()
    printed = cli_json(study, REFERENCE / f"{name}.toml", *options)
    for key, value in EXPECTED[name][command].items():
        assert printed[key] == pytest.approx(value, rel=1e-5)


@pytest.mark.parametrize(
    ("name", "built"),
    [
        ("production_48x5", instances.production(48, 5)),
        ("shutdowns_48x5", instances.shutdowns(48, 5)),
        ("commitments_12", instances.flexible_commitments()),
        ("lots_dyn_10_setups", instances.lot_sizing("DYN", 10, 5, setups=True)),
        ("lots_down_20", instances.lot_sizing("DOWN", 20, 7, setups=False)),
    ],
)
def test_the_families_hold_the_reference_instances(name, built):
    known = EXPECTED[name]["solve --policy affine"]["worst_case_cost"]
    assert simengine.solve(built, "sparse-ldr").values["worst_case_cost"] == pytest.approx(known, rel=1e-5)


@pytest.mark.parametrize(
    ("name", "levels", "units"), [("rare_surge", [70, 70, 60, 30], 156), ("rare_drop", [30, 30, 30], 146)]
)
def test_base_stock_levels_on_two_point_demand(name, levels, units):
    described = read_scenario(REFERENCE / f"{name}.toml")
    assert simengine.solve(described, "base-stock").values["levels"][: len(levels)] == levels
    ordered = simengine.backtest(described, "base-stock").suppliers["ordered"].sum()
    assert ordered == pytest.approx(units)


def long_run_cost(described, policy, paths=400, warm_up=30):
    """The mean cost per period, and its standard error."""
    demand = described.demand.sample(paths, described.periods, np.random.default_rng(1))
    costs = simulate(described, policy, demand).costs()["total_cost"][:, warm_up:-warm_up].mean(axis=1)
    return costs.mean(), costs.std() / np.sqrt(paths)


@pytest.mark.parametrize(("lead_time", "level", "cost"), [(0, 56.604, 1.9976), (4, 264.767, 4.4668)])
def test_newsvendor(lead_time, level, cost):
    described = scenario(
        400, Normal(mean=50, sd=8), holding_cost=0.18, shortage_cost=0.70, lead_time=lead_time
    )
    solved = simengine.solve(described, "base-stock")
    assert solved.values["levels"][0] == pytest.approx(level, abs=0.01)
    mean, error = long_run_cost(described, solved.rule)
    assert abs(mean - cost) < 4 * error < 0.02 * cost


ZIPKIN = {
    (penalty, lead_time): costs
    for penalty, rows in {
        4: zip([4.16, 4.64, 4.98, 5.20], [4.04, 4.40, 4.60, 4.73], strict=True),
        9: zip([5.55, 6.32, 6.86, 7.27], [5.44, 6.09, 6.53, 6.84], strict=True),
    }.items()
    for lead_time, costs in enumerate(rows, 1)
}


@pytest.mark.slow
@pytest.mark.parametrize(("penalty", "lead_time"), ZIPKIN)
def test_lost_sales_against_zipkin(penalty, lead_time):
    """Zipkin, "Old and New Methods for Lost-Sales Inventory Systems", Table 3."""
    described = scenario(
        400, Poisson(mean=5), holding_cost=1, shortage_cost=penalty, lost_sales=True, lead_time=lead_time
    )
    best_base_stock, optimum = ZIPKIN[penalty, lead_time]
    mean, error = long_run_cost(described, simengine.solve(described, "base-stock").rule, 2000)
    assert abs(mean - best_base_stock) < 4 * error + 0.005
    mean, error = long_run_cost(described, simengine.solve(described, "capped-base-stock").rule, 2000)
    assert optimum - 4 * error < mean < 1.02 * optimum


@pytest.mark.parametrize(("penalty", "lead_time"), ZIPKIN)
@pytest.mark.slow
def test_autos_default_for_lost_sales_is_near_zipkins_optimum(penalty, lead_time):
    keys = {"holding_cost": 1, "shortage_cost": penalty, "lost_sales": True, "lead_time": lead_time}
    described = scenario(120, Poisson(mean=5), whole_units=True, **keys)
    default = next(iter(Auto().candidates(described.system).values()))
    ledger = simulate(described, default, np.random.default_rng(0).poisson(5, (1000, 120)), Schedule(1))
    cost = (ledger.stock + penalty * ledger.unmet)[:, 20:-10].mean()
    assert cost == pytest.approx(ZIPKIN[penalty, lead_time][1], rel=0.02)


@pytest.mark.parametrize(
    ("mean", "point", "level", "cost"), [(10, 6, 40, 35.022), (25, 19, 56, 54.262), (65, 56, 75, 78.518)]
)
def test_stationary_s_s_against_zheng_and_federgruen(mean, point, level, cost):
    described = scenario(400, Poisson(mean=mean), holding_cost=1, shortage_cost=9, setup_cost=64)
    solved = simengine.solve(described, "s-S,stationary=true")
    assert (solved.values["reorder_points"][0], solved.values["levels"][0]) == (point, level)
    assert solved.values["cost_per_period"] == pytest.approx(cost, abs=1e-3)
    simulated, error = long_run_cost(described, solved.rule)
    assert abs(simulated - cost) < 4 * error + 0.02
