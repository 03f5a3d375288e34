"""The least cost of a known path."""

import numpy as np
import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st

import simengine
from scenarios import Normal
from simengine import InfeasibleError, registry
from simengine.model.trial import Trial
from simengine.runs.lineup import one_policy
from simengine.runs.paths import run_on_paths
from simengine.solver.bounds import hindsight as hindsight_module
from simengine.solver.bounds.hindsight import hindsight
from simengine.testing import cases
from tests.support import scenario


@settings(max_examples=60)
@given(
    cases(),
    st.sampled_from(sorted(set(registry.registered("policies")) - {"auto", "optimal", "stochastic-plan"})),
)
def test_no_policy_beats_hindsight(case, name):
    trial = Trial.of(case.scenario, case.demand)
    try:
        ledger = run_on_paths(case.scenario, trial, one_policy(name)[1])
    except InfeasibleError:
        reject()
    # Breaking a stock limit is the one way to undercut a planner who keeps it.
    kept = ~ledger.breach().any(axis=1)
    assert (hindsight(trial, operating=False).cost <= ledger.total_cost + 1e-5)[kept].all()


@given(cases(["lead times", "lost sales", "review period", "opening state"]))
def test_the_closed_form_of_hindsight_equals_the_lp(case):
    trial = Trial.of(case.scenario, case.demand)
    quick = hindsight(trial, operating=False).cost
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(hindsight_module, "is_lot_sizing", lambda trial: np.zeros(3, dtype=bool))
        assert hindsight(trial, operating=False).cost == pytest.approx(quick)


def test_a_relaxed_hindsight_is_called_a_bound():
    described = scenario(3, Normal(mean=10, sd=1), holding_cost=1, shortage_cost=4, pack_size=7)
    assert simengine.backtest(described, "base-stock", paths=5).hindsight_is_bound
    loose = scenario(3, Normal(mean=10, sd=1), holding_cost=1, shortage_cost=4)
    assert not simengine.backtest(loose, "base-stock", paths=5).hindsight_is_bound


PATH = np.array([[4.0, 10, 6]])


@pytest.mark.parametrize(
    ("keys", "cost"),
    [
        ({}, 2 * 20),
        # A second setup costs less than holding 16; a third would cost more than holding 6.
        ({"setup_cost": 15}, 2 * 20 + 2 * 15 + 6),
        # The second period's 3 above capacity are made in the first.
        ({"capacity": 7}, 2 * 20 + 3),
        # Nothing can reach the first period, whose backlog is bought later.
        ({"lead_time": 1, "initial": 1}, 2 * 19 + 5 * 3),
        ({"lead_time": 1, "initial": 1, "lost_sales": True}, 2 * 16 + 5 * 3),
        # 15 can be made, of which 1 waits a period, and 5 sales are lost.
        ({"capacity": 5, "lost_sales": True}, 2 * 15 + 1 + 5 * 5),
        ({"initial": 25, "terminal_value": 1.5}, 21 + 11 + 5 - 1.5 * 5),
        ({"minimum": 2}, 2 * 22 + 3 * 2),
    ],
)
def test_the_cost_of_a_path_worked_by_hand(keys, cost):
    described = scenario(3, unit_cost=2, holding_cost=1, shortage_cost=5, **keys)
    assert hindsight(Trial.of(described, PATH), operating=False).cost == pytest.approx([cost])


def test_operating_cost_leaves_out_the_list_price_and_the_periods_after_the_end():
    described = scenario(3, unit_cost=2, holding_cost=1, shortage_cost=5, capacity=7)
    trial = Trial.of(described, np.repeat(PATH, 2, axis=0))
    # Only the lane that reaches the second period holds 3 units for it.
    assert hindsight(trial, operating=True, lengths=np.array([3, 1])).cost == pytest.approx([3, 0])
