import textwrap

import pytest

from simengine.files.histories.history import read_history
from simengine.settings import Reading


@pytest.fixture
def save(tmp_path):
    def saved(content, name="sales.csv"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return saved


@pytest.fixture
def read(save):
    def saved_and_read(content, **options):
        return read_history(save(content), Reading(**options))

    return saved_and_read


@pytest.fixture
def sold(read):
    """Each item's demand by period, from an indented table."""

    def by_item(text, **options):
        history = read(textwrap.dedent(text).strip("\n"), **options)
        assert history.warnings == ()
        return dict(zip(history.items, history.demand.tolist(), strict=True))

    return by_item
