"""The policy that runs on a network: the winner among its variants, in rounds of rehearsal."""

from collections.abc import Callable
from typing import cast

import numpy as np

from simengine.arrays import Floats
from simengine.contract import (
    Chooser,
    NetworkPolicy,
    NetworkProblem,
    Policy,
    Rule,
    varies_on_networks,
)
from simengine.errors import PolicyError
from simengine.runs.choosing import candidates_of
from simengine.tuning import clear_winners

OnNetwork = NetworkPolicy | Policy | Rule
_MOST_ROUNDS = 20


def tuned_on_network(
    policy: object, first: NetworkProblem, rehearse: Callable[[OnNetwork], Floats] | None
) -> OnNetwork:
    """`rehearse` gives a variant's cost in each observation. Without it, the defaults are taken."""
    tuned = policy
    for _ in range(_MOST_ROUNDS):
        if not (varies_on_networks(tuned) and (variants := list(tuned.network_variants(first).values()))):
            break
        winner = 0
        if len(variants) > 1 and rehearse is not None:
            (winner,) = clear_winners(np.array([rehearse(variant) for variant in variants])[:, None])
        tuned = variants[winner]
    else:
        raise PolicyError(
            f"network_variants() still gave variants after {_MOST_ROUNDS} rounds; end with none"
        )
    if isinstance(tuned, Chooser):
        return next(iter(candidates_of(tuned, first.problems[0].system, None).values()))
    return cast(OnNetwork, tuned)
