import pytest

from simengine.errors import AmbiguityError
from tests.files.items.buyer import MONTHS, WEEKS, given, past, warned

WEEK = 7 / 365.25
CLEAN = {
    "lone price": ("item,price|A,4", {"unit_cost": 4}),
    "cost and price": (
        "SKU,Cost,Price,MOQ|A,$4.50,9.99,100",
        {"unit_cost": 4.5, "selling_price": 9.99, "minimum_order": 100},
    ),
    "lone retail": ("item,Retail price|A,4", {"selling_price": 4}),
    "Shopify": (
        "Variant SKU,Variant Price,Variant Compare At Price,Cost per item|A,9,12,4",
        {"unit_cost": 4, "selling_price": 9},
    ),
    "purchase before average": ("item,Average cost,Purchase price|A,3,4", {"unit_cost": 4}),
    "per 100": ("item,Price per 100|A,250", {"unit_cost": 2.5}),
    "per 100 in the cell": ("item,Cost|A,250/100", {"unit_cost": 2.5}),
    "price unit": ("Material;Einkaufspreis;Preiseinheit|A;250,00;100", {"unit_cost": 2.5}),
    "by the case": (
        "item,Case cost,Units per case,MOQ (cases)|A,24,12,5",
        {"unit_cost": 2, "pack_size": 12, "minimum_order": 60},
    ),
    "days": ("item,lead_time_days|A,10", {"lead_time": 10 / 7}),
    "working days": ("item,Lead time (working days)|A,10", {"lead_time": 2}),
    "in the cell": ("item,Lead time,cost|A,14 days,1|B,2,1|C,3,1", {"lead_time": 2, "unit_cost": 1}),
    "range": ("item,Lead time|A,2-3 weeks", {"lead_time": 3}),
    "date formula": ("No.,Lead Time Calculation|A,2W", {"lead_time": 2}),
    "unit column": ("item,Lead time,Unit|A,21,days", {"lead_time": 3}),
    "unit row": ("item,lead time,cost|,(days),(EUR)|A,21,2|B,7,3", {"lead_time": 3, "unit_cost": 2}),
    "German": (
        "Artikel;Wiederbeschaffungszeit (Tage);Mindestbestellmenge;Mindestbestand;VPE|A;21;50;9;10",
        {"lead_time": 3, "minimum_order": 50, "pack_size": 10},
    ),
    "Japanese": (
        "品番,仕入単価,リードタイム(日),最小発注数,入数|A,80,21,50,10",
        {"unit_cost": 80, "lead_time": 3, "minimum_order": 50, "pack_size": 10},
    ),
    "yearly holding": ("item,Holding cost (per year)|A,2.6", {"holding_cost": 2.6 * WEEK}),
    "percent": ("item,Carrying cost (%)|A,26", {"holding_rate": 0.26 * WEEK}),
    "fraction": ("item,Holding rate|A,0.26", {"holding_rate": 0.26 * WEEK}),
    "percent in the cell": ("item,holding_cost|A,26%/year", {"holding_rate": 0.26 * WEEK}),
    "service": ("item,Service Level (%)|A,95", {"service_level": 0.95}),
    "maximum": ("item,Min stock,Max stock|A,5,80", {"maximum_stock": 80}),
    "equal rows": ("item,bin,on hand,unit cost|A,x,1,4|A,y,2,4", {"unit_cost": 4}),
    "preferred": ("item,supplier,cost,preferred|A,X,4,no|A,Y,5,yes", {"unit_cost": 5}),
}
RELEASED = {
    "holding_cost": "holdingcost holding carryingcost",
    "shortage_cost": "shortagecost shortage backordercost backlogcost stockoutcost penaltycost",
    "service_level": "servicelevel",
    "unit_cost": "unitcost price unitprice cost listprice purchaseprice",
    "setup_cost": "setupcost ordercost orderingcost fixedcost",
    "lead_time": "leadtime",
    "minimum_order": "minimumorder minorder moq minimumorderquantity minorderqty",
    "pack_size": "packsize pack casesize casepack lotsize ordermultiple",
    "capacity": "capacity",
}


