"""Policies that are the same rule in a run. One is simulated, and both get its results."""

from collections.abc import Callable, Mapping

from simengine.contract import Coinciding, Problem, has
from simengine.scoring.outcome import Outcome


def twins(policies: Mapping[str, object], first_problem: Callable[[str], Problem]) -> dict[str, str]:
    """For each policy that need not run, the one that runs for it."""
    found: dict[str, str] = {}
    for name, policy in policies.items():
        if not has(policy, Coinciding):
            continue
        first = first_problem(name)
        if (same := policy.same_as(first)) is None:
            continue
        for other in (
            other for other, rival in policies.items() if other not in (name, *found) and rival == same
        ):
            theirs = first_problem(other)
            if (theirs.periods, theirs.span) == (first.periods, first.span):
                found[name] = other
    return found


def share_results(outcome: Outcome, same: Mapping[str, str]) -> None:
    for name, other in same.items():
        outcome.records[name] = outcome.records[other]
        outcome.failures[name] = dict(outcome.failures.get(other, {}))
        outcome.notes[name] = {
            **outcome.notes[other],
            f"is the same rule as {other} here, and was computed once": 0,
        }
