"""Numbers as people write them. One convention is chosen for all the cells that are read together."""

import numpy as np
import pandas as pd

from simengine.arrays import Flags, Floats, Ints
from simengine.errors import InputError
from simengine.model.validation import LARGEST

_BLANKS = ("", "na", "n/a", "#n/a", "nan", "null", "none", "-", "--", "\u2013", "\u2014", ".")
_DECORATION = "[\\s\u00a0\u202f\u2009'\u2019$€£¥]"
_NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?"


def _tidy(text: "pd.Series[str]") -> "pd.Series[str]":
    text = text.str.lower().str.replace(_DECORATION, "", regex=True).str.replace("\u2212", "-")
    text = text.str.replace(r'^="(.*)"$', r"\1", regex=True)
    return text.str.replace(r"^\(([\d.,]+)\)$", r"-\1", regex=True).str.replace(
        r"^([\d.,]+)-$", r"-\1", regex=True
    )


def _grouped(mark: str) -> str:
    """Digits in groups of three, or of two and then three as in India."""
    return rf"[+-]?[1-9]\d{{0,2}}(?:\{mark}\d{{2,3}})*\{mark}\d{{3}}"


def _distinct(cells: pd.DataFrame) -> tuple[Flags, Ints, "pd.Series[str]"]:
    """Which columns are text; and their cells as codes into a list of tidied values, each parsed once."""
    is_text = np.array([not pd.api.types.is_numeric_dtype(kind) for kind in cells.dtypes], dtype=bool)
    columns = [column for (_, column), text in zip(cells.items(), is_text, strict=True) if text]
    codes, values = pd.factorize(pd.concat(columns) if columns else pd.Series([], dtype="str"))
    return is_text, codes.reshape(len(columns), len(cells)).T, _tidy(pd.Series(values, dtype="str"))


def classify(cells: pd.DataFrame) -> tuple[Flags, Flags]:
    """Which cells look like numbers in any convention, and which are blank."""
    is_text, codes, text = _distinct(cells)
    blank = cells.isna().to_numpy(copy=True)
    numeric = ~blank
    numeric[:, is_text] = text.str.fullmatch(r"[+-]?[\d.,]*\d[.,]?(?:e[+-]?\d+)?").to_numpy(dtype=bool)[codes]
    blank[:, is_text] = text.isin(_BLANKS).to_numpy()[codes]
    return numeric, blank


def evidence(cells: pd.DataFrame) -> dict[str, str]:
    """For each decimal mark, a cell that makes sense only with it; under "?", a cell that could be either."""
    found: dict[str, str] = {}
    text = _distinct(cells)[2]
    text = text[text.str.contains("[.,]")]
    either = text.str.fullmatch(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
    for mark, other in (".,", ",."):
        fits = text.str.fullmatch(
            rf"(?:[+-]?\d*|{_grouped(other)})\{mark}\d*(?:e[+-]?\d+)?|{_grouped(other)}"
        )
        if (fits & ~either).any():
            found[mark] = text[fits & ~either].iloc[0]
    if either.any():
        found["?"] = text[either].iloc[0]
    return found


def choose_decimal(cells: pd.DataFrame, others: pd.DataFrame, separator: str | None, notes: list[str]) -> str:
    found = evidence(cells)
    if "." in found and "," in found:
        raise InputError(
            f"the numbers mix decimal marks, as in {found['.']!r} and {found[',']!r}; write them one way"
        )
    if set(found) == {"?"}:
        marks = set(evidence(others)) - {"?"}
        # Workbooks and comma-separated files use the point unless something shows otherwise.
        if len(marks) != 1 and separator not in (None, ","):
            raise InputError(
                f"{found['?']!r} could have a decimal or a thousands mark; give --decimal . or --decimal ,"
            )
        mark = marks.pop() if len(marks) == 1 else "."
        if mark not in found["?"]:
            notes.append(f"{found['?']!r} is read as having a thousands mark; --decimal changes that")
        found[mark] = found["?"]
    if "," in found:
        notes.append("numbers have a decimal comma")
    return "," if "," in found else "."


def to_numbers(cells: pd.DataFrame, decimal: str, headings: list[str]) -> Floats:
    """NaN for a blank. Anything else that is not a number is an error."""
    is_text, codes, text = _distinct(cells)
    thousands = "," if decimal == "." else "."
    grouped = text.str.fullmatch(rf"{_grouped(thousands)}(?:\{decimal}\d*)?")
    digits = text.where(~grouped, text.str.replace(thousands, ""))
    valid = ~digits.str.contains(thousands, regex=False)
    digits = digits.str.replace(decimal, ".")
    valid &= digits.str.fullmatch(_NUMBER)
    numbers = np.empty(cells.shape)
    numbers[:, ~is_text] = cells.loc[:, ~is_text].to_numpy(dtype=float, na_value=np.nan)
    numbers[:, is_text] = (
        digits.where(valid, "inf").mask(text.isin(_BLANKS), "nan").astype(float).to_numpy()[codes]
    )
    wrong = np.abs(numbers) > LARGEST
    if wrong.any():
        row, column = np.argwhere(wrong)[0]
        raise InputError(
            f"row {cells.index[row]}, column {headings[column]!r}: "
            f"{str(cells.iloc[row, column])[:40]!r} is not "
            "a usable number; correct or clear the cell"
        )
    return numbers
