"""The manual's examples run, its links lead somewhere, and it names every option and key."""

import re
import shlex
import shutil
import sys

import pytest

from simengine import Commitment, Source, Stock, registry, solver, tuning
from simengine.cli.manual import options_page
from simengine.contract.features import APPROXIMATIONS
from tests.released import surface
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


def commands(page):
    return [
        line for block in blocks(page, "sh") for line in block.splitlines() if line.startswith("simengine ")
    ]


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [p for p in PAGES if commands(p) or blocks(p, "python")], ids=lambda p: p.name
)
def test_examples_run(page, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(ROOT / "docs" / "examples", tmp_path / "examples"))
    for command in commands(page):
        result = cli(*shlex.split(command, comments=True)[1:])
        assert result.exit_code == 0, f"{command}\n{result.stderr}"
    exec("\n".join(blocks(page, "python")), {"__name__": "manual"})


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.stem)
def test_notebooks_run_and_draw(path, monkeypatch):
    nbclient = pytest.importorskip("nbclient", reason="notebooks need the dev extra")
    import nbformat

    monkeypatch.setenv("JUPYTER_PATH", f"{sys.prefix}/share/jupyter")
    notebook = nbformat.read(path, as_version=4)
    nbclient.NotebookClient(notebook, timeout=600, resources={"metadata": {"path": path.parent}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any(kind.startswith("image/") for output in outputs for kind in output.get("data", {}))


def test_the_readme_shows_the_demos_real_costs(cli_json):
    shown = dict(re.findall(r"^(\S+) +([\d,]+) ", blocks(PAGES[0], "text")[0], re.MULTILINE))
    for row in cli_json("backtest")["policies"]:
        assert float(shown[row["policy"]].replace(",", "")) == pytest.approx(row["operating_cost"], rel=0.01)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target, anchor in re.findall(r"\]\(([^)#]+)#?([^)]*)\)", page.read_text()):
        assert (page.parent / target).exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", (page.parent / target).read_text(), re.MULTILINE)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]


def test_the_table_of_options_is_current():
    page = (ROOT / "docs" / "options.md").read_text()
    assert page == options_page(), "run: python -m simengine.cli.manual > docs/options.md"
    flags = {flag for command in surface.flags().values() for flag in command}
    assert [flag for flag in flags if f"`{flag}" not in page] == []


def test_every_key_policy_and_front_door_name_is_documented():
    models = [registry.load("demand", name, "model") for name in registry.registered("demand")]
    wanted = {
        "scenarios.md": {key for table in (Stock, Source, Commitment, *models) for key in table.model_fields},
        "policies.md": set(registry.registered("policies")),
        "writing-a-policy.md": {*solver.__all__, *tuning.__all__, *APPROXIMATIONS},
        "papers.md": set(registry.registered("experiments")),
    }
    for page, names in wanted.items():
        text = (ROOT / "docs" / page).read_text()
        assert [name for name in names if f"`{name}" not in text] == []


def test_every_test_and_experiment_in_the_index_of_the_papers_exists():
    page = (ROOT / "docs" / "papers.md").read_text()
    shown_by = re.findall(r"^\|[^|]*\|([^|]*)\|", page, re.MULTILINE)
    named = {name for cell in shown_by for name in re.findall(r"`([^`]+)`", cell)}
    tests = {name for name in named if "::" in name}
    assert named - tests == set(registry.registered("experiments"))
    assert tests
    for path, function in (name.split("::") for name in sorted(tests)):
        assert f"\ndef {function}(" in (ROOT / path).read_text(), f"{path} has no {function}"
