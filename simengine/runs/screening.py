"""Which of a history's figures forecasts learn from and tests are scored on, and what to say of the rest."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from simengine.arrays import Flags, Floats, Ints
from simengine.errors import InputError
from simengine.forecast.outliers import outliers
from simengine.forecast.silences import Silences, passed_silences
from simengine.model.history import Caution, History, named_first
from simengine.phrases import counted, quantity


@dataclass(frozen=True)
class Screening:
    history: History
    first: int
    """The first test period."""

    @cached_property
    def is_outlier(self) -> Flags:
        return outliers(self.history, self.first)

    @cached_property
    def _stockouts(self) -> Silences:
        """Those that were over before the test. A later one cannot be told from a fall until it is over."""
        runs = passed_silences(self.history.until(self.first))
        return runs.select(np.full(len(runs.item), not self.history.origin.has_mask))

    @cached_property
    def evidence(self) -> Floats:
        history, runs = self.history, self._stockouts
        is_hidden = self.is_outlier.copy()
        for item, start, stop in zip(runs.item, runs.start, runs.stop, strict=True):
            is_hidden[item, start:stop] = True
        if history.is_unknown is not None:
            is_hidden |= history.is_unknown
        return np.where(is_hidden, np.nan, history.demand) if is_hidden.any() else history.demand

    @property
    def _has_test(self) -> bool:
        return self.first < self.history.periods

    def simulated(self, items: Ints) -> tuple[Floats, Flags | None]:
        """The demand of some items, and where it is unknown.

        A test meets its outliers, and its spreadsheet rule sees them. Today's orders pass over them.
        """
        demand, is_unknown = self.history.demand[items], self.history.is_unknown
        if self._has_test:
            return demand, None if is_unknown is None else is_unknown[items]
        is_hidden = np.isnan(self.evidence[items])
        return np.where(is_hidden, 0.0, demand), is_hidden

    def refuse_unknown_test(self) -> None:
        history = self.history
        is_recorded = np.arange(self.first, history.periods) < history.lengths[:, None]
        if history.is_unknown is not None and history.is_unknown[:, self.first :][is_recorded].all():
            raise InputError(
                f"{history.source}: demand is unknown in every test period, so nothing can be scored; "
                "raise --test-periods, or check which periods are marked as out of stock"
            )

    def notes(self) -> list[str]:
        history = self.history
        if history.is_unknown is None:
            return []
        is_unknown = history.is_unknown & (np.arange(history.periods) < history.lengths[:, None])
        if not is_unknown.any():
            return []
        cells, items = int(is_unknown.sum()), int(is_unknown.any(axis=1).sum())
        note = f"demand is unknown in {counted(cells, 'item-period')} of {counted(items, 'item')}"
        if not self._has_test:
            return [f"{note}, which the forecast passes over"]
        tested = int(is_unknown[:, self.first :].sum())
        return [f"{note}, which forecasts pass over; {tested:,} in the test, where only orders are charged"]

    def warnings(self) -> list[Caution]:
        warnings = [
            *self._of_outliers(),
            *self._of_silences(self._stockouts, "the forecast passes over that"),
        ]
        if not self._has_test or self.history.origin.has_mask:
            return warnings
        runs = passed_silences(self.history)
        return warnings + self._of_silences(runs.select(runs.stop >= self.first), "that counts as no demand")

    def _of_outliers(self) -> list[Caution]:
        history, (item, period) = self.history, np.nonzero(self.is_outlier)
        # In a test, the first period of a new level is held back too. The next shows that it was no one-off.
        following = history.demand[item, np.minimum(period + 1, history.periods - 1)]
        goes_on = (period + 1 < history.periods) & (following / history.demand[item, period] >= 0.5)
        item, period = item[~goes_on], period[~goes_on]
        figures = history.demand[item, period]

        def text(place: int) -> str:
            kind = "bulk order" if figures[place] > 0 else "return"
            scored = ", though the test scores it" if period[place] >= self.first else ""
            return (
                f"{figures[place]:,.10g} in {history.calendar.name_of(int(period[place]))} is far from its "
                f"other figures; it is taken for a one-off {kind}, and the forecast passes over it{scored}"
            )

        return about_items(history, item, np.abs(figures), text, "one-off figure")

    def _of_silences(self, runs: Silences, outcome: str) -> list[Caution]:
        history, lengths = self.history, runs.stop - runs.start

        def text(place: int) -> str:
            calendar = history.calendar
            return (
                f"it sold nothing for {counted(int(lengths[place]), calendar.noun)} from "
                f"{calendar.name_of(int(runs.start[place]))}, and about {quantity(runs.level[place])} before "
                f"and after; {outcome}. If it was out of stock, say so with --in-stock"
            )

        return about_items(history, runs.item, lengths * runs.level, text, "likely stock-out")


def about_items(
    history: History, items: Ints, sizes: Floats, text: Callable[[int], str], noun: str
) -> list[Caution]:
    """`text` is given a place in `items`."""

    def caution(place: int) -> Caution:
        name = history.items[items[place]]
        return Caution(name, f"{name!r}: {text(place)}")

    return named_first(np.argsort(-sizes, kind="stable").tolist(), caution, noun)
