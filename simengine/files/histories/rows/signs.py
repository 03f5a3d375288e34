"""Which way the figures count: demand may be booked as negative, and returns as positive."""

import numpy as np

from simengine.arrays import Flags, Floats, Ints
from simengine.errors import AmbiguityError, Choice
from simengine.files.histories.roles.evidence import Evidence, known_column
from simengine.files.histories.rows.conditions import ANY, settled_columns
from simengine.files.tables.sheet import Sheet


def refunded(sheet: Sheet, item: Ints, quantity: Floats) -> Flags:
    """The few lines with a positive quantity and a negative amount, of items that are also sold."""
    sample, nothing = sheet.sample, np.zeros(len(sheet), dtype=bool)
    evidence, found = Evidence(sheet), []
    for column in evidence.figures:
        meaning, values = sheet.meanings[column], evidence.values(column)
        is_amount = meaning.has("money", "amount", "price", "total", "sales")
        is_other = meaning.has("figure", "quantity", "stock", "shipping", "payment", "returned")
        may_be_negative = len(sample.rows) < len(sheet) or (values < 0).any()
        if is_amount and not is_other and may_be_negative and (values > 0).sum() > 0.7 * len(values):
            found.append(column)
    if not found or (quantity < 0).any():
        return nothing
    negative = sheet.rough_numbers(max(found, key=lambda c: not sheet.meanings[c].has("price"))) < 0
    return np.asarray(negative & np.isin(item, item[~negative])) if negative.any() else nothing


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
        # No store receives far more than it issues, and as often; but half of all shoes come back.
        if is_turned or len(minor) > 1.1 * len(major) or minor.sum() > 0.6 * major.sum():
            raise _which_sign(sheet, column, quantity[:, 0])
        sheet.findings.warn(
            f"negative figures undo {minor.sum() / major.sum():.0%} of the sales, and are netted as returns; "
            f"if they are issues from stock, give --where '{sheet.handle(column)}<0'"
        )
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
