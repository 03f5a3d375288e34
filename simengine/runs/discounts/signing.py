"""The contract that starts today: its orders, and what the buyer loses if demand goes against them."""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from simengine.arrays import Floats, Ints, ratio
from simengine.contract import Policy, Problem, Rule, planned, planner
from simengine.contract.rules import FixedOrders
from simengine.model.history import Caution
from simengine.model.holdings import StockCount
from simengine.model.system import System
from simengine.model.total_demand import ShiftedGamma
from simengine.model.trial import Luck, Trial
from simengine.phrases import counted, listed, quantity
from simengine.runs.batch import Batch
from simengine.runs.catalogue import Catalogue
from simengine.runs.coming import doubts_about_drivers
from simengine.runs.discounts.deals import (
    FIXED,
    FLEXIBLE,
    UNCOMMITTED,
    DealRun,
    Parties,
    longest_window,
    renewal_of,
)
from simengine.runs.ordering import ENDED, dates_after, ended, uncounted
from simengine.runs.stockouts import with_stockouts
from simengine.runs.supply import ComingDemand, Supply
from simengine.runs.workers import Advance, Workers
from simengine.scoring.books import Accounts, Deal, Supplier
from simengine.scoring.draft import EXPECTED, HIGH, LOW, ToSign
from simengine.scoring.intervals import TAIL_SHARE

_STOPPED = "its status"
_ASSUMED_STOCK = (
    "the coming contract starts from a usual safety stock and usual open orders; before signing, give "
    "today's with --stock"
)
_MUCH_EXTRA = 1 / 3
_ADAPTS = "the committed policy changes its orders with demand, so they are no commitment; check --policy"


class Coming(NamedTuple):
    to_sign: ToSign | None
    notes: list[str]
    warnings: list[Caution]


class _Draft(NamedTuple):
    """Of one batch. `item` is a number."""

    lines: pd.DataFrame
    cases: pd.DataFrame
    failures: dict[int, str]
    adapts: bool
    """The committed policy's orders turned out to depend on demand."""


def coming_contract(
    catalogue: Catalogue, count: StockCount | None, parties: Parties, discount: float, workers: Workers
) -> Coming:
    """Without a `count`, it starts from a usual stock and usual open orders, as the test did."""
    known_warnings, supply, notes = len(catalogue.warnings), None, [_ASSUMED_STOCK]
    if count is not None:
        catalogue = with_stockouts(catalogue, count)
        supply, notes = Supply.of(count, catalogue), []
        if supply.is_stale.any():
            notes.append(f"not counted on: {counted(int(supply.is_stale.sum()), 'open order')}, long overdue")
    left_out = _left_out(catalogue, count)
    items = np.setdiff1d(catalogue.items, list(left_out))
    batches = dict(enumerate(catalogue.batches(items=items)))
    work = partial(_batch_contract, parties=parties, discount=discount, supply=supply)
    sizes = {number: len(batch.items) for number, batch in batches.items()}
    drafts = [draft for _, draft in workers.each(work, batches, sizes, "Drafting")]
    left_out |= {item: f"it failed {error}" for draft in drafts for item, error in draft.failures.items()}

    warnings = [*catalogue.warnings[known_warnings:]]
    for reason in dict.fromkeys(left_out.values()):
        names = [catalogue.history.items[item] for item, why in left_out.items() if why == reason]
        text = f"not in the coming contract ({reason}): {listed(names)}"
        if reason in (ENDED, _STOPPED):
            notes.append(text)
        else:
            warnings.append(Caution(names[0] if len(names) == 1 else None, text))
    if not len(items := np.setdiff1d(items, list(left_out))):
        return Coming(None, notes, warnings)

    lines = _dated(_of_items([draft.lines for draft in drafts], items), catalogue)
    cases = _of_items([draft.cases for draft in drafts], items)
    names_of = pd.array(catalogue.history.items, dtype="str").take
    lines, cases = (table.assign(item=names_of(table["item"].to_numpy())) for table in (lines, cases))
    to_sign = ToSign(discount, lines, *_worst(cases), cases, stock_is_assumed=count is None)
    if any(draft.adapts for draft in drafts):
        warnings.append(Caution(None, _ADAPTS))
    in_one_review = replace(catalogue, system=_one_review(batches[0]))
    warnings += [*doubts_about_drivers(in_one_review, items), *_doubts_about_excess(cases, to_sign.spend)]
    return Coming(to_sign, notes, warnings)


