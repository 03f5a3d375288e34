"""Cancelled, voided and draft lines."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from simengine.arrays import Flags
from simengine.errors import AmbiguityError, Choice, InputError
from simengine.files.histories.roles.evidence import Evidence, known_column
from simengine.files.histories.rows.conditions import ANY, settled_columns
from simengine.files.lexicon.meaning import Meaning
from simengine.files.lexicon.words import cell_ideas, has_stem, mentions, plain
from simengine.files.tables.dates import are_dates
from simengine.files.tables.numbers import BLANKS
from simengine.files.tables.sheet import Sheet
from simengine.phrases import listed

_MOST_STATUSES, _MOST_REMARKS = 60, 5000


def without_cancelled(sheet: Sheet, keys: set[int]) -> Sheet:
    evidence, settled = Evidence(sheet), settled_columns(sheet, ("=",))
    rows = len(sheet)
    for column in known_column(sheet, sheet.system.name)[:1] if sheet.system.voided else ():
        voided = sheet.text(column).str.endswith(sheet.system.voided).to_numpy(dtype=bool)
        sheet = sheet.leave_out(voided & (column not in settled), f"marked {sheet.system.voided}")
    for column in evidence.columns:
        if (
            column not in {*settled, *keys, *sheet.reserved}
            and (cancelled := _cancelled(evidence, sheet, column)).any()
        ):
            sheet = _without(sheet, column, cancelled)
    if len(sheet) < rows / 2:
        sheet.findings.warn(
            f"{rows - len(sheet):,} of {rows:,} rows are cancelled or drafts, and are left out"
        )
    return sheet


def _without(sheet: Sheet, column: int, cancelled: Flags) -> Sheet:
    name, meaning = sheet.name(column), sheet.meanings[column]
    if cancelled.all():
        raise InputError(
            f"every row is cancelled or a draft, by {name!r}; to count them, give --where '{name}={ANY}'"
        )
    if _is_flag(meaning) and not meaning.has("status"):
        return sheet.leave_out(cancelled, f"cancelled, by {name!r}")
    said = listed([text[:20] for text in sheet.text(column)[cancelled].unique()], 3)
    return sheet.leave_out(cancelled, f"{name!r} is {said}")


def _is_flag(meaning: Meaning) -> bool:
    """Such as "Void?" or "Cancelled at"."""
    return meaning.has("cancelled") and not meaning.has(
        "aside", "quantity", "amount", "money", "party", "returned"
    )


def _cancelled(evidence: Evidence, sheet: Sheet, column: int) -> Flags:
    """`evidence` is of the sheet before any rows were left out."""
    meaning, nothing = sheet.meanings[column], np.zeros(len(sheet), dtype=bool)
    if meaning.has("aside") and meaning.only("aside", "order", "line"):
        return _by_remark(sheet, column) if evidence.count(column) < _MOST_REMARKS else nothing
    if (
        meaning.has("cancelled")
        and meaning.only("cancelled", "aside", "order", "code")
        and meaning.has("aside")
    ):
        # A reason for cancelling is given only where the line was cancelled.
        has_reason = ~sheet.text(column).str.lower().isin(BLANKS).to_numpy()
        return has_reason if has_reason.mean() < 0.5 and not evidence.sample.date_share(column) else nothing
    if _is_flag(meaning):
        return _by_flag(sheet, column)
    if meaning.has("status", "kind") and not meaning.has("party", "stock"):
        is_usable = evidence.count(column) <= _MOST_STATUSES and not _is_about_product(evidence, column)
        return _by_status(sheet, column) if is_usable else nothing
    if meaning.has("product", "sku", "category", "party", "variant") or evidence.sample.is_numeric[column]:
        return nothing
    return _by_words_alone(sheet, column) if evidence.count(column) <= _MOST_STATUSES else nothing


def _each(texts: "pd.Series[str]", test: Callable[[str], object]) -> Flags:
    return np.array([bool(test(text)) for text in texts], dtype=bool)


def _by_remark(sheet: Sheet, column: int) -> Flags:
    """A remark counts only if it says nothing else."""
    label, texts = sheet.labels(column)
    return _each(texts, lambda text: "cancelled" in cell_ideas(text))[label]


def _by_flag(sheet: Sheet, column: int) -> Flags:
    label, texts = sheet.labels(column)
    says = are_dates(texts, serials=sheet.meanings[column].has("date"))
    share = says[label].mean() if len(label) else 0.0
    if share > 0.95:
        return np.zeros(len(label), dtype=bool)
    if share > 0.4 and len(label) > 20:
        name = sheet.handle(column)
        raise AmbiguityError(
            f"{share:.0%} of the rows have a date in {sheet.names([column])}; say what it means with --where",
            [
                Choice("a deadline: count every row", {"where": [f"{name}={ANY}"]}),
                Choice("they were cancelled: leave them out", {"where": [f"{name}="]}),
            ],
        )
    if len(texts) <= _MOST_STATUSES:
        says |= _each(texts, _says_cancelled)
    if len(texts) <= 5:
        says |= _each(texts, lambda text: "yes" in cell_ideas(plain(text)))
    return says[label]


def _by_status(sheet: Sheet, column: int) -> Flags:
    (label, texts), meaning = sheet.labels(column), sheet.meanings[column]
    says = _each(texts, _says_cancelled)
    if meaning.has("shipping"):
        # The order is firm while its delivery is still a draft.
        says &= _each(texts, lambda text: "draft" not in cell_ideas(text))
    if not meaning.has("status"):
        # A pub's types are "Draft" and "Bottled".
        says &= _each(texts, lambda text: cell_ideas(text) & {"sale", "live", "return"}).any()
    return says[label]


def _by_words_alone(sheet: Sheet, column: int) -> Flags:
    """Without a heading that says so, most of the words must be those of a status."""
    label, texts = sheet.labels(column)
    says = _each(texts, _says_cancelled)
    is_live = _each(texts, lambda text: mentions(text, "live") or "sale" in cell_ideas(text))
    is_known = says | is_live | (texts == "").to_numpy()
    return np.asarray(says[label] & is_live.any() & (is_known[label].sum() >= 0.6 * len(label)))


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
