"""Doubts about the periods that today's orders must cover: their drivers, and a season that was seen once."""

import numpy as np

from simengine.arrays import Flags, Floats, Ints, row_medians
from simengine.model.history import Caution, History
from simengine.phrases import counted, listed
from simengine.runs.catalogue import Catalogue

# A value is far out if it is beyond the item's past range by its width, and by this share of its top.
_LEAST_MARGIN = 0.25
_LARGE_CHANGE, _RECENT_PERIODS = 1.75, 12


def doubts_about_the_season(catalogue: Catalogue, items: Ints, lead_time_demand: Floats) -> list[Caution]:
    """One year cannot tell a season from a one-off surge or closure."""
    history, season = catalogue.history, catalogue.lessons.pool.season
    if season is None or history.calendar.unit == "day" or catalogue.own is not None or not len(items):
        return []
    covers = catalogue.figures.lead_time[items] + catalogue.system.review_period
    coming = history.periods + np.arange(int(np.ceil(np.median(covers))))
    recent = np.nan_to_num(row_medians(catalogue.evidence[items, -_RECENT_PERIODS:]))
    change = np.sum(lead_time_demand / covers) / recent.sum() if recent.any() else 1.0
    factors = np.array([change, season.known(history.periods, coming).mean()])
    if coming[0] >= 2 * season.length or not (
        min(factors) > _LARGE_CHANGE or max(factors) < 1 / _LARGE_CHANGE
    ):
        return []
    text = (
        f"the forecast is {change:.0%} of recent sales because of a season that was seen only once, around "
        f"{history.calendar.name_of(int(coming[0]) - season.length)}; if that was a one-off, mask it with "
        "--in-stock or mark it with --drivers"
    )
    return [Caution(None, text)]


def doubts_about_drivers(catalogue: Catalogue, planned: Ints) -> list[Caution]:
    history, drivers = catalogue.history, catalogue.history.drivers
    items = np.setdiff1d(planned, list(catalogue.listed_terms.stopped))
    if drivers is None or not len(items):
        return []
    covered_until = history.now + catalogue.figures.lead_time[items] + catalogue.system.review_period
    ends = np.ceil(covered_until.round(6)).astype(np.int64)
    is_covered = np.arange(history.periods, ends.max()) < ends[:, None]
    warnings = []
    for name, values in zip(drivers.names, drivers.values[:, items], strict=True):
        coming, given = np.full(is_covered.shape, np.nan), values[:, history.periods : ends.max()]
        coming[:, : given.shape[1]] = given
        warnings += _missing(history, name, items, is_covered & np.isnan(coming))
        if name not in drivers.labelled:
            past = values[:, : history.periods]
            warnings += _far_out(history, name, items, past, np.where(is_covered, coming, np.nan))
    return warnings


def _missing(history: History, name: str, items: Ints, is_missing: Flags) -> list[Caution]:
    lacking = [history.items[item] for item in items[is_missing.any(axis=1)]]
    if not lacking:
        return []
    periods = history.periods + np.flatnonzero(is_missing.any(axis=0))
    first, last = (history.calendar.name_of(int(at)) for at in periods[[0, -1]])
    when = f"for {first}" if first == last else f"from {first} to {last}"
    whose = "" if len(lacking) == len(items) else f" for {counted(len(lacking), 'item')} ({listed(lacking)})"
    text = (
        f"the coming values of the driver {name!r} are missing{whose} {when}, which today's order must "
        "cover, so the forecast does without them; give them with --drivers, or in rows with no quantity"
    )
    return [Caution(lacking[0] if len(lacking) == 1 else None, text)]


def _far_out(history: History, name: str, items: Ints, past: Floats, coming: Floats) -> list[Caution]:
    low, high = (extreme.reduce(past, axis=1, keepdims=True) for extreme in (np.fmin, np.fmax))
    # An item that was never promoted has the catalogue's effect.
    high = np.where((low == 0) & (high == 0), np.fmax.reduce(high), high)
    margin = np.maximum(high - low, _LEAST_MARGIN * np.abs(high))
    row, period = np.nonzero(((coming < low - margin) | (coming > high + margin)) & (margin > 0))
    if not len(row):
        return []
    names = [history.items[item] for item in items[np.unique(row)]]
    text = (
        f"the coming {name!r} of {listed(names, 3)} is far outside its past range, such as "
        f"{coming[row[0], period[0]]:,.6g} against {low[row[0], 0]:,.6g} to {high[row[0], 0]:,.6g}, "
        "so its effect is a guess; check it and the order"
    )
    return [Caution(names[0] if len(names) == 1 else None, text)]
