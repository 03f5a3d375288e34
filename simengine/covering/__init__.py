"""Multi-stage covering problems, as in Thomä, Walther and Schiffer, "Designing Tractable Piecewise Affine
Policies for Multi-Stage Adjustable Robust Optimization".
"""

from simengine.covering.problem import CoveringProblem
from simengine.covering.rules import RULES, CoveringRule, Decisions, solve
from simengine.covering.sets import Budget, CorrelatedEllipsoid, NormBall, Packing, Sphere, TwoBalls

__all__ = [
    "RULES", "Budget", "CorrelatedEllipsoid", "CoveringProblem", "CoveringRule", "Decisions", "NormBall",
    "Packing", "Sphere", "TwoBalls", "solve",
]  # fmt: skip
