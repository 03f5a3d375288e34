"""The steps in which entries are laid out, before they are averaged into a history's periods."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from simengine import limits
from simengine.arrays import Flags, Floats, Ints
from simengine.errors import InputError
from simengine.files.histories.closing import own_calendar_on
from simengine.files.histories.observed import Observed
from simengine.files.histories.records import Records, Times
from simengine.files.histories.strays import timeline_of
from simengine.files.tables.periods import own_periods, periods_of, weekdays_of
from simengine.model.history import Calendar, History

_COMING_PERIODS, _COMING_DAYS = 60, 400
"""Coming values are kept for the longer of these."""


@dataclass(frozen=True)
class Grain:
    calendar: Calendar
    period: Ints
    """For each step, the history's period. They reach as far as coming values are kept."""
    past: int
    """The steps until the sales end."""

    def steps_of(self, times: Times) -> Ints:
        if self.calendar.start is None:
            return np.asarray(times - self.calendar.first_number, dtype=np.int64)
        return own_periods(times, self.calendar)

    def spread(self, observed: Observed) -> tuple[Observed, Ints]:
        """An entry for each step that it holds for, and those steps. All before the first become -1."""
        first = self.steps_of(observed.time)
        last = first if observed.until is None else self.steps_of(observed.until)
        first, last = np.maximum(first, -1), np.clip(last, -1, len(self.period) - 1)
        lengths = np.maximum(last - first + 1, 0)
        refuse_size(int(lengths.sum()))
        entry = np.repeat(np.arange(len(first)), lengths)
        since_first = np.arange(len(entry)) - (np.cumsum(lengths) - lengths)[entry]
        return observed.take(entry), first[entry] + since_first

    def closed(self, is_listed: Flags) -> Flags:
        """For each step, whether it is a weekday for which no row has anything listed."""
        is_listed = np.asarray(is_listed.any(axis=0))
        if self.calendar.unit != "day" or self.calendar.start is None or is_listed.sum() < 10:
            return np.zeros(len(is_listed), dtype=bool)
        weekday = weekdays_of(self.calendar.dates(np.arange(len(is_listed))))
        return ~np.isin(weekday, weekday[is_listed])

    def by_period(self, values: Floats | Flags, combine: np.ufunc = np.add) -> Floats:
        """From (rows, steps) to (rows, periods)."""
        starts = np.flatnonzero(np.diff(self.period[: values.shape[1]], prepend=-1))
        return np.asarray(combine.reduceat(values, starts, axis=1, dtype=float))


def refuse_size(cells: int) -> None:
    if cells > limits.HISTORY_CELLS:
        raise InputError(f"{cells:,} values are more than can be held; split the files by item")


@dataclass(frozen=True)
class Sales:
    """A history, and its figures in the file's own periods."""

    history: History
    records: Records | None
    today: np.datetime64 | None

    @cached_property
    def own(self) -> Grain:
        history, timeline = self.history, timeline_of(self.history)
        own = own_calendar_on(timeline, self.today)
        past = timeline.end
        if self.today is not None and own.start is not None:
            # Stray lines count once they are over.
            past = int(np.clip(periods_of(np.array([self.today]), own)[0], past, len(timeline.sales)))
        if history.calendar == timeline.calendar:
            return Grain(own, np.arange(self._reach), past)
        end = history.calendar.first_days(np.array([self._reach]))
        dates = own.dates(np.arange(periods_of(end, own)[0]))
        return Grain(own, periods_of(dates, history.calendar).clip(0), past)

    @cached_property
    def days(self) -> Grain:
        own = self.own
        if own.calendar.unit == "day":
            return own
        bounds = own.calendar.first_days(np.arange(len(own.period) + 1))
        lengths = np.diff(bounds).astype(np.int64)
        return Grain(
            Calendar("day", bounds[0]), np.repeat(own.period, lengths), int(lengths[: own.past].sum())
        )

    @property
    def _reach(self) -> int:
        calendar = self.history.calendar
        by_days = int(_COMING_DAYS * calendar.periods_in("day")) if calendar.has_length else 0
        return self.history.periods + max(_COMING_PERIODS, by_days)

    @cached_property
    def figures(self) -> Floats:
        """(items, own periods): what was sold, and NaN where the file has no figure."""
        history, records = self.history, self.records
        if records is None:
            return history.demand
        steps = len(timeline_of(history).sales)
        item, step, quantity = np.broadcast_arrays(
            self.places_of(records.names)[records.item], self.own.steps_of(records.time), records.quantity
        )
        is_kept = ~np.isnan(quantity) & (item >= 0) & (step >= 0) & (step < steps)
        cell, size = (item * steps + step)[is_kept], len(history.items) * steps
        refuse_size(size)
        sold = np.where(np.bincount(cell, minlength=size), np.bincount(cell, quantity[is_kept], size), np.nan)
        return sold.reshape(-1, steps)

    def places_of(self, names: list[str]) -> Ints:
        """Among the history's items; -1 for any other name."""
        places = {name: place for place, name in enumerate(self.history.items)}
        return np.array([places.get(name, -1) for name in names], dtype=np.int64)


@dataclass(frozen=True)
class Source:
    """What one file says of one driver, or of the stock. Its entries are about groups of items."""

    observed: Observed
    group: Ints
    """For each of the history's items, its group; -1 if the file has none for it."""
    grain: Grain
    is_sparse: bool = False
    """A table that lists only some of the periods."""
    has_ends: bool = False
    """The table gives each entry's last day."""
    is_named: bool = True
    """False where no heading says what the values are, and the file's name stands in."""

    @property
    def name(self) -> str:
        return self.observed.name

    def renamed(self, name: str) -> "Source":
        return replace(self, observed=replace(self.observed, name=name))

    def by_item(self, values: Floats | Flags, otherwise: float) -> Floats:
        """From a row for each group."""
        return np.vstack([values, np.full(values.shape[1], otherwise)])[self.group]


def for_every_group(observed: Observed, is_for_all: Flags) -> Observed:
    """Entries that name no item are repeated for each. Those of unknown items, marked -1, are dropped."""
    groups, own = len(observed.names), np.flatnonzero((observed.item >= 0) & ~is_for_all)
    common = np.flatnonzero(is_for_all)
    refuse_size(groups * len(common))
    item = np.concatenate([observed.item[own], np.tile(np.arange(groups), len(common))])
    return replace(observed.take(np.concatenate([own, np.repeat(common, groups)])), item=item)


def gridded(observed: Observed, step: Ints, width: int) -> tuple[Floats, Flags]:
    """(groups, steps): the mean of the values, or the highest label; and whether there is any entry."""
    shape, is_within = (len(observed.names), width), (step >= 0) & (step < width)
    size = shape[0] * width
    refuse_size(size)
    cell, values = (observed.item * width + step)[is_within], observed.values[is_within]
    is_listed = np.bincount(cell, minlength=size) > 0
    cell, values = cell[~np.isnan(values)], values[~np.isnan(values)]
    # The highest plus the mean distance from it, so that equal values give exactly that value.
    grid = np.full(size, np.nan)
    np.fmax.at(grid, cell, values)
    if not observed.labels:
        grid += np.bincount(cell, values - grid[cell], size) / np.maximum(
            np.bincount(cell, minlength=size), 1
        )
    return grid.reshape(shape), is_listed.reshape(shape)
