"""What do I order today?"""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from simengine.arrays import Ints
from simengine.contract import AnyPolicy, Chooser
from simengine.errors import InputError
from simengine.files.stored.manifest import Provenance
from simengine.files.stored.workbook import write_workbook
from simengine.files.stored.writing import Staging
from simengine.model.history import Caution, History
from simengine.model.holdings import StockCount
from simengine.phrases import counted, listed
from simengine.report.fill_rate import FillRate
from simengine.report.result import Result
from simengine.report.tables import Shown, shown
from simengine.report.view import Chart, Listing
from simengine.runs.attention import WARNING, Attention
from simengine.runs.catalogue import LEAST_TRAINING, Catalogue
from simengine.runs.coming import doubts_about_drivers, doubts_about_the_season
from simengine.runs.entry import study
from simengine.runs.gathering import read_sales, with_stock
from simengine.runs.limit_findings import supplier_orders, worth_of_money
from simengine.runs.limit_reach import Reach
from simengine.runs.lineup import one_policy
from simengine.runs.ordering import NO_STOCK_FIGURE, TRANSFER, decide, labelled, unplannable, with_locations
from simengine.runs.rehearsal import ready_to_run
from simengine.runs.simulating import Assignment, Runnable
from simengine.runs.stockouts import with_stockouts
from simengine.runs.supply import Supply
from simengine.runs.systems import is_scenario
from simengine.runs.targeting import calibrated, policy_for_a_target, warmed_up
from simengine.runs.workers import Workers
from simengine.scoring.fill_rate import stock_value_at
from simengine.scoring.ranking import BASELINE
from simengine.settings.commands import PlanSettings
from simengine.sharing.desk import FORGONE
from simengine.simulation.ledger import ADDED, CUT

_SHOWN_ORDERS, _SHOWN_MATTERS = 40, 10
_COLUMNS = [
    *("item", "source", "order", "order_cost", "arrives", "on_hand", "on_order", "lead_time_demand"),
    *("projected_stock", "stockout_risk", "policy"),
    *("supplier", "safety_stock", "reorder_point", "order_up_to", "cover", "why"),
]


