import pytest

from simengine.errors import InputError
from simengine.files.items.columns import refuse_unused
from simengine.settings import Reading
from tests.files.items.buyer import in_days


def test_a_named_column_applies_to_the_file_that_has_it(stock, terms):
    columns = ["on_order=Zorp", "ignore=reserved", "lead_time=Wait"]
    count, of_stock = stock("item,stock,reserved,zorp|A,9,4,5", columns=columns)
    read, of_items = terms("item,Wait|A,3", columns=columns)
    assert (count.free[0], in_days(count.open_orders), of_stock.warnings) == (9, [("A", 5, None)], [])
    assert read.figures["lead_time"][0] == 3
    assert any("on_hand is 'stock'; on_order is 'zorp'" in note for note in of_stock.notes)
    refuse_unused(columns, [of_stock, of_items])
    refuse_unused(columns, [of_items], roles=["lead_time"])
    with pytest.raises(InputError, match="lead_time=Wait: no stock file"):
        refuse_unused(columns, [of_stock])


def test_two_files_may_have_the_same_heading(stock):
    count, _ = stock("item,Qty|A,9", "item,Qty|A,5", columns=["on_hand=Qty", "on_order=Qty"])
    assert (count.free[0], in_days(count.open_orders)) == (9, [("A", 5, None)])


def test_an_unknown_role_is_refused_with_a_suggestion(stock):
    with pytest.raises(InputError, match="Did you mean 'on_hand'"):
        stock(columns=["onhand=Qty"])


def test_answers_add_up():
    merged = Reading.overlaid({"column": {"on_hand": "Qty"}}, {"column": ["due=When"]})
    assert merged["column"] == ("on_hand=Qty", "due=When")
