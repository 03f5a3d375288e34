"""Naming the limits that conflict."""

import pytest

import simengine
from scenarios import Uniform
from simengine import InfeasibleError
from tests.support import scenario


def worst(described, policy="affine"):
    return simengine.solve(described, policy).values["worst_case_cost"]


def test_an_infeasible_scenario_names_the_limits_that_conflict():
    described = scenario(3, Uniform(mean=10, deviation=3), capacity=11, minimum=0, maximum=900, floor=1)
    with pytest.raises(InfeasibleError, match=r"keeps capacity and \[stock\] minimum for"):
        worst(described)
