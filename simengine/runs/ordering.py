"""Today's orders for a catalogue: which items can be planned, what decides, and the table that results."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from simengine import limits
from simengine.arrays import Floats, Ints
from simengine.contract.notes import note_lines
from simengine.errors import InputError, PolicyError
from simengine.model.history import History
from simengine.model.holdings import StockCount
from simengine.runs.batch import Batch
from simengine.runs.catalogue import Catalogue
from simengine.runs.coupled import Coupled
from simengine.runs.placed_terms import buys_outside
from simengine.runs.simulating import PolicyRun, Runnable
from simengine.runs.supply import Supply
from simengine.runs.today import ExplainedRun, Today
from simengine.runs.today_together import todays_coupled_orders
from simengine.scoring.reasons import explained
from simengine.sharing.budget import Budgeting

NO_STOCK_FIGURE, ENDED = "no stock figure", "its history has ended"
TRANSFER = "transfer"
_NONE_BELOW = "no location that it supplies is planned"


def uncounted(count: StockCount) -> dict[int, str]:
    return dict.fromkeys(np.flatnonzero(np.isnan(count.free)).tolist(), NO_STOCK_FIGURE)


def ended(history: History) -> dict[int, str]:
    return dict.fromkeys(np.flatnonzero(history.lengths < history.periods).tolist(), ENDED)


def unplannable(catalogue: Catalogue, count: StockCount) -> dict[int, str]:
    history = catalogue.history
    if history.now - history.periods > limits.LEAD_TIME:
        raise InputError(
            f"today is more than {limits.LEAD_TIME:,} periods after the history; correct --today"
        )
    is_over = ended(replace(history, lengths=catalogue.lengths))
    reasons = catalogue.with_all_below({**uncounted(count), **catalogue.set_aside, **is_over})
    rest = np.setdiff1d(np.arange(len(history.items)), list(reasons))
    reasons |= dict.fromkeys(np.setdiff1d(rest, catalogue.connected(rest)).tolist(), _NONE_BELOW)
    if len(reasons) == len(history.items):
        cause = next(iter(catalogue.set_aside.values()), "check that the files match")
        raise InputError(f"no item has both a current history and a stock figure; {cause}")
    return reasons


@dataclass(frozen=True)
class Decided:
    orders: pd.DataFrame
    """A row per item and source, with the columns of `Today.table` and `explained`."""
    failures: dict[int, str]
    notes: list[str]
    budgeting: Budgeting | None = None
    """If the budget was not enough."""


def decide(catalogue: Catalogue, items: Ints, name: str, policy: Runnable, supply: Supply) -> Decided:
    stopped, maximum = catalogue.listed_terms.stopped, catalogue.figures.maximum_stock
    is_transfer = ~buys_outside(catalogue.history)
    # There is no room at all for an item that is not to be bought. What a depot has of it still goes out.
    room = np.where(np.isin(np.arange(len(maximum)), list(stopped)) & ~is_transfer, -np.inf, maximum)
    batches = [replace(batch, maximum_stock=room[batch.items]) for batch in catalogue.batches(items=items)]
    budgeting, failures = None, dict[int, str]()
    if catalogue.is_coupled:
        tables, done = todays_coupled_orders(Coupled.of(catalogue, batches), policy, supply)
        runs, budgeting = done.runs, done.desk.budgeting if done.desk else None
    else:
        tables, runs, failures = _apart(batches, name, policy, supply)
    notes = Counter[str]()
    for run in runs:
        notes.update(run.notes)
        failures |= {item: f"{name} failed {error}" for item, error in run.failures.items()}
    orders = pd.concat(tables).sort_values("item", kind="stable", ignore_index=True)
    if orders.empty:
        raise PolicyError(f"no item could be planned: {list(failures.values())[-1]}")
    item = orders["item"].to_numpy()
    orders = orders.assign(
        maximum_stock=maximum[item],
        is_stopped=np.isneginf(room[item]),
        is_transfer=is_transfer[item],
        on_order=supply.total(~supply.is_stale)[item],
    )
    return Decided(explained(orders), failures, [f"{name}: {line}" for line in note_lines(notes)], budgeting)


def _apart(
    batches: list[Batch], name: str, policy: Runnable, supply: Supply
) -> tuple[list[pd.DataFrame], list[PolicyRun], dict[int, str]]:
    """Each batch's table and run, and the items that the policy refused."""
    tables, runs, refused = [], [], dict[int, str]()
    for batch in batches:
        try:
            schedule = batch.schedule(policy)
            today = Today.of(batch, batch.trial(schedule.window)[0], supply)
            done = ExplainedRun(today.trial, batch.items, schedule).simulate(policy)
        except InputError as error:
            # Batches go by lead time, and a policy may refuse a long one.
            if batch is batches[0]:
                raise
            refused |= dict.fromkeys(batch.items.tolist(), f"{name} refused it: {error}")
            continue
        tables.append(today.table(done))
        runs.append(done)
    return tables, runs, refused


def labelled(orders: pd.DataFrame, catalogue: Catalogue) -> pd.DataFrame:
    """With names and dates in place of numbers, and the `price` where one is known."""
    history, system = catalogue.history, catalogue.system
    item, source = orders["item"].to_numpy(), orders["source_number"].to_numpy()
    is_main = source == 0
    lead_time = np.where(is_main, catalogue.figures.lead_time[item], np.array(system.lead_times)[source])
    listed = catalogue.listed_terms.suppliers
    suppliers = [
        (listed.get(place) if not number else None) or system.sources[number].name or None
        for place, number in zip(item.tolist(), source.tolist(), strict=True)
    ]
    list_prices = np.array([each.unit_cost for each in system.sources])
    named = orders.assign(
        item=pd.array(history.items, dtype="str").take(item),
        arrives=dates_after(history, lead_time),
        supplier=pd.array(suppliers, dtype="str"),
        price=np.where(is_main, catalogue.figures.price[item], list_prices[source]),
    )
    if (places := history.places) is None:
        return named
    locations, is_transfer = pd.array(places.location, dtype="str"), orders["is_transfer"]
    return named.assign(
        item=pd.array(places.product, dtype="str").take(item),
        location=locations.take(item),
        kind=pd.array(np.where(is_transfer, TRANSFER, "purchase"), dtype="str"),
        source=named["source"].mask(is_transfer, locations.take(places.network.supplied_by[item])),
        supplier=named["supplier"].mask(is_transfer),
    )


def with_locations(table: pd.DataFrame, history: History) -> pd.DataFrame:
    """With each name in `item` split into the product and its `location`, if there are locations."""
    if (places := history.places) is None:
        return table
    product, location = (
        dict(zip(history.items, each, strict=True)) for each in (places.product, places.location)
    )
    located = table.assign(item=table["item"].map(product).fillna(table["item"]).astype("str"))
    located.insert(1, "location", table["item"].map(location).astype("str"))
    return located


def dates_after(history: History, lead_time: Floats, waits: Floats | None = None) -> list[str] | list[int]:
    """The arrivals of orders placed today, or `waits` periods later: ISO dates, or the numbers of periods."""
    calendar, waits = history.calendar, np.zeros(1) if waits is None else waits
    if calendar.start is None:
        return [calendar.first_number + history.periods + int(periods) for periods in waits + lead_time]
    # Whole months follow the calendar. Other lead times were most likely given in days.
    placed, days = history.now + waits, np.round(lead_time / calendar.periods_in("day"))
    by_days = calendar.day_at(placed) + days.astype("timedelta64[D]")
    return [str(day) for day in np.where(lead_time % 1 > 0, by_days, calendar.day_at(placed + lead_time))]
