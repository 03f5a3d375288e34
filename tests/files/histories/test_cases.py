"""Small synthetic files, each shaped after an export that is easy to misread."""

import json
import shlex
from pathlib import Path

import pytest

FOLDER = Path(__file__).parent / "cases"
CASES = json.loads((FOLDER / "cases.json").read_text())


@pytest.mark.parametrize("name", CASES)
def test_case(cli, monkeypatch, name):
    case = CASES[name]
    monkeypatch.chdir(FOLDER / name)
    result = cli(*shlex.split(case["run"]), "--json")
    if "refuses" in case:
        assert result.exit_code == 2
        assert case["refuses"] in result.stderr
        return
    assert result.exit_code == 0, result.stderr
    expected = dict(zip(("items", "periods", "total"), case.get("reads", ()), strict=False))
    expected |= {key: case[key] for key in ("items", "total", "first_period") if key in case}
    found = json.loads(result.stdout)
    assert {key: found[key] for key in expected} == expected
