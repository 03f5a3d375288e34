"""What do I order today? One period of the simulator, from today's stock."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any, Unpack

import numpy as np
import pandas as pd
from scipy import special

from simengine import registry
from simengine.arrays import Floats, ratio
from simengine.contract import Chooser
from simengine.contract.notes import note_lines
from simengine.errors import InputError, PolicyError
from simengine.files.histories.history import Sales
from simengine.files.items.tables import read_stock
from simengine.files.reading import Reading
from simengine.files.stored.writing import Staging, write_workbook
from simengine.files.tables.sources import Tabular
from simengine.phrases import counted, listed
from simengine.registry import PolicyLike
from simengine.report.result import Result
from simengine.runs.batch import Batch
from simengine.runs.catalogue import LEAST_TRAINING, Catalogue
from simengine.runs.provenance import provenance
from simengine.runs.rehearsal import assign, describe_choice
from simengine.runs.simulating import Assignment, Outcome, run_policy
from simengine.runs.workers import Workers
from simengine.studies.options import HistoryOptions, PathLike, is_scenario, with_settings


class PlanOptions(HistoryOptions, total=False):
    jobs: int
    scheduler: Any
    progress: bool


@dataclass(frozen=True, repr=False, kw_only=True, eq=False)
class PlanResult(Result):
    command = "plan"
    orders: pd.DataFrame
    """A row per item and source."""
    unplanned: pd.DataFrame
    """`item` and `reason`."""

    def summary(self) -> pd.DataFrame:
        return self.orders

    def _figures(self) -> dict[str, Any]:
        return {"orders": self.orders.to_dict("records"), "unplanned": self.unplanned.to_dict("records")}

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"orders": self.orders, "unplanned": self.unplanned}

    def _write_more(self, staging: Staging) -> None:
        write_workbook(staging.path("orders.xlsx"), self._tables())


def plan(
    history: Sales,
    stock: Tabular | None = None,
    policy: PolicyLike | None = None,
    *,
    out: PathLike | None = None,
    **options: Unpack[PlanOptions],
) -> PlanResult:
    """Orders for the period after the history ends, given stock on hand and open orders.

    The default policy is `auto`.
    """
    stated = with_settings(options, PlanOptions, stock=stock, policy=policy)
    rest = dict(stated)
    if "stock" not in rest:
        raise InputError("plan needs today's stock; give --stock FILE")
    table, policy = rest.pop("stock"), rest.pop("policy", "auto")
    workers = Workers(**{key: rest.pop(key) for key in ("jobs", "scheduler", "progress") if key in rest})
    if is_scenario(history):
        raise InputError("plan needs a demand history; for a scenario use solve")
    name, chosen = registry.one_policy(policy)
    catalogue = Catalogue.read(history, rest)
    past, system = catalogue.history, catalogue.system
    if past.periods < LEAST_TRAINING:
        raise InputError(
            f"{past.source}: {past.periods} periods are too few to forecast from; give at least "
            f"{LEAST_TRAINING}"
        )
    if system.order_after_demand:
        raise InputError("today's demand is not known yet; leave order_after_demand out of the system")
    reading = Reading(**{key: rest[key] for key in ("day_first", "encoding", "decimal") if key in rest})
    on_hand, pipeline, strangers, notes = read_stock(table, past, catalogue.lead_times, reading)
    if system.stock.lost_sales and (on_hand < 0).any():
        raise InputError(
            f"item {past.items[int((on_hand < 0).argmax())]!r} has a backlog, but sales are lost; "
            "correct its stock"
        )
    reasons = dict.fromkeys(strangers, "not in the history")
    reasons |= {past.items[item]: "no stock figure" for item in np.flatnonzero(np.isnan(on_hand))}
    reasons |= {
        past.items[item]: "its history has ended" for item in np.flatnonzero(past.lengths < past.periods)
    }
    items = np.flatnonzero(~np.isnan(on_hand) & (past.lengths == past.periods))
    if not len(items):
        raise InputError("no item has both a current history and a stock figure; check that the files match")
    if isinstance(chosen, Chooser):
        chosen = assign(chosen, catalogue, workers)
        notes.append(f"{name}: {describe_choice(chosen, items)}")

    frames, noted = [], Counter[str]()
    for batch in catalogue.batches(items=items):
        frame, outcome = _plan_batch(batch, chosen, on_hand[batch.items], pipeline[batch.items])
        failed = outcome.failures.get("", {})
        reasons |= {past.items[item]: f"{name} failed {error}" for item, error in failed.items()}
        frames.append(frame[~frame["item"].isin(failed)])
        noted.update(outcome.notes[""])
    orders = pd.concat(frames).sort_values("item", kind="stable", ignore_index=True)
    if orders.empty:
        raise PolicyError(f"no item could be planned: {list(reasons.values())[-1]}")
    orders["policy"] = (
        np.array(list(chosen.candidates))[chosen.choice[orders["item"]]]
        if isinstance(chosen, Assignment)
        else name
    )
    orders["item"] = pd.array(past.items, dtype="str").take(orders["item"].to_numpy())
    labels = past.calendar.labels(past.periods, past.periods + int(orders["arrives"].max()) + 1)
    orders["arrives"] = pd.Index(labels).take(orders["arrives"].to_numpy())
    notes += [f"{name}: {line}" for line in note_lines(noted)]
    if system.stock.shelf_life or any(np.isfinite(source.total_capacity) for source in system.sources):
        notes.append("stock on hand is taken to be fresh, and total_capacity to be what is left of it")
    for reason in dict.fromkeys(reasons.values()):
        notes.append(
            f"not planned ({reason}): {listed([item for item in reasons if reasons[item] == reason])}"
        )
    ordering = orders[orders["order"] > 0]
    result = PlanResult(
        heading=past.describe(),
        verdict=f"For {past.calendar.noun} {labels[0]}, order {ordering['order'].sum():,.10g} units of "
        f"{ordering['item'].nunique():,} "
        f"of {counted(orders['item'].nunique(), 'item')}, at a cost of {orders['order_cost'].sum():,.2f}.",
        notes=(*catalogue.describe(), *notes),
        warnings=past.warnings,
        provenance=provenance(catalogue, history, {"stock": table, "policy": name, **rest}, stated),
        orders=orders,
        unplanned=pd.DataFrame(reasons.items(), columns=["item", "reason"], dtype="str"),
    )
    return result.saved(out)


def _plan_batch(batch: Batch, policy: Any, on_hand: Floats, pipeline: Floats) -> tuple[pd.DataFrame, Outcome]:
    system, schedule, lanes = batch.system, batch.schedule(policy), len(batch.items)
    trial, _ = batch.trial(schedule.window or 1)
    # Today's demand comes after the order, so any figure will do.
    trial = replace(trial, demand=np.zeros((lanes, 1)), opening_stock=on_hand, opening_pipeline=pipeline)
    outcome = Outcome(batch.items)
    run_policy(outcome, "", policy, trial, schedule)
    record, names = outcome.records[""], system.source_names
    keys = (
        [(f"ordered:{name}", f"revenue:{name}") for name in names]
        if len(names) > 1
        else [("ordered", "supplier_revenue")]
    )
    orders, costs = np.array(
        [[record.get(key, np.zeros((lanes, 1)))[:, 0] for key in pair] for pair in keys]
    ).swapaxes(0, 1)
    cover = system.protection_interval
    ahead = trial.forecast(0, cover)
    mean, variance = ahead.mean.sum(axis=1), (ahead.sd**2).sum(axis=1)
    supply = (
        on_hand + pipeline[:, :cover].sum(axis=1) + orders[np.array(system.lead_times) < cover].sum(axis=0)
    )
    edge = np.maximum(supply + 0.5 * system.whole_units, 0)
    risk = special.gammaincc(ratio(mean**2, variance, 1.0).clip(1e-9), edge * ratio(mean, variance))
    shared = {
        "on_hand": on_hand,
        "on_order": pipeline.sum(axis=1),
        "lead_time_demand": mean,
        "projected_stock": supply - mean,
        "stockout_risk": np.where(variance > 0, risk, mean > edge).clip(supply < 0, 1),
    }
    frames = [
        pd.DataFrame(
            {
                "item": batch.items,
                "source": name,
                "order": order,
                "order_cost": cost,
                "arrives": lead_time,
                **shared,
            }
        )
        for name, order, cost, lead_time in zip(names, orders, costs, system.lead_times, strict=True)
    ]
    return pd.concat(frames), outcome
