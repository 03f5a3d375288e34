"""The options that `affine`, `sparse-ldr` and `pap` share."""

import pytest
from pytest import approx

from policies.affine import Affine
from policies.pap import PiecewiseAffine
from policies.sparse_ldr import SparseLDR
from simengine import InputError, SolverError
from simengine.solver.rules import planning
from simengine.solver.rules.inventory import InventoryLP
from tests.policies.problems import between, horizon, window

pytestmark = pytest.mark.parametrize("policy", [Affine, SparseLDR, PiecewiseAffine])


def one_period():
    return horizon([20], stated_set=between([10], [30]))


@pytest.mark.parametrize(("options", "objectives"), [({}, 2), ({"tie_break": False}, 1)])
def test_the_tie_break_is_a_second_objective(monkeypatch, policy, options, objectives):
    models = []

    def recorded(*arguments):
        models.append(InventoryLP(*arguments))
        return models[-1]

    monkeypatch.setattr(planning, "InventoryLP", recorded)
    assert policy(**options).plan(one_period()).promise.worst_case_cost == approx(15)
    assert [len(model.lp.objectives) for model in models] == [objectives]


def test_no_time_at_all_gives_no_plan(policy):
    with pytest.raises(SolverError, match="the time limit came before any feasible plan"):
        policy(time_limit=0).plan(one_period())


@pytest.mark.parametrize("seconds", [-0.5, "soon", float("nan")])
def test_a_time_limit_must_be_a_number_of_seconds(policy, seconds):
    with pytest.raises(InputError, match="time_limit must be a number, 0 or more"):
        policy(time_limit=seconds)


def test_the_longest_horizon_is_one_that_it_can_plan(policy):
    assert policy().plan(window([20] * policy.longest_horizon)).orders.item() == 20
    assert policy.longest_horizon == {Affine: 60, SparseLDR: 240, PiecewiseAffine: 26}[policy]
