"""Finding policies, demand generators and demos by name. The built-in ones register as anyone's would."""

import importlib
import sys
import tomllib
from collections.abc import Sequence
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from simengine.contract import Policy, Rule
from simengine.errors import InputError, suggestion
from simengine.files.stored.rules import load_rule

DEFAULT_POLICIES = ("base-stock", "affine", "sparse-ldr", "dro", "pap")
PolicyLike = str | Policy | Rule | type


@cache
def registered(group: str) -> dict[str, metadata.EntryPoint]:
    return {entry.name: entry for entry in metadata.entry_points(group=f"simengine.{group}")}


def load(group: str, name: str, noun: str) -> Any:
    entries = registered(group)
    if name not in entries:
        raise InputError(f"unknown {noun} {name!r}. {suggestion(name, entries)}")
    try:
        return entries[name].load()
    except ImportError as error:
        package = entries[name].module.split(".")[0]
        found = sys.modules.get(package)
        if found is not None and not Path(found.__file__ or "").with_name("py.typed").exists():
            place = found.__file__ or next(iter(found.__path__))
            raise InputError(f"{place} hides the installed package {package!r}; rename it") from None
        raise InputError(f"the {noun} {name!r} cannot be loaded: {error}") from error


def named_policies(wanted: PolicyLike | Sequence[PolicyLike] | None) -> dict[str, Any]:
    """Policy objects by the names that results show."""
    if wanted is None or (isinstance(wanted, list | tuple) and not wanted):
        wanted = DEFAULT_POLICIES
    policies: dict[str, Any] = {}
    for entry in wanted if isinstance(wanted, list | tuple) else [wanted]:
        policy = (
            _from_text(entry) if isinstance(entry, str) else entry() if isinstance(entry, type) else entry
        )
        name = entry if isinstance(entry, str) else str(getattr(policy, "name", type(policy).__name__))
        if not any(callable(getattr(policy, method, None)) for method in ("plan", "order", "choose")):
            raise InputError(f"{name} is not a policy; give it a method order(state) or plan(problem)")
        if name in policies and isinstance(entry, str):
            continue
        copies = sum(known == name or known.startswith(f"{name} #") for known in policies)
        policies[f"{name} #{copies + 1}" if copies else name] = policy
    return policies


def one_policy(wanted: PolicyLike) -> tuple[str, Any]:
    return next(iter(named_policies([wanted]).items()))


def _from_text(text: str) -> Any:
    """A saved rule, or else `name` or `package.module:Class` with any `,option=value` after it."""
    if text.lower().endswith(".json"):
        return load_rule(text)
    name, *pairs = (part.strip() for part in text.split(","))
    kind = _imported(name) if ":" in name else load("policies", name, "policy")
    options = {
        key.strip().replace("-", "_"): _value(value) for key, _, value in (p.partition("=") for p in pairs)
    }
    try:
        return kind(**options) if callable(kind) else kind
    except TypeError as error:
        raise InputError(
            f"policy {text!r} cannot be made: {error}. Write options as name,key=value"
        ) from None


def _value(text: str) -> object:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text.strip()


def _imported(name: str) -> Any:
    module, _, attribute = name.partition(":")
    # A command's path lacks the working folder. Last in line, it cannot hide an installed package.
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
    importlib.invalidate_caches()
    try:
        return getattr(importlib.import_module(module), attribute)
    except Exception as error:
        if module in ("policies", "scenarios") and Path(f"{module}.py").exists():
            raise InputError(
                f"{module}.py has the name of simengine's own package {module!r}; rename it"
            ) from None
        raise InputError(f"policy {name!r} cannot be loaded: {type(error).__name__}: {error}") from None
