"""Several files or sheets as one history."""

import re
from dataclasses import dataclass, replace
from pathlib import PurePath

import numpy as np
import pandas as pd

from simengine.errors import AmbiguityError, Choice, InputError
from simengine.files.histories.layouts.direction import has_periods_across, read_records
from simengine.files.histories.records import Records
from simengine.files.histories.roles.evidence import Evidence
from simengine.files.histories.rows.overlap import (
    caption_of,
    demand_likeness,
    likeliest,
    repeated_rows,
    source_name,
)
from simengine.files.lexicon.meaning import meaning_of
from simengine.files.lexicon.words import squeezed
from simengine.files.reading import Findings
from simengine.files.tables.cells import combined
from simengine.files.tables.headings import NoHistoryError
from simengine.files.tables.periods import natural_unit
from simengine.files.tables.sheet import Part, Sheet, stack
from simengine.phrases import counted, listed
from simengine.settings import Reading


@dataclass(frozen=True)
class _Piece:
    part: Part
    headings: frozenset[str]
    records: Records
    sheets: list[str]


def read_together(sheets: list[Sheet], options: Reading, were_named: bool) -> Records:
    """With `were_named`, a person chose each file, so that none may be passed over."""
    if len(sheets) == 1:
        return read_records(sheets[0])
    findings = Findings()
    sheets = _likeliest(sheets, options, were_named, findings)
    pieces, failures, sizes = [], [], {}
    for group in _alike(sheets):
        part = group[0].parts[0]
        try:
            pieces.append(_Piece(part, _names(group[0]), read_records(stack(group)), _sheet_names(group)))
        except InputError as error:
            failures.append((part, error))
            sizes[part] = _names(group[0]), sum(map(len, group))
    for part, failure in failures:
        has_other = any(piece.part.file == part.file for piece in pieces) and not options.sheet
        is_aside = _may_be_passed_over(failure) or (has_other and _is_a_lesser_sheet(*sizes[part], pieces))
        if not pieces or not is_aside or (were_named and not has_other):
            raise _named(_most_telling(failures) if not pieces else (part, failure))
        findings.notes.append(f"passed over {source_name(part)}: {str(failure).split(';')[0]}")
    records = _joined(_of_one_kind(pieces, options, findings), options)
    read = list(
        dict.fromkeys(
            source_name(s.parts[0]) for s in sheets if all(s.parts[0] != part for part, _ in failures)
        )
    )
    if len(read) > 1 and not any(note.startswith("read only") for note in findings.notes):
        findings.notes.insert(0, f"read as one history: {listed(read, 6)}")
    findings.take(records.findings)
    return replace(records, findings=findings)


def _may_be_passed_over(failure: InputError) -> bool:
    return isinstance(failure, NoHistoryError) or str(failure).startswith("no column ")


def _is_a_lesser_sheet(headings: frozenset[str], rows: int, pieces: list[_Piece]) -> bool:
    """Beside the order lines, a workbook may list its orders or its parameters."""
    is_longer = any(piece.records.keys and len(piece.records.quantity) > rows for piece in pieces)
    return is_longer and not any(_are_alike(headings, piece.headings) for piece in pieces)


def _are_alike(headings: frozenset[str], others: frozenset[str]) -> bool:
    return len(headings & others) >= 0.6 * len(headings | others)


def _most_telling(failures: list[tuple[Part, InputError]]) -> tuple[Part, InputError]:
    return min(failures, key=lambda failure: _may_be_passed_over(failure[1]))


def _named(failure: tuple[Part, InputError]) -> InputError:
    part, error = failure
    is_placed = part.file and re.match(r"[^:]*, row \d", str(error).removeprefix(PurePath(part.file).anchor))
    return error if is_placed or (part.file and part.file in str(error)) else error.within(source_name(part))


def _likeliest(sheets: list[Sheet], options: Reading, were_named: bool, findings: Findings) -> list[Sheet]:
    """Without the sheets and a folder's files whose names say stock, forecasts or money, beside others."""
    captions = [
        "" if options.sheet or (were_named and not sheet.parts[0].sheet) else caption_of(sheet.parts[0])
        for sheet in sheets
    ]
    kept = likeliest(captions)
    if not kept.all():
        others = [source_name(sheet.parts[0]) for sheet, keep in zip(sheets, kept, strict=True) if not keep]
        findings.notes.append(f"passed over {listed(others, 4)}, as the name says something other than sales")
    read = [sheet for sheet, keep in zip(sheets, kept, strict=True) if keep]
    for sheet in [sheet for sheet, keep in zip(sheets, kept, strict=True) if not keep]:
        may_be_a_shop = meaning_of(caption_of(sheet.parts[0])).has("forecast", "promotion")
        if may_be_a_shop and any(_names(sheet) == _names(other) and _is_a_list(sheet) for other in read):
            name = source_name(sheet.parts[0])
            findings.warn(
                f"{name} has the same columns as the sales, and is passed over; if it is sales, name it"
            )
    return read


def _is_a_list(sheet: Sheet) -> bool:
    return Evidence(sheet).document is not None


def _sheet_names(sheets: list[Sheet]) -> list[str]:
    return list(dict.fromkeys(sheet.parts[0].sheet for sheet in sheets))


def _names(sheet: Sheet) -> frozenset[str]:
    return frozenset(
        name for name in map(squeezed, sheet.headings) if name and not any(map(str.isdecimal, name))
    )