@dataclass(frozen=True, repr=False, kw_only=True, eq=False)
class PlanResult(Result):
    command = "plan"
    orders: pd.DataFrame
    """A row per item and source."""
    unplanned: pd.DataFrame
    """`item` and `reason`."""
    attention: pd.DataFrame
    """What will run out, is overdue, is in excess or is in doubt, with the most money at stake first."""
    today: str | int
    """An ISO date, or the number of a period."""
    fill_rate_target: FillRate | None = None
    """With `fill_rate`: the `target`, and the tables `policies` and `curves`."""
    budget: pd.DataFrame | None = None
    """With `budget`: what it buys, and what larger ones would be expected to save."""
    joint_orders: pd.DataFrame | None = None
    """With `suppliers`: a row for each, with the decision."""
    _prices: "pd.Series[float]"
    """For each order; NaN where the price was only assumed, which no supplier should see."""

    def summary(self) -> pd.DataFrame:
        return self.orders

    def _figures(self) -> dict[str, object]:
        tables = {name: table.to_dict("records") for name, table in self._tables().items()}
        target = self.fill_rate_target and self.fill_rate_target.to_dict()
        return {**tables, "today": self.today, "fill_rate_target": target}

    def _tables(self) -> dict[str, pd.DataFrame]:
        tables = {"orders": self.orders, "unplanned": self.unplanned, "attention": self.attention}
        shared = {"budget": self.budget, "joint_orders": self.joint_orders}
        return tables | {name: table for name, table in shared.items() if table is not None}

    def _write_more(self, staging: Staging) -> None:
        orders = self.orders
        lines = pd.DataFrame(
            {
                "supplier": orders["supplier"],
                **{key: orders[key] for key in ("item", "location") if key in orders},
                "quantity": orders["order"].round(6),
                "price": self._prices,
                "value": orders["order_cost"].where(self._prices.notna()).round(2),
                "date": [_as_date(day) for day in orders["arrives"].tolist()],
            }
        )
        is_placed, tables = orders["order"] > 0, self._tables()
        if "kind" in orders:
            is_transfer = orders["kind"] == TRANSFER
            transfers = lines.assign(source=orders["source"])[is_placed & is_transfer]
            tables["transfers"] = transfers[["source", "location", "item", "quantity", "date"]].sort_values(
                ["source", "location"], kind="stable"
            )
            is_placed &= ~is_transfer
        write_workbook(
            staging.path("orders.xlsx"), tables, "attention", lines[is_placed], _as_date(self.today)
        )

    def _shown(self) -> list[Shown]:
        orders = self._listing().rows.drop(columns=["order_cost", "arrives", "cover"])
        tables = [
            shown("Orders, largest first", orders, ("stockout_risk",), _SHOWN_ORDERS, only_in="terminal")
        ]
        if self.budget is not None and len(self.budget) > 1:
            aside = "The saving is in holding and shortage, until the next orders can arrive."
            tables.append(replace(shown("What more money would save", self.budget), aside=aside))
        if self.joint_orders is not None:
            tables.append(shown("Suppliers", self.joint_orders, most=_SHOWN_ORDERS))
        # The warnings have a place of their own.
        matters = self.attention.loc[self.attention["matter"] != WARNING].drop(columns="supplier")
        if len(matters):
            brief = matters.drop(columns="detail")
            tables.append(shown("Needs attention", brief, most=_SHOWN_MATTERS, only_in="terminal"))
            tables.append(shown("Needs attention", matters, most=_SHOWN_ORDERS, only_in="page"))
        if self.fill_rate_target:
            tables.append(self.fill_rate_target.shown("Fill rate to expect"))
        if len(self.unplanned):
            tables.append(shown("Not planned", self.unplanned, only_in="page"))
        return tables

    def _charts(self) -> list[Chart]:
        from simengine.report import charts

        largest = Chart("The largest orders.", partial(charts.largest_orders, self.orders))
        return [largest, self.fill_rate_target.chart()] if self.fill_rate_target else [largest]

    def _listing(self) -> Listing:
        listed = ("item", "location", "source", "supplier", "order", "order_cost", "arrives", "cover")
        columns = [column for column in (*listed, "stockout_risk", "why") if column in self.orders]
        if self.orders["source"].nunique() == 1:
            columns.remove("source")
        if ("source" in columns and "kind" not in self.orders) or self.orders["supplier"].isna().all():
            columns.remove("supplier")
        dearest_first = self.orders.sort_values("order_cost", ascending=False, kind="stable")
        aside = "Cover is in periods of forecast demand. orders.csv and the workbook have the levels too."
        return Listing("Orders", dearest_first.fillna({"supplier": ""})[columns], ("stockout_risk",), aside)


def _as_date(day: str | int) -> datetime.date | int:
    return datetime.date.fromisoformat(day) if isinstance(day, str) else day


@study(PlanSettings)
def plan(settings: PlanSettings) -> PlanResult:
    """Today's orders, from the history, the stock on hand and the open orders."""
    name, policy = one_policy(settings.policy)
    catalogue, count = _read(settings)
    history, left_out = catalogue.history, unplannable(catalogue, count)
    items = np.setdiff1d(np.arange(len(history.items)), list(left_out))
    if settings.fill_rate is None:
        decider = _Decider(name, ready_to_run(policy, catalogue, Workers(settings)), [], [])
    else:
        decider = _held_to_target(name, policy, catalogue, items, settings.fill_rate, Workers(settings))
    supply = Supply.of(count, catalogue)
    decided = decide(catalogue, items, decider.name, decider.policy, supply)

    orders, notes = decided.orders.assign(policy=decider.name), decider.notes
    if isinstance(decider.policy, Assignment):
        orders["policy"] = decider.policy.names(orders["item"].to_numpy())
        notes = [f"{name}: {decider.policy.describe(items)}"]
    left_out |= decided.failures
    unplanned = dict.fromkeys(count.strangers, "not in the history")
    unplanned |= {history.items[item]: reason for item, reason in left_out.items()}
    main = orders[orders["source_number"] == 0]
    attention = Attention(catalogue, count, supply, main)
    warnings = [*decider.warnings, *catalogue.all_warnings, *_omissions(history, left_out, decided.failures)]
    if decider.fill_rate and main[CUT].any():
        warnings.insert(0, Caution(None, "the shared limits cut orders, so expect less than this fill rate"))
    warnings += doubts_about_drivers(catalogue, items)
    warnings += doubts_about_the_season(
        catalogue, main["item"].to_numpy(), main["lead_time_demand"].to_numpy()
    )
    orders, budget = labelled(orders, catalogue), None
    if catalogue.budget is not None:
        budget = worth_of_money(decided.budgeting, catalogue.budget, orders["order_cost"].sum())
    joint_orders = (
        supplier_orders(main, catalogue.suppliers, Reach(catalogue).is_impossible)
        if catalogue.suppliers
        else None
    )
    return PlanResult(
        heading=history.describe(),
        verdict=" ".join([_verdict(orders, history), *_of_shared_limits(budget, joint_orders)]),
        notes=(*catalogue.describe(), *notes, *decided.notes, *_notes(catalogue, items, unplanned)),
        warnings=(*warnings, *attention.warnings()),
        provenance=Provenance.of(
            settings, catalogue.digest(), history.origin, data=settings.history, policy=name
        ),
        orders=_public(orders, catalogue),
        unplanned=with_locations(
            pd.DataFrame(unplanned.items(), columns=["item", "reason"], dtype="str"), history
        ),
        attention=with_locations(attention.table(warnings), history),
        budget=budget,
        joint_orders=joint_orders,
        today=_today(history),
        fill_rate_target=decider.fill_rate,
        _prices=orders["price"],
    ).saved(settings.out)


