"""A program written against a release keeps working. Each release's folder is never regenerated."""

import json
import shutil
from importlib import import_module
from pathlib import Path

import pytest

from tests.released import surface

RELEASE = Path(__file__).parent / "50e777a"
PINNED = json.loads((RELEASE / "surface.json").read_text())


def missing(released, present):
    return sorted(set(released) - set(present))


def assert_takes_the_same_calls(thing, released):
    if released is None:
        return
    now = surface.parameters(thing)
    assert now["positional"][: len(released["positional"])] == released["positional"], thing
    assert missing(released["keywords"], now["keywords"]) == [], thing
    assert missing(now["required"], released["required"]) == [], thing


@pytest.mark.parametrize("module", PINNED["exports"])
def test_exported_names_and_their_keywords(module):
    assert missing(PINNED["exports"][module], surface.exports(module)) == []
    for name, released in PINNED["exports"][module].items():
        assert_takes_the_same_calls(getattr(import_module(module), name), released)


@pytest.mark.parametrize("path", PINNED["policy_classes"])
def test_policy_classes_at_their_import_paths(path):
    assert_takes_the_same_calls(surface.load(path), PINNED["policy_classes"][path])


@pytest.mark.parametrize("group", PINNED["registered"])
def test_registered_names(group):
    assert missing(PINNED["registered"][group], surface.entry_points(group)) == []


@pytest.mark.parametrize("command", PINNED["flags"])
def test_flags(command):
    released, now = PINNED["flags"][command], surface.flags()[command]
    assert missing(released, now) == []
    assert [flag for flag, repeatable in released.items() if repeatable and not now[flag]] == []


def test_attributes_of_results_and_of_what_a_policy_is_given():
    now = surface.attributes()
    for owner, released in PINNED["attributes"].items():
        assert missing(released, now[owner]) == [], owner


@pytest.mark.parametrize("run", PINNED["outputs"])
def test_json_keys_and_written_columns(run):
    released, now = PINNED["outputs"][run], surface.outputs(surface.RUNS[run])
    assert missing(released["json"], now["json"]) == []
    assert missing(released["files"], now["files"]) == []
    for name, columns in released["files"].items():
        if name.endswith(".json"):
            assert missing(columns, now["files"][name]) == [], name
        else:
            assert [column for column in now["files"][name] if column in columns] == columns, name


def test_the_manuals_python_examples(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(surface.EXAMPLES, tmp_path / "examples"))
    names = {"__name__": "manual"}
    exec((RELEASE / "manual_examples.txt").read_text(), names)
    assert set(names["result"].summary()["policy"]) == {"base-stock", "dro"}
    assert Path("backtest/report.html").exists()
