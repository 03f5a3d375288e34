from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from policies.projected_stock import ProjectedStock, projected_stock
from scenarios import Gamma
from simengine.runs.paths import draw_paths
from simengine.simulation.simulator import run
from tests.support import scenario, simulate


class Projecting:
    """Orders the same in every period, and records what it expects."""

    def __init__(self, order):
        self.quantity, self.expected = order, []

    def order(self, state):
        self.expected.append(projected_stock(state))
        return self.quantity


@pytest.mark.parametrize(
    "keys",
    [
        {"lost_sales": True, "lead_time": 3},
        {"lost_sales": True, "lead_time": 1, "shelf_life": 3},
        {"lost_sales": True, "lead_time": 3, "shelf_life": 2},
        {"lead_time": 2, "shelf_life": 2},
    ],
    ids=str,
)
@pytest.mark.parametrize("order", [8, 13])
def test_the_projection_is_the_mean_stock_just_before_the_delivery(keys, order):
    described, rule = scenario(9, Gamma(mean=10, sd=3), initial=25, **keys), Projecting(order)
    trial, _ = draw_paths(described, 4000, 0)
    alike_at_first = np.where(np.arange(9) < 4, 7.0, trial.demand)
    ledger = run(replace(trial, demand=alike_at_first), rule)
    assert rule.expected[4][0] == approx(ledger.stock[:, 4 + keys["lead_time"] - 1].mean(), abs=0.2)


@pytest.mark.parametrize(("price", "orders"), [(1, True), (9, False)])
def test_nothing_is_bought_where_a_lost_sale_costs_less_than_the_unit(price, orders):
    keys = {"lost_sales": True, "lead_time": 1, "holding_cost": 1, "shortage_cost": 5, "unit_cost": price}
    ledger = simulate(scenario(4, Gamma(mean=10, sd=1), **keys), ProjectedStock(), [10] * 4)
    assert (ledger.ordered[0] > 0).tolist() == [orders] * 3 + [False]