def _of_items(tables: list[pd.DataFrame], items: Ints) -> pd.DataFrame:
    table = pd.concat(tables)
    return table[table["item"].isin(items)].sort_values("item", kind="stable", ignore_index=True)


def _worst(cases: pd.DataFrame) -> tuple[str, float]:
    """The worse of the bad cases, in words, and the buyer's loss in it."""
    totals = cases.groupby("case")[["demand", "buyer_loss"]].sum()
    case = max(LOW, HIGH, key=lambda name: float(totals["buyer_loss"][name]))
    demand, expected = totals["demand"][case], totals["demand"][EXPECTED]
    words = f"with demand of {quantity(demand)} units against a forecast of {quantity(expected)}"
    return words, float(totals["buyer_loss"][case])


def _doubts_about_excess(cases: pd.DataFrame, spend: float) -> list[Caution]:
    extra = cases.loc[cases["case"] == EXPECTED, "extra_stock_value"].sum()
    if not extra > _MUCH_EXTRA * spend > 0:
        return []
    text = (
        f"if demand is as forecast, the coming contract leaves extra stock worth {extra / spend:.0%} of "
        "its spend; compare a leaner --policy, such as stochastic-plan, or fewer --contract-periods"
    )
    return [Caution(None, text)]


def _left_out(catalogue: Catalogue, count: StockCount | None) -> dict[int, str]:
    stopped = dict.fromkeys(catalogue.listed_terms.stopped, _STOPPED)
    return ({} if count is None else uncounted(count)) | ended(catalogue.history) | stopped


def _dated(lines: pd.DataFrame, catalogue: Catalogue) -> pd.DataFrame:
    item, waits = lines["item"].to_numpy(), lines["period"].to_numpy() - 1.0
    suppliers, source = catalogue.listed_terms.suppliers, catalogue.system.sources[0].name or None
    labels = {
        "supplier": pd.array([suppliers.get(each, source) for each in item.tolist()], dtype="str"),
        "ordered": dates_after(catalogue.history, np.zeros(len(item)), waits),
        "arrives": dates_after(catalogue.history, catalogue.figures.lead_time[item], waits),
    }
    return lines[["item", "period"]].assign(**labels).join(lines.drop(columns=["item", "period"]))


def _batch_contract(
    batch: Batch, parties: Parties, discount: float, supply: Supply | None, advance: Advance | None = None
) -> _Draft:
    periods, lanes = renewal_of(batch).periods, len(batch.items)
    trial, demands = _cases(batch, supply)
    # One lane per case and item, so that an item's cases share their first plan.
    stacked = replace(batch, items=np.tile(batch.items, len(demands)))
    trial = replace(
        trial.select(np.tile(np.arange(lanes), len(demands))), demand=np.vstack([*demands.values()])
    )
    if len(batch.system.sources) == 1:
        parties = replace(parties, fixed=_FirstOnly(parties.fixed))
    runs = {
        kind: DealRun.of(kind, stacked, trial, parties, 0.0 if kind == UNCOMMITTED else discount, None)
        for kind in parties.offers([discount])
    }
    deal, usual = (runs[kind].deal.ordered_until(np.array([periods])) for kind in (FIXED, UNCOMMITTED))
    extra = (deal.bought_ahead - usual.bought_ahead).sum(axis=1)
    # Extra stock replaces later purchases at the discount, and what is lacking is bought at list price.
    extra_value = extra * deal.price[:, 0] * np.where(extra > 0, 1 - discount, 1)
    cases = {
        "item": stacked.items,
        "case": np.repeat(list(demands), lanes),
        "demand": trial.demand.sum(axis=1),
        "buyer_loss": _paid(deal, discount) - _paid(usual, None) - extra_value,
        "extra_stock_value": np.maximum(extra_value, 0),
    }
    # Adding zero turns -0.0 into 0.0.
    orders = deal.units[:, :periods].reshape(len(demands), lanes, periods) + 0.0
    price = deal.price[:lanes, :periods]
    lines = {
        "item": np.repeat(batch.items, periods),
        "period": np.tile(np.arange(1, periods + 1), lanes),
        "quantity": orders[0].ravel(),
        "price": ((1 - discount) * price).ravel(),
        "spend": (deal.purchases[:lanes, :periods] - discount * price * orders[0]).ravel() + 0.0,
    }
    if len(batch.system.sources) > 1:
        lines["from_other_sources"] = deal.other_units[:lanes, :periods].ravel() + 0.0
    if FLEXIBLE in runs:
        lines["flexible_commitment"] = runs[FLEXIBLE].deal.commitments[:lanes, :periods].ravel()
    failures = {item: error for done in runs.values() for item, error in done.failures.items()}
    return _Draft(pd.DataFrame(lines), pd.DataFrame(cases), failures, not np.allclose(orders, orders[0]))


