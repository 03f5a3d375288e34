"""Reading a scenario from TOML. The file names data and registered generators only, never code."""

import tomllib
from pathlib import Path
from typing import Any, TypeVar

from simengine import registry
from simengine.errors import InputError, suggestion
from simengine.files.tables.text import read_text
from simengine.model.demand import DemandModel
from simengine.model.network_scenario import Location, NetworkScenario
from simengine.model.scenario import Scenario
from simengine.model.system import Commitment, Source, Stock, System
from simengine.model.validation import Table

Kind = TypeVar("Kind", bound=Table)
VERSION = 1
_SYSTEM_KEYS = ("review_period", "order_after_demand", "whole_units")
_KEYS = (
    "version",
    "periods",
    *_SYSTEM_KEYS,
    "stock",
    "source",
    "commitment",
    "demand",
    "realised_demand",
    "location",
)
_DEMANDS = ("demand", "realised_demand")


def read_scenario(path: Path) -> Scenario | NetworkScenario:
    document = _document(path)
    try:
        if "location" in document:
            return _network(document, path)
        for key in ("periods", "demand"):
            if key not in document:
                raise InputError(f"{'[demand]' if key == 'demand' else key} is missing; add it")
        models = {key: _demand(key, document[key], path.parent) for key in _DEMANDS if key in document}
        scenario = Scenario(periods=document["periods"], system=_system(document), source=str(path), **models)
        scenario.terms()
    except InputError as error:
        raise type(error)(f"{path}: {error}") from None
    return scenario


def read_system(path: Path) -> System:
    """A scenario file without demand, to describe the sources of a history."""
    document = _document(path)
    try:
        if "location" in document:
            raise InputError("[[location]] is for a scenario; give a history's locations with --locations")
        return _system(document)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _document(path: Path) -> dict[str, Any]:
    try:
        document = tomllib.loads(read_text(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}. Correct that line") from None
    if document.get("version", VERSION) != VERSION:
        raise InputError(
            f"{path}: this release reads version {VERSION}, not {document['version']!r}; upgrade"
        )
    for key in document:
        if key not in _KEYS:
            raise InputError(f"{path}: unknown key {key!r}. {suggestion(key, _KEYS)}")
    return document


def _table(kind: type[Kind], place: str, values: object) -> Kind:
    if not isinstance(values, dict):
        raise InputError(f"{place} must be a table of keys")
    try:
        return kind(**values)
    except InputError as error:
        raise InputError(f"{place} {error}") from None


def _numbered(document: dict[str, Any], key: str) -> list[tuple[str, object]]:
    tables = document.get(key) or []
    return [
        (f"[[{key}]] {n}", each) for n, each in enumerate(tables if isinstance(tables, list) else [tables], 1)
    ]


def _network(document: dict[str, Any], path: Path) -> NetworkScenario:
    for key in ("stock", *_DEMANDS):
        if key in document:
            raise InputError(f"with [[location]], the keys of [{key}] go into each location; move them there")
    if "commitment" in document or document.get("order_after_demand"):
        raise InputError("[commitment] and order_after_demand need a single location; leave them out")
    locations = []
    for place, values in _numbered(document, "location"):
        if isinstance(values, dict):
            try:
                values = values | {
                    key: _demand(key, values[key], path.parent) for key in _DEMANDS if key in values
                }
            except InputError as error:
                raise InputError(f"{place} {error}") from None
        locations.append(_table(Location, place, values))
    return NetworkScenario(
        locations=tuple(locations),
        sources=tuple(_table(Source, *numbered) for numbered in _numbered(document, "source")),
        source=str(path),
        **{key: document[key] for key in ("periods", "review_period", "whole_units") if key in document},
    )


def _system(document: dict[str, Any]) -> System:
    sources = [_table(Source, *numbered) for numbered in _numbered(document, "source")] or [Source()]
    contract = (
        _table(Commitment, "[commitment]", document["commitment"]) if "commitment" in document else None
    )
    return System(
        stock=_table(Stock, "[stock]", document.get("stock", {})),
        sources=tuple(sources),
        commitment=contract,
        **{key: document[key] for key in _SYSTEM_KEYS if key in document},
    )


def _demand(key: str, values: object, folder: Path) -> DemandModel:
    if not isinstance(values, dict):
        raise InputError(f"[{key}] must be a table of keys")
    values = dict(values)
    if "history" in values:
        values = {
            "distribution": "bootstrap",
            "values": _series(folder / str(values.pop("history")), values.pop("item", None)),
        } | values
    name = values.pop("distribution", None) or _implied_distribution(values)
    model: type[DemandModel] = registry.load("demand", str(name), f"[{key}] distribution")
    return _table(model, f"[{key}]", values)


def _implied_distribution(values: dict[str, object]) -> str:
    if "values" in values or "probabilities" in values:
        return "discrete"
    if "sd" not in values and ("deviation" in values or "deviation_matrix" in values):
        return "uniform"
    # The gamma keeps the stated moments; a normal cut off at zero would not.
    return "gamma" if values.get("nonnegative") is True else "normal"


def _series(path: Path, item: object) -> list[float]:
    # It imports pandas, which most scenarios never need.
    from simengine.files.histories.history import read_history

    history = read_history(path)
    name = history.items[0] if item is None and len(history.items) == 1 else str(item)
    if name not in history.items:
        raise InputError(f"{path.name} has no item {name!r}; set `item` to one such as {history.items[0]!r}")
    row = history.items.index(name)
    return [float(value) for value in history.demand[row, : history.lengths[row]]]
