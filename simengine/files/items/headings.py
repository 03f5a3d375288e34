"""Which column of a buyer's file is what, going by its heading and the kind of its cells."""

from collections.abc import Sequence

from simengine.files.items import looks
from simengine.files.items.columns import IGNORE, ITEM, named_in, parsed, stated_units
from simengine.files.items.context import settle_by_context
from simengine.files.items.roles import CLAIMS, ORDERS, PLACES, STOCK_LEVELS, TERMS, Kind, Roles
from simengine.files.lexicon.buying import Role, cell_meaning, heading_meaning, known_roles
from simengine.files.lexicon.meaning import Meaning
from simengine.files.tables.sheet import Sheet

_BLANK_RANK = 100


def roles_in(sheet: Sheet, kind: Kind, columns: Sequence[str]) -> Roles:
    """With the roles that do not belong to this kind of file too, as they show what a column is not."""
    roles, ranked = Roles(), dict[str, list[tuple[int, int]]]()
    for column, heading in enumerate(sheet.headings):
        meaning = heading_meaning(heading)
        if not meaning.ideas:
            continue
        if fit := _fit(sheet, column, meaning):
            is_blank = not sheet.sample.filled[column] and not sheet.filled(column).any()
            ranked.setdefault(fit[0], []).append((fit[1] + (_BLANK_RANK if is_blank else 0), column))
        elif hinted := _hinted(sheet, column, meaning):
            roles.doubtful[column] = hinted
    named = _named(sheet, kind, columns, ranked)
    roles.named = set(named)
    roles.units = stated_units(sheet, columns)
    for role, fits in ranked.items():
        fits = sorted(fit for fit in fits if fit[1] not in named)
        best = [column for rank, column in fits if known_roles()[role].several or rank == fits[0][0]]
        if best:
            roles.columns[role] = best
    for role in dict.fromkeys(named.values()):
        own = [column for column in named if named[column] == role]
        adds_to_others = role in (*CLAIMS[::2], "on_order", *PLACES)
        roles.columns[role] = own + roles[role] if adds_to_others else own
    roles.doubtful = {column: role for column, role in roles.doubtful.items() if column not in named}
    settle_by_context(sheet, roles, kind)
    return roles


def _fit(sheet: Sheet, column: int, meaning: Meaning) -> tuple[str, int] | None:
    if meaning.unknown:
        return None
    for role in known_roles().values():
        rank = role.rank(meaning)
        if rank is not None and _holds(sheet, column, role, meaning):
            return role.name, rank
    return None


def _hinted(sheet: Sheet, column: int, meaning: Meaning) -> str | None:
    hinted = [role for role in known_roles().values() if role.is_hinted(meaning)]
    # A heading that is understood, over cells that are not.
    misfits = [role for role in hinted if not meaning.unknown and role.rank(meaning) is not None]
    fitting = misfits or [role for role in hinted if _holds(sheet, column, role, meaning)]
    return fitting[0].name if fitting else None


def _holds(sheet: Sheet, column: int, role: Role, meaning: Meaning) -> bool:
    sample = sheet.sample
    if not role.holds or not sample.filled[column]:
        return True
    has_figures = bool(sample.figure_share[column] > 0)
    if role.name == "origin" and sample.date_share(column):
        return False
    if role.holds == "words":
        return not sample.is_numeric[column]
    if role.holds == "flags":
        return looks.like_flags(sheet, column)
    if role.holds == "dates":
        if role.name == "expiry" and looks.like_months(sheet, column):
            return True
        # A due date may be "TBD" throughout, or the number of a period.
        return role.name == "due" or sample.date_share(column, serials=True) > 0.3
    if role.name in ("unit_cost", "price") and not meaning.has("cost", "price", "rate"):
        return has_figures and _are_prices(sheet, column, meaning)
    if role.name in TERMS:
        # Such as "4.50/100" or "kr 12".
        return any(map(str.isdecimal, "".join(sample.texts(column, 30))))
    if role.name == "ordered" and meaning.only("order", "proposal"):
        return has_figures and not looks.like_numbers_of_orders(sheet, column)
    return has_figures or all(cell_meaning(text).has("nothing") for text in sample.texts(column, 30))


def _are_prices(sheet: Sheet, column: int, meaning: Meaning) -> bool:
    """ "Purchase" may stand over quantities and "EUR" over the stock's value, so the file must show it."""
    others = [heading_meaning(heading) for heading in sheet.headings]
    has_stock = any(
        other.has("stock", "available", "balance", "closing") or other.only("qty") for other in others
    )
    if not meaning.has("buying"):
        return not has_stock
    if meaning.has("money") or looks.like_prices(sheet, column):
        return True
    return meaning.only("buying") and not has_stock and looks.figures_in(sheet, column).all().item()


def _named(
    sheet: Sheet, kind: Kind, columns: Sequence[str], ranked: dict[str, list[tuple[int, int]]]
) -> dict[int, str]:
    """The last word on each column, among the roles that this kind of file has."""
    given = [
        (column, role)
        for role, heading in parsed(columns)
        for column in named_in(sheet, heading)
        if role in (*kind.roles, ITEM, IGNORE)
    ]
    if kind is Kind.STOCK:
        # The stock report and the open orders may both have a "Qty", and an answer is about one of them.
        stock = {column for column, role in given if role in STOCK_LEVELS}
        if not stock and not ranked.keys() & set(STOCK_LEVELS):
            stock = {column for _, column in ranked.get("quantity", [])}
        given = [(column, role) for column, role in given if not (column in stock and role in ORDERS)]
    return dict(given)
