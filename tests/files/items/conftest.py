import pytest

from simengine.files.items.stock import read_stock
from simengine.files.items.terms import read_item_terms
from simengine.settings import Reading
from tests.files.items.buyer import past


@pytest.fixture
def table(save):
    def saved(content, name):
        return save(content.replace("|", "\n") + "\n", name) if isinstance(content, str) else content

    return saved


@pytest.fixture
def stock(table):
    def read(report="item,on_hand|A,1", orders=None, history=None, columns=(), **options):
        files = table(report, "stock.csv"), table(orders, "orders.csv")
        return read_stock(*files, history or past(), Reading(**options), columns)

    return read


@pytest.fixture
def terms(table):
    def read(content, history=None, columns=(), **options):
        return read_item_terms(table(content, "items.csv"), history or past(), Reading(**options), columns)

    return read
