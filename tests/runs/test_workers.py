"""Workers, batches and interruptions never change a result."""

import errno
import os
import signal
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import distributed
import pandas as pd
import pytest

import simengine
from simengine import OutputError, Source, Stock, System
from simengine.studies import backtest
from tests.support import ROOT, sales

HISTORY = sales(items=7, periods=24)
SYSTEM = System(
    stock=Stock(holding_cost=1, shortage_cost=9),
    sources=(Source(capacity=30, lead_time=[0, 2], lead_time_probabilities=[0.5, 0.5]),),
)


def assert_same(first, second):
    pd.testing.assert_frame_equal(first.summary(), second.summary(), check_exact=True)
    pd.testing.assert_frame_equal(first.ledger, second.ledger, check_exact=True)


@pytest.fixture(scope="module")
def cluster():
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": None}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as started:
        yield started


@pytest.fixture(params=["one process", "joblib", "dask"])
def workers(request):
    if request.param == "dask":
        return {"scheduler": request.getfixturevalue("cluster").scheduler_address}
    return {"jobs": 2 if request.param == "joblib" else 1}


@pytest.mark.parametrize(
    "system", [None, pytest.param(SYSTEM, marks=pytest.mark.slow)], ids=["closed forms", "solvers"]
)
def test_results_do_not_depend_on_workers_or_batches(workers, system):
    def run(**options):
        return simengine.backtest(HISTORY, ["base-stock", "affine", "dro"], system=system, **options)

    assert_same(run(batch_size=2, **workers), run())


@dataclass
class Dies:
    """Ends its own process on a given plan, while a marker file exists. It logs each batch that it starts."""

    marker: str
    after: int = 1
    how: int = signal.SIGTERM

    def order(self, state):
        if state.period == 0:
            log = Path(f"{self.marker}.log")
            with log.open("a") as file:
                file.write("x")
            if len(log.read_text()) > self.after:
                try:
                    Path(self.marker).unlink()
                except FileNotFoundError:
                    pass
                else:
                    os.kill(os.getpid(), self.how)
        return 50 - state.position


@pytest.mark.slow
@pytest.mark.parametrize("workers", ["joblib", "dask"], indirect=True)
def test_a_killed_workers_batch_is_run_again(workers, tmp_path):
    marker = tmp_path / "armed"
    marker.touch()
    policy = Dies(str(marker), how=signal.SIGKILL)
    survived = simengine.backtest(HISTORY, policy, batch_size=2, **workers)
    assert not marker.exists()
    assert_same(survived, simengine.backtest(HISTORY, policy))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("how", "change"), [(signal.SIGKILL, []), (signal.SIGINT, []), (signal.SIGKILL, ["--lead-time", "2"])]
)
def test_an_interrupted_command_resumes_unless_something_changed(cli, tmp_path, how, change):
    marker, log, out = tmp_path / "armed", tmp_path / "armed.log", tmp_path / "out"
    marker.touch()
    HISTORY.to_csv(tmp_path / "sales.csv", index=False)
    policy = f"tests.runs.test_workers:Dies,marker={marker},after=2,how={int(how)}"
    command = ["backtest", str(tmp_path / "sales.csv"), "--policy", policy, "--batch-size", "2"]
    stopped = subprocess.run(
        [sys.executable, "-m", "simengine", *command, "--out", out],
        cwd=ROOT,
        capture_output=True,
        # A shell ignores Ctrl-C in its background jobs, and their children inherit that.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    assert stopped.returncode != 0
    assert b"Traceback" not in stopped.stderr
    assert not (out / "summary.csv").exists()
    log.unlink()
    resumed = cli(*command, *change, "--out", out)
    assert ("starts again" if change else "2 of 4 batches are done") in resumed.stderr
    assert log.read_text() == ("xxxx" if change else "xx")
    cli(*command, *change, "--out", tmp_path / "fresh")
    for name in ("summary.csv", "ledger.csv"):
        assert (out / name).read_bytes() == (tmp_path / "fresh" / name).read_bytes()


def test_a_full_disk_leaves_the_earlier_result_whole(tmp_path, monkeypatch):
    def files():
        return {path.name: path.read_bytes() for path in tmp_path.iterdir() if path.is_file()}

    def fills_up(path, parts):
        path.write_text("item,pol")
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    simengine.backtest(HISTORY, "dro", out=tmp_path)
    before = files()
    monkeypatch.setattr(backtest, "write_table", fills_up)
    with pytest.raises(OutputError, match="No space left"):
        simengine.backtest(HISTORY, "pap", out=tmp_path)
    assert files() == before


def test_the_ledger_as_parquet(tmp_path):
    written = simengine.backtest(HISTORY, out=tmp_path, ledger_format="parquet", batch_size=3)
    assert (tmp_path / "ledger.parquet").exists()
    assert_same(written, simengine.backtest(HISTORY))
