"""Today's orders for a batch: one period of the simulator, from today's stock."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from simengine.arrays import Floats, Ints
from simengine.contract import Notes, Policy, Rule
from simengine.errors import PolicyError
from simengine.model.holdings import Lines
from simengine.model.trial import Trial
from simengine.runs.batch import Batch
from simengine.runs.simulating import PolicyRun
from simengine.runs.supply import ComingDemand, Supply
from simengine.scoring.outcome import Record, record, source_columns
from simengine.scoring.projection import Projection, project
from simengine.sharing.desk import CHANGES, FORGONE
from simengine.simulation.buyers import Request, reorder_point_of
from simengine.simulation.ledger import ADDED, CUT
from simengine.simulation.simulator import Part, run, run_together


@dataclass(frozen=True)
class Today:
    """A batch with what it can count on. Arrays are by lane."""

    batch: Batch
    supply: Supply
    trial: Trial
    demand: ComingDemand
    expiring: Floats
    due: Floats
    """(lanes, periods covered): the open orders, not all of which come in time to be used."""

    @staticmethod
    def of(batch: Batch, trial: Trial, supply: Supply, told: Trial | None = None) -> "Today":
        """`told` has the demand that a depot serves through the locations below it."""
        system, items, cover = batch.system, batch.items, batch.system.protection_interval
        mean = (told or trial).forecast(0, cover).mean
        ends = np.broadcast_to(np.arange(1, cover + 1) - trial.terms.early_by[:, :1], mean.shape)
        demand, due = ComingDemand(ends, mean), supply.pipeline(items, cover)
        expiring, pipeline = supply.expiring_unsold(items, demand), demand.usable(due, system.lead_times[0])
        if system.whole_units:
            expiring, pipeline = expiring.round(), np.where(pipeline < due, np.floor(pipeline.round(6)), due)
        # Today's demand comes after the order, so any figure will do.
        trial = replace(
            trial,
            demand=np.zeros((len(items), 1)),
            before_delivery=None,
            opening_stock=supply.on_hand[items] - expiring,
            opening_pipeline=pipeline,
        )
        return Today(batch, supply, trial, demand, expiring, due)

    def table(self, done: PolicyRun) -> pd.DataFrame:
        """A row per source and item that did not fail, with all that explains it. `item` is a number."""
        system, items, trial, supply = self.batch.system, self.batch.items, self.trial, self.supply
        orders, costs = (
            recorded(done, *keys) for keys in zip(*source_columns(system.source_names), strict=True)
        )
        covered = self.demand.ends[:, -1]
        lead_time, usable, pipeline = (
            covered - system.review_period,
            trial.opening_stock,
            trial.opening_pipeline,
        )
        todays = _deliveries(self.batch, orders, lead_time)
        short_before, short_after = supply.shortfalls(items, self.demand, usable, todays, lead_time)
        outlook = project(system, trial.forecast(0, system.protection_interval), usable, pipeline, orders)
        too_late = (self.due - pipeline).sum(axis=1)
        kept = ("order_up_to", "reorder_point", "asked", CUT, ADDED, FORGONE, *CHANGES)
        by_item = {
            "item": items,
            "on_hand": supply.on_hand[items],
            "expiring": self.expiring,
            "due_in_time": self.due.sum(axis=1),
            "due_too_late": too_late,
            "below": 0.0,
            "short_before_delivery": short_before,
            "short_after_delivery": short_after,
            "lost": short_before if system.stock.lost_sales else 0.0,
            **dict(zip(kept, recorded(done, *kept).T, strict=True)),
            "all_sources": orders.sum(axis=1),
            "covered_periods": covered,
            "whole_units": system.whole_units,
            **outlook_columns(outlook, too_late),
        }
        by_source = [
            {
                "source": name,
                "source_number": source,
                "order": orders[:, source],
                "order_cost": costs[:, source],
            }
            | {
                key: np.broadcast_to(trial.terms.arrays()[key][:, 0, source], len(items))
                for key in ("minimum_order", "pack_size", "capacity")
            }
            for source, name in enumerate(system.source_names)
        ]
        table = pd.concat(pd.DataFrame(by_item | columns) for columns in by_source)
        return table[~table["item"].isin(done.failures)]


def recorded(done: PolicyRun, *keys: str) -> Floats:
    """(lanes, keys). Adding zero turns -0.0 into 0.0."""
    nothing = np.zeros((len(done.items), 1))
    return np.asarray(np.hstack([done.columns.get(key, nothing) for key in keys], dtype=float) + 0.0)


def outlook_columns(outlook: Projection, too_late: Floats) -> dict[str, Floats]:
    return {**vars(outlook), "projected_stock": outlook.projected_stock + too_late}


def _deliveries(batch: Batch, orders: Floats, lead_time: Floats) -> Lines:
    """Today's orders of (lanes, sources), with the main source's `lead_time`."""
    times = np.tile(np.array(batch.system.lead_times, dtype=float), (len(orders), 1))
    times[:, 0] = lead_time
    return Lines(np.repeat(batch.items, orders.shape[1]), orders.ravel(), times.ravel())


class ExplainedRun(PolicyRun):
    """It records the levels behind each order too."""

    def _run(
        self, lanes: Ints, trial: Trial, policy: Policy | Rule, on_period: Callable[[], None] | None
    ) -> tuple[Record, Notes]:
        part, requests = Part(trial, policy, self.schedule), dict[int, Request]()
        (ledger,) = run_together([part], None, on_period, on_request=requests.__setitem__)
        return record(ledger) | levels_behind(requests[0], part), ledger.notes


def levels_behind(request: Request, part: Part | None) -> Record:
    """For the echelon's position. With the `part` that was run, an unstated level can be inferred."""
    position, asked = request.state.position + request.below, _total(request.asked)
    if (targets := request.targets()) is not None:
        point = reorder_point_of(targets)
        levels = np.array(np.broadcast_arrays(targets.order_up_to, point, position)[:2]) + request.below
        # A level of minus infinity means that nothing is ever ordered.
        level, point = np.where(np.isfinite(levels), levels, np.minimum(position, 0))
    else:
        level = point = position + asked if part is None else _implied_level(part, position, asked)
    return {"order_up_to": level[:, None], "reorder_point": point[:, None], "asked": asked[:, None]}


def _implied_level(part: Part, position: Floats, asked: Floats) -> Floats:
    """Where the order takes the position. If there is none, where it would take an empty one."""
    level = position + asked
    full = np.flatnonzero((asked <= 0) & (position > 0))
    if len(full):
        empty = replace(part.trial.select(full), opening_stock=np.zeros(1), opening_pipeline=np.zeros((1, 0)))
        # The order stands, even if the policy cannot say what it would do otherwise.
        with suppress(PolicyError):
            level[full] = np.minimum(
                _total(run(empty, part.policy, part.schedule).requested[:, 0]), position[full]
            )
    return level


def _total(asked: Floats) -> Floats:
    return np.asarray(np.maximum(asked, 0).sum(axis=1))