@dataclass(frozen=True)
class _FirstOnly:
    """The next contract's orders arrive after this one has ended, so they are not worth planning."""

    policy: Policy | Rule

    def plan(self, problem: Problem) -> Rule:
        if problem.start:
            return FixedOrders(np.zeros((1, problem.span, 1)))
        return planned(planner(self.policy), problem)


def _paid(deal: Deal, discount: float | None) -> Floats:
    """(lanes,): by the buyer, before any credit for leftovers."""
    totals = Accounts.of(deal, Supplier(), discount).totals
    return np.asarray(totals["buyer_cost"] + totals["leftover_credit"])


def _cases(batch: Batch, supply: Supply | None) -> tuple[Trial, dict[str, Floats]]:
    """From today until the contract's last delivery, on today's forecast and with a sure supply."""
    system = batch.system
    span = system.lead_times[0] + renewal_of(batch).periods
    horizon = span + longest_window(batch)
    trial, _ = batch.trial(horizon)
    forecast, nothing_random = trial.forecast(0, horizon), (None,) * len(system.sources)
    mean = forecast.mean[:, :span]
    trial = replace(
        trial,
        demand=mean,
        forecast=forecast.window,
        luck=Luck(nothing_random, nothing_random),
        before_delivery=None,
    )
    if supply is not None:
        ends = np.broadcast_to(np.arange(1, span + 1) - trial.terms.early_by[:, :1], mean.shape)
        expiring = supply.expiring_unsold(batch.items, ComingDemand(ends, mean))
        stock = supply.on_hand[batch.items] - (expiring.round() if system.whole_units else expiring)
        awaited = replace(supply, is_in_time=~supply.is_stale & (supply.period < span))
        trial = replace(trial, opening_stock=stock, opening_pipeline=awaited.pipeline(batch.items, span))
    expected = mean.sum(axis=1, keepdims=True)
    profile, (low, high) = ratio(mean, expected, otherwise=1 / span), _bad_totals(batch)
    # Over a longer span the forecast blends its models otherwise, and may lie wholly to one side.
    demands = {
        EXPECTED: mean,
        LOW: profile * np.minimum(low[:, None], expected),
        HIGH: profile * np.maximum(high[:, None], expected),
    }
    if system.whole_units:
        demands = {name: np.diff(path.cumsum(axis=1).round(), prepend=0) for name, path in demands.items()}
    return trial, demands


def _one_review(batch: Batch) -> System:
    """To the forecast, a contract is one long review period."""
    return batch.system.replace(review_period=renewal_of(batch).periods)


def _bad_totals(batch: Batch) -> tuple[Floats, Floats]:
    system = _one_review(batch)
    span = system.protection_interval
    forecast = replace(batch, system=system).trial(span)[0].forecast(0, span)
    mean, sd = (values[:, 0] for values in forecast.totals(0, span, 1))
    shape = forecast.total_shape
    quantile = ShiftedGamma(mean, sd).quantile if shape is None else partial(shape.quantile, mean, sd)
    return quantile(np.full(len(mean), TAIL_SHARE)), quantile(np.full(len(mean), 1 - TAIL_SHARE))
