"""Printed reports, whose columns are lined up with spaces."""

import re
from collections import Counter

import numpy as np

from simengine.files.tables.cells import Grid, from_rows

_WIDEST = 500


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
    width = max(map(len, data))
    ink = np.array([[letter != " " for letter in line.ljust(width)] for line in data]).mean(axis=0)
    # A title may have as many fields as a line has, so a gap need not be quite empty.
    pattern = "".join(np.where(ink > 0.05, "x", " "))
    gaps = [gap.span() for gap in re.finditer(r"(?<=x) {2,}(?=x)", pattern)]
    if not gaps:
        return None
    return Grid(from_rows([_cut(line, gaps) for line in lines]), notes=("columns are lined up with spaces",))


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
