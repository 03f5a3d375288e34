"""Backtest inventory policies on your own demand, and decide what to order.

The names below are the public interface, with those of `solver`, `tuning`, `testing` and `covering`. They are
imported on first use, so that the command starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from simengine.contract import (
        Contract,
        NetworkProblem,
        NetworkRule,
        NetworkState,
        Policy,
        Problem,
        Promise,
        Rule,
        State,
        Targets,
    )
    from simengine.contract.rules import FixedOrders, OrderUpTo
    from simengine.errors import (
        AmbiguityError,
        InfeasibleError,
        InputError,
        OutputError,
        PolicyError,
        SolverError,
        UnsuitedError,
    )
    from simengine.files.stored.rules import load_rule
    from simengine.model.demand import DemandModel, Forecast
    from simengine.model.network_scenario import Location, NetworkScenario
    from simengine.model.scenario import Scenario
    from simengine.model.system import Commitment, Source, Stock, System
    from simengine.studies.backtest import backtest
    from simengine.studies.bounds import bounds
    from simengine.studies.discount import discount
    from simengine.studies.inspect import inspect
    from simengine.studies.plan import plan
    from simengine.studies.reproduce import reproduce
    from simengine.studies.solve import solve
    from simengine.studies.stress import stress

_HOMES = {
    "errors": (
        "AmbiguityError",
        "InfeasibleError",
        "InputError",
        "OutputError",
        "PolicyError",
        "SolverError",
        "UnsuitedError",
    ),
    "files.stored.rules": ("load_rule",),
    "model.demand": ("DemandModel", "Forecast"),
    "model.scenario": ("Scenario",),
    "model.system": ("Commitment", "Source", "Stock", "System"),
    "model.network_scenario": ("Location", "NetworkScenario"),
    "contract": (
        *("Contract", "Policy", "Problem", "Promise", "Rule", "State", "Targets"),
        *("NetworkProblem", "NetworkRule", "NetworkState"),
    ),
    "contract.rules": ("FixedOrders", "OrderUpTo"),
}

__all__ = [
    "AmbiguityError", "Commitment", "Contract", "DemandModel", "FixedOrders", "Forecast", "InfeasibleError",
    "InputError", "Location", "NetworkProblem", "NetworkRule", "NetworkScenario", "NetworkState", "OrderUpTo",
    "OutputError", "Policy", "PolicyError", "Problem", "Promise", "Rule", "Scenario", "SolverError", "Source",
    "State", "Stock", "System", "Targets", "UnsuitedError", "backtest", "bounds", "discount", "inspect",
    "load_rule", "plan", "reproduce", "solve", "stress",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'simengine' has no attribute {name!r}")
    home = next((home for home, names in _HOMES.items() if name in names), f"studies.{name}")
    return getattr(import_module(f"simengine.{home}"), name)


def __dir__() -> list[str]:
    return __all__
