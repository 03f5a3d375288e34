"""Numbers as people write them. One convention is chosen for all the cells that are read together."""

import re
import unicodedata
from functools import cache

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from simengine.arrays import Flags, Floats
from simengine.errors import AmbiguityError, Choice, InputError
from simengine.files.lexicon.words import cell_ideas, plain, words

BLANKS = ("", "na", "n/a", "nan", "null", "none", "nil", "\\n", "-", "--", "\u2013", "\u2014", "\u2015", ".")
_DECORATION = "[\\s'\u2019$€£¥₹₩₽₺₫₱฿₪]"
_NUMBER = r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[+-]?[0-9]+)?"
_IN_GROUPS = r"[0-9]{1,3}(?:[.,][0-9]{2,3})*[.,][0-9]{3}(?:[.,][0-9]+)?"
_ANY_NUMBER = rf"[+-]?(?:[0-9]*[.,]?[0-9]+|[0-9]+[.,]|{_IN_GROUPS})(?:e[+-]?[0-9]+)?"


@cache
def _alternatives(*ideas: str) -> str:
    known = [word for word, meant in words().cells.items() if meant & set(ideas)]
    return "|".join(map(re.escape, sorted({word.replace(" ", "") for word in known}, key=len, reverse=True)))


def bare(texts: "pd.Series[str]", units: bool = False) -> "pd.Series[str]":
    """Without spaces and currency signs, and with the minus in front. With `units`, "5 Nos" gives "5"."""
    rough = ~texts.str.fullmatch(r"-?[0-9.,]*").to_numpy(dtype=bool)
    # Names and timestamps can be no figure, however they are trimmed.
    rough &= ~texts.str.contains(r"^[A-Za-z]{5}|[0-9]:[0-9]|@").to_numpy(dtype=bool)
    if not rough.any():
        return texts
    text = texts[rough]
    foreign = text.str.contains(r"[^\x00-\x7f]") & _have_digits(text)
    if foreign.any():
        text = text.mask(foreign, text[foreign].map(_in_ascii_digits))
    text = text.str.lower().str.replace(_DECORATION, "", regex=True)
    text = text.str.replace("^[\u2212\u2013▲△]([0-9])", r"-\1", regex=True)
    if units:
        money, unit = _alternatives("currency"), _alternatives("currency", "unit")
        text = text.str.replace(rf"^(-?)(?:{money})\.?(-?[0-9]+[.,][0-9.,]+)$", r"\1\2", regex=True)
        text = text.str.replace(rf"^([(+-]*[0-9.,]+[)-]?)(?:/?(?:{unit})\.?)+$", r"\1", regex=True)
    text = text.str.replace(r"^\(-\)|^\(([0-9.,]+)\)$", r"-\1", regex=True)
    return texts.mask(rough, text.str.replace(r"^([0-9.,]+)-$", r"-\1", regex=True))


def _have_digits(texts: "pd.Series[str]") -> Flags:
    """Of any script. Before version 3, pandas refuses this pattern."""
    return np.asarray(pc.match_substring_regex(pa.array(texts), r"\p{Nd}").fill_null(False))


def _in_ascii_digits(text: str) -> str:
    return "".join(str(unicodedata.decimal(letter, letter)) for letter in plain(text))


def classify(texts: "pd.Series[str]") -> tuple[Flags, Flags]:
    """Which texts look like figures in any convention, and which stand for a blank."""
    text = bare(texts, units=True)
    return text.str.fullmatch(f"{_ANY_NUMBER}%?").to_numpy(dtype=bool), text.isin(BLANKS).to_numpy()


def say_closed(texts: "pd.Series[str]") -> Flags:
    """Which texts are a word such as "closed" or "holiday". Only among figures does that mean no sales."""
    is_word = texts.str.fullmatch(r"[^0-9]{1,20}").to_numpy(dtype=bool)
    closed = np.zeros(len(texts), dtype=bool)
    closed[is_word] = ["closed" in cell_ideas(text) for text in texts[is_word]]
    return closed


