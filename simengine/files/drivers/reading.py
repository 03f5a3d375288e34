"""A history with what `--driver`, `--drivers`, `--in-stock` and `--gaps` add to it."""

from dataclasses import replace

import numpy as np

from simengine.arrays import Floats
from simengine.errors import InputError, suggestion
from simengine.files.drivers import doubts, masks, merging
from simengine.files.drivers.grain import Sales, Source, for_every_group
from simengine.files.drivers.labels import with_common_codes
from simengine.files.drivers.table import Table, read_table
from simengine.files.histories.history import read_history, read_with_records
from simengine.files.histories.observed import Observed
from simengine.files.histories.reserved import without
from simengine.files.histories.roles.item_names import UNNAMED
from simengine.files.histories.strays import timeline_of
from simengine.files.items.opening import placed_in
from simengine.files.lexicon.driver_words import heading_says
from simengine.files.lexicon.words import squeezed
from simengine.files.reading import Findings
from simengine.files.tables.sources import Tabular, name_of
from simengine.model.history import History
from simengine.phrases import listed
from simengine.settings import Reading


def read_with_drivers(data: object, options: Reading, today: str | None = None) -> History:
    """`today` may settle which days a week has."""
    has_masks = options.in_stock is not None or options.gaps == "unknown"
    if not (options.driver or options.drivers is not None or has_masks):
        history = read_history(data, options)
        return replace(history, notes=(*history.notes, *doubts.suggestions(history)))
    sales, findings = _sales(data, options, today), Findings()
    tabled = _tabled_drivers(sales, options, findings)
    if not options.driver and (also := _also_in_the_history(tabled, sales.history)):
        options = Reading.of({name: vars(options)[name] for name in Reading.options()} | {"driver": also})
        sales = _sales(data, options, today)
    own = _own_columns(sales)
    _refuse_unfound(options, {*own, *(source.name for source in tabled)}, sales.history)
    history = sales.history
    if has_masks:
        shares = _unknown_shares(sales, options, own, findings)
        with placed_in(history.source):
            history = masks.masked(history, shares, findings)
    own = {name: source for name, source in own.items() if name in options.driver}
    if own or tabled:
        are_gaps_zero = options.gaps == "zero"
        history = replace(history, drivers=merging.drivers_of(own, tabled, sales, are_gaps_zero, findings))
    return replace(
        history,
        notes=tuple(dict.fromkeys((*history.notes, *findings.notes))),
        warnings=(*history.warnings, *findings.warnings),
    )


def _sales(data: object, options: Reading, today: str | None) -> Sales:
    history, records = (data, None) if isinstance(data, History) else read_with_records(data, options)
    sales = Sales(history, records, history.today if today is None else np.datetime64(today, "D"))
    timeline = timeline_of(history)
    if options.in_stock is None or timeline.end == len(timeline.sales):
        return sales
    whole = replace(sales, history=replace(history, timeline=replace(timeline, end=len(timeline.sales))))
    own = _own_columns(whole)
    if options.in_stock_column and options.in_stock_column not in own:
        return sales
    share = _unknown_shares(whole, options, own, Findings())["out of stock"]
    return replace(sales, history=masks.with_masked_ending(history, share, whole.own))


def _own_columns(sales: Sales) -> dict[str, Source]:
    """The history's reserved columns, over all its files."""
    parts: dict[str, list[Observed]] = {}
    for observed in sales.records.observed if sales.records else ():
        item = sales.places_of(observed.names)[observed.item]
        is_for_all = (item < 0) & np.array([name == UNNAMED for name in observed.names])[observed.item]
        placed = replace(observed, names=list(sales.history.items), item=item)
        parts.setdefault(observed.name, []).append(for_every_group(placed, is_for_all))
    sources = {}
    for name, found in parts.items():
        coded = with_common_codes(found)
        whole = replace(
            coded[0],
            item=np.concatenate([part.item for part in coded]),
            time=np.concatenate([part.time for part in coded]),
            values=np.concatenate([part.values for part in coded]),
        )
        sources[name] = Source(whole, np.arange(len(sales.history.items)), sales.own)
    return sources


