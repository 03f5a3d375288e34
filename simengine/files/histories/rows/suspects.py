"""Kinds of row that no word explains, but whose figures look like no demand."""

import numpy as np
import pandas as pd

from simengine.arrays import Ints
from simengine.errors import AmbiguityError, Choice
from simengine.files.histories.roles.evidence import Evidence
from simengine.files.histories.rows.conditions import ANY, settled_columns
from simengine.files.histories.rows.movements import may_say_kind
from simengine.files.tables.cells import combined, first_rows
from simengine.files.tables.sheet import Sheet


def refuse_bulk_rows(sheet: Sheet, keys: list[int], quantity: int | None, taken: set[int]) -> None:
    """In any language, receipts are a kind of row that is rare, large, and makes up for the usual kind."""
    if quantity is None or settled_columns(sheet):
        return
    evidence, sizes = Evidence(sheet), np.nan_to_num(sheet.sample.values[quantity])
    for column in evidence.columns if (sizes > 0).mean() > 0.9 else ():
        meaning = sheet.meanings[column]
        if column in taken or column in keys or (meaning.ideas and not meaning.only("kind", "document")):
            continue
        is_word = not sheet.sample.is_numeric[column] and sheet.sample.filled[column] > 0.9
        if (
            not is_word
            or not 1 < evidence.count(column) <= 8
            or (keys and evidence.fixes(keys[0], column) > 0.5)
        ):
            continue
        kinds = pd.Series(sizes).groupby(sheet.sample.label[column]).agg(["size", "median", "sum"])
        usual = kinds.iloc[int(kinds["size"].argmax())]
        is_bulk = (kinds["size"] >= 3) & (kinds["median"] >= 5 * usual["median"])
        most = np.inf if meaning.has("kind") else 3
        if usual["size"] > 0.6 * len(sizes) and 0.5 < kinds["sum"][is_bulk].sum() / usual["sum"] < most:
            text, name = sheet.text(column).mode()[0], sheet.handle(column)
            raise AmbiguityError(
                f"the rows that {sheet.names([column])} sets apart from {text!r} are few and large, "
                "like receipts of stock; choose the rows that are demand with --where",
                [
                    Choice(f"only {text!r}", {"where": [f"{name}={text}"]}),
                    Choice("every row", {"where": [f"{name}={ANY}"]}),
                ],
            )


def refuse_split_sales(sheet: Sheet, item: Ints, quantity: int | None) -> None:
    """A settlement lists each sale once for its price, and again for its tax and each fee."""
    evidence = Evidence(sheet)
    if quantity is None or evidence.document is None or settled_columns(sheet):
        return
    rows = sheet.sample.rows
    sale = combined(item[rows], *sheet.sample.label[[evidence.document, quantity]])
    if len(rows) < 1.6 * (sale.max() + 1) or sale.max() < 4:
        return
    for column in [
        c for c in evidence.columns if may_say_kind(evidence, c) and not sheet.meanings[c].has("variant")
    ]:
        label, texts = sheet.labels(column)
        coverage = np.bincount(label[rows][first_rows(combined(sale, label[rows]))]) / (sale.max() + 1)
        if (coverage > 0.75).sum() > 1:
            usual = [texts[kind] for kind in np.argsort(-coverage, kind="stable")[:2]]
            name = sheet.handle(column)
            raise AmbiguityError(
                f"each sale is listed under several of {sheet.names([column])}; choose the rows with --where",
                [
                    *(Choice(f"only {text!r}", {"where": [f"{name}={text}"]}) for text in usual),
                    Choice("every row", {"where": [f"{name}={ANY}"]}),
                ],
            )
