"""Pivot tables and printed reports."""

import pytest

from simengine import InputError

BOTH = {"Jug": [3, 0, 1], "Mug": [2, 4, 6]}
REPORTS = {
    "months whose year is their number": """
        Item,Dec-00,Jan-01,Feb-01
        Mug,2,4,6
        Jug,3,0,1""",
    "numbered months": """
        Item,01 Jan,02 Feb,03 Mar
        Mug,2,4,6
        Jug,3,0,1""",
    "months still to come": """
        Item,Year,Jan,Feb,Mar,Apr,May
        Mug,2024,2,4,6,,
        Jug,2024,3,0,1,,""",
    "a compact pivot with its subtotals on top": """
        Etichette di riga,2024-01,2024-02,2024-03
        Kitchen,5,4,7
        Mug,2,4,6
        Jug,3,0,1
        Totale,5,4,7""",
    "a measure under each month, and totals under none": """
        ,January 2024,,February 2024,,March 2024,,,
        ,Qty,Revenue,Qty,Revenue,Qty,Revenue,Qty,Revenue
        Mug,2,20,4,40,6,60,12,120
        Jug,3,15,,,1,5,4,20""",
    "promotions beside the sales": """
        Date,Mug,Jug,Mug promo,Jug promo
        2024-01-01,2,3,0,1
        2024-02-01,4,0,1,0
        2024-03-01,6,1,1,0""",
    "years and months written once": """
        Jahre,Monate,Artikel,Summe von Menge
        2023,Dez,Mug,2
        ,,Jug,3
        ,Dez Ergebnis,,5
        2024,Jan,Mug,4
        ,Jan Ergebnis,,4
        ,Feb,Mug,6
        ,,Jug,1
        ,Feb Ergebnis,,7""",
    "a caption with its value in the next cell": """
        Date,Customer,Qty
        Product:,Mug,
        2024-01-01,Corner shop,2
        2024-01-02,Corner shop,4
        2024-01-03,Harbour stores,6
        Product:,Jug,
        2024-01-01,Harbour stores,3
        2024-01-03,Corner shop,1""",
    "dates inside the documents' names": """
        Product,Quantity
        Mug,12
        Bill 7 of 13.01.2024,2
        Bill 8 of 14.01.2024,4
        Bill 9 of 15.01.2024,6
        Jug,4
        Bill 7 of 13.01.2024,3
        Bill 9 of 15.01.2024,1""",
    "fixed width, with a group's heading at the foot of a page": """
        SALES BY ITEM                  PAGE 1
          DATE        CUSTOMER            QTY
        -------------------------------------
        ITEM: Mug
          2024-01-01  CORNER SHOP           2
          2024-01-02  CORNER SHOP           4
          2024-01-03  HARBOUR STORES        6
                      ITEM TOTAL           12
        ITEM: Jug
        SALES BY ITEM                  PAGE 2
          DATE        CUSTOMER            QTY
        -------------------------------------
          2024-01-01  HARBOUR STORES        3
          2024-01-03  CORNER SHOP           1
                      ITEM TOTAL            4""",
    "Excel's pivot, with the years among the months": """
        Row Labels,Mug,Jug,Grand Total
        2023,2,3,5
        Dec,2,3,5
        2024,10,1,11
        Jan,4,,4
        Feb,6,1,7
        Grand Total,12,4,16""",
    "a compact pivot with the months below each item": """
        Row Labels,Sum of Qty
        Mug,12
        Jan-24,2
        Feb-24,4
        Mar-24,6
        Jug,4
        Jan-24,3
        Mar-24,1""",
    "baked, sold and wasted": """
        ,Mug,,,Jug,,
        Date,Baked,Sold,Waste,Baked,Sold,Waste
        2024-01-01,9,2,7,5,3,2
        2024-01-02,9,4,5,5,0,5
        2024-01-03,8,6,2,4,1,3""",
    "a row about the periods": """
        Item,2024-01,2024-02,2024-03
        Working days,22,21,20
        Mug,2,4,6
        Jug,3,0,1""",
    "tables of units and of money": """
        Revenue
        Item,2024-01,2024-02,2024-03
        Mug,20,40,60
        Jug,15,0,5
        Units
        Item,2024-01,2024-02,2024-03
        Mug,2,4,6
        Jug,3,0,1""",
}


