"""What users stored with a release opens, whole. The release itself wrote these files."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import simengine
from tests.support import REFERENCE

RELEASE = Path(__file__).parent / "50e777a"


def test_a_scenario_and_each_kind_of_rule_give_the_stored_result_again(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(RELEASE, tmp_path / "copy"))
    manifest = json.loads(Path("result/manifest.json").read_text())
    simengine.backtest(**manifest["settings"], out="result")
    for name in manifest["files"]:
        if name.endswith(".csv"):
            stored, again = pd.read_csv(RELEASE / "result" / name), pd.read_csv(Path("result") / name)
            pd.testing.assert_frame_equal(again[stored.columns], stored, check_dtype=False, atol=1e-6)
    assert json.loads(Path("result/manifest.json").read_text())["input_hash"] == manifest["input_hash"]


def test_a_rule_with_a_contract_opens():
    folder = RELEASE / "commitments_rule"
    rule = simengine.load_rule(folder / "rule.json")
    loaded = simengine.solve(REFERENCE / "commitments_seasonal_8.toml", rule)
    stored = json.loads((folder / "manifest.json").read_text())["result"]
    assert loaded.values["nominal_cost"] == pytest.approx(stored["nominal_cost"])
    assert loaded.values["commitments"] == stored["commitments"]
