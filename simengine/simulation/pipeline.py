"""The open orders, as far as a buyer knows them: a random lead time is not known until it is over."""

import numpy as np

from simengine.arrays import Floats, read_only
from simengine.model.trial import Trial


class Pipeline:
    """Records are (periods, lanes). An order is added to one row, and taken off it when it arrives."""

    def __init__(self, trial: Trial) -> None:
        lanes, periods = trial.demand.shape
        self._sources = trial.terms.system.sources
        self._longest_wait = max(2, 1 + max(trial.terms.system.lead_times), trial.opening_pipeline.shape[1])
        self._ages = [source.longest_lead_time + 1 for source in self._sources]
        self.by_due_date = np.zeros((periods + self._longest_wait, lanes))
        self._by_order_date = {
            place: np.zeros((periods, lanes))
            for place, source in enumerate(self._sources)
            if source.random_lead_time
        }

    def row(self, source: int, placed: int) -> Floats:
        if source in self._by_order_date:
            return np.asarray(self._by_order_date[source][placed])
        return np.asarray(self.by_due_date[placed + self._sources[source].planned_lead_time])

    def due(self, period: int) -> Floats:
        """(lanes, periods until due): the orders that have a date."""
        return read_only(self.by_due_date[period : period + self._longest_wait].copy().T)

    def undated(self, period: int) -> dict[int, Floats]:
        """By source, as (lanes, periods since they were placed): the orders with a random lead time."""
        return {
            source: read_only(record[period::-1][: self._ages[source]].copy().T)
            for source, record in self._by_order_date.items()
        }

    def as_planned(self, period: int, overdue_in: int) -> Floats:
        """(lanes, periods until due): all orders, at the lead times that plans count on."""
        due = self.due(period).copy()
        for source, orders in self.undated(period).items():
            for age, quantity in enumerate(orders.T):
                wait = self._sources[source].planned_lead_time - age
                due[:, wait if wait > 0 else overdue_in] += quantity
        return due
