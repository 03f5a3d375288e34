"""Lot-sizing and the lower bounds on it, against enumeration and each other."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import simengine
from scenarios import Uniform
from simengine.solver.bounds import perfect_information
from simengine.solver.bounds.lot_sizing import optimal_lots
from simengine.testing import cases
from tests.solver.bounds.problems import as_lots, lot_sizing
from tests.support import rising, scenario


@pytest.mark.slow
@given(lot_sizing())
def test_bounds_lie_below_the_tree_and_the_tree_below_affine(described):
    found, solved = simengine.bounds(described).values, simengine.solve(described).values
    affine = solved["worst_case_cost"]
    assert rising(found["perfect_information"], found["scenario_tree"], affine)
    assert solved["proven_gap"] == pytest.approx(1 - found["perfect_information"] / affine, abs=1e-7)
    if "perfect_information_fixed_setups" in found:
        # These two bound the policies that fix their setups, which the tree's need not do.
        assert rising(found["perfect_information"], found["perfect_information_fixed_setups"], affine)
        assert rising(found["dual_affine"], affine)
    else:
        assert rising(found["dual_affine"], found["scenario_tree"])


@given(cases(["sources", "lead times", "capacity", "cumulative limits", "budget", "opening state"], 4))
def test_bounds_hold_beyond_lot_sizing(case):
    found = simengine.bounds(case.scenario).values
    rules = [simengine.solve(case.scenario, name).values["worst_case_cost"] for name in ("pap", "affine")]
    assert rising(max(found["perfect_information"], found["dual_affine"]), found["scenario_tree"], *rules)


@given(lot_sizing(periods=6))
def test_the_polynomial_algorithm_equals_the_milp(described):
    lots = as_lots(described)
    milp = perfect_information.fixed_setups(*lots).value
    assert perfect_information.fixed_setups_by_thresholds(*lots).value == pytest.approx(milp, rel=1e-6)


@settings(max_examples=15)
@given(
    st.one_of(
        lot_sizing(4), lot_sizing(4, constraints=[[1, 1, 1, 1], [1, -1, 0, 1]], constraint_limits=[1, 0])
    )
)
def test_the_worst_path_lies_in_the_set_and_no_sampled_path_is_worse(described):
    costs, demand = as_lots(described)
    bound = perfect_information.adjustable_setups(costs, demand)
    assert demand.contains(bound.path[None]).all()
    assert optimal_lots(bound.path[None], costs)[0][0] == pytest.approx(bound.value)
    random = np.random.default_rng(0)
    edge = np.array([demand.shape.extreme(way) for way in random.normal(1, 1, (20, 4))])
    paths = demand.path(random.dirichlet(np.full(20, 0.1), 500) @ edge)
    assert rising(optimal_lots(paths, costs)[0].max(), bound.value)


def test_bounds_with_a_deviation_matrix():
    demand = Uniform(mean=20, deviation_matrix=[[4, 0, 0], [-3, 4, 0], [2, -3, 4]], budget=2)
    described = scenario(3, demand, unit_cost=[1, 4, 2], holding_cost=1, shortage_cost=3, clear_backlog=True)
    found = simengine.bounds(described).values
    # Units cost 1, 2 and 2 at best, so the three factors weigh 2, 2 and 8.
    assert found["perfect_information"] == pytest.approx(20 * 5 + 8 + 2)
    assert rising(found["dual_affine"], simengine.solve(described).values["worst_case_cost"])


@pytest.mark.parametrize(("sizes", "larger_part"), [([3, 1, 4, 2], 5), ([7, 1, 2], 7), ([2, 2, 2], 4)])
def test_fixed_setups_solve_the_partition_problem(sizes, larger_part):
    """Theorem 2 and Figure 1: each size is demanded in the first or the second period of its own pair."""
    half, setup = np.repeat(sizes, 2) / 2, max(sizes) + 1
    demand = Uniform(mean=half, deviation_matrix=(half * np.tile([1, -1], len(sizes)))[:, None].tolist())
    within_a_pair = np.tile([1, 100], len(sizes))
    described = scenario(
        len(half),
        demand,
        setup_cost=setup,
        holding_cost=within_a_pair,
        shortage_cost=within_a_pair,
        clear_backlog=True,
    )
    found = perfect_information.fixed_setups(*as_lots(described))
    assert found.value == pytest.approx(len(sizes) * setup + larger_part)
