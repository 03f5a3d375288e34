"""The policies within a whole backtest. Their shared properties are in tests/testing."""

import numpy as np
import pytest

import simengine
from simengine import solver
from simengine.solver.rules import closed_form
from tests.support import sales


@pytest.mark.parametrize("policy", ["affine", "sparse-ldr", "pap", "dro", "advance-purchase"])
@pytest.mark.parametrize("terms", [{"lead_time": 0}, {"lead_time": 2, "shortage_cost": 3}])
def test_closed_forms_equal_the_solver(monkeypatch, policy, terms):
    history = sales(items=2, periods=30).assign(quantity=lambda frame: frame["quantity"] + 0.25)
    quick = simengine.backtest(history, policy, **terms).ledger["ordered"]
    for module in (closed_form, solver):
        monkeypatch.setattr(module, "is_plain", lambda *_, **__: np.zeros(1, dtype=bool))
    solved = simengine.backtest(history, policy, **terms).ledger["ordered"]
    assert list(solved) == pytest.approx(list(quick), abs=0.02)


def test_an_approximation_is_said():
    result = simengine.backtest(
        sales(), ["affine", "base-stock"], lost_sales=True, setup_cost=1, test_periods=2
    )
    assert "affine, spreadsheet: plans as if unmet demand were backlogged" in result.notes
    assert "base-stock, spreadsheet: ignores setup costs" in result.notes
