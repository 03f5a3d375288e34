"""Which rows count: those that `--where` keeps, and that are neither cancelled nor of another measure."""

import difflib
import operator
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from simengine.arrays import Flags
from simengine.errors import AmbiguityError, Choice, InputError, suggestion
from simengine.files.histories.evidence import Evidence, known_column
from simengine.files.histories.quantities import heading_score
from simengine.files.lexicon.meaning import NOT_DEMAND, meaning_of
from simengine.files.lexicon.words import cell_ideas, has_stem, mentions, plain
from simengine.files.tables.cells import tidy
from simengine.files.tables.dates import are_dates
from simengine.files.tables.sheet import Sheet
from simengine.phrases import listed

ANY = "*"
_COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    "<=": operator.le,
    ">=": operator.ge,
    "<": operator.lt,
    ">": operator.gt,
}
_MEASURES = ("quantity", "sales", "amount", "money", "order", "total", *NOT_DEMAND)


@dataclass(frozen=True)
class Condition:
    column: int
    sign: str
    wanted: str


def conditions(sheet: Sheet) -> list[Condition]:
    found = []
    for text in sheet.options.where:
        signs = list(re.finditer("!=|<=|>=|==?|<|>", text))
        if not signs or not signs[0].start():
            raise InputError(f"--where {text!r} is no condition; write it as 'COLUMN=A,B' or 'COLUMN!=A'")
        # A heading may itself hold such a sign.
        sign = next((sign for sign in signs if sheet.matches(text[: sign.start()].strip())), signs[0])
        column = sheet.find(text[: sign.start()].strip())
        found.append(Condition(column, sign[0].replace("==", "="), text[sign.end() :].strip()))
    return found


def settled_columns(sheet: Sheet, signs: tuple[str, ...] = ("=", "!=", *_COMPARISONS)) -> set[int]:
    """The columns about which `--where` has spoken, so that the reader need not."""
    return {condition.column for condition in conditions(sheet) if condition.sign in signs}


def where(sheet: Sheet) -> Sheet:
    for condition, text in zip(conditions(sheet), sheet.options.where, strict=True):
        kept = _compared(sheet, condition) if condition.sign in _COMPARISONS else _listed(sheet, condition)
        if not kept.any():
            known = sheet.labels(condition.column)[1].head(30).tolist()
            raise InputError(f"no row is left by --where {text!r}. {suggestion(condition.wanted, known)}")
        sheet = sheet.leave_out(~kept, f"not {text}")
    return sheet


def _listed(sheet: Sheet, condition: Condition) -> Flags:
    label, texts = sheet.labels(condition.column)
    cells = texts.str.lower()
    wanted = _values(tidy(condition.wanted).lower().split(","), set(cells))
    found = {value: _like(cells, value) for value in wanted}
    for absent in [value for value in wanted if value and not found[value].any()]:
        text = f"no row has {absent!r} in {sheet.names([condition.column])}"
        if near := difflib.get_close_matches(absent, cells.head(1000).tolist(), n=1, cutoff=0.8):
            sheet.findings.warn(f"{text}; did you mean {near[0]!r}?")
        else:
            sheet.notes.append(text)
    matches = np.any(list(found.values()), axis=0)[label]
    return np.asarray(matches if condition.sign == "=" else ~matches)


def _values(pieces: list[str], cells: set[str]) -> list[str]:
    """Commas part the values, except where a cell has them itself."""
    values = []
    while pieces:
        length = next((n for n in range(len(pieces), 1, -1) if ",".join(pieces[:n]).strip() in cells), 1)
        values.append(",".join(pieces[:length]).strip())
        pieces = pieces[length:]
    return values


def _like(cells: "pd.Series[str]", value: str) -> Flags:
    """A star at the end stands for any further text."""
    found = cells.str.startswith(value[:-1]) if value.endswith(ANY) else cells == value
    return found.to_numpy(dtype=bool)


def _compared(sheet: Sheet, condition: Condition) -> Flags:
    compare, column = _COMPARISONS[condition.sign], condition.column
    try:
        is_day = re.fullmatch(r"\d{4}-\d\d(-\d\d)?", condition.wanted)
        limit = np.datetime64(condition.wanted, "D") if is_day else float(condition.wanted)
    except ValueError:
        raise InputError(
            f"--where compares with a number or a date such as 2024-01-31, not {condition.wanted!r}"
        ) from None
    values = (
        sheet.dates(*sheet.labels(column)).days if is_day else sheet.numbers([column], quantities=True)[:, 0]
    )
    return np.asarray(compare(values, limit))


def without_cancelled(sheet: Sheet, keys: set[int]) -> Sheet:
    evidence, settled = Evidence(sheet), settled_columns(sheet, ("=",))
    rows = len(sheet)
    for column in known_column(sheet, sheet.system.name)[:1] if sheet.system.voided else ():
        voided = sheet.text(column).str.endswith(sheet.system.voided).to_numpy(dtype=bool)
        sheet = sheet.leave_out(voided & (column not in settled), f"marked {sheet.system.voided}")
    for column in evidence.columns:
        if column not in settled | keys and (cancelled := _cancelled(evidence, sheet, column)) is not None:
            name = sheet.name(column)
            if cancelled.all():
                raise InputError(
                    f"every row is cancelled or a draft, by {name!r}; "
                    f"to count them, give --where '{name}={ANY}'"
                )
            if cancelled.any():
                said = listed([text[:20] for text in sheet.text(column)[cancelled].unique()], 3)
                is_flag = sheet.meanings[column].has("cancelled") and not sheet.meanings[column].has("status")
                sheet = sheet.leave_out(
                    cancelled, f"cancelled, by {name!r}" if is_flag else f"{name!r} is {said}"
                )
    if len(sheet) < rows / 2:
        sheet.findings.warn(
            f"{rows - len(sheet):,} of {rows:,} rows are cancelled or drafts, and are left out"
        )
    return sheet


