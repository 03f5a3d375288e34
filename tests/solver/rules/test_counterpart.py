"""The counterpart with further rows on its slopes."""

import numpy as np
import pytest
from hypothesis import given

import simengine
from simengine.contract import Problem
from simengine.solver.rules import search
from simengine.solver.rules.inventory import InventoryLP
from simengine.testing import cases


def lowered(described, tie_break=False):
    problem = Problem.opening(described)
    return InventoryLP(problem, problem.forecast.stated_set, tie_break=tie_break)


def worst(described, policy="affine"):
    return simengine.solve(described, policy).values["worst_case_cost"]


@given(cases(["capacity", "surcharges"]))
def test_a_rule_with_the_papers_signs_attains_the_optimum(case):
    """Iancu et al., Lemma 5: a past surprise is made up for in part, never reversed or overdone."""
    model = lowered(case.scenario)
    counterpart = search.Counterpart(model.lp.structure, model.lp.structure.allowed())
    program, places = counterpart.program, counterpart.segment[model.orders[:, 0]]
    period, surprise = np.nonzero(places >= 0)
    slopes = counterpart.slope[places[period, surprise]]
    program.require(slopes, lower=0)
    width = Problem.opening(case.scenario).forecast.stated_set.rise[0] / model.units.quantity
    program.require(slopes.summed(surprise, len(width)), upper=width)
    counterpart.backend = type(counterpart.backend)(program)
    counterpart.set_data(model.lp)
    signed = counterpart.backend.minimise(program.costs(counterpart.value[model.worst_case]))
    assert signed.objective * model.units.cost == pytest.approx(worst(case.scenario, "robust-dp"), rel=1e-6)
