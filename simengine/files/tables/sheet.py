"""A table whose headings are known: its columns by name, and its cells as text, numbers or dates."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, partial

import numpy as np
import pandas as pd
import pyarrow as pa

from simengine.arrays import Flags, Floats, Ints
from simengine.checks import LARGEST
from simengine.errors import InputError, suggestion
from simengine.files.lexicon.meaning import CALENDAR, Meaning, languages_of, meaning_of
from simengine.files.lexicon.systems import KnownSystem, system_of
from simengine.files.lexicon.words import plain, words
from simengine.files.reading import Findings
from simengine.files.tables import numbers
from simengine.files.tables.cells import BLANK, Cells, Codes, distinct, merged, stacked
from simengine.files.tables.dates import Dates, Hints, read_dates
from simengine.files.tables.sample import Sample
from simengine.model.history import LeftOut
from simengine.settings import Reading

KEY_JOINER = " / "


@dataclass(frozen=True)
class Part:
    """Rows that stand under one heading row: a file, a sheet, or a page or table within one."""

    file: str = ""
    sheet: str = ""
    title: tuple[str, ...] = ()
    """The lines above the headings."""
    name: str = ""
    """The file's name. `file` has it only where there are several, as it goes into messages."""

    @property
    def source(self) -> tuple[str, str]:
        return self.file, self.sheet


