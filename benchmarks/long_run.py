"""How far each policy's long-run cost lies above the best known one, on problems from the literature."""

import json
import time
from collections.abc import Iterator
from pathlib import Path

import pandas as pd
from joblib import Parallel, delayed

import simengine

_PROBLEMS = Path(__file__).parents[1] / "tests" / "reference" / "long_run"
_PATHS = 200
# The start and the end of the 600 periods are not typical.
_SCORED = (61, 560)
_SIMPLE_RULES = {
    "dual sourcing": "dual-index",
    "disruption": "base-stock",
    "minimum order / pack": "base-stock",
    "setup cost": "s-S",
    "serial chain": "base-stock",
}


def _gap(name: str, known: dict[str, object], role: str) -> dict[str, object] | None:
    policy = _SIMPLE_RULES.get(str(known["family"]), "projected-stock") if role == "simple" else role
    if role == "optimal" and known["family"] == "serial chain":  # It would run at each location on its own.
        return None
    start = time.perf_counter()
    try:
        ledger = simengine.backtest(_PROBLEMS / f"{name}.toml", [policy], paths=_PATHS).ledger
    except simengine.UnsuitedError:
        return None
    scored = ledger[ledger["period"].between(*_SCORED)]
    ratios = scored.groupby("path")[str(known["of"])].sum() / scored["period"].nunique() / known["cost"]
    figures = {"gap": ratios.mean() - 1, "error": ratios.sem(), "seconds": time.perf_counter() - start}
    return {"family": known["family"], "problem": name, "role": role, "policy": policy, **figures}


def measure() -> Iterator[object]:
    known = json.loads((_PROBLEMS / "expected.json").read_text())
    jobs = (
        delayed(_gap)(name, known[name], role) for role in ("auto", "simple", "optimal") for name in known
    )
    gaps = pd.DataFrame([row for row in Parallel(n_jobs=-1)(jobs) if row])
    gaps[["gap", "error"]] *= 100
    gaps["beyond two errors"] = gaps["gap"] - 2 * gaps["error"]
    by_family = gaps.groupby(["role", "family", "policy"], sort=False).agg(
        problems=("gap", "size"),
        mean=("gap", "mean"),
        worst=("gap", "max"),
        usual_error=("error", "median"),
        worst_beyond_two_errors=("beyond two errors", "max"),
        most_seconds=("seconds", "max"),
    )
    yield "Gaps in percent."
    yield by_family.reset_index()
