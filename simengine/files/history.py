"""Reading a demand history from a file or a DataFrame."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd

from simengine import limits
from simengine.errors import InputError
from simengine.files.layouts import read_records
from simengine.files.records import Records
from simengine.files.table import Reading, Sheet, read_sheet
from simengine.model.history import History
from simengine.phrases import counted

Tabular = pd.DataFrame | pd.Series | str | os.PathLike[str]


@contextmanager
def opened(data: Tabular, options: Reading, label: str = "the data") -> Iterator[tuple[Sheet, str]]:
    """The sheet and its name, which any error inside the block is given."""
    if isinstance(data, pd.Series):
        data = data.to_frame("demand" if data.name is None else data.name)
    if not isinstance(data, pd.DataFrame | str | os.PathLike):
        raise InputError(f"{label} must be a path or a DataFrame, not {type(data).__name__}")
    source = data if isinstance(data, pd.DataFrame) else Path(data)
    name = label if isinstance(source, pd.DataFrame) else str(source)
    try:
        yield read_sheet(source, options), name
    except InputError as error:
        raise InputError(str(error) if str(error).startswith(name) else f"{name}: {error}") from None


def read_history(data: Tabular, options: Reading | None = None) -> History:
    with opened(data, options or Reading()) as (sheet, name):
        return _history(read_records(sheet), name, sheet.notes)


def _natural_order(name: str) -> list[str]:
    return [part.zfill(20) if part.isdecimal() else part for part in re.split(r"(\d+)", name)] + [name]


def _history(records: Records, source: str, notes: list[str]) -> History:
    # Sorted, so that the order of a file's rows changes nothing.
    present = sorted(np.unique(records.item), key=lambda item: _natural_order(records.names[item]))
    if not present or np.isnan(records.quantity).all():
        raise InputError("there are no quantities; export the data again, or name the column with --quantity")
    items, periods = len(present), int(records.period.max()) + 1
    if periods > limits.PERIODS or items * periods > limits.HISTORY_CELLS:
        raise InputError(
            f"{items:,} items by {periods:,} periods is more than can be held ({limits.PERIODS:,} periods, "
            f"{limits.HISTORY_CELLS:,} cells); sum by a longer --period, or split the file by item"
        )
    row = np.zeros(len(records.names), dtype=np.int64)
    row[present] = np.arange(items)
    known = ~np.isnan(records.quantity)
    cell = np.broadcast_to(row[records.item] * periods + records.period, known.shape)[known]
    sums = np.bincount(cell, records.quantity[known], items * periods).reshape(items, periods)
    demand = np.asarray(sums, dtype=float)
    counts = np.bincount(cell, minlength=items * periods).reshape(items, periods)
    recorded = counts > 0
    if merged := int(counts.sum() - recorded.sum()):
        notes.append(f"added {counted(merged, 'row')} to another with the same item and period")
    if returns := int((records.quantity < 0).sum()):
        notes.append(f"netted {counted(returns, 'negative figure')} as returns")

    first, last = recorded.argmax(axis=1), periods - recorded[:, ::-1].argmax(axis=1)
    gaps = int(((last - first) * recorded.any(axis=1)).sum() - recorded.sum())
    # A file that writes down every period of an item's life says, by stopping, that the item has ended.
    # One that skips quiet periods does not, and calling its silent items ended would hide their cost.
    complete = gaps <= 0.01 * recorded.sum() and (records.quantity == 0).any()
    lengths = last if complete else np.full(items, periods)
    if ended := int((lengths < periods).sum()):
        notes.append(f"the records end early for {counted(ended, 'item')}; later periods are not counted")
    if late := int((first > 0).sum()):
        notes.append(f"the records start late for {counted(late, 'item')}; forecasts start at the first sale")
    if missing := gaps + int((lengths - last).sum()):
        notes.append(f"took demand as zero in {counted(missing, 'item-period')} with no figure")
    names = tuple(records.names[item] for item in present)
    return History(
        names, demand, lengths, records.calendar, source, tuple(records.keys), tuple(dict.fromkeys(notes))
    )
