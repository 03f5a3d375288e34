"""Leeds and York sell A, and York sells B too, under one depot. In tables, | ends a row."""

import numpy as np
import pandas as pd
import pytest

import simengine
from simengine.errors import AmbiguityError, InputError
from simengine.runs.gathering import read_catalogue, read_sales, with_stock
from simengine.settings.commands import DiscountSettings, PlanSettings
from tests.files.items.buyer import past

WEEKS = [str(day.date()) for day in pd.date_range("2025-01-06", periods=6, freq="7D")]
SOLD = [("Leeds", "A", 1), ("York", "A", 2), ("York", "B", 4)]
SALES = "date,store,item,qty|" + "|".join(f"{w},{s},{i},{q}" for w in WEEKS for s, i, q in SOLD)
READ = past("Leeds / A", "York / A", "York / B", keys=("store", "item"))
TREE = "name,supplied_by,lead_time|Depot,-,3|Leeds,Depot,1|York,Depot,2"
ITEMS = ("Leeds / A", "York / A", "York / B", "Depot / A", "Depot / B")
STOCK = "site,item,on_hand|Leeds,A,1|York,A,2|York,B,3|Depot,A,40|Depot,B,50"


@pytest.fixture
def given(table):
    def settings(sales=READ, locations=TREE, **options):
        files = {"history": sales, "locations": locations}
        files |= {key: options.pop(key) for key in ("item_table", "suppliers", "forecasts") if key in options}
        return PlanSettings(**{key: table(text, f"{key}.csv") for key, text in files.items()}, **options)

    return settings


@pytest.fixture
def catalogue(given):
    def read(**options):
        settings = given(**options)
        return read_catalogue(settings.history, settings)

    return read


@pytest.fixture
def counted(given, table):
    def read(stock=STOCK, orders=None, **options):
        settings = given(**options)
        history = read_sales(settings.history, settings)
        return with_stock(history, settings, table(stock, "stock.csv"), table(orders, "orders.csv"))

    return read


def warnings(catalogue):
    return " ".join(warning.text for warning in catalogue.warnings)


def known(values):
    return [None if np.isnan(value) else round(value, 6) for value in values.tolist()]


def test_each_product_gets_an_item_at_the_depot(catalogue):
    found = catalogue(sales=SALES)
    history, places = found.history, found.history.places
    assert history.items == ITEMS
    assert (places.location, places.product) == (("Leeds", "York", "York", "Depot", "Depot"), tuple("AABAB"))
    assert places.network.supplied_by.tolist() == [3, 3, 4, -1, -1]
    assert places.sells.tolist() == [True, True, True, False, False]
    assert (history.demand.sum(axis=1).tolist(), history.lengths.tolist()) == ([6, 12, 24, 0, 0], [6] * 5)
    assert found.figures.lead_time.tolist() == [1, 2, 2, 3, 3]
    assert "2 products at 3 locations" in history.describe()
    assert found.all_warnings == ()


def test_a_depot_may_sell_and_have_one_above_it(catalogue):
    tree = "Filiale;Beliefert von;Lieferzeit (Tage)|Hub;;21|YORK;hub;14|leeds ;York;7"
    found = catalogue(locations=tree)
    assert found.history.items[3:] == ("Hub / A", "Hub / B")
    assert found.history.places.network.supplied_by.tolist() == [1, 3, 4, -1, -1]
    assert found.figures.lead_time.tolist() == [1, 2, 2, 3, 3]


def lines(heading, row):
    return heading + "|" + "|".join(row.format(w=w, s=s, i=i, q=q) for w in WEEKS for s, i, q in SOLD)


@pytest.mark.parametrize(
    ("sales", "options"),
    [
        (lines("order,date,item,customer,qty", "{w}{s},{w},{i},{s},{q}"), {}),
        (lines("date,item,customer,qty", "{w},{i},{s},{q}"), {"item": "item"}),
        (lines("date,item,customer,qty", "{w},{i},{s},{q}"), {"item": ["item", "customer"]}),
        (f"item,customer,{','.join(WEEKS)}|" + "|".join(f"{i},{s}" + f",{q}" * 6 for s, i, q in SOLD), {}),
    ],
)
def test_the_location_joins_the_key_in_any_layout(catalogue, sales, options):
    history = catalogue(sales=sales, locations=None, location="customer", **options).history
    assert (history.items, history.demand[:, 0].tolist()) == (ITEMS[:3], [1, 2, 4])
    assert history.places.network.buys_outside.all()


