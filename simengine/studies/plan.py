"""What do I order today?"""

from collections import Counter
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from simengine.arrays import Floats
from simengine.contract.notes import note_lines
from simengine.errors import InputError, PolicyError
from simengine.files.items.stock import read_stock
from simengine.files.stored.manifest import Provenance
from simengine.files.stored.writing import Staging, write_workbook
from simengine.model.history import History
from simengine.phrases import counted, listed
from simengine.report.result import Result
from simengine.report.tables import Shown, shown
from simengine.report.view import Chart, Listing
from simengine.runs.catalogue import LEAST_TRAINING, Catalogue
from simengine.runs.entry import study
from simengine.runs.lineup import one_policy
from simengine.runs.rehearsal import ready_to_run
from simengine.runs.simulating import Assignment
from simengine.runs.systems import is_scenario
from simengine.runs.today import todays_orders
from simengine.runs.workers import Workers
from simengine.settings.commands import PlanSettings

_SHOWN_ORDERS = 40


@dataclass(frozen=True, repr=False, kw_only=True, eq=False)
class PlanResult(Result):
    command = "plan"
    orders: pd.DataFrame
    """A row per item and source."""
    unplanned: pd.DataFrame
    """`item` and `reason`."""

    def summary(self) -> pd.DataFrame:
        return self.orders

    def _figures(self) -> dict[str, object]:
        return {"orders": self.orders.to_dict("records"), "unplanned": self.unplanned.to_dict("records")}

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"orders": self.orders, "unplanned": self.unplanned}

    def _write_more(self, staging: Staging) -> None:
        write_workbook(staging.path("orders.xlsx"), self._tables())

    def _shown(self) -> list[Shown]:
        columns = ["item", "source", "order", "projected_stock", "stockout_risk", "policy"]
        if self.orders["source"].nunique() == 1:
            columns.remove("source")
        orders = self._listing().rows[columns]
        tables = [
            shown("Orders, largest first", orders, ("stockout_risk",), _SHOWN_ORDERS, only_in="terminal")
        ]
        if len(self.unplanned):
            tables.append(shown("Not planned", self.unplanned, only_in="page"))
        return tables

    def _charts(self) -> list[Chart]:
        from simengine.report import charts

        return [Chart("The largest orders.", partial(charts.largest_orders, self.orders))]

    def _listing(self) -> Listing:
        dearest_first = self.orders.sort_values("order_cost", ascending=False, kind="stable")
        return Listing("Orders", dearest_first, ("stockout_risk",))


@study(PlanSettings)
def plan(settings: PlanSettings) -> PlanResult:
    """Orders for the period after the history ends, given stock on hand and open orders."""
    if settings.stock is None:
        raise InputError("plan needs today's stock; give --stock FILE")
    name, policy = one_policy(settings.policy)
    catalogue = _catalogue(settings)
    history, system = catalogue.history, catalogue.system
    count, found = read_stock(
        settings.stock, None, history, settings.for_other_tables(), list(settings.column)
    )
    on_hand, strangers, notes, lines = count.free, count.strangers, found.notes, count.open_orders
    due = np.where(np.isnan(lines.time), catalogue.lead_times[lines.item] - 1, lines.time).clip(0).astype(int)
    pipeline = np.zeros((len(on_hand), due.max(initial=0) + 1))
    np.add.at(pipeline, (lines.item, due), lines.quantity)
    if system.stock.lost_sales and (on_hand < 0).any():
        item = history.items[int((on_hand < 0).argmax())]
        raise InputError(f"item {item!r} has a backlog, but sales are lost; correct its stock")
    unplanned = dict.fromkeys(strangers, "not in the history") | _unplannable(history, on_hand)
    items = np.flatnonzero([item not in unplanned for item in history.items])
    if not len(items):
        raise InputError("no item has both a current history and a stock figure; check that the files match")
    runnable = ready_to_run(policy, catalogue, Workers(settings))

    tables, policy_notes = [], Counter[str]()
    for batch in catalogue.batches(items=items):
        table, done = todays_orders(batch, runnable, on_hand[batch.items], pipeline[batch.items])
        tables.append(table)
        policy_notes.update(done.notes)
        unplanned |= {history.items[item]: f"{name} failed {error}" for item, error in done.failures.items()}
    orders = pd.concat(tables).sort_values("item", kind="stable", ignore_index=True)
    if orders.empty:
        raise PolicyError(f"no item could be planned: {list(unplanned.values())[-1]}")

    orders["policy"] = name
    if isinstance(runnable, Assignment):
        orders["policy"] = runnable.names(orders["item"].to_numpy())
        notes.append(f"{name}: {runnable.describe(items)}")
    notes += [f"{name}: {line}" for line in note_lines(policy_notes)]
    if system.stock.shelf_life or any(np.isfinite(source.total_capacity) for source in system.sources):
        notes.append("stock on hand is taken to be fresh, and total_capacity to be what is left of it")
    for reason in dict.fromkeys(unplanned.values()):
        notes.append(
            f"not planned ({reason}): {listed([item for item in unplanned if unplanned[item] == reason])}"
        )
    return PlanResult(
        heading=history.describe(),
        verdict=_verdict(orders, history),
        notes=(*catalogue.describe(), *notes),
        warnings=history.warnings,
        provenance=Provenance.of(
            settings, catalogue.digest(), history.origin, data=settings.history, policy=name
        ),
        orders=_labelled(orders, history),
        unplanned=pd.DataFrame(unplanned.items(), columns=["item", "reason"], dtype="str"),
    ).saved(settings.out)


def _catalogue(settings: PlanSettings) -> Catalogue:
    if is_scenario(settings.history):
        raise InputError("plan needs a demand history; for a scenario use solve")
    catalogue = Catalogue.read(settings.history, settings)
    history = catalogue.history
    if history.periods < LEAST_TRAINING:
        raise InputError(
            f"{history.source}: {history.periods} periods are too few to forecast from; give at least "
            f"{LEAST_TRAINING}"
        )
    if catalogue.system.order_after_demand:
        raise InputError("today's demand is not known yet; leave order_after_demand out of the system")
    return catalogue


def _unplannable(history: History, on_hand: Floats) -> dict[str, str]:
    reasons = {history.items[item]: "no stock figure" for item in np.flatnonzero(np.isnan(on_hand))}
    ended = np.flatnonzero(history.lengths < history.periods)
    return reasons | {history.items[item]: "its history has ended" for item in ended}


def _labelled(orders: pd.DataFrame, history: History) -> pd.DataFrame:
    """With names and dates in place of numbers."""
    waits = orders["arrives"].to_numpy()
    coming = history.calendar.labels(history.periods, history.periods + int(waits.max()) + 1)
    names = pd.array(history.items, dtype="str").take(orders["item"].to_numpy())
    return orders.assign(item=names, arrives=pd.Index(coming).take(waits))


def _verdict(orders: pd.DataFrame, history: History) -> str:
    placed = orders[orders["order"] > 0]
    (today,) = history.calendar.labels(history.periods, history.periods + 1)
    items = f"{placed['item'].nunique():,} of {counted(orders['item'].nunique(), 'item')}"
    return (
        f"For {history.calendar.noun} {today}, order {placed['order'].sum():,.10g} units of {items}, "
        f"at a cost of {orders['order_cost'].sum():,.2f}."
    )
