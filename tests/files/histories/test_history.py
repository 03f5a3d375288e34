"""However a table is saved, it reads as the clean one does."""

import gzip
import json

import numpy as np
import pandas as pd
import pytest

import simengine
from simengine import InputError, limits
from simengine.files.histories.history import read_history
from simengine.files.tables import cells
from tests.support import public_data, sales

CLEAN = sales(items=3, periods=30, level=900).assign(quantity=lambda frame: frame["quantity"] + 0.5)
CLEAN["item"] = CLEAN["item"].map({"A000": "007", "A001": "NA", "A002": "Säge, groß"})
EXPECTED = read_history(CLEAN)
WIDE = CLEAN.pivot(index="item", columns="date", values="quantity")
GERMAN = ["Jan", "Feb", "März", "Apr", "Mai", "Juni", "Juli", "Aug", "Sep", "Okt", "Nov", "Dez"]
FRENCH = "janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc."


def csv(frame=CLEAN, **options):
    return frame.to_csv(**{"index": False} | options)


def dated(spell):
    return csv(CLEAN.assign(date=CLEAN["date"].map(spell)))


def with_totals(wide):
    wide = wide.rename(columns=lambda day: f"{day:%b-%y}").assign(Total=lambda frame: frame.sum(axis=1))
    return pd.concat([wide, wide.sum().to_frame("Grand Total").T]).rename_axis("item")


TEXTS = {
    "clean": csv(),
    "tabs": csv(sep="\t"),
    "bars": csv(sep="|"),
    "decimal comma": csv(sep=";", decimal=","),
    "separator line": "sep=;\n" + csv(sep=";"),
    "thousands": csv(CLEAN.assign(quantity=CLEAN["quantity"].map("{:,.1f}".format))),
    "thin spaces": csv(
        CLEAN.assign(quantity=[f"{q:,.1f}".replace(",", "\u202f") for q in CLEAN["quantity"]])
    ),
    "windows": csv(lineterminator="\r\n"),
    "old mac": csv(lineterminator="\r"),
    "headings": csv(CLEAN.set_axis([" SKU ", "ORDER DATE", "Qty"], axis=1)),
    "forecasting convention": csv(CLEAN.set_axis(["unique_id", "ds", "y"], axis=1)),
    "shuffled": csv(CLEAN.sample(frac=1, random_state=0)[["quantity", "date", "item"]]),
    "row numbers": csv(index=True),
    "title and footer": "Sales report\nPrinted 2024-05-01\n\n" + csv() + "\n,,\nEnd of report\n",
    "total row": csv() + f"Total,,{CLEAN['quantity'].sum()}\n",
    "page breaks": csv(CLEAN[:40]) + csv(CLEAN[40:]),
    "extra columns": csv(CLEAN.assign(price=9.99, category="tools")),
    "duplicates": csv(pd.concat([CLEAN.assign(quantity=CLEAN["quantity"] - 4), CLEAN.assign(quantity=4)])),
    "returns": csv(pd.concat([CLEAN.assign(quantity=CLEAN["quantity"] + 4), CLEAN.assign(quantity="(4)")])),
    "day first": dated("{:%d.%m.%Y}".format),
    "month first": dated("{:%m/%d/%y}".format),
    "month ends": dated(lambda day: f"{day + pd.offsets.MonthEnd():%Y-%m-%d} 23:59:59"),
    "202401": dated("{:%Y%m}".format),
    "20240101": dated("{:%Y%m%d}".format),
    "serials": dated(lambda day: (day - pd.Timestamp("1899-12-30")).days),
    "german months": dated(lambda day: f"{GERMAN[day.month - 1]} {day.year}"),
    "french months": dated(lambda day: f"{FRENCH.split()[day.month - 1]} {day.year}"),
    "year and month": csv(
        CLEAN.assign(Year=CLEAN["date"].dt.year, Month=CLEAN["date"].dt.month).drop(columns="date")
    ),
    "items in rows": csv(WIDE, index=True),
    "serials as headings": csv(
        WIDE.rename(columns=lambda day: (day - pd.Timestamp("1899-12-30")).days), index=True
    ),
    "accents apart": csv().replace("ä", "a\u0308"),
    "items in columns": csv(WIDE.T, index=True),
    "pivot table": csv(with_totals(WIDE), index=True),
}


def assert_same(history):
    assert history.items == EXPECTED.items == ("007", "NA", "Säge, groß")
    assert history.calendar == EXPECTED.calendar
    assert history.demand == pytest.approx(WIDE.to_numpy())


@pytest.mark.parametrize("name", TEXTS)
def test_text_files(read, name):
    assert_same(read(TEXTS[name]))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_encodings(read, encoding):
    assert_same(read(csv().encode(encoding)))


def test_one_byte_of_another_encoding_does_not_spoil_the_rest(read):
    assert_same(read(csv().encode().replace("ä".encode(), b"\xe4", 1)))


