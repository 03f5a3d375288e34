"""Questions, warnings and the settings file, as a person meets them."""

import os
import subprocess
import sys
import tomllib

import pytest

from tests.support import sales

DOUBTFUL = sales().assign(units=lambda rows: 2 * rows["quantity"], region="north")
TOTAL = int(DOUBTFUL["units"].sum())


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    DOUBTFUL.to_csv("sales.csv", index=False)
    sales().rename(columns={"quantity": "revenue"}).to_csv("money.csv", index=False)
    (tmp_path / "stock.csv").write_text("item,on hand\nA000,1\nA001,1\nA002,1\nA003,1\n")


def test_a_question_has_the_options_to_paste(cli):
    result = cli("inspect", "sales.csv")
    assert result.exit_code == 2
    assert {"--quantity units", "--quantity quantity"} <= set(map(str.strip, result.stderr.splitlines()))


@pytest.mark.skipif(os.name == "nt", reason="needs a pseudo-terminal")
def test_a_terminal_offers_the_choice():
    keyboard, terminal = os.openpty()
    os.write(keyboard, b"2\n")
    command = [sys.executable, "-m", "simengine", "inspect", "sales.csv", "--json"]
    done = subprocess.run(command, stdin=terminal, stderr=terminal, stdout=subprocess.PIPE, timeout=60)
    shown = os.read(keyboard, 10_000)
    os.close(terminal)
    os.close(keyboard)
    assert b"Next time, add --quantity units" in shown
    assert f'"total": {TOTAL}'.encode() in done.stdout


def test_what_was_settled_once_serves_other_commands(cli, cli_json, tmp_path):
    cli("inspect", "sales.csv", "--quantity", "units", "--where", "item!=A003", "--out", "once")
    stored = tomllib.loads((tmp_path / "once" / "settings.toml").read_text())
    chosen = {"date": ["date"], "item": ["item"], "quantity": "units", "where": ["item!=A003"]}
    assert stored == {"version": 1, **chosen}
    again = ["sales.csv", "--settings", "once/settings.toml"]
    assert cli_json("inspect", *again, "--where", "item!=A002")["items"] == 2
    plan = ["--stock", "stock.csv", "--policy", "base-stock"]
    by_hand = cli_json("plan", "sales.csv", "--quantity", "units", "--where", "item!=A003", *plan)
    assert cli_json("plan", *again, *plan, "--out", "today")["orders"] == by_hand["orders"]
    assert cli_json("plan", "sales.csv", "--settings", "today/settings.toml")["orders"] == by_hand["orders"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('quantiy = "units"', "Did you mean 'quantity'"),
        ('policy = "os:system"', "give your own code with --policy"),
        ("version = 2", "upgrade"),
        ("quantity = ", "not valid TOML"),
    ],
)
def test_bad_settings_are_named(cli, tmp_path, text, message):
    (tmp_path / "settings.toml").write_text(text)
    result = cli("backtest", "sales.csv", "--settings", "settings.toml")
    assert result.exit_code == 2
    assert "settings.toml" in result.stderr
    assert message in result.stderr


@pytest.mark.parametrize(
    "command",
    [
        ["inspect"],
        ["backtest", "--policy", "base-stock"],
        ["plan", "--stock", "stock.csv", "--policy", "base-stock"],
        ["discount", "--discount", "5%"],
    ],
    ids=lambda command: command[0],
)
def test_a_warning_reaches_the_json_the_terminal_and_the_report(cli, cli_json, tmp_path, command):
    (warning,) = cli_json(*command, "money.csv")["warnings"]
    assert warning["item"] is None
    assert "looks like money" in warning["text"]
    assert "looks like money" in cli(*command, "money.csv", "--out", "out").stdout.split("Warnings")[1]
    assert "looks like money" in (tmp_path / "out" / "report.html").read_text().split("Warnings")[1]
    assert cli_json(*command, "money.csv", "--settings", "out/settings.toml")["warnings"] == [warning]
    assert cli_json(*command, "money.csv", "--quantity", "revenue")["warnings"] == []
