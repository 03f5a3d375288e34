"""The robust LP's rules against the dynamic programme, the scenario tree and the simulator."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given

import simengine
from scenarios import Uniform, instances
from simengine import Commitment, InfeasibleError
from simengine.contract import Problem
from simengine.solver.rules import search
from simengine.solver.rules.inventory import InventoryLP
from simengine.testing import cases
from tests.support import rising, scenario, simulate


def lowered(described, tie_break=False):
    problem = Problem.opening(described)
    return InventoryLP(problem, problem.forecast.stated_set, tie_break=tie_break)


def worst(described, policy="affine"):
    return simengine.solve(described, policy).values["worst_case_cost"]


def corners(described):
    z = np.array(list(product((-1.0, 1.0), repeat=described.periods)))
    return described.demand.forecast(described.periods).stated_set.path(z)


@given(cases(["capacity", "surcharges", "stock limits", "contract"]))
def test_on_a_box_affine_rules_match_the_dynamic_programme(case):
    try:
        exact = simengine.solve(case.scenario, "robust-dp")
    except InfeasibleError:
        with pytest.raises(InfeasibleError):
            worst(case.scenario)
        return
    optimum = exact.values["worst_case_cost"]
    assert worst(case.scenario) == pytest.approx(optimum, rel=1e-6)
    assert simulate(case.scenario, exact.rule, corners(case.scenario)).total_cost.max() == pytest.approx(
        optimum
    )


def test_cumulative_bounds_break_the_optimality_of_affine_rules():
    """Bertsimas, Iancu and Parrilo's counterexample has this form."""

    def gap(**limits):
        demand = Uniform(mean=[3.5, 5.5, 4, 22], deviation=[3.5, 5.5, 4, 22])
        described = scenario(4, demand, unit_cost=1, holding_cost=18.5, shortage_cost=24, **limits)
        return worst(described) / simengine.bounds(described).values["scenario_tree"] - 1

    assert gap() == pytest.approx(0, abs=1e-7)
    assert gap(cumulative_maximum=[10, 20, 30, 40]) > 1e-3


SETS = {
    "budget": {"deviation": 6, "budget": 1.5},
    "ellipsoid": {"deviation": 6, "radius": 1.2},
    "ordered": {"deviation": 6, "ordered": [[1, 2], [2, 4]]},
    "polytope": {"deviation": 6, "constraints": [[1, 1, 1, 1], [-1, 1, 0, 0]], "constraint_limits": [1, 0.5]},
    "correlated": {"deviation_matrix": [[4, 0, 0, 0], [2, 4, 0, 0], [1, 2, 4, 0], [0, -1, 2, 4]]},
    "factors": {"deviation_matrix": [[4, 0], [3, 1], [2, 2], [0, 5]], "budget": 1},
}


@pytest.mark.parametrize("policy", ["affine", "sparse-ldr", "pap", "pap,variant=paper"])
@pytest.mark.parametrize("name", SETS)
def test_every_set_gives_a_guarantee_that_holds_in_the_simulator(name, policy):
    described = scenario(
        4,
        Uniform(mean=20, **SETS[name]),
        unit_cost=[2, 3, 2, 4],
        capacity=30,
        holding_cost=1,
        shortage_cost=6,
    )
    solved = simengine.solve(described, policy)
    stated, promised = solved.rule.promise.demand_set, solved.values["worst_case_cost"]
    z = np.array([stated.shape.extreme(way) for way in np.random.default_rng(0).normal(size=(150, 4))])
    ledger = simulate(described, solved.rule, stated.path(z))
    assert not ledger.adjusted().any()
    assert rising(ledger.total_cost.max(), promised)
    if policy == "affine":
        # The sample holds a polytope's worst corner, but only comes near an ellipsoid's worst point.
        assert ledger.total_cost.max() == pytest.approx(promised, rel=0.01 if name == "ellipsoid" else 1e-6)
    if policy == "pap":
        assert rising(promised, min(worst(described), worst(described, "pap,variant=paper")))


def test_commitments_in_whole_lots_equal_enumeration():
    def described(**contract):
        terms = Commitment(initial=20, over_cost=3, under_cost=4, raise_cost=1, lower_cost=2, **contract)
        demand = Uniform(mean=[22, 37], deviation=8)
        return scenario(2, demand, unit_cost=5, holding_cost=1, shortage_cost=12, commitment=terms)

    model = lowered(described())

    def cost_of(commitments):
        for limit in (model.lp.lower, model.lp.upper):
            limit[model.commitments] = np.divide(commitments, model.units.quantity)
        model.lp.structure.has_upper[model.commitments] = True
        return search.solve_full(model.lp).value[model.worst_case] * model.units.cost

    solved = simengine.solve(described(lot_size=15)).values
    assert solved["worst_case_cost"] == pytest.approx(min(map(cost_of, product(range(0, 76, 15), repeat=2))))
    assert solved["worst_case_cost"] > worst(described()) + 1
    assert np.round(solved["commitments"], 6) % 15 == pytest.approx(0)


def test_capacity_bought_up_front_is_paid_for_and_kept():
    described = instances.flexible_commitments(4, 30, capacity_cost=4, lot_size=25)
    solved = simengine.solve(described)
    ledger = simulate(described, solved.rule, corners(described))
    assert round(solved.values["capacity"], 6) % 25 == 0
    assert not ledger.adjusted().any()
    assert ledger.total_cost.max() == pytest.approx(solved.values["worst_case_cost"])


@pytest.mark.parametrize(
    ("price", "lot_size", "capacity", "cost"),
    [
        # Each unit of capacity between 20 and 30 saves holding one unit, at 1.
        (0.5, 0, 30, 2 * 40 + 0.5 * 30),
        (3, 0, 20, 2 * 40 + 3 * 20 + 10),
        (3, 12, 24, 2 * 40 + 3 * 24 + 6),
    ],
)
def test_capacity_is_bought_while_it_saves_more_than_its_price(price, lot_size, capacity, cost):
    contract = Commitment(capacity_cost=price, lot_size=lot_size)
    demand = Uniform(mean=[10, 30], deviation=0)
    described = scenario(2, demand, unit_cost=2, holding_cost=1, shortage_cost=50, commitment=contract)
    solved = simengine.solve(described, "affine").values
    assert solved["capacity"] == pytest.approx(capacity)
    assert solved["worst_case_cost"] == pytest.approx(cost)
