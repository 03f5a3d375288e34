"""Saving a rule as versioned JSON, and loading it as a policy."""

import json
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np

from simengine.contract import Contract, Problem, Promise, Rule
from simengine.contract.rules import FixedOrders, GeneralisedBaseStock, LinearRule, OrderUpTo
from simengine.errors import InputError
from simengine.files.tables.text import read_text
from simengine.model.lifting import Lifted
from simengine.model.uncertainty import Box, Budget, DemandSet, Ellipsoid, Polytope, Transformed

VERSION = 1
_KINDS: dict[str, type] = {
    "fixed-orders": FixedOrders,
    "order-up-to": OrderUpTo,
    "generalised-base-stock": GeneralisedBaseStock,
    "linear": LinearRule,
    "promise": Promise,
    "contract": Contract,
    "demand-set": DemandSet,
    "box": Box,
    "budget": Budget,
    "ellipsoid": Ellipsoid,
    "polytope": Polytope,
    "transformed": Transformed,
    "lifted": Lifted,
}
_NAMES = {kind: name for name, kind in _KINDS.items()}
_NOT_SAVED = ("progress", "long_run_bounds")
_LARGEST_ARRAY = 100_000_000


def can_save(rule: Rule) -> bool:
    return type(rule) in _NAMES


def rule_document(rule: Rule, problem: Problem) -> dict[str, object]:
    sizes = {
        "periods": problem.periods,
        "lead_times": problem.system.lead_times,
        "order_after_demand": problem.system.order_after_demand,
    }
    return {"format": "simengine-rule", "version": VERSION, **sizes, "rule": _encoded(rule)}


def _encoded(value: Any) -> Any:
    if type(value) in _NAMES:
        kept = [field.name for field in fields(value) if field.name not in _NOT_SAVED]
        return {"kind": _NAMES[type(value)], **{name: _encoded(getattr(value, name)) for name in kept}}
    if isinstance(value, np.ndarray):
        # Only entries that are not zero are written, and JSON has no infinity.
        places = np.flatnonzero(value)
        entries = [entry if np.isfinite(entry) else str(entry) for entry in value.ravel()[places].tolist()]
        return {
            "shape": list(value.shape),
            "type": "integer" if value.dtype.kind == "i" else "real",
            "at": places.tolist(),
            "values": entries,
        }
    return value


def _decoded(value: Any) -> Any:
    if isinstance(value, list):
        return tuple(map(_decoded, value))
    if not isinstance(value, dict):
        return value
    if "kind" in value:
        return _KINDS[value["kind"]](
            **{name: _decoded(entry) for name, entry in value.items() if name != "kind"}
        )
    if np.prod(value["shape"], dtype=float) > _LARGEST_ARRAY:
        raise ValueError("an array is too large")
    array = np.zeros(value["shape"], dtype=np.int64 if value["type"] == "integer" else float)
    array.flat[value["at"]] = [float(entry) for entry in value["values"]]
    return array


@dataclass(frozen=True)
class SavedRule:
    """A rule that was planned earlier. It fits scenarios with the same horizon and lead times."""

    name: str
    rule: Rule
    periods: int
    lead_times: list[int]
    order_after_demand: bool

    def plan(self, problem: Problem) -> Rule:
        system = problem.system
        planned_for = (self.periods, self.lead_times, self.order_after_demand)
        if (
            problem.ending.goes_on
            or (problem.periods, system.lead_times, system.order_after_demand) != planned_for
        ):
            raise InputError(
                f"{self.name} was planned for a scenario of {self.periods} periods with lead times "
                f"{self.lead_times}; use it on such a scenario, or solve again"
            )
        return self.rule


def load_rule(path: str | Path) -> SavedRule:
    """Load the `rule.json` that `solve` wrote. The result is a policy."""
    text = read_text(Path(path))
    try:
        document = json.loads(text)
        if document["format"] != "simengine-rule":
            raise ValueError("another format")
        version = document["version"]
        rule = _decoded(document["rule"]) if version == VERSION else None
        if version == VERSION and not isinstance(rule, Rule):
            raise ValueError("no rule in it")
        if rule is not None:
            return SavedRule(
                Path(path).name,
                rule,
                int(document["periods"]),
                list(document["lead_times"]),
                bool(document["order_after_demand"]),
            )
    except (ValueError, KeyError, TypeError, IndexError, RecursionError) as error:
        raise InputError(
            f"{path}: not a saved rule ({type(error).__name__}: {error}); write one with `simengine "
            "solve --out`"
        ) from None
    raise InputError(f"{path}: this release reads rules of version {VERSION}, not {version!r}; upgrade")
