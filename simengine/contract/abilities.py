"""What a policy or a rule can do. It needs `plan`, `order` or `choose`; the rest is optional.

A class has an ability by having its members. It need not inherit anything.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol, TypeGuard, TypeVar, cast, runtime_checkable

from numpy.typing import ArrayLike

from simengine.arrays import Floats, Ints
from simengine.contract.network import NetworkProblem, NetworkState
from simengine.contract.problem import Problem
from simengine.contract.promises import Contract, Promise, Targets
from simengine.contract.state import State
from simengine.errors import PolicyError
from simengine.model.system import System

Ability = TypeVar("Ability")


@runtime_checkable
class Rule(Protocol):
    def order(self, state: State) -> ArrayLike:
        """Quantities as (lanes,) from the main source, or as (lanes, sources)."""


@runtime_checkable
class Policy(Protocol):
    def plan(self, problem: Problem) -> Rule:
        """The rule for the next `problem.span` periods."""


@runtime_checkable
class Chooser(Protocol):
    """Picks among other policies, on evidence from before the test."""

    def candidates(self, system: System) -> Mapping[str, Policy | Rule]:
        """Policies by name. The first is used when there is no evidence."""

    def choose(self, costs: Floats) -> Ints:
        """From costs as (candidates, items, observations), a candidate for each item."""


@runtime_checkable
class Varying(Protocol):
    def variants(self, scenario: Problem | None) -> Mapping[str, Policy | Rule]:
        """Policies to rehearse in this one's place, if any, with the default first.

        `scenario` is the whole horizon, or None on a history.
        """


@runtime_checkable
class NetworkRule(Protocol):
    def order(self, state: NetworkState) -> ArrayLike:
        """Quantities as (locations, paths), or as (locations, paths, sources)."""


@runtime_checkable
class NetworkPolicy(Protocol):
    """Any other policy runs at each location on its own."""

    def plan_network(self, problem: NetworkProblem) -> NetworkRule:
        """The rule for all locations, for the next `problem.span` periods."""


@runtime_checkable
class NetworkVarying(Protocol):
    def network_variants(self, first: NetworkProblem) -> Mapping[str, NetworkPolicy | Policy | Rule]:
        """Policies to rehearse in this one's place on a network, if any, with the default first.

        The winner is asked in its turn, so a policy can be tuned in rounds.
        """


@runtime_checkable
class NetworkExplaining(Protocol):
    def targets(self, state: NetworkState) -> Targets:
        """The levels for the echelon positions, as (locations, paths)."""


AnyPolicy = Policy | Rule | Chooser


@runtime_checkable
class Named(Protocol):
    @property
    def name(self) -> str:
        """What results call the policy. Without one, its class's name."""


@runtime_checkable
class Replanning(Protocol):
    @property
    def replan_every(self) -> int | None:
        """Periods between plans in a scenario. Without it, a policy plans once."""


@runtime_checkable
class Committing(Protocol):
    @property
    def commits_for(self) -> int | None:
        """Periods between plans on a history. Without it, a policy plans in every period."""


@runtime_checkable
class HorizonLimited(Protocol):
    @property
    def longest_horizon(self) -> int:
        """In a scenario with more periods than this, the policy gets a rolling window."""


@runtime_checkable
class TimeLimited(Protocol):
    @property
    def time_limit(self) -> float | None:
        """Seconds for one plan. `--time-limit` replaces it, so it must be a field of a dataclass."""


@runtime_checkable
class Coinciding(Protocol):
    def same_as(self, first: Problem) -> Policy | None:
        """Another policy that orders the same in a run whose first plan is this. The two then run once."""


@runtime_checkable
class PricesPlans(Protocol):
    def worst_case_cost(self, problem: Problem, orders: Floats) -> float:
        """The cost of someone else's plan of (periods, sources), for `solve --orders`."""


@runtime_checkable
class Promising(Protocol):
    @property
    def promise(self) -> Promise | None:
        """What the rule says that it will cost. `solve` reports it, and `check_guarantee` tests it."""


@runtime_checkable
class Contracting(Protocol):
    @property
    def contract(self) -> Contract | None:
        """What the rule signs in the first period. Without it, the buyer is committed to mean demand."""


@runtime_checkable
class Explaining(Protocol):
    def targets(self, state: State) -> Targets:
        """The levels behind the rule's order, for `plan`. Without it, they are inferred from the order."""


@runtime_checkable
class Describing(Protocol):
    def words(self, period: int, source: int) -> str:
        """What the rule orders in its first lane, for `solve`."""


def has(subject: object, ability: type[Ability]) -> TypeGuard[Ability]:
    """This also sees members that a wrapper passes on, which `isinstance` does not from Python 3.12 on."""
    return all(hasattr(subject, member) for member in vars(ability) if not member.startswith("_"))


def promise_of(rule: Rule | NetworkRule) -> Promise:
    if has(rule, Promising) and rule.promise is not None:
        return rule.promise
    return Promise()


def contract_of(rule: Rule) -> Contract | None:
    return rule.contract if has(rule, Contracting) else None


def planned(policy: Policy, problem: Problem) -> Rule:
    rule: object = policy.plan(problem)
    if not has(rule, Rule):
        raise PolicyError(
            f"plan() returned {type(rule).__name__}; return a rule, such as OrderUpTo or FixedOrders"
        )
    return rule


def plans_networks(policy: object) -> TypeGuard[NetworkPolicy]:
    return has(policy, NetworkPolicy) and not _is_overridden(policy, "plan_network")


def varies_on_networks(policy: object) -> TypeGuard[NetworkVarying]:
    return has(policy, NetworkVarying) and (
        plans_networks(policy) or not _is_overridden(policy, "network_variants")
    )


def _is_overridden(policy: object, member: str) -> bool:
    """A subclass that plans in its own way would otherwise lose that to an inherited member."""
    for members in map(vars, type(policy).__mro__):
        if member in members or "plan" in members:
            return member not in members
    return False


def planner(policy: Policy | Rule) -> Policy:
    """A class with only an `order` method is its own rule."""
    return policy if has(policy, Policy) else _Unplanned(cast(Rule, policy))


@dataclass(frozen=True)
class _Unplanned:
    rule: Rule

    def plan(self, problem: Problem) -> Rule:
        return self.rule
