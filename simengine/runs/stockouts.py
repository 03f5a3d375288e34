"""Items whose sales have stopped: today's stock tells a stock-out from the end of their demand."""

from dataclasses import replace

import numpy as np

from simengine.arrays import Flags, Ints
from simengine.forecast.silences import Silences, final_silences, longest_stockout
from simengine.model.history import Calendar, Caution, History
from simengine.model.holdings import StockCount
from simengine.phrases import counted, quantity
from simengine.runs.catalogue import Catalogue
from simengine.runs.screening import about_items


def with_stockouts(catalogue: Catalogue, count: StockCount) -> Catalogue:
    """The periods of a stock-out become unknown. Each item whose silence is in doubt is named."""
    history, runs = catalogue.history, final_silences(catalogue.history)
    is_wanted = ~np.isnan(count.free)
    is_wanted[[*catalogue.listed_terms.stopped, *catalogue.set_aside]] = False
    is_empty, lengths = is_wanted & (count.free <= 0), runs.stop - runs.start
    has_ended = history.lengths < history.periods
    is_long = lengths > longest_stockout(history.calendar)
    is_stockout = is_empty[runs.item] & ~is_long & (not history.origin.has_mask)
    # One quiet period with stock on the shelf is most often a sale that is booked late.
    is_doubtful = is_wanted[runs.item] & ~is_stockout & ((lengths > 1) | has_ended[runs.item])

    def told(is_told: Flags, outcome: str, noun: str) -> list[Caution]:
        places = np.flatnonzero(is_told)
        return about_items(
            history,
            runs.item[places],
            runs.level[places],
            lambda place: f"{_described(history.calendar, runs, places[place])}{outcome}",
            noun,
        )

    check = "if it was out of stock, say so with --in-stock"
    reason = "is not marked as out of stock" if history.origin.has_mask else "has stock"
    is_planned = ~has_ended[runs.item]
    dropped = np.union1d(runs.item[is_doubtful & ~is_planned], np.flatnonzero(has_ended & is_empty))
    warnings = [
        *told(
            is_stockout,
            ", and has no stock; that is taken for a stock-out, and it is ordered for its earlier demand. "
            "If it is no longer sold, mark it as discontinued",
            "stock-out",
        ),
        *told(
            is_doubtful & is_planned & is_long,
            f"; that is too long to take for a stock-out, so it counts as no demand; {check}",
            "long silence",
        ),
        *told(
            is_doubtful & is_planned & ~is_long,
            f", though it {reason}; that counts as no demand, and lowers the order; {check}",
            "silent item",
        ),
        *_of_ended(history, np.setdiff1d(dropped, runs.item[is_stockout])),
    ]
    masked = _masked(history, runs, is_stockout) if is_stockout.any() else history
    return replace(catalogue, history=masked, warnings=(*catalogue.warnings, *warnings))


def _described(calendar: Calendar, runs: Silences, run: int) -> str:
    start, noun = int(runs.start[run]), calendar.noun
    return (
        f"it sold about {quantity(runs.level[run])} per {noun}, then nothing for "
        f"{counted(int(runs.stop[run]) - start, noun)} from {calendar.name_of(start)}"
    )


def _of_ended(history: History, items: Ints) -> list[Caution]:
    def text(place: int) -> str:
        last = history.calendar.name_of(int(history.lengths[items[place]]) - 1)
        return (
            f"it has a stock figure, but its records end with {last}, so it is not planned; if it is still "
            "sold, give it rows up to today, and mark any stock-out with --in-stock"
        )

    return about_items(history, items, history.lengths[items].astype(float), text, "ended item")


def _masked(history: History, runs: Silences, is_stockout: Flags) -> History:
    items, start = runs.item[is_stockout], (runs.start - runs.is_cut_short)[is_stockout]
    is_unknown = np.zeros(history.demand.shape, dtype=bool)
    is_unknown[items] = np.arange(history.periods) >= start[:, None]
    lengths = history.lengths.copy()
    lengths[items] = history.periods
    return replace(history, lengths=lengths).without(is_unknown)
