"""The solver's front door: all that the built-in policies use of it, and `lattice_rule`.

See docs/writing-a-policy.md.
"""

from simengine.model.uncertainty import Box, Budget, DemandSet, Ellipsoid
from simengine.programs.backends import minimise
from simengine.programs.program import Program
from simengine.solver.demand_sets import box_set, budget_set
from simengine.solver.dynamic.levels import Levels, optimal_levels
from simengine.solver.dynamic.minimax import minimax_rule
from simengine.solver.dynamic.renewal import long_run_levels
from simengine.solver.echelons.rule import echelon_rule
from simengine.solver.expected_cost import expected_cost_plan
from simengine.solver.moments.plans import MomentPlan, MomentPlanner
from simengine.solver.moments.worst_case import Moments, scarf_factor
from simengine.solver.plain import is_plain
from simengine.solver.rules.classes import affine_rule, piecewise_rule
from simengine.solver.rules.closed_form import robust_level
from simengine.solver.rules.network_rules import network_rule
from simengine.solver.rules.supermodular import LatticeRule, lattice_rule
from simengine.solver.stationary.optimum import MOST_STATES, has_optimal_rule, optimal_rule

__all__ = [
    "MOST_STATES", "Box", "Budget", "DemandSet", "Ellipsoid", "LatticeRule", "Levels", "MomentPlan",
    "MomentPlanner", "Moments", "Program", "affine_rule", "box_set", "budget_set", "echelon_rule",
    "expected_cost_plan", "has_optimal_rule", "is_plain", "lattice_rule", "long_run_levels", "minimax_rule",
    "minimise", "network_rule", "optimal_levels", "optimal_rule", "piecewise_rule", "robust_level",
    "scarf_factor",
]  # fmt: skip
