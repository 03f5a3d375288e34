"""Today's orders for a batch: one period of the simulator, from today's stock."""

from dataclasses import replace

import numpy as np
import pandas as pd

from simengine.arrays import Floats
from simengine.runs.batch import Batch
from simengine.runs.simulating import PolicyRun, Runnable
from simengine.scoring.outcome import source_columns
from simengine.scoring.projection import project


def todays_orders(
    batch: Batch, policy: Runnable, on_hand: Floats, pipeline: Floats
) -> tuple[pd.DataFrame, PolicyRun]:
    """A row per source and item that did not fail. `item` and `arrives` are numbers."""
    system, schedule, lanes = batch.system, batch.schedule(policy), len(batch.items)
    trial, _ = batch.trial(schedule.window)
    # Today's demand comes after the order, so any figure will do.
    nothing = np.zeros((lanes, 1))
    trial = replace(trial, demand=nothing, opening_stock=on_hand, opening_pipeline=pipeline)
    done = PolicyRun(trial, batch.items, schedule).simulate(policy)
    keys = source_columns(system.source_names)
    orders = np.hstack([done.columns.get(ordered, nothing) for ordered, _ in keys], dtype=float)
    costs = np.hstack([done.columns.get(paid, nothing) for _, paid in keys], dtype=float)
    outlook = project(system, trial.forecast(0, system.protection_interval), on_hand, pipeline, orders)
    table = pd.concat(
        pd.DataFrame(
            {
                "item": batch.items,
                "source": name,
                "order": orders[:, source],
                "order_cost": costs[:, source],
                "arrives": system.lead_times[source],
                "on_hand": on_hand,
                "on_order": pipeline.sum(axis=1),
                "lead_time_demand": outlook.lead_time_demand,
                "projected_stock": outlook.projected_stock,
                "stockout_risk": outlook.stockout_risk,
            }
        )
        for source, name in enumerate(system.source_names)
    )
    return table[~table["item"].isin(done.failures)], done
