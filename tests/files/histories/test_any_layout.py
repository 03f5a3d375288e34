"""A known history, written in a random layout among decoys, comes back the same or raises a question."""

from contextlib import suppress

import pytest

from simengine import AmbiguityError
from simengine.files.histories.history import read_history
from tests.files.histories import layouts

SEEDS = range(25)


def check(layout, seed, path):
    known = layouts.known(seed)
    path.write_bytes(layouts.saved(known, layout(known)))
    history = read_history(path)
    names = known.codes if set(history.items) == set(known.codes) else known.names
    assert dict(zip(history.items, history.demand.tolist(), strict=True)) == dict(
        zip(names, known.demand.tolist(), strict=True)
    )
    assert history.calendar.labels(0, history.periods) == list(known.dates.strftime("%F"))
    assert history.warnings == ()


@pytest.mark.slow
@pytest.mark.parametrize("layout", layouts.LAYOUTS)
def test_the_same_history_or_a_question(layout, tmp_path):
    read = 0
    for seed in SEEDS:
        with suppress(AmbiguityError):
            check(layout, seed, tmp_path / f"{seed}.csv")
            read += 1
    # A reader that always asked would never be wrong.
    assert read >= 0.8 * len(SEEDS)