def _public(orders: pd.DataFrame, catalogue: Catalogue) -> pd.DataFrame:
    """Locations and shared limits have columns only where there are any."""
    columns = list(_COLUMNS)
    if catalogue.history.places is not None:
        columns[1:1] = ["location"] if catalogue.network is None else ["location", "kind"]
    if not catalogue.has_shared_limits:
        return orders[columns]
    # With several sources, the item's changes stand in the main one's row.
    is_main = (orders["source_number"] == 0) & ~orders["is_transfer"]
    changes = {"cut": CUT, "added": ADDED, "saving_forgone": FORGONE}
    return orders[columns].assign(
        **{title: orders[key].where(is_main, 0.0) for title, key in changes.items()}
    )


def _read(settings: PlanSettings) -> tuple[Catalogue, StockCount]:
    if settings.stock is None:
        raise InputError("plan needs today's stock; give --stock FILE")
    if is_scenario(settings.history):
        raise InputError("plan needs a demand history; for a scenario use solve")
    history = read_sales(settings.history, settings)
    if history.periods < LEAST_TRAINING:
        raise InputError(
            f"{history.source}: {history.periods} periods are too few to forecast from; give at least "
            f"{LEAST_TRAINING}"
        )
    catalogue, count = with_stock(history, settings, settings.stock, settings.open_orders)
    if catalogue.system.order_after_demand:
        raise InputError("today's demand is not known yet; leave order_after_demand out of the system")
    return with_stockouts(catalogue, count), count


@dataclass(frozen=True)
class _Decider:
    name: str
    policy: Runnable
    notes: list[str]
    warnings: list[Caution]
    fill_rate: FillRate | None = None


