"""Weighing whole readings of a list: its date, item and quantity together. Where two are close, ask."""

from dataclasses import dataclass, replace

import numpy as np

from simengine.errors import AmbiguityError, Choice
from simengine.files.histories.roles import codes, products, quantities
from simengine.files.histories.roles.evidence import Evidence, lift
from simengine.files.histories.roles.products import NAMED, Product
from simengine.files.histories.roles.quantities import Quantity
from simengine.files.histories.roles.when import NO_TIME, When
from simengine.files.reading import NONE
from simengine.files.tables.cells import combined
from simengine.files.tables.headings import NoHistoryError
from simengine.files.tables.sheet import Sheet

MARGIN = 1.0
"""A reading that scores within this of the best is asked about."""
NO_DATES = "found no column of dates or periods; name it with --date, or export the sales with their dates"
_TRIED = 4
_DOUBTFUL = 0.6
"""A quantity with this score is asked about, beside counting the rows."""


@dataclass(frozen=True)
class Roles:
    when: When | None
    product: Product
    quantity: Quantity
    score: float
    are_lines: bool
    """The rows are single sales, not the totals of periods."""

    @property
    def dates(self) -> tuple[int, ...]:
        return self.when.columns if self.when else ()


def choose_roles(evidence: Evidence, dates: list[When]) -> Roles:
    readings = sorted(_readings(evidence, dates), key=lambda roles: -roles.score)
    if not readings or readings[0].score == -np.inf:
        raise NoHistoryError("found no column of quantities; name it with --quantity")
    best = readings[0]
    close = [best]
    for rival in readings[1:]:
        if rival.score > best.score - MARGIN and all(_differences(evidence, rival, other) for other in close):
            close.append(rival)
    if len(close) == 1 and best.are_lines and best.when and not evidence.sheet.options.item:
        close += _if_no_product(evidence, best, readings)
    if len(close) > 1 and not dates and any(not evidence.sample.is_numeric[c] for c in evidence.columns):
        raise NoHistoryError(NO_DATES)
    if len(close) > 1:
        raise _question(evidence, close[:3])
    return best


def _readings(evidence: Evidence, dates: list[When]) -> list[Roles]:
    readings = []
    whens: list[When | None] = [*dates[:3]] if dates else [None]
    every_date = {column for when in dates for column in when.columns}
    counts = quantities.candidates(evidence, every_date | set(evidence.sheet.location))
    money = [quantity for quantity in counts[_TRIED:] if quantity.is_money][:2]
    counts = counts[:_TRIED] + money
    is_only_figure = len(counts) == 1
    if not evidence.sheet.options.quantity and all(quantity.column is not None for quantity in counts):
        counts.append(Quantity(None, 1.0))
    for when in whens:
        names = products.candidates(evidence, when.times if when else None, every_date)
        names = names[:_TRIED] + [name for name in names[_TRIED:] if not name.columns]
        # The other roles are judged beside the likeliest product, or a worse one would win by revealing less.
        likeliest = names[0]
        date_score = when.score - 3 * _is_a_launch_date(evidence, when, likeliest) if when else 0.0
        has_lines = _are_lines(evidence, when, likeliest)
        for name in names:
            are_lines = _are_lines(evidence, when, name)
            for quantity in counts:
                if quantity.column in name.columns:
                    continue
                witness = name if quantity.column in likeliest.columns else likeliest
                roles = Roles(when, name, quantity, date_score + name.score, are_lines)
                judged = replace(roles, are_lines=are_lines and (bool(name.columns) or has_lines))
                score = _quantity_score(evidence, judged, witness, is_only_figure)
                readings.append(replace(roles, score=roles.score + score))
    return readings


def _is_a_launch_date(evidence: Evidence, when: When, name: Product) -> bool:
    """A date that the product fixes is no date of sale."""
    if not name.columns or evidence.sheet.meanings[when.columns[0]].has("order", "sales"):
        return False
    known = when.times != NO_TIME
    return lift(evidence.sample.label[name.columns[0]][known], when.times[known], least=8) > 0.95


def _quantity_score(evidence: Evidence, roles: Roles, witness: Product, is_only_figure: bool) -> float:
    sheet, when, quantity, are_lines = evidence.sheet, roles.when, roles.quantity, roles.are_lines
    column, score = quantity.column, quantity.score
    if sheet.options.quantity or sheet.system.quantity == [NONE]:
        return score
    if column is None:
        may_count_rows = when and roles.product.columns and (are_lines or not evidence.figures)
        return score if may_count_rows else -np.inf
    said = quantities.heading_score(sheet.meanings[column])
    is_price = bool(witness.columns) and evidence.fixes(witness.columns[0], column) > 0.6
    priced = evidence.priced(witness.columns[0]) if said < 3 and witness.columns else []
    # The day's temperature is the same for every product.
    is_of_the_day = when and witness.columns and lift(when.times, evidence.sample.label[column]) > 0.9
    if (said < 3 and is_price and are_lines) or (said <= 0 and (is_price or is_of_the_day)):
        score -= 3
    elif any(column == amount for _, amount in priced):
        score = min(score, 0.0) - 3
    elif 0 <= said < 2.5 and any(column == count for count, _ in priced):
        score += 2
    elif are_lines and _may_be_money(evidence, quantity, said):
        # Amounts that vary for one product hide quantities, so counting rows is no safe reading either.
        score = _DOUBTFUL
    elif is_only_figure and said >= 0:
        score += 1.5
    if are_lines and when and _says_some_count(evidence, column):
        score = max(score, _DOUBTFUL)
    is_something_else = said < -2 and score < -2 and not quantity.is_money
    return -np.inf if is_something_else and not are_lines else score


