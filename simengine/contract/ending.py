"""What happens after a plan's last period, and what follows from that for the plan."""

from dataclasses import dataclass, replace
from enum import Enum

import numpy as np

from simengine.arrays import tail_sums
from simengine.model.system import System
from simengine.model.terms import Terms


class Precision(Enum):
    """How finely a plan is worth working out."""

    FINE = "a plan that is made once"
    QUICK = "a plan that is made for every item and period"


@dataclass(frozen=True)
class Ending:
    goes_on: bool
    """Demand goes on after the window, so the plan's cost is no promise, and a long-run optimum fits."""
    leftover_value: float
    """What to credit for each unit of the closing position, beyond what the prices already allow for."""
    sunk_periods: int
    """The first periods, whose costs and limits are not this plan's concern."""
    worst_case_by_period: bool
    """Whether each period is charged its own worst case, in place of the worst total."""
    precision: Precision

    @staticmethod
    def final(system: System) -> "Ending":
        """Nothing happens afterwards, and the plan answers for the whole cost until then."""
        return Ending(
            goes_on=False,
            leftover_value=system.stock.terminal_value,
            sunk_periods=0,
            worst_case_by_period=False,
            precision=Precision.FINE,
        )

    @staticmethod
    def open(system: System) -> "Ending":
        """The window rolls on, and its prices are those of `net_of_leftover_value`.

        No order can reach the periods within the shortest lead time. Only the first orders are placed, so a
        worst total would trade them against orders that never happen.
        """
        return Ending(
            goes_on=True,
            leftover_value=0.0,
            sunk_periods=min(system.lead_times),
            worst_case_by_period=True,
            precision=Precision.QUICK,
        )


def net_of_leftover_value(terms: Terms, purchases_count: bool) -> Terms:
    """Value closing stock at the cheapest way to get it, and closing backlog at the dearest price.

    Without this a window would stop ordering near its end. Subtracting the value from every price comes
    to the same thing, and leaves the operating cost, by which a history's policies are ranked. Where
    `purchases_count`, as in a scenario, a unit that expires must be bought again and a lost sale need not be.
    """
    periods = terms.periods
    # The last period's own holding is left out, so that a constant price nets to zero at any lead time.
    holding_until_last = np.pad(tail_sums(terms.holding_cost[:, :-1]), ((0, 0), (0, 2)))
    arrival = np.minimum(np.arange(periods)[:, None] + terms.system.lead_times, periods)
    leftover_value = (terms.unit_cost + holding_until_last[:, arrival]).min(axis=(1, 2))
    premium = terms.unit_cost - leftover_value[:, None, None]
    replacement = leftover_value[:, None] if purchases_count else 0.0
    if terms.system.stock.shelf_life:
        terms = replace(terms, waste_cost=terms.waste_cost + replacement)
    if terms.system.stock.lost_sales:
        return replace(
            terms, unit_cost=premium, shortage_cost=np.maximum(terms.shortage_cost - replacement, 0)
        )
    dearest_at_end = premium[:, -1].max(axis=1, keepdims=True)
    is_last = np.arange(periods) == periods - 1
    shortage_cost = terms.shortage_cost + np.where(is_last, dearest_at_end, 0)
    return replace(terms, unit_cost=premium, shortage_cost=shortage_cost)
