"""The pieces of the experiments on Nace, Poss and Santos."""

import numpy as np
import pytest

import simengine
from scenarios import Uniform, instances
from scenarios.experiments.lot_sizing_readings import READINGS
from scenarios.experiments.lower_bounds import affine_with_setups_for, gap_percent
from tests.support import scenario


def test_the_gap_is_a_share_of_the_rules_cost():
    assert gap_percent(affine=200, bound=150) == 25


def test_forbidding_backlog_to_the_rule_alone_opens_a_gap_without_any_uncertainty():
    """Prices are 15, 20, 10. The second period's units cost 15 + 3 from stock, but 10 + 4 from backlog."""
    printed = instances.lot_sizing("DOWN", 3, budget=0, setups=False)
    demand = np.array(printed.demand.mean)
    assert READINGS["as printed"].gap(printed) == READINGS["no backlog"].gap(printed) == 0
    expected = 100 * (1 - demand @ [15, 14, 10] / (demand @ [15, 18, 10]))
    assert READINGS["rule: no backlog"].gap(printed) == pytest.approx(expected, abs=1e-4)


def test_a_rule_on_given_setups_pays_for_them_and_uses_no_others():
    """One lot serves two demands of 10, since a second setup costs more than holding. Of 90, it does not."""
    keys = {"setup_cost": 50, "unit_cost": 1, "holding_cost": 1, "shortage_cost": 9, "clear_backlog": True}
    described = scenario(2, Uniform(mean=10, deviation=0), **keys)
    assert affine_with_setups_for(described, np.array([10.0, 10])) == pytest.approx(50 + 20 + 10)
    assert affine_with_setups_for(described, np.array([90.0, 90])) == pytest.approx(100 + 20)
    assert simengine.solve(described, "affine").values["worst_case_cost"] == pytest.approx(80)
