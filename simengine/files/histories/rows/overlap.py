"""Files, sheets and tables that cover the same periods, and tables that hold something other than demand."""

from collections.abc import Sequence
from pathlib import PurePath

import numpy as np
import pandas as pd

from simengine.arrays import Flags, Floats, Ints
from simengine.errors import AmbiguityError, Choice, InputError
from simengine.files.histories.roles.evidence import Evidence, lift
from simengine.files.histories.rows.outline import label_columns
from simengine.files.lexicon.meaning import Meaning, meaning_of
from simengine.files.lexicon.words import tokens
from simengine.files.tables.cells import Codes, combined, first_rows
from simengine.files.tables.sheet import Part, Sheet
from simengine.settings import Reading

_PASTED_RUN = 10


def source_name(part: Part) -> str:
    return ", ".join(filter(None, [part.file, part.sheet and f"sheet {part.sheet!r}"])) or "the table"


def repeated_rows(
    source: Ints,
    names: Sequence[str],
    item: Ints,
    time: Ints,
    line: Ints,
    quantity: Floats,
    options: Reading,
    is_numbered: bool,
) -> Flags:
    """The rows that another export has too. `line` is equal for rows that may be the same sale.

    With `is_numbered` it rests on order numbers, so rows that share it are one, whatever their quantities.
    """
    nothing = np.zeros(len(source), dtype=bool)
    if options.overlap == "add":
        return nothing
    shared = _in_several(line, source)
    if not shared.any():
        return nothing
    rows = pd.DataFrame({"source": source, "line": line, "time": time, "size": 1})
    if options.overlap is None:
        same = shared if is_numbered else _in_several(combined(line, quantity), source)
        both = _in_common_range(source, time) & _in_several(item, source) & (np.nan_to_num(quantity) != 0)
        agreement = pd.Series(same[both]).groupby(source[both]).mean().max() if both.any() else 1.0
        is_one_period = len(np.unique(time[shared])) == 1 and len(np.unique(time)) > 2
        are_totals = not rows.duplicated(["source", "line"]).any()
        # The last period of one export is often incomplete, and the next export has it whole.
        is_restated = is_one_period and are_totals and shared[both].mean() > 0.5
        if agreement < (0.5 if is_numbered else 0.8) and not is_restated:
            if shared[both].mean() < 0.1:
                return nothing
            first, second = (names[place] for place in np.unique(source[line == line[shared][0]])[:2])
            raise AmbiguityError(
                f"{first} and {second} have different figures for the same items and dates; "
                "say what they are with --overlap",
                [
                    Choice("different sales, such as those of two shops: add them", {"overlap": "add"}),
                    Choice("the same sales, exported twice: the later export counts", {"overlap": "once"}),
                ],
            )
    # The export with most rows of a line has them all. Of equals, the newest reaches furthest.
    rows["end"] = rows.groupby("source")["time"].transform("max")
    rows["size"] = rows.groupby(["source", "line"])["size"].transform("sum")
    winner = rows[shared].sort_values(["size", "end", "source"]).groupby("line")["source"].last()
    return np.asarray(shared & (rows["line"].map(winner).to_numpy() != source))


