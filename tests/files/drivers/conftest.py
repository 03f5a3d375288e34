import pandas as pd
import pytest

from simengine.files.drivers.reading import read_with_drivers
from simengine.files.histories.closing import as_of
from simengine.settings import Reading


@pytest.fixture
def table(tmp_path):
    """Writes a CSV file, from lines that are parted by bars."""

    def write(text, name="table.csv"):
        path = tmp_path / name
        path.write_text("\n".join(line.strip() for line in text.split("|")) + "\n", encoding="utf-8")
        return path

    return write


@pytest.fixture
def read():
    """As the studies do."""
    return lambda data, today=None, **options: as_of(
        read_with_drivers(data, Reading(**options), today), today
    )


@pytest.fixture
def weekly():
    """A and B over the four weeks from Monday 1 January 2024."""
    weeks = [*pd.date_range("2024-01-01", periods=4, freq="7D")]
    return pd.DataFrame({"date": weeks * 2, "item": [*"AAAABBBB"], "qty": [5, 6, 0, 7, 3, 4, 5, 4]})


@pytest.fixture
def daily():
    """A and B sell 2 a day for the four weeks from Monday 1 January 2024."""
    days = [*pd.date_range("2024-01-01", periods=28)]
    return pd.DataFrame({"date": days * 2, "item": ["A"] * 28 + ["B"] * 28, "qty": 2})
