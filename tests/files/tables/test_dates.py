"""Dates with something before their figures."""

import datetime

import pytest

from simengine import InputError
from simengine.files.tables.spellings import readings


@pytest.mark.parametrize(
    ("text", "day"),
    [
        ("R06/06/25", "2024-06-25"),
        ("R 6. 6.25", "2024-06-25"),
        ("Ｒ６．６．２５", "2024-06-25"),  # noqa: RUF001
        ("R6年6月25日(火)", "2024-06-25"),
        ("H31.4.1", "2019-04-01"),
        ("令和6年6月25日", "2024-06-25"),
        ("令和元年5月1日", "2019-05-01"),
        ("平成31年4月", "2019-04-01"),
        ("民国113年6月25日", "2024-06-25"),
        ("2024-06-25 r.", "2024-06-25"),
        ("Tue2024-06-25", "2024-06-25"),
    ],
)
def test_an_era_counts_from_its_first_year(text, day):
    assert [read for read, _ in readings(text).values()] == [datetime.date.fromisoformat(day)]


@pytest.mark.parametrize("text", ["X06/06/25", "ST06/06/25", "г06.06.25", "R106/06/25", "R2024/06/25"])  # noqa: RUF001
def test_a_prefix_that_is_not_understood_is_not_dropped(text):
    assert readings(text) == {}


def test_a_history_runs_on_from_one_era_into_the_next(sold):
    assert sold("Date,Item,Qty\nH31.4.29,Mug,2\nH31.4.30,Mug,4\nR1.5.1,Mug,6") == {"Mug": [2, 4, 6]}


def test_dates_with_an_unknown_prefix_are_refused(read):
    with pytest.raises(InputError, match="no dates that can be read, such as 'ST06/06/23'"):
        read("Date,Item,Qty\nST06/06/23,Mug,2\nST06/06/24,Mug,4\nST06/06/25,Mug,6")
