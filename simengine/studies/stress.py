"""How wrong may the demand distribution be before the robust plan is the cheaper one?

Xue, Li and Rujeerapaiboon, "Distributionally Robust Inventory Management with Advance Purchase Contracts",
5.1.
"""

from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
import pandas as pd

from simengine import registry
from simengine.contract import Problem
from simengine.contract.notes import note_lines
from simengine.errors import InputError
from simengine.model.scenario import Scenario
from simengine.model.trial import Trial
from simengine.model.validation import checked, whole
from simengine.report.result import Result
from simengine.runs.paths import draw_paths, run_on_paths
from simengine.runs.provenance import provenance
from simengine.studies.options import CostOptions, PathLike, given, scenario_of
from simengine.studies.solve import worst_case_demand

# The policy that trusts the distribution, and its robust rival.
_PAIRS = {"committed": ("stochastic-plan", "advance-purchase"), "adaptive": ("base-stock", "dro")}


@dataclass(frozen=True, repr=False, kw_only=True, eq=False)
class StressResult(Result):
    command = "stress"
    crossover: float | None
    """The contamination from which the robust committed plan is cheaper, or None if it never is."""
    adaptive_crossover: float | None
    costs: pd.DataFrame
    """`pair`, `policy`, `contamination`, and the `cost` with its `sd`."""

    def summary(self) -> pd.DataFrame:
        return self.costs

    def _figures(self) -> dict[str, Any]:
        return {
            "crossover": self.crossover,
            "adaptive_crossover": self.adaptive_crossover,
            "costs": self.costs.to_dict("records"),
        }


def stress(
    scenario: Scenario | PathLike,
    *,
    paths: int | None = None,
    seed: int = 0,
    out: PathLike | None = None,
    **options: Unpack[CostOptions],
) -> StressResult:
    """Mix the scenario's demand with the distribution that is worst for the trusting policy's orders."""
    described = scenario_of(scenario, given(options, CostOptions))
    problem, seed = Problem.opening(described), checked("--seed", whole, seed, 0, 2**53)
    if not problem.forecast.sd.any():
        raise InputError(
            f"{described.source}: demand does not vary, so there is nothing to stress; add sd to [demand]"
        )
    trusted, sample = draw_paths(described, paths, seed, described.demand)
    shares, frames, crossovers = np.linspace(0, 1, 21).round(2), [], {}
    notes = (
        []
        if sample.exact
        else [f"costs under the assumed demand are means of {len(sample.weights):,} synthetic paths"]
    )
    for pair, names in _PAIRS.items():
        policies = [registry.one_policy(name)[1] for name in names]
        ledgers = [run_on_paths(described, trusted, policy) for policy in policies]
        worst = worst_case_demand(problem, np.tensordot(sample.weights, ledgers[0].orders, 1))
        hostile = Trial.of(described, np.array(worst.paths), seed)
        if (hostile.demand < 0).any():
            notes.append("the worst-case distribution has negative demands, which count as returns")
        ends = []
        for name, policy, ledger in zip(names, policies, ledgers, strict=True):
            costs = (
                (ledger.total_cost, sample.weights),
                (run_on_paths(described, hostile, policy).total_cost, np.array(worst.probabilities)),
            )
            (mean, square), (worst_mean, worst_square) = (
                (cost @ weights, cost**2 @ weights) for cost, weights in costs
            )
            mixed = mean + shares * (worst_mean - mean)
            sd = np.sqrt(np.maximum(square + shares * (worst_square - square) - mixed**2, 0))
            frames.append(
                pd.DataFrame({"pair": pair, "policy": name, "contamination": shares, "cost": mixed, "sd": sd})
            )
            ends.append((mean, worst_mean))
            notes += [f"{name}: {line}" for line in note_lines(ledger.notes.counts)]
        clean, contaminated = np.subtract(ends[1], ends[0])
        crossovers[pair] = _crossover(clean, contaminated, noise=1e-7 * float(abs(ends[0][0])))
    result = StressResult(
        heading=f"{described.source}: {described.periods:,} periods",
        verdict=" ".join(_sentence(*_PAIRS[pair], share) for pair, share in crossovers.items()),
        notes=tuple(dict.fromkeys(notes)),
        provenance=provenance(described, scenario, {"paths": paths, "seed": seed, **options}),
        crossover=crossovers["committed"],
        adaptive_crossover=crossovers["adaptive"],
        costs=pd.concat(frames, ignore_index=True),
    )
    return result.saved(out)


def _crossover(clean: float, contaminated: float, noise: float) -> float | None:
    """Expected cost is linear in the mixture, so the robust policy's extra cost at both ends settles it."""
    if contaminated >= -noise:
        return None
    return float(max(clean, 0) / (max(clean, 0) - contaminated))


def _sentence(trusting: str, robust: str, share: float | None) -> str:
    if share is None:
        return f"{robust} is not cheaper than {trusting}, even under the worst-case distribution."
    return (
        f"{robust} is cheaper than {trusting} once {share:.2%} of demand comes from the worst-case "
        "distribution."
    )
