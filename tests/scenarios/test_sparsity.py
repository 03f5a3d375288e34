"""Lu and Sturt's Theorems 2 to 4, each on its own class of problems."""

from itertools import product

import numpy as np
import pytest

import simengine
from scenarios import instances
from scenarios.experiments.sparse_rules import sparse_cases
from scenarios.experiments.textbook_lp import TextbookLP
from simengine.programs.backends import Clarabel, minimise


def solved(described, policy="sparse-ldr,tie_break=false"):
    return simengine.solve(described, policy).values


def textbook_cost(described, spared=None):
    textbook = TextbookLP(described, spared)
    return minimise(textbook.program, textbook.worst_case_cost, "ipm")[0]


@pytest.mark.slow
def test_the_textbook_lp_gives_the_published_optimum():
    """Ben-Tal, Goryashko, Guslitzer and Nemirovski report 44,273."""
    assert textbook_cost(instances.production()) == pytest.approx(44_273, abs=0.5)


@pytest.mark.parametrize("case", sparse_cases(16)[::2], ids=lambda case: case.name)
def test_the_solver_equals_the_textbook_lp(case):
    cost = solved(case.scenario)["worst_case_cost"]
    assert cost == pytest.approx(textbook_cost(case.scenario, case.spared), rel=1e-7)


def test_the_newsvendors_linear_rule_is_the_best_of_any_form():
    described = instances.dynamic_newsvendor(12)
    exact = solved(described, "robust-dp")["worst_case_cost"]
    assert solved(described)["worst_case_cost"] == pytest.approx(exact, rel=1e-7)


def test_the_budget_lets_all_but_k_demands_peak():
    stated = instances.production_on_a_budget(5, spared=2).demand.forecast(5).stated_set
    corners = np.array(list(product((-1.0, 1.0), repeat=5)))
    assert (stated.shape.contains(corners) == ((corners > 0).sum(axis=1) <= 3)).all()


def test_the_bounds_are_the_printed_ones():
    # T = 40 and E = 3: 26 + 400 + 18 (40 - lead time), then 10 + 480, then 26 + 400 + 720 + 480 k.
    assert [case.bound for case in sparse_cases(40)] == [1110, 966, 490, 490, 1626, 2106]


@pytest.mark.slow
@pytest.mark.parametrize("case", sparse_cases(36)[::2], ids=lambda case: case.name)
def test_our_rule_keeps_the_bound_although_other_optimal_rules_break_it(case):
    """An interior-point method ends in the middle of the optima, where rules are dense."""
    textbook, found = TextbookLP(case.scenario, case.spared), solved(case.scenario)
    inner = Clarabel(textbook.program).minimise(textbook.program.costs(textbook.worst_case_cost))
    assert inner.objective == pytest.approx(found["worst_case_cost"], rel=1e-6)
    assert 0 < found["nonzeros"] <= case.bound < (np.abs(textbook.orders.at(inner.values)) > 1e-6).sum()
