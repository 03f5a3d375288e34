"""The demand that a rule has seen."""

import numpy as np

from simengine.arrays import Flags, Floats, read_only
from simengine.model.trial import Trial

_PERIODS_AVERAGED = 12


class Memory:
    """Filled as time passes, so that not even the base arrays hold the future. They are (periods, lanes)."""

    def __init__(self, trial: Trial) -> None:
        lanes, periods = trial.demand.shape
        self._trial, self._past = trial, trial.past_demand.shape[1]
        self._demand = np.zeros((self._past + periods, lanes))
        self._is_unknown = np.zeros(self._demand.shape, dtype=bool)
        self._has_figure = np.zeros(lanes, dtype=bool)
        self._is_masked = trial.is_unknown is not None or trial.past_is_unknown is not None
        self._seen = self._past
        self._demand[: self._past] = trial.past_demand.T
        if trial.past_is_unknown is not None:
            self._is_unknown[: self._past] = trial.past_is_unknown.T
        if self._is_masked:
            for row in range(self._past):
                self._stand_in(row)

    @property
    def demand(self) -> Floats:
        return read_only(self._demand[: self._seen].T)

    @property
    def is_unknown(self) -> Flags:
        return read_only(self._is_unknown[: self._seen].T)

    def see(self, period: int) -> None:
        row = self._past + period
        self._demand[row], self._seen = self._trial.demand[:, period], row + 1
        if self._trial.is_unknown is not None:
            self._is_unknown[row] = self._trial.is_unknown[:, period]
        if self._is_masked:
            self._stand_in(row)

    def _stand_in(self, row: int) -> None:
        """A rule that knows nothing of masks must meet neither a false zero nor NaN."""
        is_unknown = self._is_unknown[row]
        if row and is_unknown.any():
            recent = self._demand[max(row - _PERIODS_AVERAGED, 0) : row, is_unknown]
            self._demand[row, is_unknown] = sum(recent) / len(recent)
        is_first = ~is_unknown & ~self._has_figure
        if is_first.any():
            self._demand[:row, is_first] = self._demand[row, is_first]
            self._has_figure |= is_first
