"""When a policy plans again, and how far ahead."""

from dataclasses import dataclass

from simengine.errors import InputError
from simengine.model.system import System

# Reviews in a default window whose orders still arrive within it; fewer where reviews are further apart.
_PERIODS_AHEAD, _REVIEWS_AHEAD = 6, 3


@dataclass(frozen=True)
class Schedule:
    """Plan every `every` periods (None: once), over `window` periods (None: to the end)."""

    every: int | None = None
    window: int | None = None

    @staticmethod
    def rolling(system: System, wanted: "Schedule") -> "Rolling":
        """With the defaults of a rolling window for whatever is not `wanted`."""
        every = wanted.every or 1
        ahead = _PERIODS_AHEAD if system.review_period == 1 else _REVIEWS_AHEAD * system.review_period
        return Rolling(every, wanted.window or _last_arrival(system, every) + ahead)


@dataclass(frozen=True)
class Rolling(Schedule):
    every: int
    window: int

    @staticmethod
    def shortest(system: System, every: int) -> "Rolling":
        """A window must reach the last period that the rule's last order has to cover."""
        return Rolling(every, _last_arrival(system, every) + system.review_period)

    def checked(self, system: System) -> "Rolling":
        shortest = Rolling.shortest(system, self.every).window
        if self.window < shortest:
            raise InputError(f"--window {self.window} ends before the orders arrive; use {shortest} or more")
        return self


def _last_arrival(system: System, every: int) -> int:
    return every - 1 + max(system.lead_times)
