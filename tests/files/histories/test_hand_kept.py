"""Sheets that a person fills in."""

import pytest

from simengine import InputError
from simengine.files.histories.history import read_history
from simengine.settings import Reading


@pytest.mark.parametrize("word", ["Closed", "bank holiday", "FERMÉ", "Ruhetag", "выходной", "定休日"])
def test_a_word_for_closed_among_the_figures_is_no_sales(read, word):
    history = read(
        f"Date,Bun,Loaf\n2024-03-01,2,3\n2024-03-02,{word},\n2024-03-03,{word},{word}\n"
        "2024-03-04,4,1\n2024-03-05,6,5"
    )
    assert history.items == ("Bun", "Loaf")
    assert history.demand.tolist() == [[2, 0, 0, 4, 6], [3, 0, 0, 1, 5]]
    assert f"cells such as {word!r} among the figures are read as no sales" in history.notes


def test_a_closed_day_may_be_a_column(sold):
    table = "Item,2024-03-01,2024-03-02,2024-03-03,2024-03-04\nBun,2,closed,4,6\nLoaf,3,closed,1,5"
    assert sold(table) == {"Bun": [2, 0, 4, 6], "Loaf": [3, 0, 1, 5]}


def test_a_word_for_closed_may_name_an_item(sold):
    table = "Date,Item,Qty\n2024-03-01,Holiday,2\n2024-03-01,Mug,3\n2024-03-02,Holiday,4\n2024-03-02,Mug,1"
    assert sold(table) == {"Holiday": [2, 4], "Mug": [3, 1]}


def test_another_word_among_the_figures_is_refused(read):
    with pytest.raises(InputError, match="'lots' is not a usable number"):
        read("Date,Qty\n2024-03-01,2\n2024-03-02,lots\n2024-03-03,4\n2024-03-04,4\n2024-03-05,1")


def test_the_code_comes_first_though_a_total_stands_among_the_names(save):
    for month, mugs in enumerate([2, 4, 6], 1):
        rows = f"Code,Product,Sold\nK-1,Blue mug,{mugs}\nK-2,Tall jug,3\nK-3,Tea pot,1\n,Total,{mugs + 4}"
        folder = save(rows, f"months/2024-0{month}.csv").parent
    history = read_history(folder, Reading())
    assert history.items == ("K-1", "K-2", "K-3")
    assert history.demand.tolist() == [[2, 4, 6], [3, 3, 3], [1, 1, 1]]
