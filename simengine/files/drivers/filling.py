"""A driver's value for every item and period, from entries that leave some out.

An absent row mostly means that nothing was sold. If it showed in the values, they would tell the demand.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from simengine.arrays import Flags, Floats, Ints
from simengine.files.drivers.grain import Grain, Sales, Source, gridded
from simengine.files.histories.observed import Observed
from simengine.files.lexicon.driver_words import heading_says
from simengine.files.lexicon.meaning import meaning_of

_SHARE_WITHOUT_EVENT = 0.3
_AGREEING_SHARE = 0.98


@dataclass(frozen=True)
class Filled:
    values: Floats
    """(items, periods)."""
    is_stated: Flags
    """(items, periods): some entry gives the value."""
    rule: str = ""
    """What was assumed, for a note."""
    follows_sales: bool = False
    """The values could change only in periods with a sale."""


def is_event(observed: Observed, counting: Flags | None = None) -> bool:
    """Events, such as promotions, are 0 unless stated. Levels, such as prices, hold until they change."""
    if observed.labels or heading_says(observed.name, "promotion", "holiday"):
        return True
    if is_level(observed.name):
        return False
    values = observed.values if counting is None or not counting.any() else observed.values[counting]
    return observed.is_flag or bool(np.mean(np.nan_to_num(values) == 0) >= _SHARE_WITHOUT_EVENT)


def is_level(name: str) -> bool:
    return meaning_of(name).has("price") or heading_says(name, "weather")


def from_the_history(source: Source, sales: Sales) -> Filled:
    grain, past = source.grain, source.grain.past
    observed, step = grain.spread(source.observed)
    sold = sales.figures[:, :past]
    has_sale = (step >= 0) & (step < past) & (sold[observed.item, step.clip(0, past - 1)] > 0)
    are_events = is_event(observed, has_sale)
    observed = _with_blanks_read(observed, are_events, step < past)
    values, is_listed = gridded(observed, step, _width(grain, observed, step))
    is_stated = ~np.isnan(values)

    # Where each item has a row in each period, there is nothing to share.
    is_shared = not is_stated[:, :past].all() and _is_the_same_for_all(values[:, :past])
    if heading_says(source.name, "holiday") and _is_the_same_for_all(values):
        values = _shared(values)
    elif is_shared:
        values[:, :past] = _shared(values[:, :past])
    if is_shared and are_events:
        values[:, :past] = np.nan_to_num(values[:, :past])
    is_given = ~np.isnan(values).all(axis=1)
    is_held = np.isnan(values[is_given, :past])
    values[is_given, :past] = _held(values[is_given, :past], 0.0 if are_events else None)
    values = _over_closed_days(values, grain.closed(is_listed))

    rule = "where an item has no figure, its last one holds" if is_held.any() else ""
    if is_shared:
        rule = "it is the same for all items, so it also holds for those that have no row"
    follows_sales = not is_shared and _changes_only_with_sales(values[:, :past], is_stated[:, :past], sold)
    return Filled(*_by_period(source, values, is_stated, np.nan), rule, follows_sales)


def from_a_table(source: Source, lists_events: bool) -> Filled:
    """With `lists_events`, what is not listed is 0."""
    grain = source.grain
    observed, step = grain.spread(source.observed)
    are_events = lists_events or is_event(observed)
    observed = _with_blanks_read(observed, are_events, (step < grain.past) | lists_events)
    is_endless = lists_events or (source.is_sparse and not are_events)
    values, is_listed = gridded(
        observed, step, len(grain.period) if is_endless else _width(grain, observed, step)
    )
    is_stated = ~np.isnan(values)
    if lists_events:
        rule = "it is 0 wherever nothing is listed, also in the coming periods"
        return Filled(*_by_period(source, np.nan_to_num(values), is_stated, 0.0), rule)

    if not are_events:
        values[:, 0] = np.where(is_stated[:, 0], values[:, 0], _last_before_the_start(observed, step))
    if is_endless:
        return Filled(
            *_by_period(source, _held(values, np.nan), is_stated, np.nan), "each figure holds until the next"
        )
    covered = np.flatnonzero(~np.isnan(values).all(axis=0))
    if len(covered):
        past = slice(covered[0], min(covered[-1] + 1, grain.past))
        is_given = ~np.isnan(values).all(axis=1)
        known = values[is_given, past]
        values[is_given, past] = np.nan_to_num(known) if are_events else _held(known, None)
    values = _over_closed_days(values, grain.closed(is_listed))
    return Filled(*_by_period(source, values, is_stated, np.nan))


def _width(grain: Grain, observed: Observed, step: Ints) -> int:
    return max(grain.past, int(step[~np.isnan(observed.values)].max(initial=0)) + 1)


def _with_blanks_read(observed: Observed, are_events: bool, is_settled: Flags) -> Observed:
    values = observed.values
    if not are_events:
        # An average price is often written as 0 where nothing was sold.
        is_no_price = (values == 0) & meaning_of(observed.name).has("price")
        return replace(observed, values=np.where(is_no_price, np.nan, values))
    # Where "none" is written out, a coming blank is yet to be filled in.
    is_none = np.isnan(values) & (is_settled | ~(values == 0).any())
    return replace(observed, values=np.where(is_none, 0.0, values))


def _is_the_same_for_all(values: Floats) -> bool:
    """By the steps in which several items have a value, and some has one other than 0."""
    lowest, highest = np.fmin.reduce(values, axis=0), np.fmax.reduce(values, axis=0)
    is_telling = ((~np.isnan(values)).sum(axis=0) > 1) & ((lowest != 0) | (highest != 0))
    return bool(is_telling.any() and np.mean((lowest == highest)[is_telling]) >= _AGREEING_SHARE)


def _shared(values: Floats) -> Floats:
    return np.where(np.isnan(values), np.fmax.reduce(values, axis=0), values)


def _held(values: Floats, at_first: float | None) -> Floats:
    """Each value holds until the next. Before the first comes `at_first`, or else that first value."""
    held = pd.DataFrame(values.T).ffill()
    return np.array((held.bfill() if at_first is None else held.fillna(at_first)).to_numpy().T)


def _last_before_the_start(observed: Observed, step: Ints) -> Floats:
    earlier = observed.take(step < 0)
    order = np.argsort(earlier.time, kind="stable")
    last = pd.Series(earlier.values[order]).groupby(earlier.item[order]).last()
    return np.asarray(last.reindex(range(len(observed.names))), dtype=np.float64)


def _over_closed_days(values: Floats, is_closed: Flags) -> Floats:
    for step in np.flatnonzero(is_closed[1:]) + 1:
        values[:, step] = np.where(np.isnan(values[:, step]), values[:, step - 1], values[:, step])
    return values


def _changes_only_with_sales(values: Floats, is_stated: Flags, sold: Floats) -> bool:
    """Between the sales of items whose value changes, many periods have neither a sale nor a value."""
    changes = (np.diff(values, axis=1) != 0).any(axis=1) & is_stated.any(axis=1)
    is_open = (np.nan_to_num(sold) != 0).any(axis=0) | (len(sold) == 1)
    is_live = (
        np.maximum.accumulate(sold > 0, axis=1) & np.maximum.accumulate(sold[:, ::-1] > 0, axis=1)[:, ::-1]
    )
    counted = is_live & is_open & changes[:, None]
    return bool((counted & ~is_stated & ~(sold > 0)).sum() > 0.15 * counted.sum())


def _by_period(source: Source, values: Floats, is_stated: Flags, otherwise: float) -> tuple[Floats, Flags]:
    """The mean of the steps, or their highest label. A coming period needs most of its steps."""
    grain, is_known = source.grain, ~np.isnan(values)
    counts = grain.by_period(is_known)
    result = grain.by_period(values, np.fmax)
    if not source.observed.labels:
        below = np.nan_to_num(values - result[:, grain.period[: values.shape[1]]])
        result += grain.by_period(below) / np.maximum(counts, 1)
    periods = np.arange(counts.shape[1])
    is_coming = periods >= grain.period[grain.past]
    result[is_coming & (counts <= np.bincount(grain.period)[periods] / 2)] = np.nan
    return source.by_item(result, otherwise), source.by_item(grain.by_period(is_stated), 0) > 0
