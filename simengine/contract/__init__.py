"""All that a policy sees and returns: a policy plans, and its rule orders."""

from simengine.contract.abilities import (
    AnyPolicy,
    Chooser,
    Coinciding,
    Committing,
    Describing,
    Varying,
    Contracting,
    Explaining,
    HorizonLimited,
    Named,
    Policy,
    PricesPlans,
    Promising,
    Replanning,
    Rule,
    TimeLimited,
    contract_of,
    has,
    planned,
    planner,
    promise_of,
)
from simengine.contract.ending import Ending, Precision
from simengine.contract.notes import Notes
from simengine.contract.problem import Problem
from simengine.contract.state import State
from simengine.contract.promises import Contract, Promise, Targets

__all__ = [
    "AnyPolicy", "Chooser", "Coinciding", "Committing", "Contract", "Contracting", "Describing", "Ending",
    "Explaining", "HorizonLimited", "Named", "Notes", "Policy", "Precision", "PricesPlans", "Problem", "Promise",
    "Promising", "Replanning", "Rule", "State", "Targets", "TimeLimited", "Varying", "contract_of", "has",
    "planned", "planner", "promise_of",
]  # fmt: skip
