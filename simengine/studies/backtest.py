"""Which ordering policy would have cost least?"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path

import numpy as np
import pandas as pd

from simengine import registry
from simengine.contract import AnyPolicy
from simengine.errors import InputError, PolicyError
from simengine.files.stored import manifest
from simengine.files.stored.manifest import Provenance
from simengine.files.stored.writing import Staging, make_folder, read_ledger, refuse_overwrite, write_table
from simengine.model.history import Caution
from simengine.model.network_scenario import NetworkScenario
from simengine.phrases import counted
from simengine.report.fill_rate import FillRate
from simengine.report.result import PAGE, Result
from simengine.report.tables import Shown, figure, intervals, labels_of, percent, shown
from simengine.report.view import Chart, Listing
from simengine.runs.comparison import Comparison, compare_on_history, compare_on_scenario
from simengine.runs.entry import study
from simengine.runs.gathering import read_catalogue
from simengine.runs.limit_findings import changes_by_limits, joint_orders
from simengine.runs.lineup import named_policies, one_policy
from simengine.runs.network_comparison import compare_on_network
from simengine.runs.rehearsal import ready_to_run
from simengine.runs.simulating import Runnable
from simengine.runs.store import Store, fingerprint
from simengine.runs.systems import described_by, is_scenario
from simengine.runs.targeting import Calibration, calibrated, policy_for_a_target, warmed_up
from simengine.runs.workers import Workers
from simengine.scoring.ranking import BASELINE, rank, supplier_scores, verdict
from simengine.settings.commands import DEFAULT_POLICIES, BacktestSettings
from simengine.simulation.schedule import Schedule

_SLOW_SETUPS = "Setup costs make the robust policies slow. For a quick answer give --policy s-S."
_FILES = ("summary.csv", "items.csv", "suppliers.csv", "failures.csv", PAGE, manifest.NAME)
_COUPLING = {
    "shared_limits": "What the shared limits changed",
    "joint_orders": "Joint orders",
    "by_location": "Locations",
}
_SHOWN_ROWS = 24
_ON_NETWORKS = ("base-stock", BASELINE)
_SERVICE = ("no_stockout_share", "order_variability", "tail_cost", "supplier_revenue", "adjusted_orders")


@dataclass(frozen=True, repr=False, kw_only=True, eq=False)
class BacktestResult(Result):
    command = "backtest"
    ranked_by: str
    """`operating_cost` for a history, `total_cost` for a scenario."""
    ranking: pd.DataFrame
    """`summary()`, with the spreadsheet rule among the rows even if it was not asked for."""
    items: pd.DataFrame
    """A row per item and policy."""
    suppliers: pd.DataFrame
    """A row per policy and source."""
    failures: pd.DataFrame
    """`item`, `policy` and `error`."""
    hindsight_is_bound: bool
    charted: pd.DataFrame
    """The ledger of the costliest items, or of the median path, which the report charts."""
    fill_rate_target: FillRate | None = None
    """With `fill_rate`: the `target`, and the tables `policies` and `curves`."""
    shared_limits: pd.DataFrame | None = None
    """With `budget` or `suppliers`: a row per policy, with what the limits changed."""
    joint_orders: pd.DataFrame | None = None
    """With `suppliers`: a row per policy and supplier."""
    by_location: pd.DataFrame | None = None
    """With locations: a row per location and policy."""
    _policies: list[str]
    _ledger_parts: Callable[[], Iterable[pd.DataFrame]]
    _ledger_name: str

    def summary(self) -> pd.DataFrame:
        """A row per policy, cheapest first: summed over items, averaged over paths."""
        summary = self.ranking[self.ranking["policy"].isin(self._policies)].reset_index(drop=True)
        return summary.assign(rank=summary["rank"].rank(method="min").astype(int))

    @cached_property
    def ledger(self) -> pd.DataFrame:
        """A row per item, policy and test period (and path), in time order."""
        return pd.concat(self._ledger_parts(), ignore_index=True)

    @property
    def alarm(self) -> str:
        failed = len(self.failures)
        return f"{counted(failed, 'run')} of a policy on an item failed; see the notes." if failed else ""

    def _figures(self) -> dict[str, object]:
        baseline = self.ranking[self.ranking["policy"] == BASELINE].drop(columns="rank").to_dict("records")
        return {
            "ranked_by": self.ranked_by,
            "policies": self.summary().to_dict("records"),
            "baseline": baseline[0] if baseline else None,
            "suppliers": self.suppliers.to_dict("records"),
            "hindsight_is_bound": self.hindsight_is_bound,
            "failures": self.failures.to_dict("records"),
            "fill_rate_target": self.fill_rate_target and self.fill_rate_target.to_dict(),
            **{name: table.to_dict("records") for name, table in self._coupling().items()},
        }

    def _coupling(self) -> dict[str, pd.DataFrame]:
        return {name: table for name in _COUPLING if (table := getattr(self, name)) is not None}

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {
            "summary": self.summary(),
            "items": self.items,
            "suppliers": self.suppliers,
            "failures": self.failures,
            **self._coupling(),
        }

    def _write_more(self, staging: Staging) -> None:
        write_table(staging.path(self._ledger_name), self._ledger_parts())

    def _shown(self) -> list[Shown]:
        tables = [
            self._shown_ranking(),
            shown("Service and risk", self.ranking[["policy", *_SERVICE]], percents=("no_stockout_share",)),
            shown("Suppliers", self.suppliers, only_in="page"),
        ]
        for name, table in self._coupling().items():
            is_of_best = table["policy"] == self.ranking["policy"].iloc[0]
            rows = table if name == "shared_limits" or len(table) <= _SHOWN_ROWS else table[is_of_best]
            tables.append(shown(_COUPLING[name], rows, ("fill_rate",), most=_SHOWN_ROWS))
        if self.fill_rate_target:
            tables.insert(0, self.fill_rate_target.shown("Fill rate"))
        return [*tables, shown("Failures", self.failures, most=10)] if len(self.failures) else tables

    def _shown_ranking(self) -> Shown:
        ranking = self.ranking
        columns = {
            "policy": [name if name in self._policies else f"({name})" for name in ranking["policy"]],
            self.ranked_by.replace("_", " "): [figure(cost) for cost in ranking[self.ranked_by]],
            "above the best": intervals(ranking, "above_best"),
        }
        aside = [
            "“Above the best” is a 95% interval for the difference, with every policy meeting the same "
            "demand."
        ]
        if "saving" in ranking:
            columns["saving"] = [percent(share) for share in ranking["saving"]]
            aside.append("Saving is against the spreadsheet rule: a 12-period average plus safety stock.")
        columns["fill rate"] = [percent(share) for share in ranking["fill_rate"]]
        aside.append("Fill rate is the share of demand met from stock on time.")
        columns["mean stock"] = [figure(stock) for stock in ranking["mean_stock"]]
        if ranking["regret"].notna().any():
            columns["regret"] = [figure(regret) for regret in ranking["regret"]]
        if ranking["limit_breaches"].any():
            columns["breaches"] = [figure(count) for count in ranking["limit_breaches"]]
        return Shown("Ranking", columns, words=("policy",), aside=" ".join(aside))

    def _charts(self) -> list[Chart]:
        from simengine.report import charts

        ranked = self.ranking, self.ranked_by
        whiskers = "Whiskers are 95% intervals; the paired ones in the ranking are sharper."
        found = [
            Chart(f"Cost by component. {whiskers}", partial(charts.costs, *ranked)),
            Chart(
                "Cost against fill rate. Lower and further right is better.",
                partial(charts.cost_and_fill, *ranked),
            ),
        ]
        if self.fill_rate_target:
            found.insert(0, self.fill_rate_target.chart())
        if self.ranking["regret"].notna().all():
            caption = "Regret: the cost beyond that of a planner who knew the demand."
            if self.hindsight_is_bound:
                caption += " Hindsight is a lower bound here, so regret is overstated."
            found.append(Chart(caption, partial(charts.regret, *ranked)))
        return [*found, Chart("What the suppliers are paid.", partial(charts.revenue, self.suppliers))]

    def _item_charts(self) -> list[Chart]:
        """The best policy beside the spreadsheet rule, or else beside the runner-up."""
        from simengine.report.charts import demand_and_stock

        best, *others = self.ranking["policy"]
        compared = [best, BASELINE] if BASELINE in others else [best, *others[:1]]
        ledgers = self.charted.groupby(labels_of(self.charted), sort=False) if len(self.charted) else ()
        return [Chart(str(item), partial(demand_and_stock, ledger, compared)) for item, ledger in ledgers]

    def _listing(self) -> Listing | None:
        if self.ranked_by != "operating_cost":
            return None
        names = list(self.ranking["policy"])
        keys = [key for key in ("item", "location") if key in self.items]
        costs = self.items.pivot(index=keys, columns="policy", values="operating_cost")[names]
        fill_rates = self.items[self.items["policy"] == names[0]].set_index(keys)["fill_rate"]
        rows = pd.DataFrame({"cheapest": costs.round(6).idxmin(axis=1), "fill_rate": fill_rates})
        rows = rows.join(costs.add_prefix("cost: ")).sort_values(
            f"cost: {names[0]}", ascending=False, kind="stable"
        )
        aside = (
            f"Fill rate is that of {names[0]}. One item's cheapest policy is often luck; the ranking above "
            "is the surer guide."
        )
        return Listing("Items", rows.reset_index(), ("fill_rate",), aside)


@study(BacktestSettings)
def backtest(settings: BacktestSettings) -> BacktestResult:
    """Compare policies out of sample.

    A policy is a name, a `"package.module:Class"` text, a class or an object. An interrupted run on a history
    resumes if it has the same `out`.
    """
    policies = named_policies(settings.policies) or named_policies(DEFAULT_POLICIES)
    if settings.data is None:
        history, system = registry.load("demos", "demo", "demo")()
        settings = settings.assuming(data=history, system=system)
    if settings.out is not None:
        targets = (Path(settings.out, name) for name in (*_FILES, _ledger_name(settings)))
        refuse_overwrite(targets, manifest.input_paths(settings))
    return _on_scenario(settings, policies) if is_scenario(settings.data) else _on_history(settings, policies)


def _were_named(settings: BacktestSettings) -> bool:
    return "policies" in settings.stated and bool(settings.policies)


def _on_scenario(settings: BacktestSettings, policies: Mapping[str, AnyPolicy]) -> BacktestResult:
    scenario, workers = described_by(settings.data, settings), Workers(settings)
    wanted = Schedule(settings.replan_every, settings.window)
    if isinstance(scenario, NetworkScenario):
        policies = policies if _were_named(settings) else named_policies(_ON_NETWORKS)
        comparison = compare_on_network(scenario, policies, wanted, settings.paths, settings.seed, workers)
    else:
        if tuple(policies) == DEFAULT_POLICIES and scenario.terms().setup_cost.any():
            workers.tell(f"{_SLOW_SETUPS} Fewer --paths help too.")
        comparison = compare_on_scenario(scenario, policies, wanted, settings.paths, settings.seed, workers)
    source = Provenance.of(settings, scenario.digest(), data=settings.data, policies=list(policies))
    return _scored(comparison, list(policies), settings, source).saved(settings.out)


def _on_history(settings: BacktestSettings, policies: Mapping[str, AnyPolicy]) -> BacktestResult:
    catalogue, workers = read_catalogue(settings.data, settings), Workers(settings)
    wanted = Schedule(settings.replan_every, settings.window)
    catalogue = replace(catalogue.tested_on(settings.test_periods), wanted=wanted, seed=settings.seed)
    if settings.fill_rate is not None:
        catalogue = warmed_up(catalogue)
        if "policies" not in settings.stated:
            policies = named_policies(policy_for_a_target(catalogue))
    if catalogue.network is not None and not _were_named(settings):
        policies = named_policies(_ON_NETWORKS)
    history, batches = catalogue.history, catalogue.batches(settings.batch_size)
    source = Provenance.of(
        settings, catalogue.digest(), history.origin, data=settings.data, policies=list(policies)
    )
    with_baseline = {**policies} if BASELINE in policies else {**policies, BASELINE: one_policy(BASELINE)[1]}
    store = Store(keep=settings.keep_ledger)
    if settings.out is not None:
        make_folder(Path(settings.out))
        store = Store(Path(settings.out), fingerprint(source, with_baseline, [len(b.items) for b in batches]))
    if tuple(policies) == DEFAULT_POLICIES and catalogue.fullest_system().sources[0].setup_cost:
        workers.tell(_SLOW_SETUPS)
    runnable: Mapping[str, Runnable]
    calibration = None
    if settings.fill_rate is None:
        runnable = {name: ready_to_run(policy, catalogue, workers) for name, policy in with_baseline.items()}
    else:
        tested = np.concatenate([batch.items for batch in batches])
        calibration = calibrated(with_baseline, catalogue, np.sort(tested), settings.fill_rate, workers)
        runnable = calibration.policies
    comparison = compare_on_history(catalogue, batches, runnable, store, workers)
    result = _scored(comparison, list(policies), settings, source, catalogue.all_warnings)
    if catalogue.has_shared_limits:
        names, (_, lanes) = list(result.ranking["policy"]), comparison.tally.survivors()
        changes = changes_by_limits(comparison.tally, names, lanes, has_budget=catalogue.budget is not None)
        joint = (
            joint_orders(comparison.tally, names, lanes, catalogue.suppliers) if catalogue.suppliers else None
        )
        result = replace(result, shared_limits=changes, joint_orders=joint)
    if calibration is not None:
        result = _held_to_target(result, calibration, catalogue.warm_up)
    if settings.out is None:
        return result
    result.save(settings.out)
    store.discard()
    ledger = Path(settings.out, _ledger_name(settings))
    return replace(result, _ledger_parts=lambda: [read_ledger(ledger)])


def _held_to_target(result: BacktestResult, calibration: Calibration, warm_up: int) -> BacktestResult:
    fill_rate = FillRate.of(calibration.target, result.ranking, calibration.curves(warm_up))
    missed = fill_rate.warnings(list(result.summary()["policy"]), "served")
    opening = "each policy opens the test with the stock that it had built up by then, so there is no regret"
    return replace(
        result,
        verdict=fill_rate.verdict(),
        notes=(*result.notes, *calibration.notes, opening),
        warnings=(*missed, *calibration.warnings, *result.warnings),
        fill_rate_target=fill_rate,
    )


def _scored(
    comparison: Comparison,
    asked_for: list[str],
    settings: BacktestSettings,
    source: Provenance,
    warnings: tuple[Caution, ...] = (),
) -> BacktestResult:
    tally, failures = comparison.tally, comparison.failures
    names, lanes = tally.survivors()
    asked_for = [name for name in asked_for if name in names]
    if not asked_for or not lanes.any():
        item, name, error = failures.iloc[0]
        raise PolicyError(f"policy {name} failed on {item!r} {error}")
    ranking = rank(tally, names, lanes, comparison.weights, comparison.sample)
    in_order = [name for name in ranking["policy"] if name in asked_for]
    ledger_parts: Callable[[], Iterable[pd.DataFrame]] = _not_kept
    charted = pd.DataFrame()
    if settings.keep_ledger or settings.out is not None:
        ledger_parts = partial(replace(comparison.table, policies=asked_for).parts, lanes)
        best_costs = np.where(lanes, tally.column(ranking["policy"].iloc[0], tally.ranked_by), -np.inf)
        is_charted = lanes & np.isin(np.arange(len(lanes)), comparison.lanes_to_chart(best_costs))
        charted = pd.concat(replace(comparison.table, policies=names).parts(is_charted))
    return BacktestResult(
        heading=comparison.heading,
        verdict=verdict(ranking, tally.ranked_by),
        notes=tuple(comparison.all_notes(names, lanes)),
        warnings=warnings,
        provenance=source,
        ranked_by=tally.ranked_by,
        ranking=ranking,
        items=comparison.items(ranking, names, lanes),
        by_location=comparison.by_location(list(ranking["policy"]), lanes),
        suppliers=supplier_scores(tally, in_order, lanes, comparison.weights, comparison.table.sources),
        failures=failures,
        hindsight_is_bound=bool(tally.relaxed),
        charted=charted,
        _policies=asked_for,
        _ledger_parts=ledger_parts,
        _ledger_name=_ledger_name(settings),
    )


def _ledger_name(settings: BacktestSettings) -> str:
    return f"ledger.{settings.ledger_format}"


def _not_kept() -> Iterable[pd.DataFrame]:
    raise InputError("the ledger was not kept; run again without keep_ledger=False")
