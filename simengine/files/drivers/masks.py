"""The periods whose demand is unknown: the item could not be bought, or nothing was recorded."""

from dataclasses import replace

import numpy as np

from simengine.arrays import Flags, Floats, Ints
from simengine.errors import InputError
from simengine.files.drivers.grain import Grain, Sales, Source, gridded
from simengine.files.histories.observed import Observed
from simengine.files.histories.records import silence_warnings
from simengine.files.histories.strays import regular_times, timeline_of, warnings_of
from simengine.files.lexicon.driver_words import cell_says, heading_says
from simengine.files.lexicon.meaning import meaning_of
from simengine.files.reading import Findings
from simengine.model.history import History
from simengine.phrases import counted, listed

MOST_MISSING = 0.2
"""A period stays as it was sold if at most this share of it is unknown, as one day of a week is."""
_SILENT_PERIODS, _WEEKS_TO_SHOW_CLOSING = 13, 3


def stock_among(sources: list[Source]) -> Source:
    """Of a table's columns, the one that says whether the item could be bought."""
    flags = [source for source in sources if heading_says(source.name, "in_stock", "out_of_stock")]
    levels = [source for source in sources if meaning_of(source.name).has("stock")]
    likely = flags or levels or sources
    if len(likely) > 1:
        names = listed([repr(source.name) for source in likely])
        raise InputError(f"any of {names} could say what was in stock; keep one, or head it in_stock")
    return likely[0]


def share_out_of_stock(source: Source, sales: Sales, findings: Findings) -> Floats:
    """(items, periods): the share of each period in which the item could not be bought."""
    observed, step = source.grain.spread(source.observed)
    is_opposite = heading_says(source.name, "out_of_stock")
    if observed.labels:
        observed, is_opposite = _by_its_words(observed), False
    values = source.by_item(gridded(observed, step, source.grain.past)[0], np.nan)
    if is_opposite and not source.is_named and observed.is_flag:
        # A file about stock-outs may mark either.
        is_opposite = _marks_low_sales(_share(values > 0, source.grain, sales), sales)
    if is_opposite:
        findings.notes.append(f"{source.name!r} is true, or above 0, where the item could not be bought")
    if (shares := _days_as_shares(observed, values, source.grain, is_opposite)) is not None:
        out = shares
    elif observed.is_flag or _is_a_share(observed):
        out = np.nan_to_num(values if is_opposite else 1 - values)
    else:
        out = _sold_out(values > 0 if is_opposite else values <= 0, source.grain, sales, findings)
    if not out.any() and np.isnan(observed.values).any():
        findings.warn(
            f"{source.name!r} marks no stock-out, since a blank counts as in stock; write 0 for one"
        )
    _check_end(source, observed, step, is_opposite, sales, findings)
    share = _share(out, source.grain, sales)
    _check_sense(source.name, share > MOST_MISSING, sales.history, findings)
    return share


def _check_end(
    source: Source, observed: Observed, step: Ints, is_opposite: bool, sales: Sales, findings: Findings
) -> None:
    """Where every item is out of stock, the history may have no figures, and so end early."""
    history, grain = sales.history, source.grain
    is_later = (step >= grain.past) & (grain.period[step] >= history.periods) & ~np.isnan(observed.values)
    is_out = observed.values[is_later] > 0 if is_opposite else observed.values[is_later] <= 0
    covers_all = len(np.unique(observed.item[is_later])) >= len(np.unique(source.group))
    if sales.today is None and len(is_out) and is_out.all() and covers_all:
        last, end = (
            history.calendar.name_of(int(at)) for at in (history.periods - 1, grain.period[step].max())
        )
        findings.warn(
            f"{source.name!r} marks stock-outs until {end}, but the sales end with {last}, and so does the "
            "history; give the day of the stock count as --today"
        )


def with_masked_ending(history: History, share: Floats, own: Grain) -> History:
    """The zeros of a stock-out are records, even where they end the file for every item."""
    timeline = timeline_of(history)
    masked_items = (share > MOST_MISSING).sum(axis=0).take(own.period[: len(timeline.sales)], mode="clip")
    (recorded,) = np.nonzero(timeline.is_recorded)
    times = recorded if timeline.calendar.start is None else timeline.calendar.dates(recorded)
    regular = regular_times(times, timeline.is_recorded[recorded], (timeline.sales + masked_items)[recorded])
    longer = replace(timeline, end=max(int(recorded[regular - 1]) + 1, timeline.end))
    outdated = warnings_of(timeline, history.items)
    kept = [said for said in history.warnings if said not in outdated]
    return replace(history, timeline=longer, warnings=(*kept, *warnings_of(longer, history.items)))


