import pytest

from simengine import InputError, Source, System
from simengine.simulation.schedule import Rolling, Schedule

SOURCES = (Source(lead_time=1), Source(lead_time=4))


@pytest.mark.parametrize(
    ("review_period", "wanted", "expected"),
    [
        (1, Schedule(), Rolling(1, 4 + 6)),
        (1, Schedule(every=3), Rolling(3, 2 + 4 + 6)),
        (5, Schedule(), Rolling(1, 4 + 3 * 5)),
        (1, Schedule(2, 30), Rolling(2, 30)),
    ],
)
def test_a_window_reaches_some_reviews_beyond_the_last_arrival(review_period, wanted, expected):
    assert Schedule.rolling(System(sources=SOURCES, review_period=review_period), wanted) == expected


def test_a_window_must_cover_the_last_order():
    """Planned every 3, the last order is placed in period 2, arrives in 6, and covers 6 and 7."""
    system = System(sources=SOURCES, review_period=2)
    assert Rolling(3, 8).checked(system) == Rolling.shortest(system, 3)
    with pytest.raises(InputError, match="use 8 or more"):
        Rolling(3, 7).checked(system)
