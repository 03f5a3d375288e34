"""Seeded demand generators, the demo, and the papers' instances and experiments."""

from scenarios.generators import (
    Autocorrelated,
    Bootstrap,
    Discrete,
    Gamma,
    Intermittent,
    LevelShifts,
    NegativeBinomial,
    Normal,
    Poisson,
    Seasonal,
    TwoPoint,
    Uniform,
)

__all__ = [
    "Autocorrelated",
    "Bootstrap",
    "Discrete",
    "Gamma",
    "Intermittent",
    "LevelShifts",
    "NegativeBinomial",
    "Normal",
    "Poisson",
    "Seasonal",
    "TwoPoint",
    "Uniform",
]
