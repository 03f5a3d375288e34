"""From a backtest's finished simulations to its result."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from simengine.arrays import Floats
from simengine.contract.notes import note_lines
from simengine.errors import InputError, PolicyError
from simengine.model.history import Caution
from simengine.phrases import listed
from simengine.report.result import Provenance
from simengine.runs.rehearsal import describe_choice
from simengine.runs.simulating import Assignment
from simengine.runs.store import Store
from simengine.scoring import tally as scores
from simengine.scoring.intervals import Sample
from simengine.scoring.ledger_table import LedgerTable
from simengine.studies.backtest_result import BASELINE, BacktestResult, verdict

_CHARTED_ITEMS = 12
_CHARTED_CELLS = 20_000


@dataclass(frozen=True)
class Finished:
    """The simulations, before they are scored."""

    heading: str
    notes: list[str]
    tally: scores.Tally
    sample: Sample
    weights: Floats
    table: LedgerTable
    source: Provenance
    store: Store
    chosen: dict[str, Assignment]
    warnings: tuple[Caution, ...] = ()


def score(run: Finished, wanted: list[str], ledger_name: str, charted: bool) -> BacktestResult:
    tally, by_path = run.tally, run.table.path_weights is not None
    names, lanes = tally.survivors()
    failures = pd.DataFrame(
        [
            (run.table.items[0 if by_path else item], name, error)
            for name, failed in tally.failures.items()
            for item, error in sorted(failed.items())
        ],
        columns=["item", "policy", "error"],
        dtype="str",
    ).drop_duplicates(ignore_index=True)
    wanted = [name for name in wanted if name in names]
    if not wanted or not lanes.any():
        item, name, error = failures.iloc[0]
        raise PolicyError(f"policy {name} failed on {item!r} {error}")
    notes = list(run.notes)
    for name, failed in failures.groupby("policy", sort=False):
        left_out = "those items are left out for every policy" if name in names else "it is left out"
        notes.append(
            f"{name!s} failed on {listed(list(failed['item']), 3)} ({failed['error'].iloc[0]}); {left_out}"
        )
    by_note: dict[str, list[str]] = {}
    for name in names:
        choice = [describe_choice(run.chosen[name], np.flatnonzero(lanes))] if name in run.chosen else []
        for line in choice + note_lines(tally.notes[name]):
            by_note.setdefault(line, []).append(name)
    notes += [f"{', '.join(owners)}: {line}" for line, owners in by_note.items()]
    if tally.relaxed:
        notes.append(f"hindsight is a lower bound: it leaves out {', '.join(sorted(tally.relaxed))}")

    ranking = scores.summarise(tally, names, lanes, run.weights, run.sample, BASELINE)
    if by_path:
        items = ranking[["policy", *tally.scores(names[0], lanes)]].copy()
        items.insert(0, "item", run.table.items[0])
    else:
        items = scores.item_scores(tally, names, lanes, run.table.items)
        for name, assignment in run.chosen.items():
            items.loc[items["policy"] == name, "chosen"] = np.array(list(assignment.candidates))[
                assignment.choice[lanes]
            ]
    table = replace(run.table, policies=wanted)
    parts: Callable[[], Iterable[pd.DataFrame]] = partial(table.parts, lanes) if charted else _not_kept
    cost = np.where(lanes, tally.column(ranking["policy"].iloc[0], tally.ranked_by), -np.inf)
    shown = np.argsort(-cost, kind="stable")[
        : int(np.clip(_CHARTED_CELLS // tally.periods, 1, _CHARTED_ITEMS))
    ]
    if by_path:
        shown = np.argsort(cost, kind="stable")[[len(cost) // 2]]
    series = replace(table, policies=names).parts(np.isin(np.arange(len(lanes)), shown) & lanes)
    return BacktestResult(
        heading=run.heading,
        verdict=verdict(ranking, tally.ranked_by),
        notes=tuple(notes),
        warnings=run.warnings,
        provenance=run.source,
        ranked_by=tally.ranked_by,
        ranking=ranking,
        items=items,
        suppliers=scores.supplier_scores(
            tally, [name for name in ranking["policy"] if name in wanted], lanes, run.weights, table.sources
        ),
        failures=failures,
        hindsight_is_bound=bool(tally.relaxed),
        _policies=wanted,
        _ledger_parts=parts,
        charted=pd.concat(series) if charted else pd.DataFrame(),
        _ledger_name=ledger_name,
    )


def _not_kept() -> Iterable[pd.DataFrame]:
    raise InputError("the ledger was not kept; run again without keep_ledger=False")
