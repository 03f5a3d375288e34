import numpy as np
import pandas as pd

from simengine import Source
from simengine.scoring import ledger_table
from simengine.scoring.ledger_table import LedgerTable
from simengine.scoring.outcome import Outcome, record
from tests.support import fixed, scenario, simulate

SOURCES = [Source(name="mill", unit_cost=2, capacity=4), Source(name="dealer", unit_cost=5)]
DESCRIBED = scenario(2, sources=SOURCES, holding_cost=1, shortage_cost=3, maximum=4)


def outcome(items):
    demand = [[1, 9], [2, 2]]
    plans = {"a": fixed([[6, 3], [0, 1]]), "b": fixed([[0, 0], [0, 0]])}
    return Outcome(
        np.array(items), {name: record(simulate(DESCRIBED, plan, demand)) for name, plan in plans.items()}
    )


def test_a_row_per_item_policy_and_period_until_the_item_ends(monkeypatch):
    monkeypatch.setattr(ledger_table, "_ROWS_AT_ONCE", 7)
    table = LedgerTable(
        [outcome([2, 0])], ["a", "b"], "xyz", ["May", "June"], np.array([1, 2, 2]), ["mill", "dealer"]
    )
    parts = list(table.parts(np.ones(3, bool)))
    assert [len(part) for part in parts] == [4, 2]
    rows = pd.concat(parts)
    monkeypatch.setattr(ledger_table, "_ROWS_AT_ONCE", 8)
    assert [len(part) for part in table.parts(np.ones(3, bool))] == [6]
    assert rows["item"].str.cat() == "zzzzxx"
    assert rows["policy"].str.cat() == "aabbab"
    assert list(rows["period"]) == ["May", "June"] * 2 + ["May"] * 2
    assert list(rows["stock"]) == [6, -2, -1, -10, 5, -2]
    first = rows.iloc[0]
    assert list(first[["ordered:mill", "revenue:mill", "ordered:dealer", "revenue:dealer"]]) == [4, 8, 3, 15]
    assert list(first[["ordered", "supplier_revenue", "adjusted", "breach", "setup_cost"]]) == [
        7,
        23,
        1,
        2,
        0,
    ]


def test_no_zero_has_a_minus_sign():
    signed = Outcome(np.arange(1), {"a": {"stock": np.array([[-0.0, 1]])}})
    (rows,) = LedgerTable([signed], ["a"], ["x"], [1, 2], np.array([2]), ["mill"]).parts(np.ones(1, bool))
    assert not np.signbit(rows["stock"]).any()


def test_paths_are_numbered_from_one_with_their_probabilities():
    table = LedgerTable(
        [outcome([0, 1])], ["b"], ["shop"], [1, 2], np.array([2, 2]), ["mill"], np.array([0.3, 0.7])
    )
    (rows,) = table.parts(np.array([False, True]))
    assert rows[["item", "path", "probability", "period", "unmet"]].to_numpy().tolist() == [
        ["shop", 2, 0.7, 1, 2],
        ["shop", 2, 0.7, 2, 2],
    ]
    assert not rows.filter(like=":").size
