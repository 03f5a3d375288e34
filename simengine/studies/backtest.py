"""Which ordering policy would have cost least?"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Literal, Unpack

import numpy as np

from simengine import registry
from simengine.contract import Chooser
from simengine.errors import InputError, PolicyError
from simengine.files.histories.history import Sales
from simengine.files.stored.writing import make_folder, read_ledger, refuse_overwrite
from simengine.model.scenario import Scenario
from simengine.model.trial import Trial
from simengine.model.validation import Count, Seed, Table
from simengine.registry import PolicyLike
from simengine.runs.catalogue import Catalogue
from simengine.runs.paths import draw_paths, run_on_paths
from simengine.runs.provenance import fingerprint, provenance
from simengine.runs.rehearsal import assign
from simengine.runs.simulating import Advance, Outcome, record, run_batch
from simengine.runs.store import Store
from simengine.runs.workers import Workers
from simengine.scoring import tally as scores
from simengine.scoring.intervals import Sample
from simengine.scoring.ledger_table import LedgerTable
from simengine.simulation.schedule import Schedule
from simengine.solver.bounds.hindsight import hindsight
from simengine.studies.backtest_result import BASELINE, BacktestResult
from simengine.studies.options import HistoryOptions, PathLike, flag, is_scenario, scenario_of, with_settings
from simengine.studies.ranking import Finished, score

_SLOW_SETUPS = "Setup costs make the robust policies slow. For a quick answer give --policy s-S."
_FILES = ("summary.csv", "items.csv", "suppliers.csv", "failures.csv", "report.html", "manifest.json")


class BacktestOptions(HistoryOptions, total=False):
    test_periods: int
    paths: int
    seed: int
    replan_every: int
    window: int
    jobs: int
    scheduler: Any
    batch_size: int
    progress: bool
    keep_ledger: bool
    ledger_format: Literal["csv", "parquet"]


class _Settings(Table):
    test_periods: Count | None = None
    paths: Count | None = None
    seed: Seed = 0
    replan_every: Count | None = None
    window: Count | None = None
    batch_size: Count | None = None
    keep_ledger: bool = True
    ledger_format: Literal["csv", "parquet"] = "csv"


def backtest(
    data: Sales | Scenario | None = None,
    policies: PolicyLike | Sequence[PolicyLike] | None = None,
    *,
    out: PathLike | None = None,
    **options: Unpack[BacktestOptions],
) -> BacktestResult:
    """Compare policies out of sample.

    Parameters
    ----------
    data
        A history (DataFrame, path of a CSV, Excel or Parquet file or of a folder, or a list of these), a
        scenario (`Scenario`, or path of a TOML file), or None for the synthetic demo.
    policies
        Names, `"package.module:Class"` strings, classes or objects. By default the five built-in ones.
    out
        A folder for the tables and the report. An interrupted run with the same `out` resumes.
    options
        The command's options, with underscores: see docs/commands.md.
    """
    stated = with_settings(options, BacktestOptions, policies=policies)
    rest = dict(stated)
    policies = rest.pop("policies", None)
    settings = _Settings(**{key: rest.pop(key) for key in list(rest) if key in _Settings.model_fields})
    workers = Workers(**{key: rest.pop(key) for key in ("jobs", "scheduler", "progress") if key in rest})
    named = registry.named_policies(policies)
    folder = None if out is None else Path(out)
    if data is None:
        data, described = registry.load("demos", "demo", "demo")()
        rest = {"system": described} | rest
    ledger_name = f"ledger.{settings.ledger_format}"
    if folder:
        files = (*(data if isinstance(data, list | tuple) else [data]), *rest.values())
        inputs = [Path(file) for file in files if isinstance(file, str | Path)]
        refuse_overwrite((folder / name for name in (*_FILES, ledger_name)), inputs)
    scenario = is_scenario(data)
    for key in ("test_periods", "batch_size") if scenario else ("paths",):
        if getattr(settings, key):
            raise InputError(
                f"{flag(key)} does not apply to a {'scenario' if scenario else 'history'}; leave it out"
            )
    if scenario:
        finished = _on_scenario(data, named, rest, settings, workers, stated)
    else:
        finished = _on_history(data, named, rest, settings, workers, stated, folder)
    result = score(finished, list(named), ledger_name, charted=settings.keep_ledger or bool(folder))
    if folder:
        result.save(folder)
        finished.store.discard()
        if not scenario:
            result = replace(result, _ledger_parts=lambda: [read_ledger(folder / ledger_name)])
    return result


def _settings_record(named: dict[str, Any], options: dict[str, Any], settings: _Settings) -> dict[str, Any]:
    return {
        "policies": list(named),
        **options,
        **settings.model_dump(exclude={"keep_ledger", "ledger_format"}, warnings=False),
    }


def _on_history(
    data: Any,
    named: dict[str, Any],
    options: dict[str, Any],
    settings: _Settings,
    workers: Workers,
    stated: dict[str, Any],
    folder: Path | None,
) -> Finished:
    catalogue = Catalogue.read(data, options).tested_on(settings.test_periods)
    catalogue = replace(
        catalogue, replan_every=settings.replan_every, window=settings.window, seed=settings.seed
    )
    history, first = catalogue.history, catalogue.first
    periods, labels = history.periods - first, history.calendar.labels(first, history.periods)
    source = provenance(catalogue, data, _settings_record(named, options, settings), stated)
    batches = dict(enumerate(catalogue.batches(settings.batch_size)))
    policies = named | {BASELINE: named.get(BASELINE) or registry.one_policy(BASELINE)[1]}
    if folder:
        make_folder(folder)
    store = Store(
        folder,
        fingerprint(source, policies, [len(batch.items) for batch in batches.values()]) if folder else "",
        settings.keep_ledger,
    )
    chosen = {
        name: assign(policy, catalogue, workers)
        for name, policy in policies.items()
        if isinstance(policy, Chooser)
    }
    tally = scores.Tally(list(policies), history.lengths - first, periods, "operating_cost", by_period=True)
    if tuple(named) == registry.DEFAULT_POLICIES and catalogue.fullest_system().sources[0].setup_cost:
        workers.tell(_SLOW_SETUPS)
    total = len(batches)
    for number in list(batches):
        if outcome := store.get(number):
            tally.add(outcome)
            del batches[number]
    workers.tell(
        f"Resuming: {total - len(batches)} of {total} batches are done." if len(batches) < total else ""
    )
    workers.tell(
        "The inputs or settings have changed since the interrupted run, so it starts again."
        if store.stale
        else ""
    )
    sizes = {number: len(batch.items) * periods * len(policies) for number, batch in batches.items()}
    for number, outcome in workers.each(
        partial(run_batch, policies=policies | chosen), batches, sizes, "Backtesting"
    ):
        store.put(number, outcome)
        tally.add(outcome)
    notes = [
        *catalogue.describe(),
        f"tested on the last {periods:,} {history.calendar.noun}s, from {labels[0]}",
    ]
    if tally.missing_forecasts:
        notes.append(
            f"your forecasts lack {tally.missing_forecasts:,} figures within the lead time; the "
            "built-in forecast filled them"
        )
    sample = Sample.of_periods(
        periods, int(catalogue.lead_times.max()) + catalogue.system.review_period, settings.seed
    )
    table = LedgerTable(
        store, list(named), history.items, labels, tally.lengths, catalogue.system.source_names
    )
    weights = np.ones(len(history.items))
    return Finished(
        history.describe(), notes, tally, sample, weights, table, source, store, chosen, history.warnings
    )


def _run_policy(
    task: tuple[str, Any],
    scenario: Scenario,
    trial: Trial,
    settings: _Settings,
    advance: Advance | None = None,
) -> Outcome:
    name, policy = task
    outcome = Outcome(np.arange(len(trial.demand)), {name: {}}, notes={name: {}})
    try:
        ledger = run_on_paths(
            scenario, trial, policy, Schedule(settings.replan_every, settings.window), settings.seed, advance
        )
        outcome.records[name], outcome.notes[name] = record(ledger), ledger.notes.counts
    except PolicyError as error:
        outcome.failures[name] = dict.fromkeys(range(len(trial.demand)), str(error))
    except InputError as error:
        raise type(error)(f"{scenario.source}, policy {name}: {error}") from None
    return outcome


def _on_scenario(
    data: Any,
    named: dict[str, Any],
    options: dict[str, Any],
    settings: _Settings,
    workers: Workers,
    stated: dict[str, Any],
) -> Finished:
    scenario = scenario_of(data, options)
    trial, sample = draw_paths(scenario, settings.paths, settings.seed)
    paths, periods = trial.demand.shape
    if tuple(named) == registry.DEFAULT_POLICIES and trial.terms.setup_cost.any():
        workers.tell(f"{_SLOW_SETUPS} Fewer --paths help too.")
    tasks = dict(enumerate(named.items()))
    work = partial(_run_policy, scenario=scenario, trial=trial, settings=settings)
    best = hindsight(trial, operating=False)
    merged = Outcome(np.arange(paths), hindsight=best.cost, relaxed=best.relaxed)
    for _, outcome in workers.each(work, tasks, dict.fromkeys(tasks, float(periods)), "Backtesting"):
        merged.records |= outcome.records
        merged.failures |= outcome.failures
        merged.notes |= outcome.notes
    tally = scores.Tally(list(named), np.full(paths, periods), periods, "total_cost", by_period=False)
    tally.add(merged)
    how = (
        f"all {paths:,} possible paths"
        if sample.exact
        else f"{paths:,} synthetic paths, seed {settings.seed}"
    )
    notes = ["policies plan for [demand] and meet [realised_demand]"] * bool(scenario.realised_demand)
    table = LedgerTable(
        [merged],
        list(named),
        [scenario.name],
        range(1, periods + 1),
        tally.lengths,
        scenario.system.source_names,
        sample.weights,
    )
    source = provenance(scenario, data, _settings_record(named, options, settings), stated)
    return Finished(
        f"{scenario.source}: {periods:,} periods, {how}",
        notes,
        tally,
        sample,
        sample.weights,
        table,
        source,
        Store(),
        {},
    )