@pytest.mark.parametrize(
    "sales",
    [
        "date,shop,qty|" + "|".join(f"{w},007,3|{w},8,5" for w in WEEKS),
        f"shop,{','.join(WEEKS)}|007{',3' * 6}|8{',5' * 6}",
    ],
)
def test_one_product_needs_no_item_column(counted, sales):
    tree = pd.DataFrame({"name": [1, 7, 8], "supplied_by": [None, 1, 1], "lead_time": [2, 1, 1]})
    found, count = counted("shop,on_hand|1,9|7,4|8,6", sales=sales, locations=tree)
    assert (found.history.items, found.history.demand[:, 0].tolist()) == (("007", "8", "1"), [3, 5, 0])
    assert count.free.tolist() == [4, 6, 9]


@pytest.mark.parametrize(
    ("tree", "message"),
    [
        (TREE.replace("Depot,-", "Depot,York"), "locations.csv: the locations form a cycle"),
        (TREE.replace("York,Depot", "York,Depto"), "row 4, column 'supplied_by': 'Depto' is no location"),
        ("Store,DC,Lead time|Leeds,D1,1|York,D2,1", "row 2, column 'DC': 'D1' is no location"),
        (TREE.partition("|")[2], "the first row has figures, not headings"),
        (TREE + "|york,,1", "row 5, column 'name': 'york' has a row already"),
        (TREE.replace("Leeds", "Leds"), "has sales at 'Leeds', which .*locations.csv lacks.*'Leds'"),
        (TREE.replace("Depot,1", "Depot,"), "row 3: 'Leeds' is supplied by 'Depot', but has no lead_time"),
        (TREE.replace("Depot,1", "Depot,soon"), "row 3, column 'lead_time': 'soon' is not a lead time"),
    ],
)
def test_a_wrong_table_is_refused(catalogue, tree, message):
    with pytest.raises(InputError, match=message):
        catalogue(locations=tree)


def test_the_location_column_is_asked_for_if_none_has_the_names(catalogue):
    with pytest.raises(AmbiguityError) as asked:
        catalogue(sales=SALES, locations="name,supplied_by,lead_time|D,,1|S1,D,1")
    assert asked.value.choices[0].options == {"location": "store"}


def test_what_is_rounded_or_unused_gets_a_warning(catalogue):
    tree = "name,supplied_by,lead_time,lost_sales|Depot,,,|Leeds,Depot,2d,true|York,Depot,0,"
    found = catalogue(locations=tree, lead_time=2.5)
    assert found.figures.lead_time.tolist() == [1, 0, 0, 3, 3]
    assert "shorter --period" in warnings(found)
    assert "'lost_sales' is not used" in warnings(found)


def test_a_products_terms_of_buying_hold_only_where_it_is_bought(catalogue):
    found = catalogue(item_table="item,supplier,unit_cost,lead_time,pack_size|A,Acme,5,4,12|B,Bolt,7,,6")
    assert found.figures.lead_time.tolist() == [1, 2, 2, 4, 3]
    assert known(found.figures.departures["pack_size"]) == [None, None, None, 12, 6]
    assert found.figures.price.tolist() == [5, 5, 7, 5, 7]
    assert found.listed_terms.suppliers == {3: "Acme", 4: "Bolt"}
    assert not any("no row" in note for note in found.notes)


def test_stock_costs_come_from_the_row_then_the_location_then_the_product(catalogue):
    tree = "name,supplied_by,lead_time,holding_cost|Depot,,3,|Leeds,Depot,1,10%/week|York,Depot,2,0.2"
    items = "branch,item,unit_cost,holding_cost|,A,5,0.7|York,B,8,0.9"
    found = catalogue(locations=tree, item_table=items)
    assert known(found.figures.departures["holding_cost"]) == [0.5, 0.2, 0.9, 0.7, None]
    assert found.figures.price.tolist() == [5, 5, 8, 5, 8]
    assert "give a holding cost for 2 items" in warnings(found)