def _tabled_drivers(sales: Sales, options: Reading, findings: Findings) -> list[Source]:
    if options.drivers is None:
        return []
    name, wanted = name_of(options.drivers, "the table of drivers"), tuple(options.driver)
    with placed_in(name):
        table = read_table(options.drivers, sales, options, wanted, "driver")
        if wanted:
            sources = merging.selected(table.sources, wanted, _own_columns(sales))
        else:
            sources = [source for source in table.sources if not doubts.is_named_an_outcome(source.observed)]
            if outcomes := {source.name for source in table.sources} - {source.name for source in sources}:
                table.findings.notes.append(f"passed over, as outcomes of demand: {listed(sorted(outcomes))}")
        if not sources and not wanted:
            raise InputError("no column can be a driver; name one with --driver")
        if not sources:
            table.findings.warn("--driver names none of its columns, so it is not used")
        _check_dates(sources, sales, table.findings)
    _report(name, table, findings)
    return sources


def _check_dates(sources: list[Source], sales: Sales, findings: Findings) -> None:
    for source in sources[:1]:
        observed, grain = source.observed, source.grain
        until = observed.time if observed.until is None else observed.until
        if (
            len(until)
            and not ((grain.steps_of(until) >= 0) & (grain.steps_of(observed.time) < len(grain.period))).any()
        ):
            first, last = (sales.history.calendar.name_of(at) for at in (0, sales.history.periods - 1))
            findings.warn(
                f"its dates, {observed.time.min()} to {until.max()}, miss the history, which runs "
                f"from {first} to {last}; check them"
            )


def _report(name: str, table: Table, findings: Findings) -> None:
    findings.notes += [f"{name}: {note}" for note in table.findings.notes]
    findings.warnings += [replace(said, text=f"{name}: {said.text}") for said in table.findings.warnings]


def _also_in_the_history(tabled: list[Source], history: History) -> list[str]:
    """The table may hold only the coming values of a column."""
    unused = [heading for heading, (use, _) in history.origin.uses.items() if not use]
    is_wide = not history.keys and len(history.items) > 1
    return [
        source.name
        for source in tabled
        if any(
            squeezed(heading) == squeezed(source.name) or (is_wide and without(heading, source.name))
            for heading in unused
        )
    ]


def _refuse_unfound(options: Reading, found: set[str], history: History) -> None:
    headings = list(history.origin.uses)
    for name in options.named_columns:
        if name == options.in_stock_column and name not in found:
            raise InputError(
                f"--in-stock {name!r} is neither a file nor a column of {history.source}. "
                f"{suggestion(name, headings[:30])}"
            )
        if not any(other == name or without(other, name) for other in found):
            raise InputError(
                f"{history.source}: no column {name!r} for --driver. {suggestion(name, headings[:30])}"
            )


def _unknown_shares(
    sales: Sales, options: Reading, own: dict[str, Source], findings: Findings
) -> dict[str, Floats]:
    shares = {}
    if options.in_stock_column:
        with placed_in(sales.history.source):
            shares["out of stock"] = masks.share_out_of_stock(own[options.in_stock_column], sales, findings)
    elif options.in_stock is not None:
        shares["out of stock"] = _from_a_stock_table(options.in_stock, sales, options, findings)
    if options.gaps == "unknown":
        shares["not recorded"] = masks.share_unrecorded(sales, findings)
    return shares


def _from_a_stock_table(data: Tabular, sales: Sales, options: Reading, findings: Findings) -> Floats:
    name = name_of(data, "the in-stock table")
    with placed_in(name):
        table = read_table(data, sales, options, (), "in_stock")
        source = masks.stock_among(table.sources)
        if not table.has_values:
            said = "it has only dates, which are taken as those of stock-outs"
            if heading_says(source.name, "out_of_stock"):
                table.findings.notes.append(said)
            else:
                table.findings.warn(f"{said}; to say so, add a column in_stock")
            observed = replace(source.observed, name="in_stock", values=np.zeros(len(source.observed.item)))
            source = replace(source, observed=observed)
        _check_dates([source], sales, table.findings)
        share = masks.share_out_of_stock(source, sales, table.findings)
    _report(name, table, findings)
    return share
