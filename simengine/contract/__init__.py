"""All that a policy sees and returns: a policy plans, and its rule orders."""

from simengine.contract.abilities import (
    AnyPolicy,
    Chooser,
    Committing,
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
from simengine.contract.problem import Problem, State
from simengine.contract.promises import Contract, Promise, Targets

__all__ = [
    "AnyPolicy", "Chooser", "Committing", "Contract", "Contracting", "Ending", "Explaining", "HorizonLimited",
    "Named", "Notes", "Policy", "Precision", "PricesPlans", "Problem", "Promise", "Promising", "Replanning",
    "Rule", "State", "Targets", "TimeLimited", "contract_of", "has", "planned", "planner", "promise_of",
]  # fmt: skip
