"""How the whole command's time and memory grow with items, periods and paths."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from benchmarks.harness import python, synthetic_catalogue

_SCENARIO = "periods = 24\n[stock]\nholding_cost = 1\nshortage_cost = 9\n[demand]\nmean = 50\nsd = 8\n"


def measure() -> Iterator[object]:
    rows = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)

        def backtest(job: str, *arguments: object) -> None:
            options = ("--policy", "base-stock", "--policy", "dro", "--ledger-format", "parquet")
            seconds, peak = python(
                "-m", "simengine", "backtest", *arguments, *options, "--out", folder / "out"
            )
            report = (folder / "out" / "report.html").stat().st_size / 1024**2
            rows.append({"job": job, "seconds": seconds, "peak GB": peak, "report MB": report})

        for items, weeks in ((2500, 104), (25_000, 104), (2500, 1040), (100_000, 104)):
            synthetic_catalogue(items, weeks).to_csv(folder / "sales.csv")
            backtest(f"{items:,} items x {weeks:,} weeks", folder / "sales.csv")
        (folder / "scenario.toml").write_text(_SCENARIO)
        for paths in (10_000, 100_000):
            backtest(f"{paths:,} paths x 24 periods", folder / "scenario.toml", "--paths", paths)
    yield pd.DataFrame(rows)
