"""All that a policy sees and returns: a policy plans, and its rule orders."""

from simengine.contract.abilities import (
    AnyPolicy,
    Chooser,
    Coinciding,
    Committing,
    Contracting,
    Describing,
    Explaining,
    HorizonLimited,
    Named,
    NetworkExplaining,
    NetworkPolicy,
    NetworkRule,
    NetworkVarying,
    Policy,
    PricesPlans,
    Promising,
    Replanning,
    Rule,
    TimeLimited,
    Varying,
    contract_of,
    has,
    planned,
    planner,
    plans_networks,
    promise_of,
    varies_on_networks,
)
from simengine.contract.ending import Ending, Precision
from simengine.contract.network import NetworkProblem, NetworkState
from simengine.contract.notes import Notes
from simengine.contract.problem import Problem
from simengine.contract.promises import Contract, Promise, Targets
from simengine.contract.state import State

__all__ = [
    "AnyPolicy", "Chooser", "Coinciding", "Committing", "Contract", "Contracting", "Describing", "Ending",
    "Explaining", "HorizonLimited", "Named", "NetworkExplaining", "NetworkPolicy", "NetworkProblem",
    "NetworkRule", "NetworkState", "NetworkVarying", "Notes", "Policy", "Precision", "PricesPlans", "Problem",
    "Promise", "Promising", "Replanning", "Rule", "State", "Targets", "TimeLimited", "Varying", "contract_of",
    "has", "planned", "planner", "plans_networks", "promise_of", "varies_on_networks",
]  # fmt: skip
