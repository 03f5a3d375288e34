"""Holding policies to a fill rate: each is simulated on the past at a range of prices on shortage."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial, reduce
from operator import add

import numpy as np
import pandas as pd

from simengine.arrays import Flags, Floats, Ints, ratio
from simengine.contract import AnyPolicy, Chooser, Policy, Rule
from simengine.errors import InputError
from simengine.model.history import Caution
from simengine.model.terms import Terms
from simengine.phrases import counted
from simengine.runs.batch import Batch
from simengine.runs.catalogue import CELLS_PER_BATCH, LEAST_TRAINING, Catalogue
from simengine.runs.lineup import one_policy
from simengine.runs.simulating import PolicyRun, Targeted, service_odds
from simengine.runs.workers import Advance, Workers
from simengine.scoring.fill_rate import LOG_PRICES, Sweep
from simengine.scoring.outcome import charged_stock
from simengine.scoring.ranking import BASELINE

_LONGEST_WARM_UP = 260
# The forecast gets this many periods to itself, or a third of those that there are.
_PERIODS_TO_LEARN = 12
_FEWEST_PERIODS_OF_EVIDENCE = 6


def policy_for_a_target(catalogue: Catalogue) -> str:
    """The name of the quickest policy that suits the system."""
    return "s-S" if catalogue.fullest_system().sources[0].setup_cost else "newsvendor"


def warmed_up(catalogue: Catalogue) -> Catalogue:
    """Stock is slow to follow a service level, so policies start early and open the test with their own."""
    if catalogue.network is not None:
        raise InputError(
            "--fill-rate sets each item on its own, so it cannot serve a network; give --service-level"
        )
    if Terms.of(catalogue.system, 1).has_cumulative_limits:
        raise InputError("--fill-rate needs a supply that goes on; leave out the limits on total orders")
    first, review = catalogue.first, catalogue.system.review_period
    periods = min(first - max(min(_PERIODS_TO_LEARN, first // 3), LEAST_TRAINING), _LONGEST_WARM_UP)
    if periods < review:
        raise InputError(
            f"{first} periods are too few to calibrate --fill-rate on; give more, or a --service-level"
        )
    return replace(catalogue, warm_up=periods - periods % review, inherited=catalogue.lessons)


@dataclass(frozen=True)
class Calibration:
    target: float
    policies: dict[str, Targeted]
    sweeps: dict[str, Sweep]
    notes: list[str]
    warnings: list[Caution]

    def curves(self, start: int) -> pd.DataFrame:
        """`policy`, `fill_rate` and `stock_value`, at each price held from a simulated period on."""
        curves = [sweep.curve(start).assign(policy=name) for name, sweep in self.sweeps.items()]
        return pd.concat(curves)[["policy", "fill_rate", "stock_value"]].drop_duplicates(ignore_index=True)


def calibrated(
    policies: Mapping[str, AnyPolicy], catalogue: Catalogue, items: Ints, target: float, workers: Workers
) -> Calibration:
    """`catalogue` is warmed up. Each period's price rests on the periods before it alone."""
    batches = dict(enumerate(catalogue.without_shared_limits().batches(items=items)))
    periods, values = catalogue.warm_up + catalogue.test_periods, _unit_values(catalogue, items)
    sizes = {number: len(batch.items) * periods * len(LOG_PRICES) for number, batch in batches.items()}
    delay = int(np.median(catalogue.lead_times[items]))
    targeted, sweeps = {}, {}
    for name, wanted in policies.items():
        # What a chooser finds cheapest depends on costs, which the target replaces.
        policy = _without_choice(wanted, catalogue)
        # The spreadsheet rule stands for today's practice: one service level for every item.
        own_values = np.ones(len(values)) if name == BASELINE else values
        work = partial(_sweep, policy=policy, unit_values=own_values, prices=catalogue.prices)
        done = dict(workers.each(work, batches, sizes, f"Calibrating {name}"))
        sweeps[name] = reduce(add, (done[number] for number in batches))
        log_prices = sweeps[name].steered(target, catalogue.warm_up, delay)
        targeted[name] = Targeted(policy, np.pad(log_prices, (catalogue.warm_up, 0), "edge"), own_values)
    return Calibration(target, targeted, sweeps, *_remarks(catalogue, items, target, delay))


def _without_choice(policy: AnyPolicy, catalogue: Catalogue) -> Policy | Rule:
    if not isinstance(policy, Chooser):
        return policy
    return _without_choice(one_policy(policy_for_a_target(catalogue))[1], catalogue)


