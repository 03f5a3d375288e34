from pytest import approx

from policies.sparse_ldr import SparseLDR
from scenarios import Uniform
from tests.policies.problems import notes, opening


def test_each_order_reacts_to_the_latest_surprise_alone():
    problem = opening(4, Uniform(mean=20, deviation=10))
    rule = SparseLDR().plan(problem)
    assert rule.promise.worst_case_cost == approx(4 * 15)
    # The first order is 25, and each later one is the last demand.
    assert rule.nonzeros == 4
    assert rule.shares()[:, 0].diagonal(-1) == approx([1, 1, 1])
    assert notes(problem) == set()


def test_with_setups_it_solves_the_full_model_and_says_so():
    problem = opening(1, Uniform(mean=20, deviation=10), setup_cost=2)
    assert SparseLDR().plan(problem).promise.worst_case_cost == approx(15 + 2)
    assert notes(problem) == {
        "pricing needs a box of demands and no whole-number decisions, so the full model was solved"
    }
