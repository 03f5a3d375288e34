import subprocess
import sys

import pytest

from tests.support import REFERENCE, sales

GOOD = "periods = 3\n[demand]\nmean = 10\ndeviation = 2\n[stock]\nholding_cost = 1\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (GOOD + "shortage_cost = -1", "[stock] shortage_cost must be 0 or more"),
        (GOOD + "shortage_cost = nan", "[stock] shortage_cost must be a finite number"),
        (GOOD + "shortage_cost = [1, 2]", "shortage_cost has 2 entries; give one number, or 3"),
        (GOOD + "shortage_costs = 1", "Did you mean 'shortage_cost'?"),
        (GOOD + "[[source]]\nlead_time = 0.5", "[[source]] 1 lead_time must be a whole number"),
        (GOOD + "[[source]]\nfloor = 5\ncapacity = 4", "floor is above capacity"),
        (GOOD + "minimum = 0\n[[source]]\ncapacity = 11", "capacity and [stock] minimum"),
        (GOOD + "minimum =", "not valid TOML"),
        (GOOD.replace("3", "1e9"), "periods must be at most"),
        ("version = 2\n" + GOOD, "upgrade"),
        ("periods = 3\n[demand]\nmean = 0\nsd = 1\nnonnegative = true", "no non-negative demand"),
        ("periods = 3\n[demand]\ndistribution = 'os:system'", "unknown [demand] distribution"),
    ],
)
def test_a_bad_scenario_gets_one_message_and_status_2(cli, tmp_path, text, message):
    (tmp_path / "bad.toml").write_text(text)
    result = cli("solve", tmp_path / "bad.toml")
    assert (result.exit_code, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert "bad.toml" in result.stderr
    assert message in result.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("backtest short.csv", "short.csv: 4 months are too few"),
        ("backtest absent.csv", "absent.csv: No such file"),
        ("backtest sales.csv --policy afine", "Did you mean 'affine'?"),
        ("backtest sales.csv --policy nowhere:Rule", "cannot be loaded"),
        ("backtest sales.csv --holding-cost -1", "must be 0 or more"),
        ("backtest sales.csv --shortage-cost nan", "must be a finite number"),
        ("backtest sales.csv --test-periods 36", "lower --test-periods"),
        ("backtest sales.csv --quantity qty", "no column 'qty'"),
        ("backtest sales.csv --out sales.csv", "choose another --out"),
        ("discount sales.csv --discount 100%", "below 100%"),
        ("stress sales.csv", "needs a scenario"),
    ],
)
def test_bad_options(cli, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    sales().to_csv("sales.csv", index=False)
    sales(periods=4).to_csv("short.csv", index=False)
    result = cli(*arguments.split())
    assert result.exit_code == 2
    assert message in result.stderr


def test_too_many_paths_are_refused(cli):
    assert (
        "--paths must be at most" in cli("backtest", REFERENCE / "advance_10.toml", "--paths", 10**8).stderr
    )


def test_names_cannot_control_the_terminal(cli, tmp_path):
    sales().replace("A000", "\x1b[2J[red]x").to_csv(tmp_path / "sales.csv", index=False)
    printed = cli("inspect", tmp_path / "sales.csv").stdout
    assert "\x1b" not in printed
    assert "\\x1b[2J[red]x" in printed


def test_help_imports_no_numerical_library():
    code = "import sys, simengine.cli.main; print({'numpy', 'pandas', 'scipy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_a_users_own_policies_module_is_named_when_it_hides_the_package(tmp_path):
    (tmp_path / "policies.py").touch()
    result = subprocess.run(
        [sys.executable, "-m", "simengine", "backtest"], cwd=tmp_path, capture_output=True
    )
    assert result.returncode == 2
    assert b"policies.py hides the installed package" in result.stderr
