"""The policies that another one asks to have rehearsed, and its choice among them."""

from collections.abc import Mapping

from simengine.arrays import Floats, Ints
from simengine.contract import AnyPolicy, Chooser, Policy, Problem, Rule, Varying, has
from simengine.errors import InputError
from simengine.model.scenario import Scenario
from simengine.model.system import System
from simengine.tuning import clear_winners


def candidates_of(
    policy: AnyPolicy, system: System, scenario: Scenario | None
) -> Mapping[str, Policy | Rule]:
    """None at all for a policy that runs as it is."""
    if has(policy, Varying) and (
        variants := policy.variants(None if scenario is None else Problem.opening(scenario))
    ):
        return variants
    if not isinstance(policy, Chooser):
        return {}
    if not (candidates := policy.candidates(system)):
        raise InputError(f"{type(policy).__name__}.candidates() returned none; return at least one policy")
    return candidates


def choice_of(policy: AnyPolicy, costs: Floats) -> Ints:
    return policy.choose(costs) if isinstance(policy, Chooser) else clear_winners(costs)