@pytest.mark.parametrize("name", REPORTS)
def test_reports(sold, name):
    assert sold(REPORTS[name]) == BOTH


MONTHS = "Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec,Jan,Feb,Mar"
FIRST, SECOND = (",".join(map(str, range(start, start + 12))) for start in (1, 13))
YEARS = {
    "down": f"Item,FY,{MONTHS}\nMug,2022-23,{FIRST}\nMug,2023-24,{SECOND}",
    "in a list": "Financial Year,Month,Qty\n"
    + "\n".join(f"{['2022/23', '2023/24'][n // 12]},{MONTHS.split(',')[n % 12]},{n + 1}" for n in range(24)),
    "in two tables": f"Sales 2022\nItem,{MONTHS}\nMug,{FIRST}\nSales 2023\nItem,{MONTHS}\nMug,{SECOND}",
    "by their end": f"Two years to March 2024\nItem,{MONTHS},{MONTHS}\nMug,{FIRST},{SECOND}",
}


@pytest.mark.parametrize("name", YEARS)
def test_fiscal_years(read, name):
    history = read(YEARS[name])
    assert history.demand.tolist() == [list(range(1, 25))]
    assert history.calendar.labels(0, 1) == ["2022-04-01"]


@pytest.mark.parametrize(
    ("heading", "day"), [("Week commencing", "2024-01-01"), ("Week ending", "2024-01-07")]
)
def test_weekdays_across(read, heading, day):
    history = read(
        f"{heading},Item,Mon,Tue,Wed,Thu,Fri,Sat,Sun\n{day},Mug,1,2,3,4,5,6,9\n{day},Jug,4,4,1,0,2,6,3"
    )
    assert history.demand[1].tolist() == [1, 2, 3, 4, 5, 6, 9]
    assert history.calendar.labels(0, 1) == ["2024-01-01"]


def test_a_month_that_a_spreadsheet_took_for_a_number(sold):
    assert sold("Month,Qty\n2022.09,1\n2022.1,2\n2022.11,3") == {"Qty": [1, 2, 3]}


def test_money_across_is_a_warning(read):
    (warning,) = read("Item,2024-01,2024-02\nMug,$20.50,$41.00\n").warnings
    assert "look like money" in warning.text


def test_totals_in_unknown_words(sold):
    rows = (
        "Mug,2,4,9,1,5\nJug,3,0,1,7,2\nKokku,5,4,10,8,7\nCup,1,6,2,2,9\nKokku,1,6,2,2,9\nKõik,6,10,12,10,16"
    )
    assert set(sold(f"Item,2024-01,2024-02,2024-03,2024-04,2024-05\n{rows}")) == {"Mug", "Jug", "Cup"}


def test_products_whose_names_sound_like_measures(sold):
    names = ["Stock cubes", "Sausage roll", "Price gun", "Colgate Total"]
    rows = [f"2024-01-0{day},{day},5,7,{2 * day}" for day in (1, 2, 3)]
    assert set(sold("\n".join([",".join(["Date", *names]), *rows]))) == set(names)


def test_days_without_a_year_are_no_years(read):
    across = "Item,30-Dec,31-Dec,1-Jan\nMug,2,4,6\n"
    down = "Date,Qty\n30-Dec,2\n31-Dec,4\n1-Jan,6\n"
    apart = "Month,Day,Qty\nDec,30,2\nDec,31,4\nJan,1,6\n"
    for text in (across, down, apart):
        history = read(text)
        assert (history.demand.tolist(), history.calendar.unit) == ([[2, 4, 6]], "day")
        assert "no year" in history.warnings[0].text


def test_the_title_gives_the_month_of_days_across(read):
    days = ",".join(map(str, range(1, 30)))
    history = read(f"Daily sales February 2024\nItem,{days}\nMug{',5' * 29}\n")
    assert history.calendar.labels(0, 29)[::28] == ["2024-02-01", "2024-02-29"]


def test_marks_that_start_where_the_hundreds_end_are_for_thousands(sold):
    assert sold("Item;2024-01;2024-02;2024-03;2024-04\nMug;870;1.020;940;990") == {
        "Mug": [870, 1020, 940, 990]
    }


def test_a_mistyped_period_is_not_passed_over(read):
    with pytest.raises(InputError, match="'2O24-03' lies among the periods"):
        read("Item,2024-01-01,2024-02-01,2O24-03,2024-04-01\nMug,1,2,3,4\n")