def copied_rows(sheet: Sheet, item: Ints, quantity: int | None) -> Flags:
    """Rows that equal an earlier one in every cell, where they are too many or too orderly to be chance."""
    nothing = np.zeros(len(sheet), dtype=bool)
    if quantity is None or sheet.options.overlap == "add":
        return nothing
    # Copies have one item, so a few of the items show whether there are any.
    some = item % (1 + len(sheet) // 20_000) == 0
    if sheet.options.overlap is None and not _are_copies(sheet.codes[:, some]).any():
        return nothing
    pasted = _pasted(combined(*sheet.codes))
    copies = pasted if pasted.any() else _are_copies(sheet.codes)
    if sheet.options.overlap == "once":
        return copies
    # A till rings up one or two of a thing twice, but not figures of every size.
    are_varied = len(np.unique(sheet.codes[quantity][copies])) >= 8 and Evidence(sheet).document is None
    is_odd = (copies.mean() >= 0.2 or are_varied) and not _may_be_chance(sheet, item, quantity, copies)
    if not pasted.any() and not is_odd:
        return nothing
    raise AmbiguityError(
        f"{copies.sum():,} of {len(sheet):,} rows repeat another in every cell ({sheet.places(copies)}); "
        "say what they are with --overlap",
        [
            Choice("copies: count each once", {"overlap": "once"}),
            Choice("further sales: add them", {"overlap": "add"}),
        ],
    )


def _pasted(row: Ints) -> Flags:
    """Runs of rows that repeat an earlier run, in its order."""
    original = first_rows(row)[row]
    is_copy = original != np.arange(len(row))
    run = np.cumsum(np.diff(is_copy, prepend=False))
    in_step = is_copy & (np.diff(original, prepend=-2) == 1)
    steps, lengths = np.bincount(run, in_step), np.bincount(run)
    return np.asarray(((steps >= _PASTED_RUN) & (steps > 0.6 * lengths))[run])


def _may_be_chance(sheet: Sheet, item: Ints, quantity: int, copies: Flags) -> bool:
    """Two sales that are otherwise alike share their quantity only as often as the item's others do."""
    alike = combined(item, *sheet.codes[[c for c in label_columns(sheet) if c != quantity]])
    figure = sheet.codes[quantity].astype(np.int64)
    return not lift(alike, figure, least=8) > 0.95 or lift(item[~copies], figure[~copies]) > 0.6


def copies_across_parts(sheet: Sheet) -> Flags:
    """Rows that an earlier file or sheet has too, cell for cell."""
    if len({part.source for part in sheet.parts}) == 1:
        return np.zeros(len(sheet), dtype=bool)
    row = combined(*sheet.codes[[column for column in sheet.columns if not sheet.is_added(column)]])
    return np.asarray(sheet.part != sheet.part[first_rows(row)][row])


def _are_copies(codes: Codes) -> Flags:
    return np.asarray(pd.Series(combined(*codes)).duplicated())


def _in_several(key: Ints, source: Ints) -> Flags:
    lowest, highest = np.full(key.max() + 1, source.max()), np.zeros(key.max() + 1, dtype=np.int64)
    np.minimum.at(lowest, key, source)
    np.maximum.at(highest, key, source)
    return np.asarray((lowest != highest)[key])


def _in_common_range(source: Ints, time: Ints) -> Flags:
    spans = pd.Series(time).groupby(source).agg(["min", "max"])
    started = np.searchsorted(np.sort(spans["min"]), time, side="right")
    return np.asarray(started - np.searchsorted(np.sort(spans["max"]), time, side="left") > 1)


def demand_likeness(caption: str) -> float:
    """Above 0 if a table's name says sales or units; below for stock, money, purchases or forecasts."""
    # Word by word, as a shop may be in Stockport.
    meanings = [meaning_of(word) for word in tokens(caption)]
    ideas = {idea for meaning in meanings if not meaning.unknown for idea in meaning.ideas}
    meaning = Meaning(frozenset(ideas | (meaning_of(caption).ideas & {"money"})))
    if sum(bool(word.unknown) for word in meanings) <= 2:
        if meaning.has("forecast", "price", "money", "returned", "promotion", "cancelled", "summary"):
            return -1.0
        if meaning.has("stock", "inflow") and not meaning.has("sales"):
            return -1.0
    return 1.0 if meaning.has("quantity", "sales", "order") else 0.0


def likeliest(captions: Sequence[str]) -> Flags:
    """The tables whose names do not speak against them, beside others that do."""
    scores = np.array([demand_likeness(caption) for caption in captions])
    return np.asarray(scores >= min(scores.max(), 0.0))


def caption_of(part: Part) -> str:
    return part.sheet or PurePath(part.file).stem


def one_table(sheet: Sheet, cell: Ints) -> Flags:
    """A repeated heading is a page break, unless the same items and periods come again below it."""
    tables = np.unique(sheet.part)
    if wanted := sheet.options.table:
        if wanted > len(tables):
            count = "is only one table" if len(tables) == 1 else f"are only {len(tables)} tables"
            raise InputError(f"there {count}; lower --table")
        sheet.notes.append(f"read table {wanted} of {len(tables)}")
        return np.asarray(sheet.part == tables[wanted - 1])
    everything = np.ones(len(sheet), dtype=bool)
    source = sheet.source
    if len(tables) == len(np.unique(source)) or sheet.options.overlap == "add":
        return everything
    again = _in_several(combined(cell, source), sheet.part)
    if again.mean() <= 0.5:
        return everything
    # A page without a caption continues the table above.
    written = [" ".join(sheet.parts[table].title[-1:]) or None for table in tables]
    captions = pd.Series(written, dtype="str").ffill().fillna("").tolist()
    kept = tables[likeliest(captions)]
    kept_captions = {caption for table, caption in zip(tables, captions, strict=True) if table in kept}
    if len(kept_captions) == 1 and len(kept) < len(tables):
        caption = kept_captions.pop()
        sheet.notes.append(f"read the table headed {caption!r}; --table chooses another")
        return np.asarray(np.isin(sheet.part, kept))
    starts = [sheet.place(int(np.argmax(sheet.part == table))) for table in tables]
    choices = [
        Choice(f"the table from {start} {caption[:40]}".strip(), {"table": number})
        for number, (start, caption) in enumerate(zip(starts[:2], captions, strict=False), 1)
    ]
    raise AmbiguityError(
        f"a second table with the same items starts at {starts[1]}; choose one with --table 1 or --table 2",
        [*choices, Choice("all of them, added up", {"overlap": "add"})],
    )
