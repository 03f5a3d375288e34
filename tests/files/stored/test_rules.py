"""Saving a rule, and loading it as a policy."""

import json

import pytest

import simengine
from scenarios import Uniform, instances
from simengine import InputError
from tests.support import ROOT, scenario

STORED = ROOT / "tests" / "released" / "50e777a" / "commitments_rule"
SMALL = scenario(4, Uniform(mean=20, deviation=6, budget=2), unit_cost=2, holding_cost=1, shortage_cost=6)


@pytest.mark.parametrize("described", [SMALL, instances.flexible_commitments(4)])
@pytest.mark.parametrize("policy", ["affine", "pap", "robust-dp", "s-S", "advance-purchase"])
def test_a_saved_rule_orders_as_the_original(tmp_path, described, policy):
    original = simengine.solve(described, policy, out=tmp_path).rule
    costs = simengine.backtest(described, [original, str(tmp_path / "rule.json")], paths=20).summary()
    assert costs["total_cost"][0] == costs["total_cost"][1]


def test_rules_that_do_not_fit_are_refused(tmp_path):
    with pytest.raises(InputError, match="planned for a scenario of 8 periods"):
        simengine.backtest(SMALL, str(STORED / "rule.json"))
    document = json.loads((STORED / "rule.json").read_text())
    for change, message in [
        ({"version": 2}, "upgrade"),
        ({"rule": {"kind": "os.system"}}, "not a saved rule"),
    ]:
        (tmp_path / "rule.json").write_text(json.dumps(document | change))
        with pytest.raises(InputError, match=message):
            simengine.load_rule(tmp_path / "rule.json")


def test_a_rule_reads_as_words():
    assert "x last period's surprise" in " ".join(
        simengine.solve(instances.production(12, 2)).summary()["rule"]
    )
