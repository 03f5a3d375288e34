"""How often a one-item backtest's 95% intervals hold the long-run figure, on synthetic demand."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

from simengine.arrays import Floats
from simengine.model.history import History
from simengine.runs.comparison import Comparison, compare_on_history
from simengine.runs.gathering import read_catalogue
from simengine.runs.lineup import named_policies
from simengine.runs.store import Store
from simengine.runs.workers import Workers
from simengine.scoring.ranking import BASELINE, rank
from simengine.settings.commands import BacktestSettings

LAWS: dict[str, Callable[[np.random.Generator, tuple[int, int]], Floats]] = {
    "smooth": lambda random, shape: random.normal(200, 25, shape),
    "Poisson": lambda random, shape: random.poisson(6, shape),
    "negative binomial": lambda random, shape: random.negative_binomial(0.4, 0.05, shape),
    "intermittent": lambda random, shape: (random.random(shape) < 0.25) * random.geometric(0.1, shape),
    "two-point": lambda random, shape: np.where(random.random(shape) < 0.1, 80, 10),
    "lognormal 0.5": lambda random, shape: random.lognormal(3, 0.5, shape),
    "lognormal 1": lambda random, shape: random.lognormal(3, 1, shape),
    "lognormal 1.5": lambda random, shape: random.lognormal(3, 1.5, shape),
}
_POLICY = "newsvendor"
_PERIODS = (36, 60, 104, 156, 300)
_TERMS = ((0, 4), (1, 9), (2, 19), (3, 99))
"""Lead times, and shortage costs at a holding cost of 1."""


def _compared(demand: Floats, lead_time: int, shortage: float, tested: int | None = None) -> Comparison:
    """Replications are the items of one catalogue, which is far quicker than a backtest of each."""
    items, periods = demand.shape
    history = History(tuple(map(str, range(items))), np.round(demand).astype(float), np.full(items, periods))
    settings = BacktestSettings(data=history, lead_time=lead_time, shortage_cost=shortage, jobs=1)
    catalogue = replace(read_catalogue(history, settings).tested_on(tested), seed=settings.seed)
    policies = named_policies([_POLICY, BASELINE])
    return compare_on_history(catalogue, catalogue.batches(), policies, Store(keep=False), Workers(settings))


def _mean_costs(comparison: Comparison) -> Floats:
    """Per item and period: of the policy, and of the spreadsheet rule."""
    tally = comparison.tally
    return (
        np.array([tally.column(name, tally.ranked_by).mean() for name in (_POLICY, BASELINE)]) / tally.periods
    )


def long_run(law: str, lead_time: int, shortage: float, seed: int) -> Floats:
    demand = LAWS[law](np.random.default_rng(seed), (500, 500))
    return _mean_costs(_compared(demand, lead_time, shortage, tested=400))


def coverage(
    law: str, periods: int, lead_time: int, shortage: float, lasting: Floats, replications: int, seed: int
) -> dict[str, float]:
    """The lesser coverage of two truths: the `lasting` costs, and the mean over tests of this length."""
    comparison = _compared(LAWS[law](np.random.default_rng(seed), (1000, periods)), lead_time, shortage)
    tally, sample, names = comparison.tally, comparison.sample, [_POLICY, BASELINE]
    found, resampled = [], []
    for lane in np.eye(replications, 1000, dtype=bool):
        table = rank(tally, names, lane, comparison.weights, sample).set_index("policy")
        ours, baseline = (tally.observations(name, lane) for name in names)
        costs = table.loc[names, ["cost_low", "cost_high"]].to_numpy()
        difference = table.iloc[1][["above_best_low", "above_best_high"]].to_numpy(float)
        found.append(
            [
                *costs,
                difference if table.index[0] == _POLICY else -difference[::-1],
                table.loc[_POLICY, ["saving_low", "saving_high"]].to_numpy(float),
            ]
        )
        plain = (*map(sample.interval, (ours, baseline, baseline - ours)), sample.saving(ours, baseline))
        resampled.append([interval[1:] for interval in plain])

    def held(ends: Floats) -> Floats:
        truths = [
            [ours, baseline, baseline - ours, 1 - ours / baseline]
            for ours, baseline in np.array([lasting, _mean_costs(comparison)]) * tally.periods
        ]
        # An end that is not given counts as a miss.
        return np.min([((ends[..., 0] <= t) & (t <= ends[..., 1])).mean(axis=0) for t in truths], axis=0)

    now, before = held(np.array(found)), held(np.array(resampled))
    widths = np.nanmedian(np.diff(found), axis=0) / np.nanmedian(np.diff(resampled), axis=0)
    return {
        "cost": now[:2].min(),
        "difference": now[2],
        "saving": now[3],
        "cost, resampled": before[:2].min(),
        "saving, resampled": before[3],
        "cost's width": widths[:2].mean(),
        "saving's width": widths[3, 0],
    }


def measure() -> Iterator[object]:
    rows = []
    for seed, (law, (lead_time, shortage)) in enumerate(product(LAWS, _TERMS)):
        lasting = long_run(law, lead_time, shortage, seed)
        for periods in _PERIODS:
            found = coverage(law, periods, lead_time, shortage, lasting, 200, seed=1000 * periods + seed)
            rows.append({"demand": law, "shortage cost": shortage, **found})
    cells = pd.DataFrame(rows)
    summary = {key: "median" if "width" in key else "min" for key in cells.columns[2:]}
    yield "The least coverage over lengths and terms, and the median width over that of resampling:"
    yield cells.groupby("demand", sort=False).agg(summary).reset_index()
    yield "Medians on smooth demand:"
    yield cells[cells["demand"] == "smooth"].groupby("shortage cost").median(numeric_only=True).reset_index()
