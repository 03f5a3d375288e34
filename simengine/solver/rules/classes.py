"""The classes of decision rule. Each is a choice of coordinates, and of a search among their coefficients."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from simengine.contract import Notes, Problem
from simengine.contract.rules import FixedOrders, LinearRule
from simengine.errors import InputError, suggestion
from simengine.model.lifting import Lifted
from simengine.model.uncertainty import Box, DemandSet
from simengine.solver.demand_sets import check_set
from simengine.solver.rules.planning import RuleClass
from simengine.solver.rules.robust_lp import RobustLP
from simengine.solver.rules.search import LinearSolution, can_price, solve_full, solve_sparse


def affine_rule(
    problem: Problem,
    demand: DemandSet,
    *,
    sparse: bool = False,
    tie_break: bool = True,
    time_limit: float | None = None,
) -> LinearRule | FixedOrders:
    """Of the rules that are linear in past surprises, the one of least worst-case cost over `demand`.

    `sparse` finds it by the active-set method. `tie_break` picks, of the optima, the cheapest at mean demand.
    `time_limit` is in seconds for one lane; by default only a search for whole-number decisions is limited.
    """
    check_set(problem, demand)
    kind = rule_class("sparse" if sparse else "affine", tie_break, time_limit)
    return kind.best_rule(problem, symmetric(demand, problem.notes))


def piecewise_rule(
    problem: Problem,
    demand: DemandSet,
    *,
    variant: Literal["lifted", "paper"] = "lifted",
    tie_break: bool = True,
    time_limit: float | None = None,
) -> LinearRule | FixedOrders:
    """As `affine_rule`, with one kink in the reaction to a rise in demand and one in that to a fall.

    The `paper` variant reacts only to surprises beyond the kinks, and plans for the dominating set.
    """
    check_set(problem, demand)
    if variant not in ("lifted", "paper"):
        raise InputError(f"unknown variant {variant!r}; choose lifted or paper")
    return rule_class(variant, tie_break, time_limit).best_rule(problem, demand)


def rule_class(name: str, tie_break: bool, time_limit: float | None) -> RuleClass:
    classes = {"affine": _Affine, "sparse": _Sparse, "lifted": _Piecewise, "paper": _BeyondKinks}
    if name not in classes:
        raise InputError(f"unknown kind of rule {name!r}. {suggestion(name, classes)}")
    return classes[name](tie_break, time_limit)  # type: ignore[abstract]


def symmetric(demand: DemandSet, notes: Notes) -> DemandSet:
    if (demand.rise == demand.fall).all():
        return demand
    notes.add("a linear rule needs a symmetric set, so demand may fall as far as it may rise")
    reach = np.maximum(demand.rise, demand.fall)
    return replace(demand, rise=reach, fall=reach)


@dataclass(frozen=True)
class _Affine(RuleClass):
    def search(self, lp: RobustLP, notes: Notes) -> LinearSolution:
        return solve_full(lp, self.seconds(lp))


@dataclass(frozen=True)
class _Sparse(RuleClass):
    def search(self, lp: RobustLP, notes: Notes) -> LinearSolution:
        if can_price(lp):
            return solve_sparse(lp, self.seconds(lp))
        notes.add(
            "pricing needs a box of demands and no whole-number decisions, so the full model was solved"
        )
        return solve_full(lp, self.seconds(lp))


@dataclass(frozen=True)
class _Piecewise(_Affine):
    is_piecewise = True

    def lifting(self, demand: DemandSet) -> Lifted:
        return Lifted.of(demand.shape, demand.centre.shape[1])


@dataclass(frozen=True)
class _BeyondKinks(_Piecewise):
    def lifting(self, demand: DemandSet) -> Lifted:
        lifted = super().lifting(demand)
        # Of the set, the dominating simplex keeps only the bound on the total excess over the kink.
        return replace(lifted, base=Box()) if lifted.kink > 0 and lifted.edge == 1 else lifted

    def search(self, lp: RobustLP, notes: Notes) -> LinearSolution:
        lifted = lp.structure.uncertainty
        assert isinstance(lifted, Lifted)
        return solve_full(
            lp,
            self.seconds(lp),
            lp.structure.allowed() & lifted.outer(lp.structure.dimension // len(lifted.knots)),
        )
