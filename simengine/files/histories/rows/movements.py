"""Lists of stock movements, in which only some rows are demand, and in which demand may be negative."""

import re
from collections.abc import Iterator
from itertools import combinations

import numpy as np
import pandas as pd

from simengine.arrays import Flags, Ints
from simengine.errors import AmbiguityError, Choice, InputError
from simengine.files.histories.roles.evidence import Evidence, known_column
from simengine.files.histories.rows.conditions import ANY, settled_columns
from simengine.files.lexicon.meaning import meaning_of
from simengine.files.lexicon.words import cell_ideas, mentions
from simengine.files.tables.sheet import Sheet
from simengine.phrases import listed

SALE, RETURN, OTHER, UNKNOWN = "sale", "return", "other", "unknown"
_MOST_KINDS = 40
Kinds = np.typing.NDArray[np.str_]


def demand_rows(sheet: Sheet, keys: list[int], quantity: int | None, taken: set[int]) -> tuple[Sheet, Flags]:
    """Without receipts, transfers and fees; and which of the remaining rows are returns."""
    before, returns = sheet, np.zeros(len(sheet), dtype=bool)
    settled, is_first = settled_columns(sheet), True
    counted = (
        np.ones(len(sheet), dtype=bool)
        if quantity is None
        else np.nan_to_num(sheet.rough_numbers(quantity)) != 0
    )
    kept = np.ones(len(sheet), dtype=bool)
    for column, label, texts, kinds in _columns_of_kinds(before, taken | set(keys)):
        # A kind whose rows have no quantity changes nothing.
        kinds[(kinds == UNKNOWN) & (np.bincount(label, counted & kept, len(kinds)) == 0)] = OTHER
        if column in settled:
            returns |= (kinds == RETURN)[label] & (kinds == SALE).any()
            break
        if (kinds == UNKNOWN).any() and not is_first:
            continue
        if (kinds == UNKNOWN).any() and ((kinds == OTHER)[label] & counted).any():
            raise _which_kinds(sheet, column, texts, kinds)
        other = (kinds == OTHER)[label]
        if other[kept].all():
            raise InputError(
                f"no row is a sale or an issue: {sheet.names([column])} is {listed(texts, 4)}; "
                f"to count them all the same, give --where '{sheet.handle(column)}={ANY}'"
            )
        said = listed([text or "blank" for text, kind in zip(texts, kinds, strict=True) if kind == OTHER], 4)
        sheet = sheet.leave_out(other[kept], f"no demand, as {sheet.names([column])} is {said}")
        kept, returns, is_first = kept & ~other, returns | (kinds == RETURN)[label], False
        if column in known_column(sheet, [sheet.system.kind]):
            break
    return sheet, returns[kept]


def _columns_of_kinds(sheet: Sheet, taken: set[int]) -> Iterator[tuple[int, Ints, list[str], Kinds]]:
    """Each column that says what its rows are, the surest first, with its texts and the kind of each."""
    evidence = Evidence(sheet)
    free = [column for column in evidence.columns if column not in taken]
    columns = [column for column in free if may_say_kind(evidence, column)]
    columns.sort(
        key=lambda c: (c not in known_column(sheet, [sheet.system.kind]), not sheet.meanings[c].has("kind"))
    )
    if route := _route(evidence, free):
        yield route
    for column in columns:
        label, texts = sheet.labels(column)
        if (kinds := _kinds(sheet, column, texts.tolist(), np.bincount(label))) is not None:
            yield column, label, texts.tolist(), kinds
    for column in [c for c in free if c not in columns and _may_be_reference(evidence, c)]:
        # The letters of a reference such as WH/OUT/0031 may say the kind.
        label, texts = sheet.labels(column)
        series, letters = pd.factorize(texts.str.replace(r"\d.*", ANY, regex=True))
        kinds = _kinds(sheet, column, letters.tolist(), np.bincount(series[label]))
        if kinds is not None and {SALE, OTHER} <= set(kinds):
            yield column, series[label], letters.tolist(), kinds


def _may_be_reference(evidence: Evidence, column: int) -> bool:
    meaning, sample = evidence.sheet.meanings[column], evidence.sample
    if sample.is_numeric[column] or not meaning.has("code", "document") or meaning.has("party", "product"):
        return False
    return 1 < len({re.sub(r"\d.*", "", text) for text in sample.texts(column, 1000)}) <= 12


