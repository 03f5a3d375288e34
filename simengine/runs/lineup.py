"""From what a person names as policies to the objects, by the names that results show."""

import importlib
import sys
import tomllib
from dataclasses import dataclass
from pathlib import Path

from simengine import registry
from simengine.checks import as_list
from simengine.contract import (
    AnyPolicy,
    Chooser,
    Named,
    NetworkPolicy,
    NetworkProblem,
    NetworkRule,
    Policy,
    Problem,
    Rule,
    has,
)
from simengine.errors import InputError, UnsuitedError
from simengine.files.stored.rules import load_rule

PolicyLike = str | AnyPolicy | type


def named_policies(wanted: object) -> dict[str, AnyPolicy]:
    """A text that comes twice counts once. Objects with one name are numbered."""
    policies: dict[str, AnyPolicy] = {}
    for entry in as_list(wanted):
        name, policy = one_policy(entry)
        if name in policies and isinstance(entry, str):
            continue
        namesakes = sum(known == name or known.startswith(f"{name} #") for known in policies)
        policies[f"{name} #{namesakes + 1}" if namesakes else name] = policy
    return policies


def one_policy(wanted: object) -> tuple[str, AnyPolicy]:
    if isinstance(wanted, str):
        name, policy = wanted, _from_text(wanted)
    else:
        policy = wanted() if isinstance(wanted, type) else wanted
        name = str(policy.name) if has(policy, Named) else type(policy).__name__
    if has(policy, Policy) or has(policy, Rule) or has(policy, Chooser):
        return name, policy
    if has(policy, NetworkPolicy):
        return name, _OnlyOnNetworks(policy)
    raise InputError(f"{name} is not a policy; give it a method order(state) or plan(problem)")


@dataclass(frozen=True)
class _OnlyOnNetworks:
    policy: NetworkPolicy

    def __getattr__(self, name: str) -> object:
        if name == "policy":  # It is not there yet while a worker unpickles this.
            raise AttributeError(name)
        return getattr(self.policy, name)

    def plan_network(self, problem: NetworkProblem) -> NetworkRule:
        return self.policy.plan_network(problem)

    def plan(self, problem: Problem) -> Rule:
        raise UnsuitedError("it has only plan_network(), so it needs locations that supply each other")


def _from_text(text: str) -> object:
    """A saved rule, or else `name` or `package.module:Class` with any `,option=value` after it."""
    if text.lower().endswith(".json"):
        return load_rule(text)
    name, *pairs = (part.strip() for part in text.split(","))
    found = _imported(name) if ":" in name else registry.load("policies", name, "policy")
    options = {}
    for pair in pairs:
        key, _, value = pair.partition("=")
        options[key.strip().replace("-", "_")] = _value(value)
    try:
        return found(**options) if callable(found) else found
    except TypeError as error:
        raise InputError(
            f"policy {text!r} cannot be made: {error}. Write options as name,key=value"
        ) from None


def _value(text: str) -> object:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text.strip()


def _imported(name: str) -> object:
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
