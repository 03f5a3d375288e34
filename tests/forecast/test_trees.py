import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import simengine
from simengine.forecast.trees import Examples, Trees, earned_shares, why_no_trees
from tests.support import history_of


def shares_for(best, cover=1):
    """There is one outcome for each origin from 1 on, whose loss is least at its own `best` share."""
    best = np.array(best, dtype=float)
    known_from = np.arange(1, len(best) + 1)
    return earned_shares(lambda share: 0.1 + np.abs(share - best), known_from, len(best) + 1, cover)


@pytest.mark.parametrize("best", [0, 0.4, 1])
def test_the_share_starts_at_a_half_and_ends_where_the_losses_are_least(best):
    shares = shares_for([best] * 60)
    assert shares[0] == pytest.approx(0.5)
    assert shares[-1] == pytest.approx(best, abs=0.05)


def test_a_correction_that_changes_no_loss_keeps_its_half():
    assert_allclose(earned_shares(lambda share: np.ones(9), np.arange(9), 10, 1), 0.5)


def test_a_share_rests_on_the_outcomes_known_by_then_and_most_on_the_latest():
    steady, turning = shares_for([1] * 190), shares_for([1] * 100 + [0] * 90)
    assert np.array_equal(steady[:101], turning[:101])
    assert turning[-1] < 0.2


def test_overlapping_intervals_earn_trust_more_slowly():
    assert 0.5 < shares_for([1] * 3, cover=8)[-1] < shares_for([1] * 3)[-1]


def test_trees_learn_a_step_but_not_before_its_outcomes_are_known():
    feature, known_from = np.tile([0.0, 1], 3000), np.repeat(np.arange(1, 61), 100)

    def fitted(step_after):
        target = 10 * feature * (known_from > step_after)
        examples = Examples(feature[:, None], target, np.zeros(6000), np.ones(6000), known_from)
        return Trees.fitted(examples, {"objective": "l2"}, first=0, last=60)

    origin = min(fitted(step_after=0).models)
    added = fitted(step_after=origin).predict(np.tile([[0.0], [1]], (61, 1, 1)), first=0)
    assert_allclose(added[: origin + 1], 0, atol=1e-9)
    assert added[-1, 0] == pytest.approx(0, abs=0.5)
    assert 5 < added[-1, 1] < 10


@pytest.fixture
def forgetting_the_import():
    why_no_trees.cache_clear()
    yield
    why_no_trees.cache_clear()


@pytest.mark.usefixtures("forgetting_the_import")
@pytest.mark.parametrize("can_load", [True, False])
def test_without_lightgbm_a_plan_is_still_made_and_names_the_remedy(monkeypatch, can_load):
    if not can_load:
        monkeypatch.setitem(sys.modules, "lightgbm", None)
    history = history_of(np.random.default_rng(0).poisson(50, (40, 40)))
    stock = pd.DataFrame({"item": history.items, "on_hand": 0})
    result = simengine.plan(history, stock, "newsvendor", lead_time=1, service_level=0.9, jobs=1)
    # The 90% quantile of a Poisson with a mean of 100.
    assert result.orders["order"].mean() == pytest.approx(113, abs=5)
    said = [warning.text for warning in result.warnings if "LightGBM" in warning.text]
    assert ["libgomp1" in text for text in said] == ([] if can_load else [True])
