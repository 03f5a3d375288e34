"""The random streams. Each has a number of its own, so that no policy can see the numbers of its test."""

from enum import IntEnum


class Stream(IntEnum):
    """A generator is seeded with the user's seed and then one of these."""

    TEST_DEMAND = 0
    TEST_LUCK = 1
    BOOTSTRAP = 2
    REHEARSED_DEMAND = 3
    FORECAST_SAMPLE = 4
    TRAINING_DEMAND = 5
    TRAINING_LUCK = 6
    REHEARSED_LUCK = 7
