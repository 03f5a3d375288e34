"""Each driver from the history's columns, from a table, or from both."""

from dataclasses import replace

import numpy as np

from simengine.arrays import Floats
from simengine.files.drivers import doubts, filling
from simengine.files.drivers.grain import Sales, Source
from simengine.files.drivers.labels import with_common_codes
from simengine.files.histories.reserved import without
from simengine.files.lexicon.driver_words import heading_says
from simengine.files.lexicon.words import squeezed
from simengine.files.reading import Findings
from simengine.model.history import Drivers
from simengine.phrases import listed


def selected(sources: list[Source], wanted: tuple[str, ...], own: dict[str, Source]) -> list[Source]:
    """Those of a table that `--driver` names, under those names. Values with no heading always count."""
    chosen: dict[str, Source] = {}
    for name in wanted:
        equal = [source for source in sources if squeezed(source.name) == squeezed(name)]
        alike = equal or [source for source in sources if without(source.name, name) is not None]
        chosen |= {source.name: source.renamed(name) if len(alike) == 1 else source for source in alike}
    open_names = [name for name in wanted if all(source.name != name for source in chosen.values())]
    for source in [source for source in sources if not source.is_named and source.name not in chosen]:
        if doubts.is_named_an_outcome(source.observed):
            continue
        fitting = [name for name in open_names if name not in own]
        fitting = fitting or [name for name in open_names if _may_continue(source, own[name])]
        chosen[source.name] = source.renamed(fitting[0]) if len(fitting) == 1 else source
    return list(chosen.values())


def _may_continue(source: Source, past: Source) -> bool:
    is_of_a_kind = source.observed.is_flag == past.observed.is_flag
    return is_of_a_kind and heading_says(source.name, "holiday") == heading_says(past.name, "holiday")


def drivers_of(
    own: dict[str, Source], listed_ones: list[Source], sales: Sales, are_gaps_zero: bool, findings: Findings
) -> Drivers:
    """`own` are the history's columns, and `listed_ones` the table's."""
    history, tabled = sales.history, {source.name: source for source in listed_ones}
    has_events = any(_lists_events(source) for source in listed_ones)
    names, layers, labelled = tuple({**own, **tabled}), [], set()
    for name in names:
        sources = [source for source in (own.get(name), tabled.get(name)) if source]
        coded = with_common_codes([source.observed for source in sources])
        sources = [
            replace(source, observed=observed) for source, observed in zip(sources, coded, strict=True)
        ]
        parts = [filling.from_the_history(sources[0], sales)] if name in own else []
        if name in tabled:
            parts.append(_from_the_table(sources[-1], has_events, own.get(name)))
        values = _overlaid(parts, history.periods)
        findings.notes.append(_described(sources[0], parts, name in own, name in tabled))
        is_tabled_early = name in tabled and _first_stated(parts[-1]) < history.periods / 2
        if parts[0].follows_sales and are_gaps_zero and not is_tabled_early:
            findings.warn(
                f"the history gives {name!r} only where something was sold, so a change in it betrays "
                "a sale and may flatter a backtest; give it for every period with --drivers"
            )
        doubts.check_driver(coded[0], values, history, findings)
        layers.append(values)
        if coded[0].labels:
            labelled.add(name)
    width = max(values.shape[1] for values in layers)
    shown = {name: name.strip("_ ") or name for name in names}
    return Drivers(
        tuple(shown.values()),
        np.stack([_widened(values, width) for values in layers]),
        frozenset(shown[name] for name in labelled),
    )


def _lists_events(source: Source) -> bool:
    """Rather than every period, with a 0 or a blank for those that have none."""
    observed, grain = source.observed, source.grain
    is_none = np.nan_to_num(observed.values) == 0
    if source.is_sparse or source.has_ends:
        return bool(is_none.sum() < 0.5 * len(is_none) and filling.is_event(observed))
    is_long = len(np.unique(observed.time)) > max(grain.period[grain.past] / 2, 12)
    return not is_none.any() and filling.is_event(observed) and (observed.is_flag or not is_long)


def _from_the_table(source: Source, has_events: bool, past: Source | None) -> filling.Filled:
    if past is not None and not filling.is_event(past.observed):
        filled = filling.from_a_table(source, lists_events=False)
        if not source.is_sparse:
            return filled
        # A promotion's price says nothing of the price at other times.
        return replace(filled, values=np.where(filled.is_stated, filled.values, np.nan), rule="")
    may_be_events = has_events or source.has_ends or not filling.is_level(source.name)
    is_mostly_none = (source.observed.values == 0).sum() >= len(source.observed.values) / 2
    is_in_a_calendar = source.is_sparse and may_be_events and (source.has_ends or not is_mostly_none)
    return filling.from_a_table(source, _lists_events(source) or bool(is_in_a_calendar))


def _first_stated(part: filling.Filled) -> int:
    return int(np.flatnonzero(part.is_stated.any(axis=0)).min(initial=part.values.shape[1]))


def _overlaid(parts: list[filling.Filled], periods: int) -> Floats:
    """What the table states, then what the history states, and then what either implies."""
    width = max(periods, *(part.values.shape[1] for part in parts))
    stated = [np.where(part.is_stated, part.values, np.nan) for part in parts[::-1]]
    # A table implies nothing of the time before its first entry, if the history has that.
    implied = [parts[0].values[:, : _first_stated(parts[-1])], *(part.values for part in parts[::-1])]
    values = np.full((len(parts[0].values), width), np.nan)
    for layer in (*stated, *implied):
        values = np.where(np.isnan(values), _widened(layer, width), values)
    last = np.flatnonzero(~np.isnan(values).all(axis=0)).max(initial=0)
    return values[:, : max(periods, last + 1)]


def _widened(values: Floats, width: int) -> Floats:
    return np.pad(values, ((0, 0), (0, width - values.shape[1])), constant_values=np.nan)


def _described(source: Source, parts: list[filling.Filled], is_own: bool, is_tabled: bool) -> str:
    observed = source.observed
    kind = "yes or no" if observed.is_flag else "figures"
    if observed.labels:
        kind = f"labels ({listed(list(observed.labels), 3)})"
    origins = [origin for origin, is_in in (("the history", is_own), ("the table", is_tabled)) if is_in]
    rules = [part.rule for part in parts if part.rule]
    return "; ".join([f"driver {source.name!r}: {kind}, from {' and '.join(origins)}", *rules])
