"""Today's orders for a batch: one period of the simulator, from today's stock."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from simengine.arrays import Floats, Ints
from simengine.contract import Explaining, Notes, Policy, Problem, Rule, State, has, planned, planner
from simengine.errors import PolicyError
from simengine.model.holdings import Lines
from simengine.model.trial import Trial
from simengine.runs.batch import Batch
from simengine.runs.simulating import PolicyRun, Runnable
from simengine.runs.supply import ComingDemand, Supply
from simengine.scoring.outcome import Record, record, source_columns
from simengine.scoring.projection import project
from simengine.simulation.ledger import Ledger
from simengine.simulation.simulator import run


def todays_orders(batch: Batch, policy: Runnable, supply: Supply) -> tuple[pd.DataFrame, PolicyRun]:
    """A row per source and item that did not fail, with all that explains it. `item` is a number."""
    system, schedule, items = batch.system, batch.schedule(policy), batch.items
    trial, _ = batch.trial(schedule.window)
    terms, cover = trial.terms, system.protection_interval
    forecast = trial.forecast(0, cover)
    ends = np.broadcast_to(np.arange(1, cover + 1) - terms.early_by[:, :1], forecast.mean.shape)
    demand, due = ComingDemand(ends, forecast.mean), supply.pipeline(items, cover)
    expiring, pipeline = supply.expiring_unsold(items, demand), demand.usable(due, system.lead_times[0])
    if system.whole_units:
        expiring, pipeline = expiring.round(), np.where(pipeline < due, np.floor(pipeline.round(6)), due)
    usable = supply.on_hand[items] - expiring

    # Today's demand comes after the order, so any figure will do.
    nothing = np.zeros((len(items), 1))
    trial = replace(
        trial, demand=nothing, before_delivery=None, opening_stock=usable, opening_pipeline=pipeline
    )
    done = _ExplainedRun(trial, items, schedule).simulate(policy)

    def recorded(*keys: str) -> Floats:
        return np.hstack([done.columns.get(key, nothing) for key in keys], dtype=float)

    ordered, paid = zip(*source_columns(system.source_names), strict=True)
    # Adding zero turns -0.0 into 0.0.
    orders, costs = recorded(*ordered) + 0.0, recorded(*paid) + 0.0
    level, reorder_point, asked = recorded("order_up_to", "reorder_point", "asked").T
    lead_time = ends[:, -1] - system.review_period
    todays = _deliveries(batch, orders, lead_time)
    short_before, short_after = supply.shortfalls(items, demand, usable, todays, lead_time)
    outlook, too_late = project(system, forecast, usable, pipeline, orders), (due - pipeline).sum(axis=1)
    by_item = {
        "item": items,
        "on_hand": supply.on_hand[items],
        "expiring": expiring,
        "due_in_time": due.sum(axis=1),
        "due_too_late": too_late,
        "short_before_delivery": short_before,
        "short_after_delivery": short_after,
        "lost": short_before if system.stock.lost_sales else 0.0,
        "order_up_to": level,
        "reorder_point": reorder_point,
        "asked": asked,
        "all_sources": orders.sum(axis=1),
        "covered_periods": ends[:, -1],
        "whole_units": system.whole_units,
        "lead_time_demand": outlook.lead_time_demand,
        "projected_stock": outlook.projected_stock + too_late,
        "stockout_risk": outlook.stockout_risk,
    }
    by_source = [
        {"source": name, "source_number": source, "order": orders[:, source], "order_cost": costs[:, source]}
        | {
            key: np.broadcast_to(terms.arrays()[key][:, 0, source], len(items))
            for key in ("minimum_order", "pack_size", "capacity")
        }
        for source, name in enumerate(system.source_names)
    ]
    table = pd.concat(pd.DataFrame(by_item | columns) for columns in by_source)
    return table[~table["item"].isin(done.failures)], done


def _deliveries(batch: Batch, orders: Floats, lead_time: Floats) -> Lines:
    """Today's orders of (lanes, sources), with the main source's `lead_time`."""
    times = np.tile(np.array(batch.system.lead_times, dtype=float), (len(orders), 1))
    times[:, 0] = lead_time
    return Lines(np.repeat(batch.items, orders.shape[1]), orders.ravel(), times.ravel())


class _ExplainedRun(PolicyRun):
    """It records the levels behind each order too."""

    def _run(
        self, lanes: Ints, trial: Trial, policy: Policy | Rule, on_period: Callable[[], None] | None
    ) -> tuple[Record, Notes]:
        watched = _Watched(planner(policy))
        ledger = run(trial, watched, self.schedule, on_period)
        position = trial.opening_stock + trial.opening_pipeline.sum(axis=1)
        if watched.levels is None:
            level = reorder_point = self._implied_level(trial, policy, position, _asked(ledger))
        else:
            # A level of minus infinity means that nothing is ever ordered.
            level, reorder_point = np.where(
                np.isfinite(watched.levels), watched.levels, np.minimum(position, 0)
            )
        columns = {"order_up_to": level, "reorder_point": reorder_point, "asked": _asked(ledger)}
        return record(ledger) | {key: values[:, None] for key, values in columns.items()}, ledger.notes

    def _implied_level(self, trial: Trial, policy: Policy | Rule, position: Floats, asked: Floats) -> Floats:
        """Where the order takes the position. If there is none, where it would take an empty one."""
        level = position + asked
        full = np.flatnonzero((asked <= 0) & (position > 0))
        if len(full):
            empty = replace(trial.select(full), opening_stock=np.zeros(1), opening_pipeline=np.zeros((1, 0)))
            # The order stands, even if the policy cannot say what it would do otherwise.
            with suppress(PolicyError):
                level[full] = np.minimum(_asked(run(empty, policy, self.schedule)), position[full])
        return level


def _asked(ledger: Ledger) -> Floats:
    return np.asarray(np.maximum(ledger.requested[:, 0], 0).sum(axis=1))


@dataclass
class _Watched:
    """A policy and its rule, which leaves its levels here if it can state them."""

    policy: Policy
    rule: Rule | None = None
    levels: Floats | None = None
    """(2, lanes): order-up-to levels and reorder points."""

    def plan(self, problem: Problem) -> Rule:
        self.rule = planned(self.policy, problem)
        return self

    def order(self, state: State) -> ArrayLike:
        assert self.rule is not None
        orders = self.rule.order(state)
        if has(self.rule, Explaining):
            targets = self.rule.targets(state)
            reorder_point = targets.order_up_to if targets.reorder_point is None else targets.reorder_point
            self.levels = np.zeros((2, len(state.stock)))
            self.levels[0], self.levels[1] = targets.order_up_to, reorder_point
        return orders