def _unit_values(catalogue: Catalogue, items: Ints) -> Floats:
    """Unit costs, as multiples of that of the usual unit sold. An item without one counts as usual."""
    price = catalogue.figures.price
    priced = items[price[items] > 0]
    sold = np.maximum(catalogue.history.demand[priced, : catalogue.first], 0).sum(axis=1)
    usual = np.exp(ratio(sold @ np.log(price[priced]), sold.sum()))
    return np.where(np.isnan(price), 1.0, np.maximum(price / usual, 1e-9))


def _sweep(
    batch: Batch, policy: Policy | Rule, unit_values: Floats, prices: Floats, advance: Advance | None = None
) -> Sweep:
    schedule = batch.schedule(policy)
    trial, _ = batch.trial(schedule.window)
    lanes, periods = trial.demand.shape
    unmet, stock = np.zeros((2, len(LOG_PRICES), lanes, periods))
    is_sound = np.ones(lanes, dtype=bool)
    # A small batch takes several prices side by side, as lanes.
    at_once = int(np.clip(CELLS_PER_BATCH // trial.demand.size, 1, len(LOG_PRICES)))
    for start in range(0, len(LOG_PRICES), at_once):
        tried = slice(start, start + at_once)
        log_prices = np.repeat(LOG_PRICES[tried], lanes)
        lane = np.tile(np.arange(lanes), len(LOG_PRICES[tried]))
        odds = service_odds(log_prices[:, None], unit_values[batch.items[lane]])
        copies = replace(trial.select(lane), service_odds=np.broadcast_to(odds, (len(lane), periods)))
        done = PolicyRun(copies, batch.items[lane], schedule).simulate(policy, advance)
        nothing = np.zeros(copies.demand.shape)
        unmet[tried] = done.columns.get("unmet", nothing).reshape(-1, lanes, periods)
        stock[tried] = np.maximum(charged_stock(done.columns, nothing), 0).reshape(-1, lanes, periods)
        is_sound &= ~np.isin(batch.items, list(done.failures))

    begun, lead_time = batch.first - batch.warm_up, batch.system.lead_times[0]
    period = begun + np.arange(periods)
    # Until the first delivery, the opening stock serves the demand, whatever the price.
    has_begun = period >= min(begun + lead_time, batch.first)
    counts = has_begun & (period < batch.lengths[:, None]) & is_sound[:, None]
    stock_weight = prices[batch.items, None] * _share_of_mean(trial.is_unknown, batch.warm_up)
    # An outlier in the test is scored, so it has to be made up for. One before it must not set the price.
    is_served = counts & ~(np.isnan(batch.evidence[:, begun:]) & (period < batch.first))
    has_sold = batch.demand > 0
    first_sale = np.where(has_sold.any(axis=1), has_sold.argmax(axis=1), batch.demand.shape[1])
    is_unforeseen = period - lead_time <= first_sale[:, None]
    return Sweep(
        demand=np.sum(np.maximum(trial.demand, 0), axis=0, where=is_served),
        unmet=np.sum(unmet, axis=1, where=is_served),
        unforeseen=np.sum(unmet, axis=1, where=is_served & is_unforeseen),
        stock_value=np.sum(stock * stock_weight, axis=1, where=counts),
    )


def _share_of_mean(is_unknown: Flags | None, warm_up: int) -> Floats:
    """Weights that make a mean over all periods one over the known ones, in the warm-up and in the test."""
    if is_unknown is None:
        return np.ones(1)
    parts = [part for part in np.hsplit(1.0 - is_unknown, [warm_up]) if part.size]
    return np.hstack([ratio(part, part.mean(axis=1, keepdims=True)) for part in parts])


def _remarks(catalogue: Catalogue, items: Ints, target: float, delay: int) -> tuple[list[str], list[Caution]]:
    noun = catalogue.history.calendar.noun
    notes = [
        f"a fill rate of {100 * target:.4g}% sets each item's service level, in place of its shortage cost; "
        f"it is calibrated on the {counted(catalogue.warm_up, noun)} before the first order"
    ]
    if catalogue.has_shared_limits:
        notes.append(
            "the service levels are calibrated without the shared limits, which may lower the fill rate"
        )
    unpriced = int(np.isnan(catalogue.figures.price[items]).sum())
    if unpriced == len(items):
        notes.append("no unit costs are given, so every unit of stock counts the same")
    elif unpriced:
        notes.append(
            f"for the fill rate, {counted(unpriced, 'item')} with no unit cost count as of usual cost"
        )
    if catalogue.warm_up - delay >= _FEWEST_PERIODS_OF_EVIDENCE:
        return notes, []
    text = "the history is short beside the lead time, so the fill rate rests on little evidence"
    return notes, [Caution(None, text)]