def _alike(sheets: list[Sheet]) -> list[list[Sheet]]:
    """Lists with the same headings are read as one, so that the same columns are chosen in all."""
    groups: dict[object, list[Sheet]] = {}
    for place, sheet in enumerate(sheets):
        key = (tuple(map(squeezed, sheet.headings)), sheet.separator)
        groups.setdefault(place if has_periods_across(sheet) else key, []).append(sheet)
    return list(groups.values())


def _of_one_kind(pieces: list[_Piece], options: Reading, findings: Findings) -> list[_Piece]:
    """A workbook may hold its sales and a summary. Sheets with other headings are no further sales."""
    first = pieces[0]
    is_mixed = not all(_are_alike(piece.headings, first.headings) for piece in pieces)
    if (
        not is_mixed
        or options.sheet
        or len({piece.part.file for piece in pieces}) > 1
        or not first.part.sheet
    ):
        return pieces
    if len({piece.part.sheet for piece in pieces}) == 1:
        return pieces
    likeness = [demand_likeness(piece.part.sheet) for piece in pieces]
    sizes = [int((~np.isnan(piece.records.quantity)).sum()) for piece in pieces]
    best = max(range(len(pieces)), key=lambda place: (pieces[place].records.is_dated, sizes[place]))
    total = np.nansum(pieces[best].records.quantity)
    rivals = [
        piece
        for piece, like, size in zip(pieces, likeness, sizes, strict=True)
        if piece is not pieces[best]
        and size > 2
        and piece.records.is_dated == pieces[best].records.is_dated
        and like >= likeness[best]
        and not np.isclose(np.nansum(piece.records.quantity), total)
        and (piece.records.keys or not pieces[best].records.keys)
    ]
    if rivals:
        sheets = listed([piece.part.sheet for piece in pieces])
        raise AmbiguityError(
            f"several sheets hold figures ({sheets}); choose with --sheet",
            [
                Choice(
                    f"{piece.part.sheet!r}: {counted(len(piece.records.names), 'item')}",
                    {"sheet": piece.sheets},
                )
                for piece in [pieces[best], *rivals[:2]]
            ],
        )
    findings.notes.append(
        f"read only the sheet {pieces[best].part.sheet!r} and any like it; --sheet chooses others"
    )
    return [pieces[best]]


def _joined(pieces: list[_Piece], options: Reading) -> Records:
    if len(pieces) == 1:
        return pieces[0].records
    _refuse_mixed_periods(pieces, options)
    parts = [piece.records.flat() for piece in pieces]
    sources = [source_name(piece.part) for piece in pieces]
    findings, starts = Findings(), np.cumsum([0, *(len(part.item) for part in parts)])
    for part in parts:
        findings.take(part.findings)
    if any(part.findings.guesses != findings.guesses for part in parts):
        findings.guesses = {}
    same, names = pd.factorize(pd.Series([name for part in parts for name in part.names], dtype="str"))
    offsets = np.cumsum([0, *(len(part.names) for part in parts)])
    source = np.repeat(np.arange(len(parts)), np.diff(starts))
    records = Records(
        list(names),
        same[np.concatenate([part.item + offset for part, offset in zip(parts, offsets, strict=False)])],
        np.concatenate([part.time for part in parts]),
        np.concatenate([part.quantity for part in parts]),
        parts[0].unit if len({part.unit for part in parts}) == 1 else "day",
        lambda entry: (
            f"{sources[source[entry]]}, {parts[source[entry]].place(entry - starts[source[entry]])}"
        ),
        parts[0].keys,
        findings,
        next((part.week_date for part in parts if part.week_date.is_stated), parts[0].week_date),
        tuple(observed for part in parts for observed in part.observed),
    )
    known = ~np.isnan(records.quantity)
    item, time = records.item[known], records.time[known].astype(np.int64)
    repeated = np.zeros(len(known), dtype=bool)
    repeated[known] = repeated_rows(
        source[known], sources, item, time, combined(item, time), records.quantity[known], options, False
    )
    if repeated.any():
        findings.notes.append(f"counted once: {counted(int(repeated.sum()), 'figure')} that two exports have")
    for place, name in enumerate(sources):
        if not np.isin(records.item[source == place], records.item[source != place]).any() and _follow_on(
            records.time, source, place
        ):
            findings.warn(
                f"{name} has none of the other files' items; check that they are named in the same way"
            )
    return records.keep(~repeated)


def _follow_on(time: np.typing.NDArray[np.generic], source: np.typing.NDArray[np.int64], place: int) -> bool:
    return place > 0 and not np.isin(time[source == place], time[source != place]).any()


def _refuse_mixed_periods(pieces: list[_Piece], options: Reading) -> None:
    units = {}
    for piece in pieces:
        times = np.unique(piece.records.time)
        if not piece.records.is_dated:
            units["numbered period"] = piece
        elif len(times) > 3 or piece.records.unit != "day":
            units[natural_unit(times)[0] if len(times) > 3 else piece.records.unit] = piece
    is_summed = (
        options.period
        and options.period == max(units, key=lambda u: "dwmqy".find(u[0]), default="")
        and "numbered period" not in units
    )
    are_partly_dated = len({piece.records.is_dated for piece in pieces}) > 1
    if are_partly_dated or (len(units) > 1 and not is_summed):
        said = " and ".join(f"{source_name(piece.part)} is by {unit}" for unit, piece in units.items())
        raise InputError(f"{said}, unlike the rest; give them apart, or sum by the longest with --period")
