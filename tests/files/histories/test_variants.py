"""Sizes of one product, on order lines."""

import pytest


def lines(heading, small="", large="", tea=""):
    return (
        f"Date,Order ID,SKU,Item,{heading},Qty\n"
        f"2024-03-01,A101,{small},Latte,Small,2\n2024-03-01,A101,{large},Latte,Large,3\n"
        f"2024-03-01,A102,{tea},Tea,Regular,1\n2024-03-02,A103,{small},Latte,Small,4\n"
        f"2024-03-02,A104,{tea},Tea,Regular,5\n2024-03-02,A104,{large},Latte,Large,6"
    )


@pytest.mark.parametrize("heading", ["Size", "Variant", "Price Point Name", "Größe"])
def test_variants_without_codes_are_not_added_up_in_silence(read, heading):
    (warning,) = read(lines(heading)).warnings
    assert f"the variants in {heading!r} are added up for 1 item, such as 'Latte'" in str(warning)


def test_variants_are_warned_of_where_only_other_products_have_codes(read):
    (warning,) = read(lines("Size", tea="T-1")).warnings
    assert "--item Size" in str(warning)


def test_the_options_in_the_warning_keep_the_variants_apart(sold):
    expected = {"Latte / Small": [2, 4], "Latte / Large": [3, 6], "Tea / Regular": [1, 5]}
    assert sold(lines("Size"), item=["Item", "Size"]) == expected


def test_coded_variants_need_no_warning(sold):
    assert sold(lines("Size", "L-1", "L-2", "T-1")) == {"L-1": [2, 4], "L-2": [3, 6], "T-1": [1, 5]}


@pytest.mark.parametrize("heading", ["Modifiers", "Deal size"])
def test_what_does_not_make_another_product_needs_no_warning(sold, heading):
    assert sold(lines(heading)) == {"Latte": [5, 10], "Tea": [1, 5]}
