"""When a policy plans again, and how far ahead."""

from dataclasses import dataclass

from simengine.errors import InputError
from simengine.model.system import System

# Reviews in a default window whose orders still arrive within it.
_REVIEWS_AHEAD = 6


@dataclass(frozen=True)
class Schedule:
    """Plan every `every` periods (None: once), over `window` periods (None: to the end)."""

    every: int | None = None
    window: int | None = None

    @staticmethod
    def rolling(system: System, every: int | None = None, window: int | None = None) -> "Schedule":
        every = every or 1
        ahead = _REVIEWS_AHEAD if system.review_period == 1 else _REVIEWS_AHEAD // 2
        return Schedule(every, window or max(system.lead_times) + every - 1 + ahead * system.review_period)


def shortest_window(system: System, every: int) -> int:
    """A window must reach the last period that the rule's last order has to cover."""
    return max(system.lead_times) + every - 1 + system.review_period


def checked_schedule(system: System, schedule: Schedule) -> Schedule:
    shortest = shortest_window(system, schedule.every or 1)
    if schedule.window is not None and schedule.window < shortest:
        raise InputError(f"--window {schedule.window} ends before the orders arrive; use {shortest} or more")
    return schedule
