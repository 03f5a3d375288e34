"""A problem whose figures never change, and why another is not one."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from simengine.arrays import Floats
from simengine.contract import Problem
from simengine.errors import UnsuitedError
from simengine.model.demand import Forecast
from simengine.model.distributions import DiscreteFamily
from simengine.model.system import System
from simengine.model.terms import Terms

_UNPLANNED = {
    "cumulative limits": "limits on total orders",
    "stock limits": "stock limits",
    "contract": "a contract",
}
# A sample's means may differ by this many standard errors, and still be those of one distribution.
_SAMPLING_NOISE = 5.5
_NEGLIGIBLE_CORRELATION = 0.02


@dataclass(frozen=True)
class Steady:
    """One lane. The arrays of `terms` and `forecast` have a single period, which is a review."""

    terms: Terms
    forecast: Forecast

    @staticmethod
    def of(problem: Problem) -> "Steady":
        if problem.on_history:
            raise UnsuitedError("it needs a scenario whose demand stays the same; on a history use auto")
        for feature in problem.features & _UNPLANNED.keys():
            raise UnsuitedError(f"it does not plan for {_UNPLANNED[feature]}; use affine")
        for key, values in problem.terms.arrays().items():
            is_by_source = values.ndim == 3
            at_reviews = values[:, :: problem.system.review_period] if is_by_source else values
            # A window's last shortage cost also pays for the closing backlog.
            compared = at_reviews[:, :-1] if problem.ending.goes_on else at_reviews
            if (compared != values[:, :1]).any():
                raise UnsuitedError(f"it needs figures that stay the same, but {key} changes; use auto")
        steady = Steady(problem.terms.window(0, 1), _one_period(problem.forecast))
        if problem.system.whole_units and not steady.counts_units:
            # Orders are whole although the stock is not, just as with packs of one.
            steady = replace(
                steady, terms=replace(steady.terms, pack_size=np.maximum(steady.terms.pack_size, 1))
            )
        steady._refuse_the_unbounded()
        return steady

    @property
    def system(self) -> System:
        return self.terms.system

    @property
    def mean(self) -> float:
        return self.forecast.mean.item()

    @property
    def sd(self) -> float:
        return self.forecast.sd.item()

    @cached_property
    def lattice(self) -> float:
        """The spacing of the values that demand can take, or 0 if there is none."""
        return self.forecast.family.lattice if self.sd else self.mean

    @property
    def counts_units(self) -> bool:
        return self.system.whole_units and self.lattice > 0 and self.lattice % 1 == 0

    @cached_property
    def price(self) -> float:
        """The lowest. All demand is costed at it, so orders are charged only what they cost beyond it."""
        return float(self.terms.unit_cost.min())

    @property
    def holding_cost(self) -> float:
        return self.terms.holding_cost.item()

    @property
    def shortage_cost(self) -> float:
        """Net of the purchase that a lost sale saves."""
        return self.terms.shortage_cost.item() - self.price * self.system.stock.lost_sales

    @property
    def waste_cost(self) -> float:
        """With the purchase that an expired unit adds."""
        return self.terms.waste_cost.item() + self.price if self.system.stock.shelf_life else 0.0

    @property
    def is_foldable(self) -> bool:
        """With backlog and sure lead times, what is due before any new order can come is as good as stock."""
        system, stock = self.system, self.system.stock
        return not (stock.lost_sales or stock.shelf_life or any(s.random_lead_time for s in system.sources))

    @property
    def supply(self) -> Floats:
        """(sources,): the most that each can deliver in an average period."""
        is_up = [1 / (1 + each.outage_probability * each.outage_length) for each in self.system.sources]
        capacity = self.terms.capacity[0, 0]
        pack = np.maximum(self.terms.pack_size[0, 0], self.system.whole_units)
        in_packs = capacity.copy()
        in_packs[pack > 0] = pack[pack > 0] * np.floor(capacity[pack > 0] / pack[pack > 0] + 1e-9)
        return np.asarray(in_packs * is_up / self.system.review_period)

    def _refuse_the_unbounded(self) -> None:
        system, stock = self.system, self.system.stock
        if system.order_after_demand and not self.is_foldable:
            raise UnsuitedError(
                "with order_after_demand it needs backlog, sure lead times and no expiry; use auto"
            )
        if not (self.holding_cost or self.waste_cost or stock.holding_surcharges):
            raise UnsuitedError("stock costs nothing to keep, so no amount is best; give a holding_cost")
        if not stock.lost_sales and not self.shortage_cost:
            raise UnsuitedError("a backlog costs nothing, so it is best never to order; give a shortage_cost")
        if self.mean <= 0:
            raise UnsuitedError("mean demand is not above 0, so there is no long run; use base-stock")
        if not stock.lost_sales and self.supply.sum() <= self.mean * (1 - 1e-9 if self.sd == 0 else 1 + 1e-9):
            raise UnsuitedError(
                "the capacity is not above mean demand, so the backlog grows for ever; use auto"
            )
        if not stock.shelf_life and self.terms.forced_order.sum() >= system.review_period * self.mean:
            raise UnsuitedError("the floor is not below mean demand, so the stock grows for ever; use auto")


def _one_period(forecast: Forecast) -> Forecast:
    changing = UnsuitedError("it needs demand that stays the same from period to period; use auto")
    if forecast.paths is None:
        if np.ptp(forecast.mean) or np.ptp(forecast.sd):
            raise changing
        return forecast.window(0, 1)
    # The periods of a sample are pooled, if they differ only as samples do.
    values = forecast.paths
    for moment in (values, (values - values.mean()) ** 2):
        noise = _SAMPLING_NOISE * moment.std() / np.sqrt(len(values))
        if (np.abs(moment.mean(axis=0) - moment.mean()) > noise + 1e-9 * abs(moment.mean())).any():
            raise changing
    surprises = values - values.mean()
    if (
        abs((surprises[:, 1:] * surprises[:, :-1]).sum())
        > _NEGLIGIBLE_CORRELATION * np.square(surprises).sum()
    ):
        raise UnsuitedError("it needs demand that is independent from period to period; use auto")
    pooled, counts = np.unique(values, return_counts=True)
    family = DiscreteFamily(pooled[None], counts / counts.sum())
    return Forecast(
        np.full((1, 1), values.mean()), np.full((1, 1), values.std()), family, forecast.nonnegative
    )
