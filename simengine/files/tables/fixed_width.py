"""Printed reports, whose columns are lined up with spaces."""

import re
from collections import Counter

import numpy as np

from simengine.arrays import Flags
from simengine.files.tables.cells import Grid, from_rows

_WIDEST = 500
_FIELD = re.compile(r"[^ ]+(?: [^ ]+)*")


def _fields(line: str) -> int:
    return len(re.split(r" {2,}", line.strip()))


def read_fixed_width(text: str) -> Grid | None:
    """None unless most lines have the same columns."""
    lines = [line.replace("\f", "").rstrip() for line in text.split("\n")]
    written = [line for line in lines[:5000] if re.search(r"\d", line)]
    usual, count = max(Counter(map(_fields, written)).items(), key=lambda pair: pair[1], default=(0, 0))
    if usual < 2 or count < max(3, 0.4 * len(written)) or max(map(len, written)) > _WIDEST:
        return None
    data = [line for line in written if _fields(line) == usual]
    width = max(map(len, written))
    inked = _inked(data, width)
    fuller = [line for line in written if _fields(line) > usual and _lines_up(line, inked)]
    if fuller:
        # A group's code and name may be on its first line only, where the usual lines are blank.
        inked |= _inked([_fields_outside(line, inked) for line in fuller], width)
    gaps = _gaps(inked)
    if not gaps:
        return None
    return Grid(from_rows([_cut(line, gaps) for line in lines]), notes=("columns are lined up with spaces",))


def _inked(lines: list[str], width: int) -> Flags:
    """The places at which the lines have letters."""
    share = np.array([[letter != " " for letter in line.ljust(width)] for line in lines]).mean(axis=0)
    # A title may have as many fields as a line has, so a gap need not be quite empty.
    return np.asarray(share > 0.05)


def _pattern(inked: Flags) -> str:
    return "".join(np.where(inked, "x", " "))


def _gaps(inked: Flags) -> list[tuple[int, int]]:
    return [gap.span() for gap in re.finditer(r"(?<=x) {2,}(?=x)", _pattern(inked))]


def _lines_up(line: str, inked: Flags) -> bool:
    """Whether a line fills each of the columns, and no field of it lies in two."""
    columns = [column.span() for column in _FIELD.finditer(_pattern(inked))]
    fields = [field.span() for field in _FIELD.finditer(line)]
    overlaps = np.array([[start < right and left < end for left, right in columns] for start, end in fields])
    return bool(overlaps.any(axis=0).all() and (overlaps.sum(axis=1) <= 1).all())


def _fields_outside(line: str, inked: Flags) -> str:
    """The line with spaces in place of the fields that touch the columns."""
    return _FIELD.sub(
        lambda field: " " * len(field[0]) if inked[field.start() : field.end()].any() else field[0], line
    )


def _cut(line: str, gaps: list[tuple[int, int]]) -> list[str]:
    """A line that runs through a gap is a title or a group's heading, and stays whole."""
    if re.fullmatch(r"[\W_]*", line):
        return []
    padded, cuts = line.ljust(gaps[-1][1] + 1), []
    for start, end in gaps:
        # The longest run of spaces, as a heading or a large figure may reach into the gap.
        spaces = max(re.finditer(" +", padded[start:end]), key=lambda run: len(run[0]), default=None)
        if spaces is None:
            return [line]
        cuts.append(start + spaces.start())
    cells = [line[start:end] for start, end in zip([0, *cuts], [*cuts, len(line)], strict=True)]
    is_labelled = bool(re.match(r"\s*[^\W\d][\w ]*:", line)) and not re.fullmatch(r"[\d\s.,()-]+", cells[-1])
    return [line] if is_labelled else cells
