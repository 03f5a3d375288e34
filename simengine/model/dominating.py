"""Dominating simplices (Thomä, Walther and Schiffer, sections 2 and 3)."""

import math
from dataclasses import dataclass

import numpy as np

from simengine.arrays import Floats


@dataclass(frozen=True)
class Simplex:
    """The hull of `base` and of `base + steps[i]` along each axis i.

    It dominates a set if `sum(max(xi - base, 0) / steps) <= 1` throughout the set: the paper's criterion (5).
    """

    base: Floats
    steps: Floats
    factor: float
    """Shrunk by this, the simplex lies within the set, so a rule costs at most this times the optimum."""


def sphere(dimension: int) -> Simplex:
    """Proposition 2."""
    root = dimension**0.25
    return Simplex(np.full(dimension, 0.5 / root), np.full(dimension, root / 2), math.sqrt((root**2 + 1) / 2))


def budget(dimension: int, budget: float) -> Simplex:
    """Proposition 4. For a fractional budget the step comes from criterion (5) itself."""
    k = min(budget, dimension)
    base = k * (k - 1) / (dimension + k * (k - 2)) if k > 1 else 0.0
    step = math.floor(k) * (1 - base) + max(k % 1 - base, 0)
    factor = max((dimension * base + step) / k, base + step) if k else 1.0
    return Simplex(np.full(dimension, base), np.full(dimension, float(step)), factor)
