"""Writing a known history as the many kinds of table that people have."""

import csv
import io
from dataclasses import dataclass

import numpy as np
import pandas as pd

HEADINGS = {
    "date": ["Date", "Order Date", "Datum", "Fecha", "Дата", "日付", "sold_at", "Kuupäev"],
    "code": ["SKU", "Item No.", "Artikelnummer", "Código", "Артикул", "商品コード", "product_id", "Kood"],
    "name": ["Product", "Description", "Bezeichnung", "Producto", "Товар", "商品名", "item_name", "Nimetus"],
    "quantity": ["Qty", "Units Sold", "Menge", "Cantidad", "Количество", "数量", "quantity", "Kogus"],
    "price": ["Price", "Unit Price", "Einzelpreis", "Precio", "Цена", "単価", "unit_price", "Hind"],
    "amount": ["Sales", "Line Total", "Umsatz", "Importe", "Сумма", "金額", "amount", "Summa"],
    "order": [
        "Order",
        "Invoice No",
        "Belegnummer",
        "Factura",
        "Номер заказа",
        "伝票番号",
        "order_id",
        "Arve",
    ],
    "customer": ["Name", "Customer", "Kunde", "Cliente", "Клиент", "顧客名", "customer_name", "Ostja"],
    "country": ["Country", "Ship Country", "Land", "País", "Страна", "国", "country", "Riik"],
    "shipped": [
        "Shipped",
        "Ship Date",
        "Lieferdatum",
        "Fecha de entrega",
        "Дата отгрузки",
        "出荷日",
        "shipped_at",
        "Tarne",
    ],
    "group": ["Category", "Product Group", "Warengruppe", "Familia", "Категория", "分類", "category", "Rühm"],
    "stock": ["On Hand", "Closing Stock", "Bestand", "Existencias", "Остаток", "在庫数", "stock", "Laoseis"],
}
LANGUAGES = 8
"""The last is one that the reader has no words for."""
NAMES = [
    "Blue mug",
    "Tea towel",
    "Säge, groß",
    "Colgate Total",
    "Draft beer",
    "Stock cubes",
    'Nail 2"',
    "May soap",
]
DAYS = ["%Y-%m-%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d-%b-%y", "%b %d, %Y", "%Y%m%d", "%Y/%m/%d"]
MONTHS = ["%Y-%m", "%b-%y", "%B %Y", "%m/%Y", "%Y-%m-%d", "%d.%m.%Y"]


@dataclass
class Known:
    """`demand` is (items, periods). The first and the last period have sales, and so has every item."""

    random: np.random.Generator
    demand: np.ndarray
    dates: pd.DatetimeIndex
    codes: list
    names: list
    prices: np.ndarray
    spelling: str
    language: int

    def pick(self, choices):
        return choices[self.random.integers(len(choices))]

    def heading(self, role):
        return HEADINGS[role][self.language]

    def spelled(self):
        return list(self.dates.strftime(self.spelling))


def known(seed):
    random = np.random.default_rng(seed)
    items, periods = random.integers(2, len(NAMES) + 1), random.integers(14, 40)
    step = random.choice(["D", "7D", "MS"])
    start = pd.Timestamp("2000-01-01") + pd.Timedelta(days=int(random.integers(9000)))
    dates = pd.date_range(start, periods=periods, freq=step)
    demand = random.poisson(random.choice([2, 8, 40]) * random.uniform(0.4, 2, (items, 1)), (items, periods))
    demand[:, 0] += 1
    demand[0] += 1
    numbers = random.choice(9000, items, replace=False) + 1000
    form = random.choice(["AB-{}", "{}", "00{}", "400638{}931"])
    return Known(
        random,
        demand,
        dates,
        codes=[form.format(number) for number in numbers],
        names=list(random.choice(NAMES, items, replace=False)),
        prices=random.integers(50, 9000, items) / random.choice([1, 100]),
        spelling=str(random.choice(MONTHS if step == "MS" else DAYS)),
        language=random.integers(LANGUAGES),
    )


