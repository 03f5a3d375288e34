"""Each experiment at its quick size, with the finding that it must show."""

import pytest

import simengine
from simengine import registry

FINDINGS = {
    "sparsity": lambda table: table["nonzeros"] <= table["bound"],
    "active-set": lambda table: (table["cost"] / table["full_LP_cost"] - 1).abs() < 1e-6,
    "many-factories": lambda table: (table["saving_%"] > 0) == (table["problem"] == "shutdowns"),
    "sparsity-extensions": lambda table: (
        (table[["nonzeros", "full_LP_nonzeros"]].max(axis=1) <= table["bound"])
        & (table["bound"] < table["coefficients"])
        & ((table["cost"] / table["full_LP_cost"] - 1).abs() < 1e-6)
    ),
    "supermodular": lambda table: (
        ((table["affine_rule"] - table["any_policy"]).abs() < 1e-6)
        & (table["fixed_order"] > table["any_policy"])
    ),
    "commitments": lambda table: (table["affine"] - table["dynamic_programme"]).abs() < 0.01,
    "stress-tests": lambda table: (table["committed_%"] - table["paper_%"]).abs() < [1, 0.005],
    "approximations": lambda table: table["l-conservative"].between(table["q-conservative"], table["mad"]),
    "correlations": lambda table: table["across"] < table[["before", "after"]].min(axis=1),
    "ordering-patterns": lambda table: table["robust"].diff().dropna() <= 1e-3,
    "discount-tables": lambda table: table.iloc[-1, 1:3] > table.iloc[0, 1:3],
    "discount-products": lambda table: (table["products"] > 0) == [True, False, False],
    "gaussian": lambda table: table["lifted"] <= table[["pap", "affine"]].min(axis=1) + 1e-5,
    "demand-covering": lambda table: table["rescaled-pap"] <= table[["pap", "box"]].min(axis=1) + 1e-5,
    "lower-bounds": lambda table: table["bound_gap_%"].between(0, 1),
    "lower-bounds-readings": lambda table: (
        ((table["DOWN_from_%"] > 6.5) & (table["DYN_to_%"] < 0.01))
        == (table["reading"] == "rule: no backlog")
    ),
    "lower-bounds-setups": lambda table: table["bound_gap_%"].between(0, 1),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", registry.registered("experiments"))
def test_experiment(name):
    result = simengine.reproduce(name)
    holds = FINDINGS[name](result.summary())
    assert len(holds)
    assert holds.all()
    assert result.plot().axes[0].lines


def test_without_a_name_they_are_listed(cli):
    printed = cli("reproduce").stdout
    assert all(name in printed for name in FINDINGS)