def test_compressed_parquet_and_workbooks(read, tmp_path):
    assert_same(read(gzip.compress(csv().encode())))
    assert_same(read(CLEAN.to_parquet()))
    with pd.ExcelWriter(tmp_path / "sales.xlsx") as book:
        pd.DataFrame({"About": ["Exported for planning"]}).to_excel(book, sheet_name="Notes", index=False)
        WIDE.to_excel(book, sheet_name="Sales", startrow=2, startcol=1)
    assert_same(read_history(tmp_path / "sales.xlsx"))


def test_iso_weeks_across_a_year_of_53(read):
    history = read("week,qty\n2020-W52,1\n2020-W53,2\n2021-W02,4\n")
    assert history.demand.tolist() == [[1, 2, 0, 4]]
    assert history.calendar.labels(0, 1) == ["2020-12-21"]


def test_order_lines_with_closed_weekends_are_summed(read):
    lines = "date,sku,qty\n" + "".join(
        f"{day:%F},a,1\n" * 2 for day in pd.bdate_range("2024-01-01", periods=15)
    )
    assert read(lines).demand[0, :8].tolist() == [2, 2, 2, 2, 2, 0, 0, 2]
    assert read(lines, period="week").demand.tolist() == [[10, 10, 10]]


def test_keys_of_several_columns_and_one_series_without_dates(read):
    both = pd.concat([CLEAN.assign(store="north"), CLEAN.assign(store="south")])
    assert read(csv(both)).items[:2] == ("007 / north", "007 / south")
    assert read("5\n7\n9\n").demand.tolist() == [[5, 7, 9]]


def test_items_that_start_late_or_end_early_are_noted(read):
    history = read("item,2024-01,2024-02,2024-03\nnew,,0,2\nold,3,4,\n")
    assert history.lengths.tolist() == [3, 2]
    assert "early" in str(history.notes)
    assert "late" in str(history.notes)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("date,qty\n01/02/2024,1\n05/03/2024,2\n07/04/2024,2\n", "--day-first or --month-first"),
        (csv(CLEAN.assign(units=3)), "choose one with --quantity"),
        (csv() + "007,1900-01-01,4\n", "row 92: the date 1900-01-01 is far"),
        (csv() + "007,9999-12-31,4\n", "row 92: the date 9999-12-31 is far"),
        (csv() + "007,2021-02-30,4\n", "row 92, column 'date'"),
        (csv() + "007,2021-02-01,four\n", "row 92, column 'quantity'"),
        ("date;qty\n2024-01-01;1.234\n2024-01-02;5\n", "--decimal"),
        (csv(WIDE, index=True) * 2, "--table"),
        ("", "empty"),
        ("item,date,qty\n", "no rows"),
        (bytes(range(256)), "not a table"),
        (b"PK\x03\x04 cut short", "workbook"),
    ],
    ids=lambda value: str(value)[-25:],
)
def test_doubt_and_damage_are_named(read, content, message):
    with pytest.raises(InputError, match=f"sales.csv: .*{message}"):
        read(content)


@pytest.mark.parametrize("limit", ["FILE_BYTES", "UNPACKED_WORKBOOK_BYTES", "HISTORY_CELLS", "PERIODS"])
def test_limits_are_enforced(monkeypatch, tmp_path, limit):
    CLEAN.to_excel(tmp_path / "sales.xlsx", index=False)
    monkeypatch.setattr(limits, limit, 20)
    with pytest.raises(InputError, match=r"(more|larger) than"):
        read_history(tmp_path / "sales.xlsx")


@pytest.mark.parametrize("number", range(10))
def test_public_files(number):
    name, about = list(json.loads(public_data("files.json").read_text()).items())[number]
    found = simengine.inspect(public_data(name)).to_dict()
    expected = about["expected"] | {"total": pytest.approx(about["expected"]["total"], rel=1e-10)}
    assert {key: found[key] for key in expected} == expected


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "items", "periods", "total"),
    [
        ("pasta_promotions.csv", 118, 1825, 800_012),
        ("orange_juice.csv.gz", 913, 121, 1_000_392_608),
        ("raf_spares.xls", 5000, 84, 605_764),
        ("man_spares.xlsx", 3451, 150, 1_344_666.23),
    ],
)
def test_public_files_with_decoys(name, items, periods, total):
    history = read_history(public_data(name))
    assert (history.demand.shape, history.warnings) == ((items, periods), ())
    assert history.demand.sum() == pytest.approx(total, abs=0.005)


def test_a_file_tall_enough_for_threads_reads_the_same(read, monkeypatch):
    monkeypatch.setattr(cells, "_TALL", 10)
    for name in ("clean", "title and footer", "page breaks", "accents apart", "items in columns"):
        assert_same(read(TEXTS[name]))


def test_what_inspect_returns_reads_back_the_same():
    assert np.array_equal(read_history(simengine.inspect(CLEAN).demand).demand, EXPECTED.demand)