@dataclass(frozen=True)
class Sheet:
    headings: list[str]
    levels: list[list[str]]
    """The heading rows, each with spanning headings repeated over their columns."""
    cells: Cells
    rows: Ints
    """The number that each row has in its file."""
    part: Ints
    parts: list[Part]
    uneven: Flags
    separator: str | None
    options: Reading
    findings: Findings
    added: int = 0
    """How many of the last columns are not in the file, but made from group headings or sheets' names."""
    reserved: Mapping[int, str] = field(default_factory=dict)
    """The columns of drivers or of the stock, each with the name by which an option gave it."""

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def columns(self) -> range:
        return range(len(self.headings))

    @property
    def codes(self) -> Codes:
        return self.cells.codes

    @property
    def notes(self) -> list[str]:
        return self.findings.notes

    @cached_property
    def source(self) -> Ints:
        """For each row, the number of its file or sheet."""
        return np.asarray(pd.factorize(pd.Series([part.source for part in self.parts]))[0][self.part])

    @cached_property
    def languages(self) -> frozenset[str]:
        return languages_of(self.headings[:200])

    @cached_property
    def meanings(self) -> list[Meaning]:
        return [meaning_of(heading, self.languages) for heading in self.headings]

    @cached_property
    def system(self) -> KnownSystem:
        return system_of(self.headings)

    @cached_property
    def location(self) -> list[int]:
        """The column that `--location` names, if the sheet has it: it may be one that is added later."""
        name = self.options.location
        if name is None:
            return []
        return self.matches(name)[:1] or [column for column in self.columns if name == str(column + 1)]

    def require_location(self) -> list[int]:
        """The same, once no column is left to add."""
        return [] if self.options.location is None else [self.find(self.options.location)]

    @cached_property
    def sample(self) -> Sample:
        return Sample(self.cells)

    @cached_property
    def count(self) -> Callable[[int], int]:
        """How many distinct cells a column has, blanks aside."""
        return cache(partial(_count, self.codes))

    def keep(self, rows: Flags) -> "Sheet":
        if rows.all():
            return self
        kept = np.flatnonzero(rows)
        is_block = len(kept) and kept[-1] - kept[0] + 1 == len(kept)
        codes = self.codes[:, kept[0] : kept[-1] + 1] if is_block else self.codes.take(kept, axis=1)
        return replace(
            self,
            cells=self.cells.with_codes(codes),
            rows=self.rows[kept],
            part=self.part[kept],
            uneven=self.uneven[kept],
        )

    def among(self, earlier: "Sheet") -> Ints:
        """Where this sheet's rows are in one from which it was cut."""
        own, all_rows = (self.part << 32) + self.rows, (earlier.part << 32) + earlier.rows
        return np.flatnonzero(np.isin(all_rows, own))

    def leave_out(self, rows: Flags, reason: str) -> "Sheet":
        if count := int(rows.sum()):
            first = self.places(rows)
            self.findings.left_out.append(LeftOut(reason, count, first))
            self.notes.append(f"left out {count:,} {'row' if count == 1 else 'rows'} ({reason}): {first}")
        return self.keep(~rows)

    def with_codes(self, changes: dict[int, Codes]) -> "Sheet":
        if not changes:
            return self
        codes = self.codes.copy()
        codes[list(changes)] = list(changes.values())
        return replace(self, cells=self.cells.with_codes(codes))

    def with_column(self, heading: str, codes: Codes) -> "Sheet":
        return replace(
            self,
            headings=[*self.headings, heading],
            levels=[[*level, heading if level is self.levels[-1] else ""] for level in self.levels],
            cells=self.cells.with_codes(np.vstack([self.codes, codes])),
            added=self.added + 1,
        )

    def with_labels(self, heading: str, labels: list[str], label: Ints) -> "Sheet":
        """A further column, in which each row has one of the labels."""
        wider = self.with_column(heading, (label + len(self.cells.texts)).astype(np.int32))
        return wider._with_texts(wider.codes, labels)

    def with_rows_as(self, rows: Ints, column: int, texts: list[str]) -> "Sheet":
        """Each of the rows holds only its text, in the column."""
        codes = self.codes.copy()
        codes[:, rows] = BLANK
        codes[column, rows] = len(self.cells.texts) + np.arange(len(rows))
        return self._with_texts(codes, texts)

    def with_texts_in(self, column: int, texts: list[str]) -> "Sheet":
        codes = self.codes.copy()
        codes[column] = len(self.cells.texts) + np.arange(len(self))
        return self._with_texts(codes, texts)

    def _with_texts(self, codes: Codes, more: list[str]) -> "Sheet":
        texts = pa.concat_arrays([self.cells.texts, pa.array(more, pa.large_string())])
        exact = np.concatenate([self.cells.exact, np.full(len(more), np.nan)])
        return replace(self, cells=merged(Cells(codes, texts, exact)))

    def is_added(self, column: int) -> bool:
        return column >= len(self.headings) - self.added

    def name(self, column: int) -> str:
        return self.headings[column] or f"column {column + 1}"

    def names(self, columns: list[int]) -> str:
        shown = [repr(self.name(column)) for column in columns[:7]]
        return ", ".join(shown if len(columns) <= 6 else [*shown[:4], f"and {len(columns) - 4} more"])

    def handle(self, column: int) -> str:
        """What to write in an option to mean this column."""
        name = self.name(column)
        return name if self.headings.count(name) <= 1 and name.lower() != "none" else str(column + 1)

    def matches(self, name: str) -> list[int]:
        """The columns with this heading, whatever the case and spacing."""
        for tidy in (str, lambda text: re.sub(r"[\s_]+", "", plain(text))):
            if found := [column for column in self.columns if tidy(self.name(column)) == tidy(name)]:
                return found
        return []

    def find(self, name: str) -> int:
        """A column by its heading, or else by its number."""
        found = self.matches(name)
        if len(found) > 1:
            raise InputError(f"several columns are headed {name!r}; give its number, such as {found[0] + 1}")
        if found:
            return found[0]
        if name.isdecimal() and 1 <= int(name) <= len(self.headings):
            return int(name) - 1
        raise InputError(f"no column {name!r}. {suggestion(name, map(self.name, self.columns[:30]))}")

    def place(self, row: int) -> str:
        """Where a person finds the row."""
        part, where = self.parts[self.part[row]], []
        if part.file:
            where.append(part.file)
        if len({other.sheet for other in self.parts if other.file == part.file}) > 1:
            where.append(f"sheet {part.sheet!r}")
        return ", ".join([*where, f"row {self.rows[row]}"])

    def places(self, rows: Flags) -> str:
        found = np.flatnonzero(rows)
        first, more = int(found[0]), found[1:]
        near = [row for row in more[:2] if self.part[row] == self.part[first]]
        shown = ", ".join([self.place(first), *(str(self.rows[row]) for row in near)])
        return f"{shown} and {len(more) - len(near):,} more" if len(more) > len(near) else shown

    def cell(self, row: int, column: int) -> str:
        return str(self.cells.texts[self.codes[column, row]].as_py())

    def refuse(self, wrong: Flags, column: int, remedy: str) -> None:
        if wrong.any():
            row = int(wrong.argmax())
            raise InputError(
                f"{self.place(row)}, column {self.name(column)!r}: {self.cell(row, column)[:40]!r} {remedy}"
            )

    def filled(self, column: int) -> Flags:
        return np.asarray(self.codes[column] != BLANK)

    def labels(self, column: int) -> tuple[Ints, "pd.Series[str]"]:
        """The column's distinct texts, and which of them each row has."""
        if column not in self._labels:
            label, codes = distinct(self.codes[column])
            self._labels[column] = label, self.cells.texts_of(codes)
        return self._labels[column]

    @cached_property
    def _labels(self) -> dict[int, tuple[Ints, "pd.Series[str]"]]:
        return {}

    def text(self, column: int) -> "pd.Series[str]":
        return self.cells.texts_of(self.codes[column])

    def keys(self, columns: list[int]) -> "pd.Series[str]":
        first, *rest = (self.text(column) for column in columns)
        for part in rest:
            first = first + KEY_JOINER + part
        return first

    def has_figures(self, columns: list[int]) -> Flags:
        """For each row, whether any of the columns holds a number."""
        label, codes = distinct(self.codes[columns])
        return np.asarray(numbers.classify(self.cells.texts_of(codes))[0][label].any(axis=0))

    def numbers(self, columns: list[int], quantities: bool = False) -> Floats:
        """(rows, columns), NaN for blanks. Quantities may have units, and a failed lookup is no blank."""
        label, codes = distinct(self.codes[columns])
        values = self.cells.exact[codes]
        written = np.isnan(values)
        text = self.cells.texts_of(codes[written])
        if quantities:
            text = numbers.bare(self._without_closed_days(text), units=True)
        else:
            text = numbers.bare(text).replace("#n/a", "")
        values[written] = numbers.parse(text, self.decimal_of(text, columns))
        wrong = np.abs(values) > LARGEST
        if wrong.any():
            place = wrong[label[:, wrong[label].any(axis=0).argmax()]].argmax()
            self.refuse(
                wrong[label[place]], columns[place], "is not a usable number; correct or clear the cell"
            )
        return np.asarray(values[label].T)

    def decimal_of(self, text: "pd.Series[str]", columns: list[int]) -> str:
        """The decimal mark of these columns' bare texts."""
        return self.options.decimal or numbers.choose_decimal(
            numbers.evidence(text),
            self._decimal_marks(columns) or self._padded_mark(text),
            self.separator,
            self.notes,
        )

    def _without_closed_days(self, text: "pd.Series[str]") -> "pd.Series[str]":
        closed = numbers.say_closed(text)
        if not closed.any():
            return text
        self.notes.append(f"cells such as {text[closed].iloc[0]!r} among the figures are read as no sales")
        return text.mask(closed, "")

    def rough_numbers(self, column: int) -> Floats:
        """For evidence: the figures as far as they can be read without asking, and NaN elsewhere."""
        label, codes = distinct(self.codes[column])
        text = numbers.bare(self.cells.texts_of(codes), units=True)
        return np.asarray(numbers.guessed(text, self.cells.exact[codes])[label])

    def _padded_mark(self, text: "pd.Series[str]") -> set[str]:
        """Between semicolons, figures that all end in ",000" have three decimals."""
        is_padded = self.separator == ";" and (text.str.endswith(",000") | (text == "")).all()
        return {","} if is_padded else set()

    def _decimal_marks(self, apart_from: list[int]) -> set[str]:
        others = [
            c for c in self.columns[:100] if c not in apart_from and not self.meanings[c].has(*CALENDAR)
        ]
        return self.sample.decimal_marks([column for column in others if self.sample.is_numeric[column]])

    def date_hints(self, weeks: bool = False) -> Hints:
        spoken = self.languages
        return Hints(
            self.options.day_first, weeks, usually_day_first=bool(spoken) and spoken <= words().day_first
        )

    def dates(self, label: Ints, texts: "pd.Series[str]", weeks: bool = False) -> Dates:
        """A date for each row, from what `labels` gives."""
        dates = read_dates(
            texts, self.date_hints(weeks), lambda text: self.place(int(np.argmax(label == text)))
        )
        return replace(dates, days=dates.days[label])

    def note_uses(self, uses: dict[int, str]) -> None:
        uses = {column: self._use_of(name) for column, name in self.reserved.items()} | uses
        uses |= dict.fromkeys(self.location, "location")
        present = [column for column in self.columns if self.sample.filled[column] or column in uses]
        for column in present if len(present) <= 300 else [*present[:150], *present[-150:]]:
            examples = [text[:48] for text in dict.fromkeys(self.sample.texts(column)[:30])][:5]
            while len(", ".join(examples)) > 50:
                examples.pop()
            self.findings.uses[self.name(column)] = uses.get(column, ""), ", ".join(examples)
        if unused := [column for column in present if column not in uses and not self.is_added(column)]:
            self.notes.append(f"columns not used: {self.names(unused)}")

    def _use_of(self, reserved: str) -> str:
        return "driver" if reserved in self.options.driver else "in stock"


def _count(codes: Codes, column: int) -> int:
    is_used = np.zeros(codes[column].max(initial=BLANK) + 1, dtype=bool)
    is_used[codes[column]] = True
    return int(np.count_nonzero(is_used[BLANK + 1 :]))


def stack(sheets: list[Sheet]) -> Sheet:
    """Sheets with the same headings, as one."""
    first = sheets[0]
    if len(sheets) == 1:
        return first
    for other in sheets[1:]:
        first.findings.take(other.findings)
    starts = np.cumsum([0, *(len(sheet.parts) for sheet in sheets)])
    return replace(
        first,
        cells=stacked([sheet.cells for sheet in sheets]),
        rows=np.concatenate([sheet.rows for sheet in sheets]),
        part=np.concatenate([sheet.part + start for sheet, start in zip(sheets, starts, strict=False)]),
        parts=[part for sheet in sheets for part in sheet.parts],
        uneven=np.concatenate([sheet.uneven for sheet in sheets]),
    )