def _is_a_share(observed: Observed) -> bool:
    """Such as 80% availability."""
    is_beyond = (observed.values < 0) | (observed.values > 1)
    return heading_says(observed.name, "in_stock", "out_of_stock") and not is_beyond.any()


def _days_as_shares(observed: Observed, values: Floats, grain: Grain, is_opposite: bool) -> Floats | None:
    """For a count of the days in stock, or out of it, in each week or month."""
    name, calendar = observed.name, grain.calendar
    is_a_count = meaning_of(name).has("day") and heading_says(name, "in_stock", "out_of_stock")
    if not is_a_count or observed.labels or calendar.start is None or calendar.unit == "day":
        return None
    days = np.diff(calendar.first_days(np.arange(values.shape[1] + 1))).astype(float)
    most = np.nanmax(observed.values, initial=0)
    if not 0 < most <= days.max():
        return None
    # A shop may be open on fewer days than the period has.
    shares: Floats = values / days if is_opposite else 1 - values / np.minimum(days, most)
    return np.where(np.isnan(shares), 0, shares.clip(0, 1))


def _sold_out(has_no_stock: Flags, grain: Grain, sales: Sales, findings: Findings) -> Floats:
    """A period that ends without stock but had sales stays. To drop those would drop the highest demands."""
    if grain is not sales.own:
        return has_no_stock.astype(float)
    has_sold = has_no_stock & (sales.figures[:, : grain.past] > 0)
    if has_sold.any():
        findings.notes.append(
            f"kept the sales of {counted(int(has_sold.sum()), 'item-period')} with no stock but with sales, "
            "though more may have been demanded"
        )
    return (has_no_stock & ~has_sold).astype(float)


def _by_its_words(observed: Observed) -> Observed:
    senses = [0.0]
    for label in observed.labels:
        is_out = heading_says(label, "out_of_stock") or label == "out"
        is_in = (
            heading_says(label, "in_stock")
            or cell_says(label, "yes")
            or label in ("in", "ok", "low", "low stock")
        )
        if not (is_out or is_in):
            raise InputError(
                f"{observed.name!r} has {label!r}; write true or false, 1 or 0, or the stock level"
            )
        senses.append(float(not is_out))
    values = np.array([*senses, np.nan])[np.nan_to_num(observed.values, nan=-1).astype(np.int64)]
    return replace(observed, values=values, labels=())


def _share(missing: Floats | Flags, grain: Grain, sales: Sales, counts: Flags | None = None) -> Floats:
    """Of the steps that count in each period."""
    counts = np.ones(missing.shape[1], dtype=bool) if counts is None else counts
    known = grain.by_period(missing * counts) / np.maximum(grain.by_period(counts[None]), 1)
    share = np.zeros((len(sales.history.items), sales.history.periods))
    share[:, : known.shape[1]] = known[:, : share.shape[1]]
    return share


def _mean_sales(is_marked: Flags, demand: Floats) -> tuple[float, float]:
    """In the marked periods and in the others, as multiples of the item's mean, for items that have both."""
    level = demand.mean(axis=1)
    has_both = is_marked.any(axis=1) & ~is_marked.all(axis=1) & (level > 0)
    if not has_both.any():
        return 0.0, 1.0
    relative, is_marked = demand[has_both] / level[has_both, None], is_marked[has_both]
    return float(relative[is_marked].mean()), float(relative[~is_marked].mean())


def _marks_low_sales(share: Floats, sales: Sales) -> bool:
    marked, others = _mean_sales(share > 0.5, sales.history.demand)
    return marked < others and bool(share.mean() < 0.9)


