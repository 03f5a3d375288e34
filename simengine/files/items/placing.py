"""A history's items as products at locations, with an item wherever a product has to pass through."""

from dataclasses import replace
from typing import cast

import numpy as np

from simengine.checks import as_list
from simengine.errors import AmbiguityError, Choice, InputError, suggestion
from simengine.files.histories.history import sheets_of
from simengine.files.histories.roles.item_names import location_names
from simengine.files.histories.roles.products import with_sources
from simengine.files.items.locations import Locations, read_locations
from simengine.files.tables.sheet import KEY_JOINER, Sheet, stack
from simengine.files.tables.sources import Tabular, name_of
from simengine.model.history import History, Places
from simengine.model.network import OUTSIDE, Network
from simengine.phrases import counted, listed
from simengine.settings import Reading
from simengine.texts import arrow_texts

ONLY_PRODUCT = "demand"
"""What a history of one product calls it, if no column does. Its items are named by their locations alone."""


@arrow_texts()
def located_by(data: object, options: Reading) -> tuple[Reading, Locations | None]:
    """The table of locations, and the options with the column that holds its names."""
    if isinstance(data, History) and options.location and data.keys[:1] != (options.location,):
        raise InputError(
            f"{data.source}: its items' names do not start with {options.location!r}; give the file"
        )
    if options.locations is None:
        return options, None
    locations = read_locations(options.locations, options.for_other_tables(), tuple(options.column))
    given = cast(list[Tabular], as_list(data))
    if options.location or isinstance(data, History) or not given:
        return options, locations
    sheets = sheets_of(given, options)[0]
    column = _column_of_locations(sheets, locations, name_of(given[0])) if sheets else None
    if column is None:
        return options, locations
    locations.table.sheet.notes.append(
        f"its names are in the history's column {column!r}, taken as --location"
    )
    return options.assuming(location=column), locations


def _column_of_locations(sheets: list[Sheet], locations: Locations, source: str) -> str | None:
    """None where each location has a column of sales."""
    largest = max(sheets, key=len)
    sheet = with_sources(stack([other for other in sheets if other.headings == largest.headings]))
    labelled = [c for c in sheet.columns if not sheet.sample.is_numeric[c] or sheet.meanings[c].has("place")]
    rows = {}
    for column in [c for c in labelled if sheet.count(c) <= 10 * len(locations.names) + 100]:
        label, names = location_names(sheet, column)
        rows[column] = locations.rows_of(names)[label]
    fitting = [column for column in rows if (rows[column] >= 0).sum() > sheet.filled(column).sum() / 2]
    # A store's code and its name say the same.
    if fitting and all((rows[column] == rows[fitting[0]]).all() for column in fitting):
        return sheet.handle(fitting[0])
    if not fitting and (locations.rows_of(sheet.headings) >= 0).sum() >= max(len(sheet.headings) / 2, 1):
        return None
    others = [c for c in sheet.columns[:12] if sheet.count(c) and sheet.sample.date_share(c) < 0.5]
    offered = fitting or sorted(others, key=lambda c: (not sheet.meanings[c].has("place"), c not in labelled))
    raise AmbiguityError(
        f"{source}: it is not plain which column holds the names in {locations.table.name}, such as "
        f"{locations.names[-1]!r}; give --location COLUMN",
        [
            Choice(
                f"{sheet.name(column)!r}, with {listed(list(dict.fromkeys(sheet.sample.texts(column)))[:3])}",
                {"location": sheet.handle(column)},
            )
            for column in offered[:3]
        ],
    )


def with_places(history: History, options: Reading, locations: Locations | None) -> History:
    """`options` and `locations` are those that `located_by` gave."""
    if history.places is not None or (options.location is None and locations is None):
        return history
    parts = [name.partition(KEY_JOINER) for name in history.items]
    location, product = [part[0] for part in parts], [part[2] or ONLY_PRODUCT for part in parts]
    if locations is None:
        network, sells = Network(np.full(len(parts), OUTSIDE)), np.ones(len(parts), dtype=bool)
        spellings = {name: name for name in location}
        return replace(history, places=Places(tuple(product), tuple(location), network, sells, spellings))

    # For its errors and warnings, which `inspect` should give too.
    locations.figures(history.calendar)
    places = _in_network(location, product, locations, history.source)
    has_products = any(part[1] for part in parts)
    added = [
        KEY_JOINER.join(pair) if has_products else pair[0]
        for pair in zip(places.location[len(parts) :], places.product[len(parts) :], strict=True)
    ]
    locations.table.sheet.notes.extend(_described(locations, places))
    found = locations.table.findings()
    history = history.with_idle_items(added)
    return replace(
        history,
        origin=replace(history.origin, guesses=history.origin.guesses | {"location": options.location}),
        places=places,
        notes=(*history.notes, *found.notes),
        warnings=(*history.warnings, *found.warnings),
    )


def _in_network(location: list[str], product: list[str], locations: Locations, source: str) -> Places:
    rows, names = locations.rows_of(location).tolist(), list(locations.names)
    if unknown := list(dict.fromkeys(name for name, row in zip(location, rows, strict=True) if row < 0)):
        raise InputError(
            f"{source} has sales at {listed(list(map(repr, unknown)), 5)}, which {locations.table.name} "
            "lacks; add a row for each, or leave their sales out with --where. "
            + suggestion(unknown[0], names[:30])
        )
    # A location keeps the spelling of the sales, which is in its items' names.
    spelt: dict[int, str] = {}
    for name, row in zip(location, rows, strict=True):
        names[row] = spelt.setdefault(row, name)
        if names[row] != name:
            raise InputError(f"{source}: {names[row]!r} and {name!r} are one location; write it in one way")

    pairs = list(zip(rows, product, strict=True))
    item_of = {pair: item for item, pair in enumerate(pairs)}
    supplied_by, above = [], locations.network.supplied_by.tolist()
    # The list grows as it is walked, so that a depot's item gets its own supplier in turn.
    for row, own_product in pairs:
        parent = (above[row], own_product)
        if above[row] != OUTSIDE and parent not in item_of:
            item_of[parent] = len(pairs)
            pairs.append(parent)
        supplied_by.append(item_of.get(parent, OUTSIDE))
    return Places(
        product=tuple(name for _, name in pairs),
        location=tuple(names[row] for row, _ in pairs),
        network=Network(np.array(supplied_by, dtype=np.int64)),
        sells=np.arange(len(pairs)) < len(product),
        spellings={spelling: names[row] for spelling, row in locations.spellings.items()},
    )


def _described(locations: Locations, places: Places) -> list[str]:
    names, network = np.array(locations.names, dtype=object), locations.network
    buyers = names[network.buys_outside].tolist()
    links = [f"{listed(buyers, 4)} {'buys' if len(buyers) == 1 else 'buy'} outside"]
    depots = [row for tier in network.tiers for row in tier if network.children[row]]
    links += [
        f"{names[row]} supplies {listed(names[network.supplied_by == row].tolist(), 4)}" for row in depots[:8]
    ]
    if more := len(depots[8:]):
        links.append(f"and {counted(more, 'more depot')}")
    idle = np.delete(names, locations.rows_of(set(places.location))).tolist()
    return ["; ".join(links), *([f"nothing is sold at or through {listed(idle)}"] if idle else [])]