def _grouped(mark: str) -> str:
    """Digits in groups of three, or of two and then three as in India."""
    return rf"[+-]?[1-9][0-9]{{0,2}}(?:\{mark}[0-9]{{2,3}})*\{mark}[0-9]{{3}}"


def evidence(text: "pd.Series[str]") -> dict[str, str]:
    """For each decimal mark, a bare text that needs it; under "?", one that could have either."""
    found: dict[str, str] = {}
    is_marked = text.str.contains("[.,]")
    text, digits = text[is_marked], text[~is_marked].str.count("[0-9]")
    either = text.str.fullmatch(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
    for mark, other in (".,", ",."):
        pattern = rf"(?:[+-]?[0-9]*|{_grouped(other)})\{mark}[0-9]+(?:e[+-]?[0-9]+)?|{_grouped(other)}"
        fits = text.str.fullmatch(pattern) & ~either
        if fits.any():
            found[mark] = text[fits].iloc[0]
    if either.any():
        example = text[either].iloc[0]
        # Where plain figures reach the hundreds and stop there, the marks take over for the thousands.
        are_thousands = not found and (digits == 3).sum() >= 3 and digits.max() == 3
        found[("," if "." in example else ".") if are_thousands else "?"] = example
    return found


def choose_decimal(
    found: dict[str, str], elsewhere: set[str], separator: str | None, notes: list[str]
) -> str:
    """`found` is the cells' own evidence, and `elsewhere` the marks that other columns show."""
    if "." in found and "," in found:
        raise InputError(
            f"the numbers mix decimal marks, as in {found['.']!r} and {found[',']!r}; write them one way"
        )
    mark = "," if "," in found else "."
    if set(found) == {"?"}:
        # Workbooks and comma-separated files use the point unless something shows otherwise.
        if len(elsewhere) != 1 and separator not in (None, ","):
            example = pd.Series([found["?"]], dtype="str")
            raise AmbiguityError(
                f"{found['?']!r} could have a decimal or a thousands mark; give --decimal . or --decimal ,",
                [Choice(f"it is {parse(example, mark)[0]:g}", {"decimal": mark}) for mark in ".,"],
            )
        mark = min(elsewhere) if len(elsewhere) == 1 else "."
        if mark not in found["?"]:
            notes.append(f"{found['?']!r} is read as having a thousands mark; --decimal changes that")
    if mark == ",":
        notes.append("numbers have a decimal comma")
    return mark


def guessed(text: "pd.Series[str]", exact: Floats, marks: set[str] | None = None) -> Floats:
    """Bare texts as numbers, under the decimal mark that they or `marks` show, and NaN for the rest."""
    marks = set(evidence(text[np.isnan(exact)])) - {"?"} if marks is None else marks
    usual, other = ",." if marks == {","} else ".,"
    values = parse(text, usual)
    values = np.where(np.isinf(values), parse(text, other), values)
    values = np.where(np.isnan(exact), values, exact)
    return np.where(np.abs(values) < 1e30, values, np.nan)


def parse(text: "pd.Series[str]", decimal: str) -> Floats:
    """Bare texts as numbers: NaN for a blank, and infinity for what is no number."""
    thousands = "," if decimal == "." else "."
    grouped = text.str.fullmatch(rf"{_grouped(thousands)}(?:\{decimal}[0-9]*)?")
    digits = text.where(~grouped, text.str.replace(thousands, ""))
    valid = ~digits.str.contains(thousands, regex=False)
    digits = digits.str.replace(decimal, ".")
    valid &= digits.str.fullmatch(_NUMBER)
    figures = digits.where(valid, "inf").mask(text.isin(BLANKS), "nan")
    return np.array(figures.astype("float64[pyarrow]").to_numpy(dtype=float, na_value=np.nan))
