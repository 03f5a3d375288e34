"""What is the least worst-case cost that any policy could guarantee?"""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from simengine.contract import Problem
from simengine.errors import InfeasibleError, InputError
from simengine.files.stored.manifest import Provenance
from simengine.programs.backends import NoSolutionError
from simengine.report.result import Result
from simengine.report.tables import Shown, shown
from simengine.report.view import Chart
from simengine.runs.entry import study
from simengine.runs.systems import scenario_of
from simengine.settings.commands import BoundsSettings
from simengine.solver.bounds.worst_case import (
    dual_affine,
    has_exact_model,
    perfect_information,
    scenario_tree,
)

_MEANINGS = {
    "perfect_information": "every policy",
    "perfect_information_fixed_setups": "policies that fix their setups in advance",
    "dual_affine": "every policy",
    "scenario_tree": "every policy",
}


@dataclass(frozen=True, repr=False, kw_only=True, eq=False)
class BoundsResult(Result):
    command = "bounds"
    values: dict[str, float | None]
    """None where a bound does not apply; a note says why."""
    paths: pd.DataFrame
    """The worst demand path of each perfect-information bound."""
    _meanings: dict[str, str]

    def summary(self) -> pd.DataFrame:
        rows = [
            (name, value, self._meanings[name]) for name, value in self.values.items() if value is not None
        ]
        return pd.DataFrame(rows, columns=["bound", "value", "holds_for"])

    def _figures(self) -> dict[str, object]:
        return {**self.values, "worst_case_paths": self.paths.drop(columns="period").to_dict("list")}

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"summary": self.summary(), "paths": self.paths}

    def _shown(self) -> list[Shown]:
        return [
            shown("Lower bounds", self.summary()),
            shown("Worst demand paths", self.paths, only_in="page"),
        ]

    def _charts(self) -> list[Chart]:
        from simengine.report.drawing import lines

        bounds = list(self.paths.columns.drop("period"))
        return [Chart("The worst demand paths.", partial(lines, self.paths, "period", bounds))]


@study(BoundsSettings)
def bounds(settings: BoundsSettings) -> BoundsResult:
    """Lower bounds on the worst-case cost over the scenario's uncertainty set."""
    described = scenario_of(settings.scenario, settings)
    seconds, problem = settings.time_limit, Problem.opening(described)
    demand = problem.forecast.stated_set
    if demand is None:
        raise InputError(f"{described.source}: bounds need an uncertainty set; add deviation to [demand]")
    notes: list[str] = []
    found = perfect_information(problem, demand, notes, seconds)
    values: dict[str, float | None] = {name: bound.value for name, bound in found.items()}
    meanings = dict(_MEANINGS)
    values["dual_affine"] = None
    if has_exact_model(problem):
        try:
            values["dual_affine"] = dual_affine(problem, demand, notes, seconds)
            if (tree := scenario_tree(problem, demand, found["perfect_information"].path)) is not None:
                values["scenario_tree"] = tree
        except NoSolutionError:
            raise InfeasibleError(
                f"{described.source}: no policy keeps the limits; `simengine solve` names those that conflict"
            ) from None
    else:
        notes.append("the dual affine bound needs backlog, fixed lead times and no shelf life or outages")
    if problem.terms.setup_cost.any():
        meanings["dual_affine"] = meanings["perfect_information_fixed_setups"]
    general = max(
        value for name, value in values.items() if value is not None and meanings[name] == "every policy"
    )
    result = BoundsResult(
        heading=f"{described.source}: {problem.periods:,} periods",
        verdict=f"No policy can guarantee a cost below {general:,.2f}.",
        notes=tuple(notes),
        provenance=Provenance.of(settings, described.digest(), data=settings.scenario),
        values=values,
        paths=pd.DataFrame(
            {
                "period": np.arange(1, problem.periods + 1),
                **{name: bound.path for name, bound in found.items()},
            }
        ),
        _meanings=meanings,
    )
    return result.saved(settings.out)
