"""One declaration gives the keyword, the flag, the settings file's key and the manifest's entry."""

import inspect
import json
import tomllib

import click
import numpy as np
import pytest

import simengine
from simengine import InputError
from simengine.cli.commands import keywords, parameters
from simengine.files.stored.manifest import Provenance
from simengine.files.stored.settings import settings_text
from simengine.runs.entry import study
from simengine.settings import kinds
from simengine.settings.commands import COMMANDS, InspectSettings
from simengine.settings.options import option
from tests.support import REFERENCE, Orders, history

PAST = history(a=[10] * 9)


class WithOneMore(InspectSettings, kw_only=True):
    top_items: int = option(kinds.COUNT, "How many to show.", 5)


def test_a_new_option_is_one_declaration(tmp_path):
    run = study(WithOneMore)(lambda settings: settings)
    assert (run("f").top_items, run("f", top_items=None).top_items, run("f", top_items=2).top_items) == (
        5,
        5,
        2,
    )
    assert inspect.signature(run).parameters["top_items"].default == 5
    assert "top_items\n    How many to show." in run.__doc__
    with pytest.raises(InputError, match="top_items must be 1 or more"):
        run("f", top_items=0)

    typed = click.Command("more", params=parameters(WithOneMore)).make_context(
        "more", ["f", "--top-items", "3"]
    )
    assert keywords(WithOneMore, typed.params) == {"data": "f", "top_items": 3}
    assert "How many to show.  [5]" in typed.get_help()

    source = Provenance.of(run("f", top_items=2))
    assert source.settings == {"top_items": 2}
    (tmp_path / "kept.toml").write_text(settings_text(source.options, tmp_path))
    assert run("f", settings=tmp_path / "kept.toml").top_items == 2


@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_is_a_public_function_with_its_settings_keywords(command):
    assert set(inspect.signature(getattr(simengine, command)).parameters) == set(COMMANDS[command].options())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lead_tme": None}, "unknown option 'lead_tme'. Did you mean 'lead_time'"),
        ({"lead_time": "soon"}, "lead_time must be periods, or a time such as 14d"),
        ({"lead_time": "-2w"}, "lead_time must be 0 or more"),
        ({"today": "30/06/2025"}, "today must be a date such as"),
        ({"column": "on_hand"}, "column must be ROLE=HEADING"),
        ({"lost_sales": "no"}, "lost_sales must be true or false"),
        ({"service_level": 95}, "service_level must lie between 0 and 1"),
        ({"service_level": "high"}, "service_level must be a share"),
        ({"service_level": 0.9, "shortage_cost": 1}, "not both"),
        ({"period": "hour"}, "period must be one of 'day'"),
        ({"jobs": 0}, "jobs must be from 1"),
        ({"out": 3}, "out must be a path"),
        ({"paths": 3}, "--paths applies to a scenario, not to a history"),
    ],
)
def test_a_bad_keyword_is_named(options, message):
    with pytest.raises(InputError, match=message):
        simengine.backtest(PAST, **options)


def test_no_history_is_bad_input():
    with pytest.raises(InputError):
        simengine.inspect(None)


def test_the_command_line_names_the_flag(cli):
    result = cli("discount", REFERENCE / "rare_drop.toml", "--discount", "-5%")
    assert (result.exit_code, result.stderr) == (2, "Error: --discount must be 0 or more, not -0.05\n")


def test_numpys_values_are_taken_and_written_as_plain_ones(tmp_path):
    options = {"lead_time": np.int64(0), "lost_sales": np.True_, "holding_cost": np.float32(2)}
    simengine.discount(PAST, np.array([0.25]), policy=Orders(1), out=tmp_path, **options)
    written = (tmp_path / "settings.toml").read_text()
    assert written.startswith("# Not in this file, so give again: policy\n")
    assert {"discounts": [0.25], **options}.items() <= tomllib.loads(written).items()


def test_what_is_given_replaces_the_files_way_of_saying_it(tmp_path):
    (tmp_path / "kept.toml").write_text('service-level = "75%"\nbacklog = false\npolicy = "spreadsheet"')
    kept = simengine.backtest(PAST, settings=tmp_path / "kept.toml")
    assert "holding 1 and shortage 3 per unit, price 10, lead time 1, lost sales" in kept.notes
    assert list(kept.summary()["policy"]) == ["spreadsheet"]
    replaced = simengine.backtest(PAST, settings=tmp_path / "kept.toml", shortage_cost=5, lost_sales=False)
    assert "holding 1 and shortage 5 per unit and month, price 10, lead time 1, backlog" in replaced.notes


def test_a_manifests_settings_repeat_the_study(tmp_path):
    first = simengine.discount(REFERENCE / "rare_drop.toml", [0.1], supplier_cost=1, jobs=1, out=tmp_path)
    settings = json.loads((tmp_path / "manifest.json").read_text())["settings"]
    assert "jobs" not in settings
    assert simengine.discount(**settings).to_dict() == first.to_dict()
