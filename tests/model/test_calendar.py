"""Between days and periods."""

import numpy as np
import pytest

from simengine import InputError
from simengine.files.tables.periods import periods_of
from simengine.model.history import Calendar

MONTHS = Calendar("month", np.datetime64("2024-01-01"))
WEEKS_ENDING = Calendar("week", np.datetime64("2024-07-07"), dated_by_end=True)
FORTNIGHTS_ENDING = Calendar("week", np.datetime64("2024-07-14"), stride=2, dated_by_end=True)


@pytest.mark.parametrize(
    ("calendar", "day", "time"),
    [
        (MONTHS, "2024-01-31", 30 / 31),
        (MONTHS, "2024-02-15", 1 + 14 / 29),
        (MONTHS, "2024-03-01", 2),
        (MONTHS, "2023-12-31", -1 / 31),
        (WEEKS_ENDING, "2024-07-01", 0),
        (WEEKS_ENDING, "2024-07-07", 6 / 7),
        (WEEKS_ENDING, "2024-07-08", 1),
        (FORTNIGHTS_ENDING, "2024-07-22", 1.5),
    ],
)
def test_a_day_has_its_place_among_the_periods(calendar, day, time):
    days = np.array([day], dtype="datetime64[D]")
    assert calendar.time_of(days) == pytest.approx([time])
    assert calendar.day_at(np.array([float(time)])) == days
    assert periods_of(days, calendar) == np.floor(time)


def test_units_of_time_become_periods():
    assert FORTNIGHTS_ENDING.periods_in("day") == pytest.approx(1 / 14)
    assert WEEKS_ENDING.periods_in("working day") == pytest.approx(1 / 5)
    assert MONTHS.periods_in("year") == pytest.approx(12)
    assert Calendar().periods_in(None) == 1
    with pytest.raises(InputError, match="--period week"):
        Calendar().periods_in("day")