def _held_to_target(
    name: str, policy: AnyPolicy, catalogue: Catalogue, items: Ints, target: float, workers: Workers
) -> _Decider:
    """Today is the first period of a test that is still to come."""
    name = policy_for_a_target(catalogue) if isinstance(policy, Chooser) else name
    stocked = np.setdiff1d(items, list(catalogue.listed_terms.stopped))
    past, policies = warmed_up(catalogue), {name: policy}
    policies.setdefault(BASELINE, one_policy(BASELINE)[1])
    calibration = calibrated(policies, past, stocked if len(stocked) else items, target, workers)
    targeted = calibration.policies[name]
    expected = calibration.sweeps[name].expected(targeted.log_prices[-1])
    curves = calibration.curves(past.warm_up // 2)
    own_curve = curves[curves["policy"] == name]
    stock_value = stock_value_at(own_curve, min(expected, own_curve["fill_rate"].max()))
    reached = pd.DataFrame({"policy": [name], "fill_rate": expected, "stock_value": stock_value})
    fill_rate = FillRate.of(target, reached, curves)
    warnings = [*fill_rate.warnings([name], "can be expected to serve"), *calibration.warnings]
    today = replace(targeted, log_prices=targeted.log_prices[-1:])
    return _Decider(name, today, calibration.notes, warnings, fill_rate)


def _omissions(history: History, left_out: Mapping[int, str], failures: Mapping[int, str]) -> list[Caution]:
    """Many stock reports leave out what is sold out, which is what most needs ordering."""
    is_selling = np.abs(history.demand[:, -max(history.calendar.season_length, 12) :]).sum(axis=1) > 0
    uncounted = [item for item, reason in left_out.items() if reason == NO_STOCK_FIGURE and is_selling[item]]
    unbought = ", and no depot buys for it" if history.places and history.places.has_transfers else ""
    texts = dict.fromkeys(
        uncounted, f"it has no stock figure{unbought}; if it is sold out, give it a row with 0"
    )
    return [
        Caution(history.items[item], f"{history.items[item]!r} is not planned: {text}")
        for item, text in {**texts, **failures}.items()
    ]


def _notes(catalogue: Catalogue, items: Ints, unplanned: Mapping[str, str]) -> list[str]:
    system, names, notes = catalogue.system, catalogue.history.items, []
    if system.stock.shelf_life:
        notes.append(
            "stock without an expiry date is taken to be fresh, and the stock-out risk leaves out shelf_life"
        )
    if any(np.isfinite(source.total_capacity) for source in system.sources):
        notes.append("total_capacity is taken to be what is left of it")
    if min(system.lead_times) < system.lead_times[0]:
        notes.append("the stock-out risk is that without any later order from a faster source")
    if stopped := [names[item] for item in items if item in catalogue.listed_terms.stopped]:
        notes.append(f"not ordered, because of their status: {listed(stopped)}")
    # Those that are set aside have a warning each.
    warned_of = {names[item] for item in catalogue.set_aside}
    by_reason: dict[str, list[str]] = {}
    for item, reason in unplanned.items():
        if item not in warned_of:
            by_reason.setdefault(reason, []).append(item)
    return [*notes, *(f"not planned ({reason}): {listed(those)}" for reason, those in by_reason.items())]


def _today(history: History) -> str | int:
    calendar = history.calendar
    if calendar.start is None:
        return calendar.first_number + history.periods
    return str(calendar.day_at(np.array([history.now]))[0])


def _verdict(orders: pd.DataFrame, history: History) -> str:
    placed, transfers = (
        orders[(orders["order"] > 0) & (orders["is_transfer"] == is_one)] for is_one in (False, True)
    )
    (coming,) = history.calendar.labels(history.periods, history.periods + 1)
    when = f"For {history.calendar.noun} {coming}" if history.today is None else f"On {history.today}"
    items = f"{placed['item'].nunique():,} of {counted(orders['item'].nunique(), 'item')}"
    text = f"{when}, order {_units(placed)} of {items}, at a cost of {orders['order_cost'].sum():,.2f}."
    if placed.empty:
        text = f"{when}, there is nothing to order."
    if transfers.empty:
        return text
    return f"{text} Transfer {_units(transfers)} to {counted(transfers['location'].nunique(), 'location')}."


def _units(orders: pd.DataFrame) -> str:
    return f"{round(orders['order'].sum(), 3):,.10g} units"


def _of_shared_limits(budget: pd.DataFrame | None, joint_orders: pd.DataFrame | None) -> list[str]:
    sentences = []
    if joint_orders is not None:
        order_costs, waiting = (
            joint_orders["order_cost"].sum(),
            joint_orders["decision"].str.startswith("wait"),
        )
        if order_costs:
            sentences.append(f"The suppliers' order costs add {order_costs:,.2f}.")
        if waiting.any():
            sentences.append(f"Wait with {listed(list(joint_orders['supplier'][waiting]), 3)}.")
    if budget is not None and len(budget) > 1:
        (given, *_, wanted), best = budget["budget"], budget.iloc[int(budget["expected_saving"].argmax())]
        more = "that much" if best["budget"] == wanted else f"{best['budget'] - given:,.2f}"
        outcome = f"{more} more would be expected to save {best['expected_saving']:,.2f}"
        if best["expected_saving"] <= 0:
            outcome = "more would be expected to save nothing"
        sentences.append(f"The budget is {wanted - given:,.2f} short of the {wanted:,.2f} wanted; {outcome}.")
    return sentences
