"""Today's orders where items share limits or supply each other."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from simengine.model.network_trial import NetworkTrial, with_onward_periods
from simengine.model.trial import Trial
from simengine.runs.coupled import Coupled, CoupledRun
from simengine.runs.simulating import PolicyRun, Runnable
from simengine.runs.supply import Supply
from simengine.runs.today import Today, levels_behind, outlook_columns, recorded
from simengine.scoring.outcome import source_columns
from simengine.scoring.projection import project


def todays_coupled_orders(
    coupled: Coupled, policy: Runnable, supply: Supply
) -> tuple[list[pd.DataFrame], CoupledRun]:
    """A table for each batch, as `Today.table` gives it."""
    batches, trials = coupled.batches, coupled.trials(policy)
    told: Sequence[Trial] = trials if coupled.layout is None else coupled.network_trial(trials).told
    todays = [
        Today.of(batch, own, supply, its) for batch, own, its in zip(batches, trials, told, strict=True)
    ]
    done = CoupledRun(coupled, [today.trial for today in todays], explain=levels_behind)
    if coupled.layout is None:
        done.simulate(policy)
        return [today.table(run) for today, run in zip(todays, done.runs, strict=True)], done

    whole = coupled.network_trial(done.trials)
    done.on_network(whole, policy)
    tables = []
    for number, (today, run) in enumerate(zip(todays, done.runs, strict=True)):
        table = today.table(run)
        if whole.layout.supplies_others(number) and len(table):
            table = _of_echelons(table, whole, number, run)
        tables.append(table)
    return tables, done


def _of_echelons(table: pd.DataFrame, whole: NetworkTrial, number: int, run: PolicyRun) -> pd.DataFrame:
    """A depot's demand and outlook are those of its echelon, until its order has reached the customers."""
    layout, told, flows = whole.layout, whole.told[number], whole.flows(0)
    onward, stock = (
        flows.onward[layout.locations[number]],
        layout.by_path([each.opening_stock for each in whole.trials]),
    )
    short = layout.lanes(
        flows.short_before(stock, layout.padded([each.opening_pipeline for each in whole.trials])), number
    )
    lost = short * whole.trials[number].terms.system.stock.lost_sales
    positions = layout.by_location(
        [each.opening_stock + each.opening_pipeline.sum(axis=1) for each in whole.trials]
    )
    below = (whole.usable(0, flows, positions[:, None])[:, 0] - positions)[layout.locations[number]]
    sources = tuple(
        source.replace(
            lead_time=source.planned_lead_time + math.ceil(onward.max()), lead_time_probabilities=()
        )
        for source in told.terms.system.sources
    )
    system = told.terms.system.replace(sources=sources)
    orders = recorded(run, *(ordered for ordered, _ in source_columns(system.source_names)))
    forecast = with_onward_periods(
        told.forecast(0, system.protection_interval), told.terms.system.lead_times[0], onward
    )
    outlook = project(system, forecast, told.opening_stock + below + lost, told.opening_pipeline, orders)
    columns = outlook_columns(outlook, np.zeros(len(below)))
    columns |= {
        "below": below.round() if system.whole_units else below,
        "short_before_delivery": short,
        "lost": lost,
    }
    return table.assign(
        **{key: np.tile(values, len(sources)) for key, values in columns.items()},
        covered_periods=table["covered_periods"] + np.tile(onward, len(sources)),
        short_after_delivery=0.0,
    )
