import numpy as np
import pytest
from scipy import stats

import simengine
from policies.newsvendor import Newsvendor
from scenarios import Normal
from simengine import Problem
from tests.support import sales, scenario


def test_each_level_is_the_quantile_of_the_demand_that_its_order_covers():
    demand = Normal(mean=[100, 200, 300], sd=[30, 40, 0])
    described = scenario(3, demand, lead_time=1, holding_cost=1, shortage_cost=4)
    problem = Problem.opening(described)
    law = stats.gamma(a=36, scale=300 / 36) if problem.forecast.nonnegative else stats.norm(300, 50)
    levels = Newsvendor().plan(problem).levels
    assert levels[0, [0, 2]] == pytest.approx([law.ppf(0.8), 300])


def test_on_a_history_it_costs_what_the_dynamic_programme_does():
    ranking = simengine.backtest(sales(items=20), ["newsvendor", "base-stock"], lead_time=2).summary()
    assert np.ptp(ranking["operating_cost"]) < 0.03 * ranking["operating_cost"].min()