def _route(evidence: Evidence, free: list[int]) -> tuple[int, Ints, list[str], Kinds] | None:
    """Where goods go from one place to another, demand is what goes to the customers."""
    sheet, sample = evidence.sheet, evidence.sample
    places = [c for c in free if not sample.is_numeric[c] and sample.filled[c] > 0.9]
    places = [
        c for c in places if not sheet.meanings[c].has("geography") and 1 < evidence.count(c) <= _MOST_KINDS
    ]
    names = {column: set(sample.texts(column, 1000)) for column in places}
    for origin, destination in combinations(places, 2):
        if (
            not names[origin] & names[destination]
            or (sheet.text(origin) == sheet.text(destination)).mean() > 0.02
        ):
            continue
        label, texts = sheet.labels(destination)
        is_customer = np.array([mentions(text, "customers") for text in texts], dtype=bool)
        if is_customer.any():
            source, sources = sheet.labels(origin)
            comes_back = np.array([mentions(text, "customers") for text in sources], dtype=bool)[source]
            kinds = np.append(np.where(is_customer, SALE, OTHER), RETURN).astype("<U7")
            return destination, np.where(comes_back, len(texts), label), [*texts, "a return"], kinds
    return None


def may_say_kind(evidence: Evidence, column: int) -> bool:
    sheet = evidence.sheet
    meaning = sheet.meanings[column]
    if column in known_column(sheet, [sheet.system.kind]):
        return True
    is_about_something_else = meaning.has(
        "payment", "party", "channel", "shipping", "unit", "place", "geography"
    )
    is_about_something_else |= meaning.has("status", "category") and not meaning.has("kind")
    return (
        not is_about_something_else
        and not sheet.sample.is_numeric[column]
        and evidence.count(column) <= _MOST_KINDS
    )


def _kinds(sheet: Sheet, column: int, texts: list[str], counts: Ints) -> Kinds | None:
    """What each text says of its rows, if the column is one of kinds of movement."""
    system = sheet.system
    if column in known_column(sheet, [system.kind]):
        listed_kinds = {
            text.lower(): kind
            for kind, names in ((SALE, system.demand), (RETURN, system.returns), (OTHER, system.other))
            for text in names
        }
        return np.array([listed_kinds.get(text.lower(), OTHER if system.demand else SALE) for text in texts])
    ideas = [_ideas(text) for text in texts]
    has_sales = any("sale" in said for said in ideas)
    # In a shop's log, the purchase is the customer's.
    is_bought = not has_sales and not any("movement" in said for said in ideas)
    kinds = np.array([_kind(said, is_bought) for said in ideas], dtype="<U7")
    known = counts[kinds != UNKNOWN].sum() / counts.sum()
    meaning = sheet.meanings[column]
    is_named = meaning.has("kind", "document")
    if not np.isin(kinds, (OTHER, RETURN)).any() or any(
        meaning_of(text).only("payment", "money") and not said
        for text, said in zip(texts, ideas, strict=True)
    ):
        return None
    if meaning.unknown and not is_named and all(len(text) <= 3 for text in texts):
        # "Eat in/out" has the same words as a stock card.
        return None
    if (kinds == SALE).any():
        return kinds if is_named or known >= 0.8 else None
    if is_named and (kinds == RETURN).any() and not (kinds == OTHER).any():
        return kinds
    says_movement = any(said & {"movement", "purchase"} for said in ideas)
    return (
        kinds
        if meaning.has("kind") and not meaning.has("product", "order") and says_movement and 0.2 < known < 1
        else None
    )


def _ideas(text: str) -> frozenset[str]:
    """A whole phrase that is known counts before its words: a purchase return is no return of a sale."""
    kinds = {"sale", "return", "purchase", "movement", "charge"}
    if whole := cell_ideas(text) & kinds:
        return whole
    pieces = [cell_ideas(piece) for piece in text.split("/")]
    # "In" and "out" say something only when they stand alone: "Dine in" is no receipt.
    longer = re.sub(r"(?i)(?<![a-z])(?:in|out)(?![a-z])", "", text)
    said = {idea for idea in kinds if mentions(longer, idea) or any(idea in piece for piece in pieces)}
    if "purchase" in said:
        return frozenset({"movement"})
    return frozenset(
        {"return"} if "return" in said else said if len(said) == 1 and said != {"charge"} else ()
    )


def _kind(said: frozenset[str], is_bought: bool) -> str:
    if "return" in said:
        return RETURN
    if "sale" in said or (is_bought and "purchase" in said):
        return SALE
    return OTHER if said else UNKNOWN


def _which_kinds(sheet: Sheet, column: int, texts: list[str], kinds: Kinds) -> AmbiguityError:
    def named(*wanted: str) -> list[str]:
        return [text for text, kind in zip(texts, kinds, strict=True) if kind in wanted]

    name = sheet.handle(column)
    ways = [named(SALE, RETURN), named(SALE, RETURN, UNKNOWN)] if SALE in kinds else [named(RETURN, UNKNOWN)]
    choices = [
        Choice(f"only {listed([text or 'blank' for text in way])}", {"where": [f"{name}={','.join(way)}"]})
        for way in ways
    ]
    unknown = listed([repr(text) for text in named(UNKNOWN)], 4)
    return AmbiguityError(
        f"{sheet.names([column])} lists stock movements, and {unknown} "
        "may or may not be demand; choose the rows with --where",
        [*choices, Choice("every row", {"where": [f"{name}={ANY}"]})],
    )
