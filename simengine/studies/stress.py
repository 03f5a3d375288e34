"""How wrong may the demand distribution be before the robust plan is the cheaper one?

Xue, Li and Rujeerapaiboon, "Distributionally Robust Inventory Management with Advance Purchase Contracts",
5.1.
"""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from simengine.arrays import Floats
from simengine.contract import Problem
from simengine.contract.notes import note_lines
from simengine.errors import InputError
from simengine.files.stored.manifest import Provenance
from simengine.model.trial import Trial
from simengine.report.result import Result
from simengine.report.tables import Shown, figure
from simengine.report.view import Chart
from simengine.runs.entry import study
from simengine.runs.lineup import one_policy
from simengine.runs.paths import draw_paths, run_on_paths
from simengine.runs.systems import scenario_of
from simengine.settings.commands import StressSettings
from simengine.solver.moments.worst_demand import worst_case_demand

# The policy that trusts the distribution, and its robust rival.
_PAIRS = {"committed": ("stochastic-plan", "advance-purchase"), "adaptive": ("base-stock", "dro")}
_CONTAMINATION = np.linspace(0, 1, 21).round(2)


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

    def _figures(self) -> dict[str, object]:
        return {
            "crossover": self.crossover,
            "adaptive_crossover": self.adaptive_crossover,
            "costs": self.costs.to_dict("records"),
        }

    def _shown(self) -> list[Shown]:
        costs = self.costs[self.costs["contamination"].isin(_CONTAMINATION[::2])]
        columns = {"contamination": [f"{share:.0%}" for share in costs["contamination"].unique()]}
        for policy, rows in costs.groupby("policy", sort=False):
            sds = [figure(round(sd)) if sd >= 10 else f"{sd:.2g}" for sd in rows["sd"]]
            columns[str(policy)] = [
                f"{figure(cost)} ({sd})" for cost, sd in zip(rows["cost"], sds, strict=True)
            ]
        return [Shown("Expected cost (and its sd)", columns)]

    def _charts(self) -> list[Chart]:
        from simengine.report import charts

        committed, adaptive = (self.costs[self.costs["pair"] == pair] for pair in _PAIRS)
        return [
            Chart(
                "Plans committed in advance. Bands are half a standard deviation each way.",
                partial(charts.contamination, committed, self.crossover),
            ),
            Chart("Policies that adapt.", partial(charts.contamination, adaptive, self.adaptive_crossover)),
        ]


class _Cost(NamedTuple):
    """A policy's cost under one distribution."""

    mean: float
    mean_square: float

    @staticmethod
    def of(costs: Floats, probabilities: Floats) -> "_Cost":
        return _Cost(float(costs @ probabilities), float(costs**2 @ probabilities))


@study(StressSettings)
def stress(settings: StressSettings) -> StressResult:
    """Mix the scenario's demand with the distribution that is worst for the trusting policy's orders."""
    scenario = scenario_of(settings.scenario, settings)
    problem = Problem.opening(scenario)
    if not problem.forecast.sd.any():
        raise InputError(
            f"{scenario.source}: demand does not vary, so there is nothing to stress; add sd to [demand]"
        )
    trusted, sample = draw_paths(scenario, settings.paths, settings.seed, scenario.demand)
    frames, crossovers, notes = [], {}, []
    if not sample.exact:
        notes.append(f"costs under the assumed demand are means of {len(sample.weights):,} synthetic paths")
    for pair, (trusting, robust) in _PAIRS.items():
        policies = dict(map(one_policy, (trusting, robust)))
        ledgers = {name: run_on_paths(scenario, trusted, policy) for name, policy in policies.items()}
        worst = worst_case_demand(problem, np.tensordot(sample.weights, ledgers[trusting].orders, 1))
        hostile = Trial.of(scenario, np.array(worst.paths), settings.seed)
        if (hostile.demand < 0).any():
            notes.append("the worst-case distribution has negative demands, which count as returns")
        clean, contaminated = {}, {}
        for name, policy in policies.items():
            clean[name] = _Cost.of(ledgers[name].total_cost, sample.weights)
            hostile_costs = run_on_paths(scenario, hostile, policy).total_cost
            contaminated[name] = _Cost.of(hostile_costs, np.array(worst.probabilities))
            frames.append(
                pd.DataFrame({"pair": pair, "policy": name, **_mixed(clean[name], contaminated[name])})
            )
            notes += [f"{name}: {line}" for line in note_lines(ledgers[name].notes.counts)]
        crossovers[pair] = _crossover(
            premium=clean[robust].mean - clean[trusting].mean,
            protection=contaminated[trusting].mean - contaminated[robust].mean,
            noise=1e-7 * abs(clean[trusting].mean),
        )
    return StressResult(
        heading=f"{scenario.source}: {scenario.periods:,} periods",
        verdict=" ".join(_sentence(*_PAIRS[pair], share) for pair, share in crossovers.items()),
        notes=tuple(dict.fromkeys(notes)),
        provenance=Provenance.of(settings, scenario.digest(), data=settings.scenario),
        crossover=crossovers["committed"],
        adaptive_crossover=crossovers["adaptive"],
        costs=pd.concat(frames, ignore_index=True),
    ).saved(settings.out)


def _mixed(clean: _Cost, contaminated: _Cost) -> dict[str, Floats]:
    mean = clean.mean + _CONTAMINATION * (contaminated.mean - clean.mean)
    mean_square = clean.mean_square + _CONTAMINATION * (contaminated.mean_square - clean.mean_square)
    return {
        "contamination": _CONTAMINATION,
        "cost": mean,
        "sd": np.sqrt(np.maximum(mean_square - mean**2, 0)),
    }


def _crossover(premium: float, protection: float, noise: float) -> float | None:
    """Expected cost is linear in the mixture, so the two ends settle it.

    The robust policy costs `premium` more under the assumed demand, and `protection` less under the worst.
    """
    if protection <= noise:
        return None
    premium = max(premium, 0)
    return premium / (premium + protection)


def _sentence(trusting: str, robust: str, share: float | None) -> str:
    if share is None:
        return f"{robust} is not cheaper than {trusting}, even under the worst-case distribution."
    return (
        f"{robust} is cheaper than {trusting} once {share:.2%} of demand comes from the worst-case "
        "distribution."
    )