@pytest.mark.parametrize(("content", "figures"), CLEAN.values(), ids=CLEAN)
def test_a_clean_table_is_read_without_a_warning(terms, content, figures):
    read, findings = terms(content)
    assert {key: values[0] for key, values in read.figures.items()} == pytest.approx(figures)
    assert (findings.warnings, read.unusable) == ([], {})


@pytest.mark.parametrize(("key", "headings"), RELEASED.items())
def test_released_headings_keep_their_meaning(terms, key, headings):
    for heading in headings.split():
        assert {k: v[0] for k, v in terms(f"item,{heading} (net)|A,0.5")[0].figures.items()} == {key: 0.5}


@pytest.mark.parametrize(
    ("calendar", "figures", "items"),
    [
        (WEEKS, [14, 30], "AB"),
        (WEEKS, [1, 7, 8], ""),
        (WEEKS, [16, 7, 16], ""),
        (MONTHS, [7, 14, 45], "ABC"),
        (MONTHS, [0, 11, 33], ""),
    ],
)
def test_a_bare_lead_time_stays_in_periods_with_a_warning_if_it_looks_like_days(
    terms, calendar, figures, items
):
    rows = "|".join(f"{item},{figure}" for item, figure in zip("ABC", figures, strict=False))
    read, findings = terms(f"item,Lead time|{rows}", past(calendar=calendar))
    assert (list(given(read.figures["lead_time"]).values()), warned(findings)) == (figures, items)


@pytest.mark.parametrize(
    ("content", "stopped", "items"),
    [
        ("item,status|A,Active|B,Discontinued|C,Zorp", {1: "discontinued"}, "C"),
        ("item,status|A,Not in stock|B,Not active|C,Not available", {1: "not active"}, "C"),
        ("item,discontinued|A,|B,yes|C,0", {1: "discontinued"}, ""),
        ("item,Is active|A,TRUE|B,FALSE", {1: "inactive"}, ""),
        ("item,cost,Blocked|A,1,No|B,1,Yes", {1: "blocked"}, ""),
        ("Artikel,Status|A,aktiv|B,Auslauf|C,nicht aktiv", {1: "auslauf", 2: "nicht aktiv"}, ""),
        ("item,cost,Remark|A,1,|B,1,obsolete", {}, "*"),
    ],
)
def test_items_that_are_not_to_be_ordered(terms, content, stopped, items):
    read, findings = terms(content)
    assert (read.stopped, warned(findings)) == (stopped, items)


def test_suppliers(terms):
    read, findings = terms(
        "item,Vendor No,Vendor Name,Vendor item no,cost|A,1,Acme,z,4|A,2,Bolt,y,5|B,3,,x,6"
    )
    assert (read.suppliers, given(read.figures["unit_cost"])) == ({0: "Acme", 1: "3"}, {"A": 4, "B": 6})
    assert warned(findings) == "A"


@pytest.mark.parametrize(
    "content",
    [
        "item,lead_time|A,ask|B,2",
        "item,lead_time|A,-1|B,2",
        "item,lead_time|A,1|A,3|B,2",
        "item,lead_time|A,5000|B,2",
    ],
)
def test_one_items_trouble_stays_with_it(terms, content):
    read, _ = terms(content)
    assert (list(read.unusable), read.figures["lead_time"][1]) == ([0], 2)


def test_a_maximum_of_zero_is_none_and_a_bad_one_is_only_a_warning(terms):
    read, findings = terms("item,Max stock|A,0|B,lots|C,9")
    assert (given(read.figures["maximum_stock"]), read.unusable, warned(findings)) == ({"C": 9}, {}, "B")


def test_two_lead_times_are_a_question(terms):
    content = "item,Lead time (days),Supplier lead time (days)|A,7,14"
    with pytest.raises(AmbiguityError) as raised:
        terms(content)
    assert terms(content, columns=raised.value.choices[1].options["column"])[0].figures["lead_time"][0] == 2


def test_terms_by_item_hold_in_every_store(terms):
    history = past("Leeds / A", "Leeds / B", "York / A", keys=("Store", "Product"))
    read, findings = terms("SKU,cost,status|A,4,Zorp|B,5,obsolete", history)
    assert (read.figures["unit_cost"].tolist(), read.stopped) == ([4, 5, 4], {1: "obsolete"})
    assert [warning.item for warning in findings.warnings] == ["Leeds / A", "York / A"]
