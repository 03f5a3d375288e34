"""The reserved columns of a history, in each layout."""

from dataclasses import replace

import numpy as np

from simengine.arrays import Ints
from simengine.errors import InputError
from simengine.files.histories.layouts import period_headings
from simengine.files.histories.layouts.times_across import column_times
from simengine.files.histories.observed import Observed
from simengine.files.histories.records import Times
from simengine.files.histories.reserved import stems_of, without
from simengine.files.histories.roles import item_names
from simengine.files.lexicon.words import squeezed
from simengine.files.tables.sheet import Sheet


def _by_name(sheet: Sheet) -> dict[str, list[int]]:
    columns: dict[str, list[int]] = {}
    for column, name in sheet.reserved.items():
        columns.setdefault(name, []).append(column)
    return columns


def in_a_list(sheet: Sheet, names: list[str], item: Ints, time: Times) -> tuple[Observed, ...]:
    found = []
    for name, columns in _by_name(sheet).items():
        _refuse_several(sheet, name, columns)
        found.append(Observed.of(name, sheet, columns, names, item[:, None], time[:, None]))
    return tuple(found)


def _refuse_several(sheet: Sheet, name: str, columns: list[int]) -> None:
    if len(columns) > 1:
        raise InputError(
            f"{name!r} is a part of several headings ({sheet.names(columns)}); name each in full"
        )


def beside_item_columns(
    sheet: Sheet, headings: list[str], names: list[str], item: Ints, time: Times
) -> tuple[Observed, ...]:
    """`item` is (rows, the items' columns), and `headings` are those of the columns."""
    found = []
    stems = stems_of(headings) if sheet.reserved else {}
    for name, columns in _by_name(sheet).items():
        owners = {column: stems.get(without(sheet.headings[column], name) or ()) for column in columns}
        owned = {column: owner for column, owner in owners.items() if owner is not None}
        if not owned and len(columns) == 1:
            found.append(Observed.of(name, sheet, columns, names, item, time[:, None]))
            continue
        if not owned:
            raise InputError(
                f"{sheet.names(columns)} match no item's heading, such as {headings[0]!r}; "
                f"head each with {name!r} and its item"
            )
        if strangers := [column for column in columns if column not in owned]:
            sheet.findings.warn(f"not used, since no item's heading matches: {sheet.names(strangers)}")
        own = item[:, list(owned.values())]
        found.append(Observed.of(name, sheet, list(owned), names, own, time[:, None]))
    return tuple(found)


def beside_period_columns(
    sheet: Sheet, names: list[str], item: Ints, down: int | None
) -> tuple[Observed, ...]:
    """Each period has a column for the driver too."""
    found = []
    for name, columns in _by_name(sheet).items():
        labels = period_headings.labels_of_any_cells(sheet, columns, has_date_column=False)
        if not labels:
            raise InputError(
                f"{sheet.names(columns)} has one figure for all periods, so it cannot explain their demand; "
                f"give {name!r} for each period, or in a file of its own"
            )
        time, across = column_times(sheet, labels, down)[0], [label.column for label in labels]
        found.append(Observed.of(name, sheet, across, names, item[:, None], time))
    return tuple(found)


def without_measure_rows(sheet: Sheet, naming: list[int]) -> tuple[Sheet, dict[str, Sheet]]:
    """Where an item has a row for each measure: the other rows, and those of each driver."""
    aside = {}
    for name in [name for name in sheet.options.named_columns if name not in sheet.reserved.values()]:
        for column in naming:
            label, texts = sheet.labels(column)
            rows = np.array([squeezed(text) == squeezed(name) for text in texts])[label]
            if 0 < rows.mean() <= 0.6:
                aside[name], sheet = sheet.keep(rows), sheet.leave_out(rows, f"read as {name!r}")
                break
    return sheet, aside


def in_measure_rows(
    aside: dict[str, Sheet], keys: list[int], labels: list[period_headings.Label], down: int | None
) -> tuple[Observed, ...]:
    found = []
    for name, sheet in aside.items():
        item, names = item_names.named_items(sheet, keys)
        time, across = column_times(sheet, labels, down)[0], [label.column for label in labels]
        observed = Observed.of(name, sheet, across, names, item[:, None], time)
        # A lone row is about the periods, as holidays are, and about no item.
        found.append(replace(observed, names=[item_names.UNNAMED]) if len(sheet) == 1 else observed)
    return tuple(found)
