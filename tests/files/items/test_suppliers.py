"""A and B are bought from Acme, and C from Bolt. In tables, | ends a row."""

import math

import pytest

from simengine.errors import AmbiguityError, InputError
from simengine.model.system import Source, System
from simengine.runs.gathering import read_catalogue, with_stock
from simengine.settings.commands import PlanSettings
from tests.files.items.buyer import past

ITEMS = "item,supplier,supplier code,unit_cost|A,Acme Ltd,007,5|B,Acme Ltd,007,6|C,Bolt,12,7"


@pytest.fixture
def catalogue(table):
    def read(suppliers, items=ITEMS, stock=None, **options):
        files = {"suppliers": table(suppliers, "suppliers.csv"), "item_table": table(items, "items.csv")}
        settings = PlanSettings(history=past(), **files, **{"holding_cost": 0.1} | options)
        if stock:
            return with_stock(past(), settings, table(stock, "stock.csv"), None)[0]
        return read_catalogue(past(), settings)

    return read


def warnings(catalogue):
    return " ".join(warning.text for warning in catalogue.warnings)


@pytest.mark.parametrize(
    "suppliers",
    [
        "supplier,order_cost,minimum_value,capacity,lead_time|,EUR,EUR,,days|"
        "ACME LTD.,40.5,1000,,14|Bolt,,,300,",
        "Terms 2025||Vendor no,Delivery charge,MOV,Capacity (units),Lead time|"
        "7,GBP 40.50,£1000,-,2w|12,free,,300,",
        "Lieferant;Frachtkosten;Mindestbestellwert;Kapazität;Lieferzeit (Tage)|"
        "Acme Ltd;40,50 €;1.000,00;;14|Bolt;0;0;300;",
        "Fournisseur;Frais de port;Minimum de commande;Capacité;Délai (jours)|"
        "Acme Ltd;40,5;1 000 €;;14|Bolt;;;300;",
    ],
)
def test_natural_tables_give_the_same_terms(catalogue, suppliers):
    found = catalogue(suppliers, budget=1900)
    shared = found.suppliers
    assert (shared.names, shared.of_item.tolist()) == (("Acme Ltd", "Bolt"), [0, 0, 1])
    assert (shared.order_cost.tolist(), shared.minimum_value.tolist()) == ([40.5, 0], [1000, 0])
    assert (shared.capacity.tolist(), found.figures.lead_time.tolist()) == ([math.inf, 300], [2, 2, 1])
    assert (found.budget, found.warnings) == (1900, ())


def test_a_bare_minimum_is_asked_about(catalogue):
    with pytest.raises(AmbiguityError) as asked:
        catalogue("supplier,MOQ|Bolt,200")
    as_money, as_units = (catalogue("supplier,MOQ|Bolt,200", **way.options) for way in asked.value.choices)
    assert (as_money.suppliers.minimum_value[0], as_units.suppliers.minimum_value[0]) == (200, 0)
    assert "'MOQ' is not used" in warnings(as_units)


def test_the_suppliers_lead_time_is_between_the_item_tables_and_the_stock_reports(catalogue):
    items, stock = "item,supplier,lead_time|A,Acme,5|B,Acme,|C,Bolt,", "item,on_hand,lead_time|B,1,4|C,1,4"
    found = catalogue("supplier,Wait|Acme,21|Bolt,", items, stock, column=["lead_time_days=Wait"])
    assert found.figures.lead_time.tolist() == [5, 3, 4]
    assert any("another lead time for 1 item" in note for note in found.notes)


def test_a_lone_supplier_supplies_items_that_have_none(catalogue):
    found = catalogue("supplier,order_cost|Acme,9", None)
    assert (found.suppliers.of_item.tolist(), found.listed_terms.suppliers[2]) == ([0, 0, 0], "Acme")
    system = System(sources=(Source(name="bolt"),))
    found = catalogue("supplier,order_cost|Acme,9|Bolt,3", None, system=system)
    assert found.suppliers.of_item.tolist() == [1, 1, 1]


@pytest.mark.parametrize(
    ("suppliers", "options", "text"),
    [
        ("supplier,order_cost|Acme,9|Bolt,3", {}, "'Acme Ltd' is not listed, but 'Acme' is"),
        ("supplier,order_cost|Zed,9|Bolt,3", {}, "no item is bought from Zed"),
        ("supplier,Capacity (kg)|Bolt,900", {}, "no capacity is applied"),
        ("supplier,order_cost|Acme Ltd,€9|Bolt,3 CHF", {}, "several currencies (chf, eur)"),
        ("supplier,capacity|Bolt,0", {}, "nothing can be ordered"),
        ("supplier,order_cost,Free shipping from|Bolt,3,£250", {}, "'Free shipping from' is not used"),
        ("supplier,order_cost|Bolt,3", {"holding_cost": None}, "only assumed for 1 item"),
        (None, {"budget": 50, "items": "item,unit_cost|A,5|B,6"}, "--budget counts 1 item"),
    ],
)
def test_doubts_get_a_warning(catalogue, suppliers, options, text):
    assert text in warnings(catalogue(suppliers, **options))


@pytest.mark.parametrize(
    ("suppliers", "options", "message"),
    [
        ("supplier,order_cost|Zed,9", {}, "none of its suppliers, such as 'Zed'"),
        ("supplier,order_cost|Zed,9|Bolt,1", {"items": None}, "no item has a supplier"),
        ("supplier,order_cost|Bolt,9|BOLT,8", {}, "suppliers.csv: row 3, column 'order_cost': '8' differs"),
        ("supplier,order_cost|Bolt,-9", {}, "row 2, column 'order_cost': '-9' is negative"),
        ("supplier,order_cost|Acme Ltd,9|Bolt,5%", {}, "row 3, column 'order_cost': '5%' is not a number"),
        ("supplier,minimum_value|Bolt,10 pcs", {}, "'10 pcs' is not an amount of money"),
        ("supplier,capacity|Bolt,26 pallets", {}, "'26 pallets' is no capacity in units"),
        ("supplier,minimum_value|Bolt,200", {"items": None}, "minimum value needs real unit costs"),
        (None, {"budget": 50, "items": None}, "--budget needs real unit costs"),
        (None, {"budget": 50, "system": System(sources=(Source(floor=2),))}, "--budget may cut an order"),
    ],
)
def test_wrong_terms_are_refused(catalogue, suppliers, options, message):
    with pytest.raises(InputError, match=message):
        catalogue(suppliers, **options)