def _cancelled(evidence: Evidence, sheet: Sheet, column: int) -> Flags | None:
    """`evidence` is of the sheet before any rows were left out."""
    meaning = sheet.meanings[column]
    is_flag = meaning.has("cancelled") and not meaning.has(
        "aside", "quantity", "amount", "money", "party", "returned"
    )
    is_status = meaning.has("status", "kind") and not meaning.has("party", "stock")
    is_named = meaning.has("product", "sku", "category", "party", "variant")
    is_unknown = not (is_status or is_named or evidence.sample.is_numeric[column])
    is_remark = meaning.only("aside", "order", "line") and meaning.has("aside")
    if is_remark and evidence.count(column) < 5000:
        # A remark counts only if it says nothing else.
        label, texts = sheet.labels(column)
        return np.array(["cancelled" in cell_ideas(text) for text in texts], dtype=bool)[label]
    if not (is_flag or ((is_status or is_unknown) and evidence.count(column) <= 60)):
        return None
    label, texts = sheet.labels(column)
    says = (
        np.array([_says_cancelled(text) for text in texts], dtype=bool)
        if len(texts) <= 61
        else np.zeros(len(texts), bool)
    )
    if is_flag:
        says |= (
            texts.map(lambda text: "yes" in cell_ideas(plain(text))).to_numpy(dtype=bool)
            if len(texts) <= 5
            else False
        )
        says |= are_dates(texts, serials=meaning.has("date"))
    elif is_unknown:
        # Without a heading that says so, the words must all be those of a status. A pub sells "Draft".
        is_known = np.array(
            [not text or mentions(text, "live") or "sale" in cell_ideas(text) for text in texts], dtype=bool
        )
        if (says | is_known)[label].sum() < 0.6 * len(label) or not is_known[(texts != "").to_numpy()].any():
            return None
    else:
        has_sales = any(cell_ideas(text) & {"sale", "live", "return"} for text in texts)
        if meaning.has("shipping"):
            # The order is firm while its delivery is still a draft.
            says &= np.array(["draft" not in cell_ideas(text) for text in texts], dtype=bool)
        if _is_about_product(evidence, column) or not (meaning.has("status") or has_sales):
            return None
    return np.asarray(says[label])


def _is_about_product(evidence: Evidence, column: int) -> bool:
    """A product that is a draft in the catalogue may still have been sold."""
    meaning = evidence.sheet.meanings[column]
    if not meaning.has("product", "category"):
        return False
    if meaning.has("kind", "category"):
        return True
    named = [c for c in evidence.columns if evidence.sheet.meanings[c].has("product", "sku") and c != column]
    return any(
        evidence.fixes(other, column) > 0.95 and evidence.count(other) < len(evidence.sheet) / 3
        for other in named
    )


def _says_cancelled(text: str) -> bool:
    has_word = mentions(text, "cancelled") or has_stem(text, "cancelled_stem")
    return "cancelled" in cell_ideas(text) or (has_word and not mentions(text, "negation"))


def one_measure(sheet: Sheet, labels: list[int]) -> tuple[Sheet, int | None]:
    """Of rows for units, revenue and so on, those of units; and the column that tells them apart."""
    evidence, settled = Evidence(sheet), settled_columns(sheet)
    for column in labels:
        if sheet.sample.is_numeric[column] or not 2 <= evidence.count(column) <= 15:
            continue
        label, texts = sheet.labels(column)
        meanings = [meaning_of(text, sheet.languages) for text in texts]
        known = [
            meaning.has(*_MEASURES) and meaning.unknown <= 1 and not meaning.has("sku")
            for meaning in meanings
        ]
        scores = np.array([heading_score(meaning) for meaning in meanings])
        counts = np.bincount(label)
        is_even = counts.min() >= 0.5 * counts.max()
        is_named = sheet.meanings[column].has("measure") and any(known)
        is_plain = np.mean(known) >= 0.6 and sum(known) >= 2 and scores.max() > 0 and is_even
        is_plain = is_plain and not sheet.meanings[column].has(
            "product", "sku", "category", "channel", "party", "status"
        )
        if column in settled or not (
            is_named or (is_plain and any(not m.unknown for m in meanings) and np.ptp(scores) > 1)
        ):
            continue
        close = [place for place in np.argsort(-scores, kind="stable") if scores[place] > scores.max() - 1]
        if len(close) > 1 or scores.max() <= 0:
            raise AmbiguityError(
                f"{sheet.names([column])} names several measures; choose the one that is demand with --where",
                [
                    Choice(
                        f"the rows of {texts[place]!r}", {"where": [f"{sheet.handle(column)}={texts[place]}"]}
                    )
                    for place in np.argsort(-scores, kind="stable")[:3]
                ],
            )
        return sheet.leave_out(label != close[0], f"measures other than {texts[close[0]]!r}"), column
    return sheet, None
