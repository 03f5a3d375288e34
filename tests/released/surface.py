"""Describes the public surface of whichever simengine is imported.

To pin a release, run this with that release on the path: `python tests/released/surface.py > surface.json`.
"""

import inspect
import json
import tempfile
import typing
from importlib import import_module, metadata
from pathlib import Path

import click
import pandas as pd
import pydantic
from click.testing import CliRunner

import simengine
from simengine.cli.main import main

ROOT = Path(__file__).parent.parent.parent
EXAMPLES, REFERENCE = ROOT / "docs" / "examples", ROOT / "tests" / "reference"
MODULES = ("simengine", "simengine.testing", "simengine.covering", "scenarios", "scenarios.instances")
GROUPS = ("policies", "demand", "experiments")
SALES, TWO_SOURCES = EXAMPLES / "sales.csv", EXAMPLES / "two_sources.toml"
SLOW_MOVER, SETUPS = EXAMPLES / "slow_mover.toml", EXAMPLES / "setups.toml"
RUNS = {
    "backtest a history": ["backtest", SALES, "--policy", "auto", "--policy", "dro", "--test-periods", 4],
    "backtest a scenario": ["backtest", TWO_SOURCES, "--policy", "base-stock", "--paths", 5],
    "inspect": ["inspect", SALES],
    "plan": ["plan", SALES, "--stock", EXAMPLES / "stock.csv", "--policy", "base-stock"],
    "solve affine": ["solve", REFERENCE / "commitments_seasonal_8.toml"],
    "solve a fixed plan": ["solve", SLOW_MOVER, "--policy", "advance-purchase"],
    "solve s-S": ["solve", SETUPS, "--policy", "s-S,stationary=true"],
    "bounds": ["bounds", REFERENCE / "lots_down_10_setups.toml"],
    "discount a scenario": ["discount", SLOW_MOVER, "--discount", 0.1, "--supplier-cost", 1],
    "discount a history": ["discount", SALES, "--discount", 0.1, "--test-periods", 4],
    "stress": ["stress", REFERENCE / "rare_drop.toml"],
    "reproduce": ["reproduce"],
}


def parameters(thing):
    """Those that may be given by position, in order; all keywords; and those that must be given."""
    try:
        found = inspect.signature(thing).parameters.values()
    except (TypeError, ValueError):
        return None
    named = [p for p in found if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)]
    keywords = [p.name for p in named]
    for packed in found:
        if typing.get_origin(packed.annotation) is typing.Unpack:
            keywords += typing.get_args(packed.annotation)[0].__annotations__
    return {
        "positional": [p.name for p in named if p.kind != p.KEYWORD_ONLY],
        "keywords": sorted(keywords),
        "required": [p.name for p in named if p.default is p.empty],
    }


def exports(name):
    module = import_module(name)
    own_functions = [
        key
        for key, value in vars(module).items()
        if inspect.isfunction(value) and value.__module__ == name and not key.startswith("_")
    ]
    return {key: parameters(getattr(module, key)) for key in getattr(module, "__all__", own_functions)}


def entry_points(group):
    return {entry.name: entry.value for entry in metadata.entry_points(group=f"simengine.{group}")}


def load(path):
    module, name = path.split(":")
    return getattr(import_module(module), name)


def flags():
    """For each command, each flag and whether it may be repeated."""
    context = click.Context(main)
    return {
        name: {
            flag: option.multiple
            for option in main.get_command(context, name).params
            for flag in option.opts + option.secondary_opts
            if flag.startswith("-")
        }
        for name in main.list_commands(context)
    }


def key_paths(value, above=""):
    if isinstance(value, list):
        return {path for entry in value for path in key_paths(entry, above)}
    if not isinstance(value, dict):
        return set()
    return {p for key, entry in value.items() for p in {above + key, *key_paths(entry, f"{above}{key}.")}}


def contents(path):
    """A table's columns, a workbook's sheets with their columns, or a JSON file's keys."""
    if path.suffix == ".csv":
        return list(pd.read_csv(path, nrows=0))
    if path.suffix == ".xlsx":
        sheets = pd.read_excel(path, sheet_name=None, engine="calamine")
        return [f"{name}.{column}" for name, sheet in sheets.items() for column in sheet]
    return sorted(key_paths(json.loads(path.read_text()))) if path.suffix == ".json" else []


def outputs(arguments):
    with tempfile.TemporaryDirectory() as folder:
        out = ["--out", folder] if "--out" in flags()[arguments[0]] else []
        done = CliRunner().invoke(main, [*map(str, arguments), "--json", *out])
        assert done.exit_code == 0, done.stderr
        files = {path.name: contents(path) for path in sorted(Path(folder).iterdir())}
    return {"json": sorted(key_paths(json.loads(done.stdout))), "files": files}


def attributes():
    """Of what a policy is given, and of each study's result."""
    seen = {}

    class Spy:
        def order(self, state):
            seen.update(state=state, problem=state.problem, forecast=state.forecast)
            seen.update(terms=state.problem.terms, notes=state.problem.notes, system=state.problem.system)
            return 0

    seen["backtest"] = simengine.backtest(SLOW_MOVER, Spy(), paths=2)
    seen["inspect"] = simengine.inspect(SALES)
    seen["plan"] = simengine.plan(SALES, EXAMPLES / "stock.csv", "spreadsheet")
    seen["solve"] = simengine.solve(SLOW_MOVER, "base-stock")
    seen["bounds"] = simengine.bounds(REFERENCE / "lots_down_20.toml", time_limit=0)
    seen["discount"] = simengine.discount(SLOW_MOVER, [0.1])
    seen["stress"] = simengine.stress(REFERENCE / "rare_drop.toml")
    seen["reproduce"] = simengine.reproduce()
    inherited = set(dir(pydantic.BaseModel))
    return {
        name: [key for key in dir(thing) if not key.startswith("_") and key not in inherited]
        for name, thing in seen.items()
    }


if __name__ == "__main__":
    registered = {group: entry_points(group) for group in GROUPS}
    surface = {
        "exports": {name: exports(name) for name in MODULES},
        "registered": {group: sorted(entries) for group, entries in registered.items()},
        "policy_classes": {path: parameters(load(path)) for path in sorted(registered["policies"].values())},
        "flags": flags(),
        "attributes": attributes(),
        "outputs": {name: outputs(arguments) for name, arguments in RUNS.items()},
    }
    print(json.dumps(surface, indent=1))
