"""Choosing a rule's parameters by simulation. This is its front door: see docs/tuning.md."""

from simengine.tuning.choosing import clear_winners
from simengine.tuning.tuner import Tuned, Tuning, tune

__all__ = ["Tuned", "Tuning", "clear_winners", "tune"]
