"""Lists of stock movements, in which only some rows are demand, and in which demand may be negative."""

import numpy as np

from simengine.arrays import Flags, Floats
from simengine.errors import AmbiguityError, Choice, InputError
from simengine.files.histories.evidence import Evidence, known_column
from simengine.files.histories.selection import ANY, settled_columns
from simengine.files.lexicon.meaning import meaning_of
from simengine.files.lexicon.words import cell_ideas, mentions
from simengine.files.tables.sheet import Sheet
from simengine.phrases import listed

SALE, RETURN, OTHER, UNKNOWN = "sale", "return", "other", "unknown"
_MOST_KINDS = 40


def demand_rows(sheet: Sheet, taken: set[int]) -> tuple[Sheet, Flags]:
    """Without receipts, transfers and fees; and which of the remaining rows are returns."""
    evidence, settled = Evidence(sheet), settled_columns(sheet)
    columns = [c for c in evidence.columns if c not in taken and _may_say_kind(evidence, c)]
    columns.sort(
        key=lambda c: (c not in known_column(sheet, [sheet.system.kind]), not sheet.meanings[c].has("kind"))
    )
    for column in columns:
        label, texts = sheet.labels(column)
        kinds = _kinds(sheet, column, texts.tolist(), np.bincount(label))
        if kinds is None:
            continue
        if column in settled:
            return sheet, np.asarray((kinds == RETURN)[label] & (kinds == SALE).any())
        if (kinds == UNKNOWN).any() and (kinds == OTHER).any():
            raise _which_kinds(sheet, column, texts.tolist(), kinds)
        other = (kinds == OTHER)[label]
        if other.all():
            raise InputError(
                f"no row is a sale or an issue: {sheet.names([column])} is {listed(texts.tolist(), 4)}; "
                f"to count them all the same, give --where '{sheet.handle(column)}={ANY}'"
            )
        reason = f"no demand, as {sheet.names([column])} is {listed(texts[kinds == OTHER].tolist(), 4)}"
        return sheet.leave_out(other, reason), np.asarray((kinds == RETURN)[label][~other])
    return sheet, np.zeros(len(sheet), dtype=bool)


def _may_say_kind(evidence: Evidence, column: int) -> bool:
    sheet = evidence.sheet
    meaning = sheet.meanings[column]
    if column in known_column(sheet, [sheet.system.kind]):
        return True
    is_about_something_else = meaning.has(
        "payment", "party", "category", "channel", "shipping", "unit", "place", "geography"
    )
    is_about_something_else |= meaning.has("status") and not meaning.has("kind")
    return (
        not is_about_something_else
        and not sheet.sample.is_numeric[column]
        and evidence.count(column) <= _MOST_KINDS
    )


def _kinds(
    sheet: Sheet, column: int, texts: list[str], counts: np.typing.NDArray[np.int64]
) -> np.typing.NDArray[np.str_] | None:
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
    said = {idea for idea in kinds if mentions(text, idea)}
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


def _which_kinds(
    sheet: Sheet, column: int, texts: list[str], kinds: np.typing.NDArray[np.str_]
) -> AmbiguityError:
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


def signed(sheet: Sheet, column: int | None, quantity: Floats, returns: Flags) -> Floats:
    """Demand as positive figures, and returns as negative ones. `quantity` is (rows, columns)."""
    sales = quantity[~returns]
    negative, positive = -sales[sales < 0], sales[sales > 0]
    is_turned = negative.sum() > positive.sum() and len(negative) > len(positive)
    major, minor = (negative, positive) if is_turned else (positive, negative)
    share = len(minor) / max(len(major) + len(minor), 1)
    # Returns are few or small. Receipts are few too, but make up for what was issued.
    are_returns = (
        minor.sum() < 0.2 * major.sum() if is_turned else share <= 0.2 or minor.sum() < 0.35 * major.sum()
    )
    if len(minor) and not are_returns and column is not None and not _is_settled(sheet, column):
        raise _which_sign(sheet, column, quantity[:, 0])
    if is_turned:
        sheet.notes.append("issues are booked as negatives, so the sign is turned")
        if len(minor) and column is not None and not _is_settled(sheet, column) and not returns.any():
            sheet.findings.warn(
                f"{len(minor):,} positive figures among the issues are netted as returns; "
                f"if they are receipts, give --where '{sheet.handle(column)}<0'"
            )
        quantity = -quantity
    if (quantity[returns] > 0).any():
        sheet.notes.append("returns are written like sales, and are subtracted")
    return np.where(returns[:, None], -np.abs(quantity), quantity) + 0.0


def _is_settled(sheet: Sheet, column: int) -> bool:
    settled = settled_columns(sheet)
    return (
        column in settled
        or any(sheet.meanings[c].has("kind") for c in settled)
        or bool(known_column(sheet, [sheet.system.kind]))
    )


def _which_sign(sheet: Sheet, column: int, quantity: Floats) -> AmbiguityError:
    name = sheet.handle(column)
    issued, received = -quantity[quantity < 0].sum(), quantity[quantity > 0].sum()
    return AmbiguityError(
        f"{sheet.names([column])} has many figures of each sign, as a list of stock movements has; "
        "say which rows are demand with --where",
        [
            Choice(f"the negative ones: {issued:,.10g} units", {"where": [f"{name}<0"]}),
            Choice(f"the positive ones: {received:,.10g} units", {"where": [f"{name}>0"]}),
            Choice(f"all, netted: {abs(received - issued):,.10g} units", {"where": [f"{name}={ANY}"]}),
        ],
    )