def test_a_stores_row_in_the_stock_report_has_the_outside_suppliers_terms(counted):
    stock = "site,item,on_hand,supplier,cost,lead_time,moq|Leeds,A,1,Acme,5,6,100|York,B,3,Depot,7,6,"
    found, _ = counted(stock, suppliers="supplier,capacity|Acme,500")
    assert found.figures.lead_time.tolist() == [1, 2, 2, 3, 3]
    assert known(found.figures.departures["minimum_order"]) == [None, None, None, 100, None]
    assert found.figures.price.tolist() == [5, 5, 7, 5, 7]
    assert found.suppliers.of_item.tolist() == [-1, -1, -1, 0, -1]
    assert "no row is at 'Depot'" in warnings(found)


@pytest.mark.parametrize(
    "stock",
    [
        STOCK,
        "SKU,Whereabouts,Qty|A,LEEDS,1|,York,2|,Depot,40|B,York,3|,Depot,50",
        "item,on_hand|Leeds / A,1|York / A,2|York / B,3|Depot / A,40|Depot / B,50",
    ],
)
def test_stock_is_counted_by_location(counted, stock):
    found, count = counted(stock)
    assert (count.free.tolist(), found.warnings) == ([1, 2, 3, 40, 50], ())


def test_stock_that_is_missing_or_out_of_place_gets_a_warning(counted):
    found, count = counted(STOCK.replace("Depot,B", "Hull,B") + "|Leeds,B,9|,A,43")
    assert count.free.tolist() == [1, 2, 3, 40, 0]
    for text in ("rows at 'Hull' are not counted", "not counted: Leeds / B", "Depot / B: it has no row"):
        assert text in warnings(found)
    with pytest.raises(InputError, match="not known where the stock is"):
        counted("item,on_hand|A,1|B,2")


def test_open_orders_go_to_their_location_or_else_to_the_buyer(counted):
    transfers = "From warehouse,To warehouse,item,ordered|Depot,York,B,6|,Depot,A,30"
    assert counted(orders=transfers)[1].open_orders.totals(5).tolist() == [0, 0, 6, 30, 0]
    assert counted(orders="item,ordered|B,6")[1].open_orders.totals(5).tolist() == [0, 0, 0, 0, 6]
    with pytest.raises(InputError, match="row 2: several locations buy 'A'"):
        counted(orders="item,ordered|A,6", locations=TREE.replace("Leeds,Depot", "Leeds,"))


def test_drivers_masks_and_forecasts_stay_with_their_items(catalogue):
    sales = lines("date,store,item,qty,price,open", "{w},{s},{i},{q},1{q},1").replace("14,1", "14,0", 1)
    forecasts = (
        f"store,item,cutoff,ds,forecast|York,B,{WEEKS[4]},{WEEKS[5]},4|Depot,B,{WEEKS[4]},{WEEKS[5]},4"
    )
    found = catalogue(sales=sales, driver="price", in_stock="open", forecasts=forecasts)
    assert found.history.drivers.values[0, :, 1].tolist() == [11, 12, 14, 11, 11]
    assert found.history.is_unknown.sum(axis=1).tolist() == [0, 0, 1, 0, 0]
    assert found.own.item.tolist() == [2]


def test_inspect_shows_the_network(table):
    tree = table(TREE.replace("supplied_by", "Upon"), "tree.csv")
    result = simengine.inspect(table(SALES, "sales.csv"), locations=tree, column=["supplied_by=Upon"])
    assert f"{tree}: Depot buys outside; Depot supplies Leeds, York" in result.notes
    assert result.summary()["item"].tolist() == ["York / B", "York / A", "Leeds / A"]


def test_discount_refuses_a_network(table):
    settings = DiscountSettings(data=READ, locations=table(TREE, "tree.csv"))
    with pytest.raises(InputError, match="discount studies locations that buy for themselves"):
        read_catalogue(settings.data, settings)