def _listed(history, lines, decoys):
    """`lines` has each row's `item`, `period` and `quantity`, and any further columns."""
    item, random = lines["item"].to_numpy(), history.random
    columns = {
        "date": np.array(history.spelled())[lines["period"]],
        "code": np.array(history.codes)[item],
        "name": np.array(history.names)[item],
        "quantity": lines["quantity"],
        "price": history.prices[item],
        "amount": (history.prices[item] * lines["quantity"]).round(2),
        "group": np.array(["Home", "Garden"])[item // 2 % 2],
        "stock": random.integers(0, 500, len(item)),
    } | {role: lines[role] for role in decoys if role in lines}
    roles = ["date", "quantity", *history.pick([["code"], ["name"], ["code", "name"]])]
    roles += [role for role in decoys if random.random() < 0.6]
    random.shuffle(roles)
    return pd.DataFrame({history.heading(role): np.asarray(columns[role]) for role in roles})


def long_table(history):
    lines = pd.DataFrame(history.demand).stack().rename_axis(["item", "period"]).reset_index(name="quantity")
    if history.random.random() < 0.5:
        lines = lines[lines["quantity"] > 0].sort_values("period")
    return _with_headings(_listed(history, lines, ["price", "amount", "group", "stock"]))


def order_lines(history):
    random, lines = history.random, []
    for (period, item), units in np.ndenumerate(history.demand.T):
        parts = random.multinomial(units, [0.5, 0.3, 0.2])
        lines += [(item, period, part, 1000 + 3 * period + n) for n, part in enumerate(parts) if part]
    lines = pd.DataFrame(lines, columns=["item", "period", "quantity", "number"]).sort_values("number")
    buyer = random.integers(12, size=2000)[lines["number"]]
    later = history.dates[lines["period"]] + pd.to_timedelta(
        random.integers(1, 6, 2000)[lines["number"]], "D"
    )
    lines = lines.assign(
        order=lines["number"].map(history.pick(["#{}", "{}", "SO/{}"]).format),
        customer=[f"Buyer {chr(65 + number)}" for number in buyer],
        country=np.array(["France", "Spain", "Norway"])[buyer % 3],
        shipped=later.strftime(history.spelling if "%d" in history.spelling else "%Y-%m-%d"),
    )
    table = _listed(history, lines, ["order", "customer", "country", "shipped", "price", "amount", "group"])
    if history.language < 2 and random.random() < 0.5:
        cancelled = table.sample(frac=0.1, random_state=random).assign(
            Status=history.pick(["Cancelled", "void"])
        )
        table = pd.concat([table.assign(Status="Paid"), cancelled]).sort_index()
    return _with_headings(table)


def movements(history):
    history.language = 0
    lines = pd.DataFrame(history.demand).stack().rename_axis(["item", "period"]).reset_index(name="quantity")
    issues = lines[lines["quantity"] > 0].assign(kind=history.pick(["Issue", "Sale", "OUT"]))
    receipts = lines.sample(frac=0.2, random_state=history.random).assign(quantity=100, kind="Receipt")
    issues["quantity"] *= history.pick([1, -1])
    lines = pd.concat([issues, receipts]).sort_values("period")
    return _with_headings(_listed(history, lines, ["group"]).assign(Type=lines["kind"].to_numpy()))


def periods_across(history):
    roles = history.pick([["code"], ["name"], ["code", "name"], ["group", "name"], ["code", "name", "price"]])
    about = {"code": history.codes, "name": history.names, "price": history.prices, "group": ["Home"] * 8}
    rows = [[*map(history.heading, roles), *history.spelled()]]
    rows += [[*(about[role][item] for role in roles), *units] for item, units in enumerate(history.demand)]
    if history.random.random() < 0.5:
        rows = [
            [*row, total] for row, total in zip(rows, ["Total", *history.demand.sum(axis=1)], strict=True)
        ]
        rows.append(
            ["Grand Total", *[""] * (len(roles) - 1), *history.demand.sum(axis=0), history.demand.sum()]
        )
    return rows


def row_per_measure(history):
    history.language %= LANGUAGES - 1
    rows = [[history.heading("name"), "", *history.spelled()]]
    for name, units, price in zip(history.names, history.demand, history.prices, strict=True):
        rows.append([name, history.heading("quantity"), *units])
        rows.append(
            [name if len(history.names) % 2 else "", history.heading("amount"), *(units * price).round(2)]
        )
    return rows


def column_per_measure(history):
    upper = [cell for period in history.spelled() for cell in (period, "")]
    lower = [history.heading("quantity"), history.heading("amount")] * len(history.dates)
    rows = [["", *upper], [history.heading("name"), *lower]]
    for name, units, price in zip(history.names, history.demand, history.prices, strict=True):
        rows.append([name, *np.column_stack([units, (units * price).round(2)]).ravel()])
    return rows


def items_across(history):
    names = history.pick([history.names, history.codes])
    rows = [[date, *units] for date, units in zip(history.spelled(), history.demand.T, strict=True)]
    return [[history.heading("date"), *names], *rows]


def grouped_report(history):
    has_totals, is_apart = history.random.random(2) < 0.6
    rows = [["", *map(history.heading, ("date", "quantity", "amount"))]]
    for name, units, price in zip(history.names, history.demand, history.prices, strict=True):
        group = [
            ["", date, count, round(count * price, 2)]
            for date, count in zip(history.spelled(), units, strict=True)
        ]
        if is_apart:
            rows.append([name, "", "", ""])
        else:
            group[0][0] = name
        rows += group
        if has_totals:
            rows.append([f"Total {name}", "", units.sum(), round(units.sum() * price, 2)])
    return rows


LAYOUTS = [
    long_table,
    order_lines,
    movements,
    periods_across,
    row_per_measure,
    column_per_measure,
    items_across,
    grouped_report,
]


def _with_headings(table):
    return [list(table.columns), *table.to_numpy(dtype=object).tolist()]


def saved(history, rows):
    """As CSV, perhaps with a title, a footer and the habits of another country."""
    random, text = history.random, io.StringIO()
    separator = history.pick([",", ";", "\t"])
    if separator == ";":
        rows = [
            [f"{cell:.2f}".replace(".", ",") if isinstance(cell, float) else cell for cell in row]
            for row in rows
        ]
    if random.random() < 0.3:
        rows = [["Sales report"], ["Printed 2025-05-01"], [], *rows]
    if random.random() < 0.2:
        rows = [*rows, [], ["End of report"]]
    csv.writer(text, delimiter=separator).writerows(rows)
    return text.getvalue().encode(history.pick(["utf-8", "utf-8-sig", "utf-16"]))