def _says_some_count(evidence: Evidence, column: int) -> bool:
    meaning = evidence.sheet.meanings[column]
    return meaning.has("quantity") and not meaning.has("price") and evidence.count(column) > 1


def _may_be_money(evidence: Evidence, quantity: Quantity, said: float) -> bool:
    assert quantity.column is not None
    meaning, values = evidence.sheet.meanings[quantity.column], evidence.values(quantity.column)
    is_large = (
        len(values) > 0 and np.median(np.abs(values)) >= 100 and meaning.has("amount", "total", "sales")
    )
    # A member's number is as large as an amount.
    is_unexplained = said == 0 and len(values) > 0 and values.min() >= 1000
    return (
        said > -3
        and not meaning.has("shipping")
        and (
            bool(is_unexplained)
            or quantity.is_money
            or (said < 3 and bool(is_large) and evidence.document is not None)
        )
    )


def _are_lines(evidence: Evidence, when: When | None, name: Product) -> bool:
    if evidence.document is not None:
        return True
    if when is None:
        return False
    sample = evidence.sample
    has_times = len(when.columns) == 1 and len(np.unique(sample.label[when.columns[0]])) > 1.5 * len(
        np.unique(when.times)
    )
    named = [
        c
        for c in evidence.columns
        if evidence.sheet.meanings[c].has("place", "category", "geography", "variant")
    ]
    cells = combined(when.times, *sample.label[[*name.columns, *named, *evidence.sheet.location]]).max() + 1
    has_buyers = any(
        meaning.has("party", "payment") and not meaning.has("quantity") for meaning in evidence.sheet.meanings
    )
    items = combined(*sample.label[[*name.columns]]).max() + 1 if name.columns else 1
    is_sparse = cells < (0.5 if has_buyers else 0.2) * len(np.unique(when.times)) * items
    return bool(has_times or cells < 0.97 * len(when.times) or is_sparse)


def _differences(evidence: Evidence, one: Roles, other: Roles) -> list[str]:
    """The roles in which two readings differ enough to give another history."""
    found = []
    if one.when and other.when:
        # Where the rival has no date, it tells no other history.
        differs = (one.when.times != other.when.times) & (one.when.times != NO_TIME)
        if differs.mean() > 0.02:
            found.append("date")
    first, second = one.product.columns, other.product.columns
    if len(first) > 1 or len(second) > 1:
        found += ["item"] if first != second else []
    elif first and second:
        pair = first[0], second[0]
        if evidence.differ(*pair) and not codes.are_one_product(evidence, *pair):
            found.append("item")
    elif first != second and evidence.count((first or second)[0]) > 1:
        found.append("item")
    own, others = (
        np.ones(len(evidence.sample.rows))
        if column is None
        else np.nan_to_num(evidence.sample.values[column])
        for column in (one.quantity.column, other.quantity.column)
    )
    if not np.allclose(own, others):
        found.append("quantity")
    return found


def _if_no_product(evidence: Evidence, best: Roles, readings: list[Roles]) -> list[Roles]:
    """Orders whose columns show no sign of a product may be anything, so the next readings are offered."""
    if best.product.score >= 1 or (
        best.product.columns and products.column_score(evidence.sheet, best.product.columns[0]) >= NAMED
    ):
        return []
    return [roles for roles in readings if _differences(evidence, roles, best) == ["item"]][:2]


def _question(evidence: Evidence, close: list[Roles]) -> AmbiguityError:
    roles = [
        role
        for role in ("date", "item", "quantity")
        if any(role in _differences(evidence, r, close[0]) for r in close)
    ]
    choices = [
        Choice(
            describe(evidence, reading), {role: options_of(evidence.sheet, reading)[role] for role in roles}
        )
        for reading in close
    ]
    figures = [reading.quantity.column for reading in close if reading.quantity.column is not None]
    if (
        roles == ["quantity"]
        and len(figures) == 3
        and not any(evidence.sheet.meanings[c].ideas for c in figures)
    ):
        choices[-1] = Choice(
            "a series in each of those columns, such as a size or a shop", {"layout": "wide"}
        )
    flags = " and ".join(f"--{role}" for role in roles)
    return AmbiguityError(
        f"more than one column could be the {' or the '.join(roles)}; choose one with {flags}", choices
    )


def options_of(sheet: Sheet, roles: Roles) -> dict[str, object]:
    column = roles.quantity.column
    return {
        "date": [sheet.handle(part) for part in roles.dates],
        "item": [sheet.handle(part) for part in roles.product.columns] or [NONE],
        "quantity": NONE if column is None else sheet.handle(column),
    }


def describe(evidence: Evidence, roles: Roles) -> str:
    sheet, key, column = evidence.sheet, list(roles.product.columns), roles.quantity.column

    def like(column: int) -> str:
        examples = [text[:25] for text in dict.fromkeys(sheet.sample.texts(column))]
        return f"{sheet.names([column])} ({', '.join(examples[:2])})"

    count = combined(*sheet.codes[key]).max() + 1 if key else 1
    said = [f"dates from {' and '.join(map(like, roles.when.columns))}"] if roles.when else []
    said.append(f"{count:,} items from {' and '.join(map(like, key))}" if key else "all rows as one item")
    said.append("each row is one unit" if column is None else f"quantities from {like(column)}")
    return "; ".join(said)