def _check_sense(name: str, is_out: Flags, history: History, findings: Findings) -> None:
    while_out, while_in = _mean_sales(is_out, history.demand)
    remedy = "if it marks the stock-outs, head it out_of_stock"
    if history.demand[is_out].sum() > 0.75 * history.demand.sum() > 0 and not 0 < while_out < while_in:
        raise InputError(f"by {name!r}, most of the sales were made while out of stock; {remedy}")
    if while_out > while_in and is_out.sum() >= 10:
        findings.warn(
            f"by {name!r}, more was sold while out of stock than while in stock; check it, and {remedy}"
        )


def share_unrecorded(sales: Sales, findings: Findings) -> Floats:
    """(items, periods). Weekdays that never have a figure are closed, and no part of a longer period."""
    history, own, figures = sales.history, sales.own, sales.figures
    is_absent = np.isnan(figures)
    is_summed = own.calendar.unit != history.calendar.unit
    is_open = ~own.closed(~is_absent) if is_summed else None
    share = _share(is_absent, own, sales, is_open)
    if is_absent.mean() > 0.05 and not (figures == 0).any() and np.mean(figures[~is_absent] == 1) > 0.05:
        findings.warn(
            "the file has no zeros, so its absent rows may be periods without a sale; "
            "if so, --gaps unknown overstates demand, so leave it out"
        )
    is_silent = is_absent[:, : own.past][:, -_SILENT_PERIODS:].all(axis=1)
    if silent := [history.items[item] for item in np.flatnonzero(is_silent)]:
        findings.warn(
            f"the last {_SILENT_PERIODS} {own.calendar.noun}s have no figure for {listed(silent, 3)}, "
            "so older sales are forecast to go on; check that these are still sold",
            silent[0] if len(silent) == 1 else None,
        )
    return share


def _closed_days(history: History, is_unknown: Flags, findings: Findings) -> Flags:
    """(periods,): weekdays on which nothing could ever be bought, and so will not be in future."""
    weekday = np.arange(history.periods) % 7
    is_closed = ~np.isin(weekday, weekday[~is_unknown.all(axis=0) | history.demand.any(axis=0)])
    if history.calendar.season_length != 7 or history.periods < _WEEKS_TO_SHOW_CLOSING * 7 or is_closed.all():
        return np.zeros(history.periods, dtype=bool)
    if is_closed.any():
        findings.notes.append(
            "weekdays on which nothing could ever be bought count as closed, with no demand"
        )
    return is_closed


def masked(history: History, shares: dict[str, Floats], findings: Findings) -> History:
    """`shares` has, for each cause, the share of each period that is unknown."""
    is_recorded = np.arange(history.periods) < history.lengths[:, None]
    share = sum(shares.values(), np.zeros(history.demand.shape)) * is_recorded
    share[:, _closed_days(history, (share > MOST_MISSING) | ~is_recorded, findings)] = 0
    is_unknown = share > MOST_MISSING + 1e-9
    if history.is_unknown is not None:
        is_unknown |= history.is_unknown
    if is_unknown[is_recorded].all():
        raise InputError(
            f"demand is unknown in every period, as {' or '.join(shares)}; check --in-stock and --gaps"
        )
    sold = np.where(is_unknown, history.demand, 0).sum(axis=1)
    findings.notes.append(
        f"masked {counted(int(is_unknown.sum()), 'item-period')} as {' or '.join(shares)}; their demand is "
        f"unknown, and the {sold.sum():,.12g} units sold in them are not counted"
    )
    if partly := int(((share > 0) & ~is_unknown).sum()):
        findings.notes.append(
            f"kept the sales of {counted(partly, 'item-period')} with at most a fifth unknown"
        )
    if never := [history.items[item] for item in np.flatnonzero((is_unknown | ~is_recorded).all(axis=1))]:
        findings.warn(
            f"demand is unknown in every period for {listed(never, 3)}, so there is nothing to forecast from",
            never[0] if len(never) == 1 else None,
        )
    # A silence that is masked no longer counts as zero demand.
    still = silence_warnings(np.where(is_unknown, 1.0, history.demand), history.calendar)
    outdated = [said for said in silence_warnings(history.demand, history.calendar) if said not in still]
    return replace(
        history,
        warnings=tuple(said for said in history.warnings if said not in outdated),
        demand=np.where(is_unknown, 0.0, history.demand),
        is_unknown=is_unknown,
        origin=replace(history.origin, masked_sales=sold),
    )
