"""The discount analysis and the stress test."""

import numpy as np
import pytest

import simengine
from scenarios import instances
from simengine.scoring.negotiation import negotiate
from tests.support import REFERENCE, public_data, sales


def test_the_papers_crossover(cli_json):
    assert cli_json("stress", REFERENCE / "rare_drop.toml")["crossover"] == pytest.approx(0.3478, abs=5e-5)


def test_stress_starts_from_the_exact_expected_costs():
    costs = simengine.stress(REFERENCE / "rare_surge.toml").costs
    clean = costs[costs["contamination"] == 0].set_index("policy")["cost"]
    assert [clean["stochastic-plan"], clean["base-stock"]] == pytest.approx([1870.092, 1820])


def test_ranges_are_found_more_finely_than_the_grid():
    found = negotiate(np.linspace(0, 0.5, 6), lambda d: d - 0.123, lambda d: (d - 0.05) * (0.312 - d))
    assert found.break_even == pytest.approx(0.123, abs=1e-4)
    assert found.supplier_best == pytest.approx(0.181, abs=1e-3)
    assert "both gain between 12.3% and 31.2%" in found.sentence(0, 0.5)
    assert "no discount" in negotiate(np.linspace(0, 0.5, 6), lambda d: d - 0.3, lambda d: 0.2 - d).sentence(
        0, 0.5
    )


def test_each_level_is_the_plan_at_that_price(cli_json):
    path = REFERENCE / "rare_surge.toml"
    printed = cli_json("discount", path, "--supplier-cost", 2)
    assert [level["discount"] for level in printed["levels"]] == pytest.approx(np.linspace(0, 0.5, 11))
    assert printed["baseline"]["buyer_cost"] == pytest.approx(1820)
    assert printed["baseline"]["supplier_revenue"] == pytest.approx(8 * 156)
    level = printed["levels"][5]
    assert level["orders"] == pytest.approx(
        simengine.solve(path, "advance-purchase", unit_cost=6).values["orders"]
    )
    assert level["supplier_revenue"] == pytest.approx(6 * sum(level["orders"]))
    assert level["supplier_profit"] == pytest.approx(4 * sum(level["orders"]))
    even = simengine.backtest(path, "advance-purchase", unit_cost=8 * (1 - printed["break_even"])).summary()
    assert even["total_cost"][0] == pytest.approx(1820, rel=1e-3)


def test_a_contract_is_shown_beside_the_two():
    described = instances.flexible_commitments(4)
    result = simengine.discount(described, [0, 0.1], paths=50)
    alone = simengine.backtest(described, "affine", paths=50).summary()
    assert result.contract["buyer_cost"] == pytest.approx(alone["total_cost"][0])


def test_a_historys_items_add_up_to_its_catalogue():
    result = simengine.discount(sales(), [0, 0.2, 0.4], contract_periods=4)
    by_level = result.item_levels.groupby("discount").sum()
    for key in ("buyer_cost", "supplier_revenue"):
        assert list(by_level[key]) == pytest.approx(list(result.levels[key]))
    assert result.levels["buyer_cost"].is_monotonic_decreasing


@pytest.mark.slow
@pytest.mark.parametrize(("name", "items"), [("vn2_week0_sales.csv", 599), ("norway_cars_by_make.csv", 66)])
def test_public_catalogues(cli_json, name, items):
    printed = cli_json("discount", public_data(name))
    assert (len(printed["levels"]), len(printed["items"])) == (11, items)
    assert "both gain" in printed["verdict"]
