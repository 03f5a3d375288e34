"""Running the tests that meet a fault, in a copy of the project."""

import compileall
import multiprocessing
import os
import resource
import shutil
import signal
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from importlib.util import cache_from_source
from pathlib import Path
from xml.etree import ElementTree

import coverage
import pytest

from benchmarks.mutation.mutants import Mutant

_MEMORY = 6 * 1024**3
# Each run starts from a process that has the slow imports behind it.
_processes = multiprocessing.get_context("forkserver")
_processes.set_forkserver_preload(
    ["benchmarks.mutation.trying", "cvxpy", "hypothesis", "pandas", "scipy.signal", "scipy.stats"]
)


def copy_project(root: Path, copy: Path) -> Path:
    shutil.copytree(root, copy, ignore=shutil.ignore_patterns(".*", "__pycache__"))
    compileall.compile_dir(copy, quiet=2)
    return copy


class Suite:
    """Which tests run each line, and how long each takes."""

    def __init__(self, copy: Path, tests: Sequence[str], jobs: int) -> None:
        self.copy, times = copy, copy / "times.xml"
        tracing = ["--cov=simengine", "--cov=policies", "--cov-context=test", "--cov-report="]
        timing = [f"--junit-xml={times}", "-o", "junit_family=xunit1"]
        command = [sys.executable, "-m", "pytest", "-q", f"-n{jobs}", *tracing, *timing, *tests]
        subprocess.run(command, cwd=copy, env=os.environ | {"PYTHONPATH": str(copy)}, check=True)
        self.seconds = {
            f"{case.get('file')}::{case.get('name')}": float(case.get("time"))
            for case in ElementTree.parse(times).iter("testcase")
        }
        traces = coverage.CoverageData(copy / ".coverage")
        traces.read()
        self.traces = {Path(file): traces.contexts_by_lineno(file) for file in traces.measured_files()}

    def meeting(self, mutant: Mutant) -> dict[str, float]:
        """The tests with their seconds: those that mirror the faulty module first, then the quickest."""
        by_line = self.traces.get(self.copy / mutant.path, {})
        contexts = {context for line in mutant.statement for context in by_line.get(line, ())}
        if "" in contexts:  # The line runs on import, so any test of its module may meet it.
            contexts = {context for traced in by_line.values() for context in traced}
        tests = {context.rpartition("|")[0] for context in contexts} & self.seconds.keys()
        folder = "/".join(part for part in mutant.path.parent.parts if part != "simengine")

        def turn(test: str) -> tuple[bool, bool, float]:
            is_own = test.startswith(f"tests/{folder}/test_{mutant.path.name}")
            return not is_own, not test.startswith(f"tests/{folder}"), self.seconds[test]

        return {test: self.seconds[test] for test in sorted(tests, key=turn)}


def is_killed(copy: Path, mutant: Mutant, tests: dict[str, float]) -> bool:
    """Whether a test fails, or they run far too long."""
    if not tests:
        return False
    path = copy / mutant.path
    source = path.read_text()
    Path(cache_from_source(path)).unlink(missing_ok=True)
    path.write_text(mutant.applied_to(source))
    process = _processes.Process(target=_run, args=(copy, list(tests)))
    process.start()
    process.join(60 + 3 * sum(tests.values()))
    outcome = process.exitcode
    with suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGKILL)
    path.write_text(source)
    if outcome == pytest.ExitCode.NO_TESTS_COLLECTED:
        raise RuntimeError(f"none of the tests for {mutant.path}:{mutant.line} was found")
    return outcome != pytest.ExitCode.OK


class _InTurn:
    def __init__(self, tests: list[str]) -> None:
        self.turns = {test: turn for turn, test in enumerate(tests)}

    def pytest_collection_modifyitems(self, items: list[pytest.Item]) -> None:
        wanted = [item for item in items if item.nodeid in self.turns]
        items[:] = sorted(wanted, key=lambda item: self.turns[item.nodeid])


def _run(copy: Path, tests: list[str]) -> None:
    os.setsid()
    resource.setrlimit(resource.RLIMIT_DATA, (_MEMORY, _MEMORY))
    os.chdir(copy)
    os.environ |= {"PYTHONPATH": str(copy), "PYTHONDONTWRITEBYTECODE": "1"}
    sys.path.insert(0, str(copy))
    sys.dont_write_bytecode = True
    silence = os.open(os.devnull, os.O_WRONLY)
    for stream in (1, 2):
        os.dup2(silence, stream)
    files = sorted({test.partition("::")[0] for test in tests})
    quick = ["-x", "--tb=no", "--assert=plain", "-p", "no:cacheprovider", "-p", "no:cov"]
    os._exit(pytest.main([*quick, *files], [_InTurn(tests)]))
