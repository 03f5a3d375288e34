"""Timing, and the checks that both sides did the same work."""

import os
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from scenarios.experiments import timed

DATA = Path(os.environ.get("SIMENGINE_DATA", Path(__file__).parents[2] / "shared" / "data"))


@dataclass(frozen=True)
class Ratio:
    work: str
    ours: float
    theirs: float
    target: float

    def __str__(self) -> str:
        ratio = self.theirs / self.ours
        verdict = "met" if ratio >= self.target else "MISSED"
        times = f"{self.ours:.3g} s against {self.theirs:.3g} s"
        return f"{self.work}: {times}, ratio {ratio:,.2f}; target {self.target:g} {verdict}"


def best_of(work: Callable[[], Any], repeats: int = 3) -> tuple[Any, float]:
    """The answer and the least time, which is the one least disturbed."""
    times = []
    for _ in range(repeats):
        answer, seconds = timed(work)
        times.append(seconds)
    return answer, min(times)


def agree(ours: Any, theirs: Any, tolerance: float = 1e-5) -> None:
    np.testing.assert_allclose(ours, theirs, rtol=tolerance, atol=1e-6)


def python(*arguments: object) -> tuple[float, float]:
    """The seconds and the peak gigabytes of a fresh interpreter."""
    # A child starts with its parent's peak memory, so a small launcher stands in between.
    launcher = (
        "import resource, subprocess, sys, time; start = time.perf_counter();"
        "subprocess.run(sys.argv[1:], check=True, capture_output=True);"
        "print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    command = [sys.executable, "-c", launcher, sys.executable, *map(str, arguments)]
    seconds, peak = map(float, subprocess.check_output(command).split())
    return seconds, peak / 1024 ** (3 if sys.platform == "darwin" else 2)


def synthetic_catalogue(items: int, periods: int, alike: bool = False) -> pd.DataFrame:
    """Weekly seasonal demand, one row per item. Items that are `alike` all sell about 20 a week."""
    random = np.random.default_rng(0)
    size = random.uniform(17, 23, (items, 1)) if alike else random.lognormal(2, 1, (items, 1))
    wave = 1 + 0.3 * np.sin(2 * np.pi * (np.arange(periods) / 52 + random.random((items, 1))))
    weeks = pd.date_range("2000-01-03", periods=periods, freq="7D").strftime("%F")
    names = pd.Index([f"P{item}" for item in range(items)], name="item")
    return pd.DataFrame(random.poisson(size * wave), names, weeks)
