"""Gaps to the best known long-run costs. `python -m benchmarks long_run` has all the problems."""

import json

import pytest
from scipy import stats

from scenarios import Poisson
from simengine import Problem, solver
from simengine.files.stored.scenario import read_scenario
from simengine.runs.lineup import one_policy
from simengine.runs.paths import draw_paths, run_on_paths
from tests.support import REFERENCE, scenario

KNOWN = json.loads((REFERENCE / "long_run" / "expected.json").read_text())


def gap(described, policy, best):
    """Beyond two standard errors, and the notes."""
    ledger = run_on_paths(described, draw_paths(described, 200, 0)[0], one_policy(policy)[1])
    ratios = ledger.costs()["total_cost"][:, 60:-40].mean(axis=1) / best
    return ratios.mean() - 1 - 2 * stats.sem(ratios), set(ledger.notes.counts)


def known_gap(name, policy):
    return gap(read_scenario(REFERENCE / "long_run" / f"{name}.toml"), policy, KNOWN[name]["cost"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "policy", "most"),
    [
        ("ls_geometric_p9_L6", "projected-stock", 0.01),
        ("ls_poisson_p4_L4", "capped-base-stock", 0.02),
        ("per_dcl_m3_L1", "projected-stock", 0.01),
        ("ds_lr3_ce20_b95_u8", "dual-index", 0.01),
        ("dis_snyder_9_3", "base-stock", 0.01),
        ("rlt_123", "base-stock", 0.01),
        ("lsK_bijvank", "s-S", 0.02),
        ("moq_50", "affine", 0.01),
        ("pack_20", "dro", 0.01),
        ("ls_poisson_p39_L2", "dro", 0.03),
    ],
)
def test_a_rule_is_near_the_optimum(name, policy, most):
    assert known_gap(name, policy)[0] < most


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "choice"), [("per_hendrix_m2", "optimal"), ("ls_poisson_p9_L8", "projected-stock")]
)
def test_auto_takes_the_optimum_where_there_is_one_and_says_what_it_chose(name, choice):
    above, notes = known_gap(name, "auto")
    assert above < 0.01
    assert f"chose {choice}" in notes


@pytest.mark.slow
def test_an_order_that_is_likely_to_be_overtaken_counts_for_less():
    keys = {"lead_time": [1, 4], "lead_time_probabilities": [0.8, 0.2], "whole_units": True}
    described = scenario(300, Poisson(mean=4), holding_cost=1, shortage_cost=19, **keys)
    best = solver.optimal_rule(Problem.opening(described)).promise.long_run_bounds[1]
    assert gap(described, "projected-stock", best)[0] < 0.02 < 0.08 < gap(described, "base-stock", best)[0]
