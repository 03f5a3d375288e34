"""Which column counts the units."""

from dataclasses import dataclass, replace

import numpy as np

from simengine.files.histories.roles.evidence import Evidence, known_column
from simengine.files.lexicon.meaning import CALENDAR, NOT_DEMAND, Meaning
from simengine.files.reading import NONE

_NO_FIGURE = (
    "sku",
    "line",
    "geography",
    "channel",
    "party",
    "status",
    "kind",
    "aside",
    "variant",
    "category",
)


@dataclass(frozen=True)
class Quantity:
    column: int | None
    """None if each row is one unit."""
    score: float
    is_money: bool = False


def heading_score(meaning: Meaning) -> float:
    """How plainly a heading says "units sold": 4 and more for certain, 0 if it says nothing."""
    if meaning.has(*NOT_DEMAND, "cancelled"):
        # "Quantity (net of returns)" and "Packs sold" still count units.
        is_sold = (
            meaning.has("quantity")
            and meaning.has("sales")
            and not meaning.has("price", "forecast", "figure")
        )
        return 1.0 if is_sold else -2.5 if meaning.has("quantity") and not meaning.has("price") else -5.0
    if meaning.has("money"):
        return -2.0
    if meaning.has("quantity"):
        # Beside "Units sold", "Units ordered" are those ordered from the supplier.
        score = 4.5 + (1.1 if meaning.has("order") else 2.2 * meaning.has("sales"))
        score -= 1.2 * meaning.has("shipping", "payment", "document")
        score -= 1.1 * meaning.has("total") + 3 * meaning.has("party", "aside", *CALENDAR[2:-1])
        return score - 0.6 * min(meaning.unknown, 2) + 0.5 * meaning.only("quantity")
    if meaning.has("code", "payment", *_NO_FIGURE) or meaning.only(*CALENDAR, "created"):
        return -5.0
    if meaning.has("sales"):
        return (
            3.5
            if meaning.has("unit", "product") and not meaning.has("amount")
            else 2.0 - 0.5 * meaning.has("amount")
        )
    if meaning.has("amount", "unit"):
        return 1.0 - 2 * meaning.has("shipping") - 1.5 * meaning.has("total")
    if meaning.has("total", "place", "document"):
        return -1.0
    return 0.0


def candidates(evidence: Evidence, taken: set[int]) -> list[Quantity]:
    sheet = evidence.sheet
    stated = sheet.options.quantity
    if stated:
        is_count = stated.lower() == NONE and not sheet.matches(stated)
        return [Quantity(None if is_count else sheet.find(stated), 0.0)]
    if sheet.system.quantity == [NONE]:
        return [Quantity(None, 9.0)]
    # A few words among the figures are mistakes to point out, and no reason to count something else.
    spoilt = [
        c
        for c in evidence.columns
        if sheet.sample.figure_share[c] > 0.3 and heading_score(sheet.meanings[c]) >= 2
    ]
    if not any(heading_score(sheet.meanings[column]) >= 2 for column in evidence.figures):
        spoilt += [column for column in evidence.columns if sheet.meanings[column].only("quantity")]
    others = {*taken, *sheet.reserved, evidence.document}
    columns = [column for column in dict.fromkeys([*evidence.figures, *spoilt]) if column not in others]
    found = [_weighed(evidence, column) for column in columns]
    # "Retail sales" and "Warehouse sales" are two of a kind, whatever their values look like.
    siblings = [
        quantity
        for quantity, column in zip(found, columns, strict=True)
        if _is_a_share(sheet.meanings[column])
    ]
    best = max((quantity.score for quantity in siblings), default=0.0)
    found = [replace(q, score=max(q.score, best - 0.5)) if q in siblings else q for q in found]
    return sorted(found, key=lambda quantity: -quantity.score)


def _is_a_share(meaning: Meaning) -> bool:
    is_qualified = meaning.unknown > 0 or meaning.has("place")
    return is_qualified and meaning.has("sales") and meaning.ideas <= {"sales", "place"}


def _weighed(evidence: Evidence, column: int) -> Quantity:
    sheet, values = evidence.sheet, np.abs(evidence.values(column))
    meaning = sheet.meanings[column]
    said = score = heading_score(meaning)
    if known_column(sheet, sheet.system.quantity)[:1] == [column]:
        score += 7
    if said < 2 and evidence.is_whole(column) and (evidence.values(column) < 0).mean() > 0.5:
        # Only a movement of stock is mostly negative, whatever it is called.
        said = score = score if meaning.has("money", "price") else 2.0
    if said <= 0 and evidence.is_whole(column) and _adds_up_the_rest(evidence, column):
        score += 4
    if not values.any():
        return Quantity(column, score - 3)
    is_amount = any(
        column == third and not _counts_packs(evidence, a, b) for a, b, third in evidence.products
    )
    is_money = said < 3 and (meaning.has("money") or is_amount or (evidence.has_cents(column) and said != 0))
    score -= 5 * is_amount if said < 3 else 2 * is_amount
    if evidence.is_whole(column):
        # Between two headings that both say units, small whole numbers must not decide.
        score += 1.2 if said < 3 and np.median(values) <= 20 else 0.5
    in_packs = [(a, b, units) for a, b, units in evidence.products if _counts_packs(evidence, a, b)]
    score += 2 * (said >= 3 and any(column == units for *_, units in in_packs))
    if any(_is_the_count(evidence, column, a, b) for a, b, _ in set(evidence.products) - set(in_packs)):
        score += 3.5 if said > -2 else 5 if meaning.has("quantity") and evidence.document is not None else 1
    if evidence.document is not None and not evidence.fixes(evidence.document, column) < 0.97:
        # The order's total, written on each of its lines.
        score -= 3 * meaning.has("total")
    if said < 3:
        score -= 1.5 * evidence.has_cents(column)
        score -= 6 * evidence.counts_rows(column) if said < 1 else 0
        score -= 1.5 * (values.max() <= 1 and values.min() == 0) + 1.5 * (
            evidence.count(column) == 1 and values[0] != 1
        )
        is_code = evidence.is_whole(column) and values.min() >= 10_000 and values.max() < 1.3 * values.min()
        score -= 3 * (is_code and said < 1)
    return Quantity(column, float(score - 1.5 * (1 - sheet.sample.filled[column])), is_money)


def _adds_up_the_rest(evidence: Evidence, column: int) -> bool:
    """A total beside a column for each shop or size."""
    meanings, values = evidence.sheet.meanings, np.nan_to_num(evidence.sample.values)
    parts = [c for c in evidence.figures if c != column and not meanings[c].ideas - {"place", "variant"}]
    return (
        meanings[column].has("total")
        and len(parts) > 1
        and np.allclose(values[parts].sum(axis=0), values[column])
    )


def _counts_packs(evidence: Evidence, first: int, second: int) -> bool:
    """Packs times the pack size is units, not money."""
    return any(evidence.sheet.meanings[column].has("pack") for column in (first, second))


def _is_the_count(evidence: Evidence, column: int, first: int, second: int) -> bool:
    """Of two factors, the one that is not the price."""
    if column not in (first, second):
        return False
    other = second if column == first else first

    def likeness(factor: int) -> tuple[float, bool, float]:
        said = np.sign(heading_score(evidence.sheet.meanings[factor]))
        return float(said), evidence.is_whole(factor), -float(np.median(np.abs(evidence.values(factor))))

    return likeness(column) > likeness(other)
