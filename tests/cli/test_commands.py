"""A new command is one module."""

import json
import subprocess
import sys

from tests.support import sales

MODULE = """
from dataclasses import dataclass

import pandas as pd

from simengine.files.histories.history import read_history
from simengine.files.stored.manifest import Provenance
from simengine.report.result import Result
from simengine.report.tables import shown
from simengine.runs.entry import study
from simengine.settings import Reading, kinds
from simengine.settings.groups import Output
from simengine.settings.options import argument, option


class FirstSettings(Reading, Output):
    "Name the first items."

    data: object = argument(kinds.FILES, "A history.")
    count: int = option(kinds.COUNT, "How many.", 1)


@dataclass(frozen=True, repr=False, kw_only=True, eq=False)
class FirstResult(Result):
    command = "first"
    items: tuple

    def summary(self):
        return pd.DataFrame({"item": self.items})

    def _figures(self):
        return {"items": self.items}

    def _shown(self):
        return [shown("Items", self.summary())]


@study(FirstSettings)
def first(settings):
    items = read_history(settings.data, settings.part(Reading)).items[: settings.count]
    result = FirstResult(heading="", verdict="Here.", provenance=Provenance.of(settings), items=items)
    return result.saved(settings.out)
"""


def test_a_module_in_studies_is_a_command(tmp_path):
    (tmp_path / "studies").mkdir()
    (tmp_path / "studies" / "first.py").write_text(MODULE)
    sales().to_csv(tmp_path / "sales.csv", index=False)
    start = "import simengine.studies as s; s.__path__.append('studies'); import simengine.__main__"
    command = [sys.executable, "-c", start, "first", "sales.csv", "--count", "2", "--json", "--out", "out"]
    assert json.loads(subprocess.check_output(command, cwd=tmp_path))["items"] == ["A000", "A001"]
    assert json.loads((tmp_path / "out" / "manifest.json").read_text())["settings"] == {"count": 2}
    assert "A001" in (tmp_path / "out" / "report.html").read_text()
