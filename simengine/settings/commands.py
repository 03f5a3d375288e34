"""The settings of each command. Its docstring is its help; fields before `KW_ONLY` may go by position."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY
from typing import TYPE_CHECKING, Literal, TypeAlias

from simengine.errors import InputError
from simengine.settings import kinds
from simengine.settings.groups import (
    CatalogueTerms,
    Costs,
    OutOfSample,
    Output,
    Parallel,
    PathLike,
    Reading,
    Repeatable,
    Sampling,
    Service,
    SharedLimits,
    Table,
)
from simengine.settings.options import Settings, argument, history_option, option
from simengine.units import UnitAmount

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from simengine.model.history import History
    from simengine.model.scenario import Scenario

Sales: TypeAlias = "Table | Sequence[Table] | History"
DEFAULT_POLICIES = ("base-stock", "affine", "sparse-ldr", "dro", "pap")
_A_HISTORY = "A history: a DataFrame, a file, a folder, or a list of these."
_A_SCENARIO = "A scenario: a Scenario, or its TOML file."
_STOCK = "The stock report, which may hold open orders too."
_OPEN_ORDERS = "Purchase-order lines, apart from the stock."


class BacktestSettings(CatalogueTerms, SharedLimits, Service, OutOfSample, Parallel, Repeatable, Output):
    """Compare policies out of sample, on a history or a scenario."""

    data: Sales | Scenario | None = argument(kinds.FILES, "A history or a scenario; None for the demo.", None)
    policies: object = option(
        kinds.POLICIES, "Repeatable; a name or package.module:Class.", DEFAULT_POLICIES, flag_name="policy"
    )
    _: KW_ONLY
    replan_every: int | None = option(
        kinds.COUNT, "Periods between plans.", default_in_words="history: 1; scenario: as the policy prefers"
    )
    window: int | None = option(
        kinds.COUNT, "Periods that a rolling plan looks ahead.", default_in_words="lead time + 6"
    )
    batch_size: int | None = history_option(
        kinds.COUNT, "Items that run together. It never changes the result."
    )
    ledger_format: Literal["csv", "parquet"] = option(
        kinds.one_of("csv", "parquet"), "How --out writes the ledger.", "csv", in_manifest=False
    )
    keep_ledger: bool = option(
        kinds.SWITCH,
        "False saves memory, if there is no --out.",
        True,
        in_command=False,
        in_manifest=False,
        in_file=False,
    )


class InspectSettings(Reading, Repeatable, Output):
    """Say how a history was understood."""

    data: Sales = argument(kinds.FILES, _A_HISTORY)


class PlanSettings(CatalogueTerms, SharedLimits, Service, Parallel, Repeatable, Output):
    """Decide today's orders from a history and the stock."""

    history: Sales = argument(kinds.FILES, _A_HISTORY)
    stock: Table | None = option(kinds.FILE, _STOCK)
    policy: object = option(kinds.POLICY, "The policy that decides.", "auto")
    _: KW_ONLY
    open_orders: Table | None = option(kinds.FILE, _OPEN_ORDERS)


class SolveSettings(Costs, Output):
    """Make one plan for a scenario, and say what it guarantees."""

    scenario: Scenario | PathLike = argument(kinds.FILE, _A_SCENARIO)
    policy: object = option(kinds.POLICY, "The policy that plans.", default_in_words="affine")
    _: KW_ONLY
    orders: ArrayLike | None = option(
        kinds.QUANTITIES, "Price your own fixed plan, such as 50,50,40, instead of optimising."
    )
    time_limit: float | None = option(kinds.SECONDS, "Stop with the best linear rule so far.")


class BoundsSettings(Costs, Output):
    """Bound from below what any policy can guarantee in a scenario."""

    scenario: Scenario | PathLike = argument(kinds.FILE, _A_SCENARIO)
    _: KW_ONLY
    time_limit: float = option(kinds.SECONDS, "For each bound.", 60)


class DiscountSettings(CatalogueTerms, OutOfSample, Parallel, Repeatable, Output):
    """Find the advance-purchase discounts at which both sides gain."""

    data: Sales | Scenario = argument(kinds.FILES, "A history or a scenario.")
    discounts: Sequence[float] = option(
        kinds.DISCOUNTS,
        "A discount to try. Repeatable.",
        tuple(step / 20 for step in range(11)),
        default_in_words="0 to 50% in steps of 5",
        flag_name="discount",
    )
    _: KW_ONLY
    policy: object = option(kinds.POLICY, "The committed plan.", "advance-purchase")
    baseline: object = option(kinds.POLICY, "The policy without a commitment.", "auto")
    supplier_cost: float | str | None = option(
        kinds.UNIT_AMOUNT, "The supplier's own cost per unit, or such as 60%; its gain is then profit."
    )
    supplier_saving: float | str = option(
        kinds.UNIT_AMOUNT,
        "How much of that cost a commitment saves: per unit, or such as 5% of the price.",
        0,
    )
    contract_periods: int = history_option(kinds.COUNT, "For a history, the length of each contract.", 12)
    leftover_value: float | None = option(
        kinds.PORTION,
        "The share of their cost that a contract's leftovers keep.",
        default_in_words="history: 1; scenario: its terminal_value",
    )
    sign: float | None = option(
        kinds.DISCOUNT,
        "Draft the coming contract at this discount.",
        default_in_words="the only one tried, or the fairest win-win",
    )
    stock: Table | None = history_option(kinds.FILE, _STOCK)
    open_orders: Table | None = history_option(kinds.FILE, _OPEN_ORDERS)

    def check_together(self) -> None:
        super().check_together()
        cost, saving = UnitAmount.of(self.supplier_cost or 0), UnitAmount.of(self.supplier_saving)
        if saving.amount > cost.amount and (saving.of_price == cost.of_price or not cost.amount):
            raise InputError(
                "--supplier-saving is a part of --supplier-cost; give a cost of at least that much"
            )
        if self.open_orders is not None and self.stock is None:
            raise InputError("--open-orders goes with the stock on hand; give --stock too")


class StressSettings(Costs, Sampling, Output):
    """Show costs as a scenario's demand distribution is contaminated."""

    scenario: Scenario | PathLike = argument(kinds.FILE, _A_SCENARIO)


class ReproduceSettings(Output):
    """Run one of the papers' experiments, or list them."""

    name: str | None = argument(kinds.TEXT.called("NAME"), "The experiment; None for the list.", None)
    _: KW_ONLY
    full: bool = option(kinds.SWITCH, "Run the large size, which can take many minutes.", False)


COMMANDS: dict[str, type[Settings]] = {
    name.removesuffix("Settings").lower(): model
    for name, model in sorted(vars().items())
    if name.endswith("Settings") and model is not Settings
}
