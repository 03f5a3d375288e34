"""When a need is too small for a minimum order or for one more pack.

Orders of a lot Q keep the position between r and r + Q. The best r gives that range the newsvendor's risk on
average (Chen, "Optimal Policies for Multi-Echelon Inventory Problems with Batch Ordering"). So a need is
worth a lot only beyond the distance from r up to the newsvendor's level.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from simengine.arrays import BySource, Flags, Floats, ratio
from simengine.model.demand import Forecast
from simengine.model.distributions import Family, GammaFamily, NormalFamily
from simengine.model.terms import Terms
from simengine.model.total_demand import ShiftedGamma

_HALVINGS = 16
_LEAST_RISK = 1e-6
_NOISE = 1e-7


@dataclass(frozen=True)
class Lots:
    """Arrays are (lanes, periods, sources)."""

    smallest: BySource
    pack: BySource
    least_need: BySource
    """A need of this much or less is not worth the smallest order. It is infinite where none would be."""
    pack_slack: BySource
    """Nor is this much, beyond whole packs, worth one more."""

    @staticmethod
    def of(terms: Terms, forecast: Forecast, periods: int) -> "Lots":
        smallest, pack = terms.smallest_order[:, :periods], terms.pack_size[:, :periods]
        _, least_need = level_and_slack(terms, forecast, smallest)
        is_one_pack = np.array_equal(smallest, pack)
        pack_slack = least_need if is_one_pack else level_and_slack(terms, forecast, pack)[1]
        if terms.system.stock.lost_sales:
            least_need = np.where(_pays(terms, forecast, smallest), least_need, np.inf)
        return Lots(smallest, pack, least_need, pack_slack)

    def rounded(self, needed: Floats, step: int, source: int) -> Floats:
        """(lanes,): the order that a source allows and that meets a need most cheaply."""
        smallest, pack, least_need, pack_slack = (values[:, step, source] for values in vars(self).values())
        in_packs = pack * np.ceil(ratio(needed - pack_slack, pack) - _NOISE)
        order = np.maximum(np.where(pack > 0, in_packs, needed), smallest)
        return np.where(needed > least_need, order, 0.0)


def _pays(terms: Terms, forecast: Forecast, lot: BySource) -> Flags:
    """Whether the sales that a lot saves, at the busiest rate, are worth its price, holding and waste."""
    periods, life = lot.shape[1], terms.system.stock.shelf_life
    rate, sd = (np.maximum(values, 0).max(axis=1)[:, None, None] for values in (forecast.mean, forecast.sd))
    sold = (
        np.minimum(lot, life * rate - GammaFamily().loss(life * rate, np.sqrt(life) * sd, lot))
        if life
        else lot
    )
    held = (lot - sold / 2) * np.maximum(ratio(sold, rate) - 1, 0)
    holding, shortage, waste = (
        values[:, :periods, None] for values in (terms.holding_cost, terms.shortage_cost, terms.waste_cost)
    )
    cost = terms.unit_cost[:, :periods] * lot + holding * held + waste * (lot - sold)
    return np.asarray((cost <= shortage * sold) | (lot == 0))


def level_and_slack(terms: Terms, forecast: Forecast, lot: BySource) -> tuple[BySource, BySource]:
    """The newsvendor's level, and how far below it the position should fall before each lot is ordered."""
    system, periods = terms.system, lot.shape[1]
    covered = [lead_time + system.review_period for lead_time in system.lead_times]
    totals = [forecast.totals(int(system.order_after_demand), stop, periods) for stop in covered]
    mean, sd = np.stack(totals, axis=-1)
    holding, shortage = terms.holding_cost[:, :periods, None], terms.shortage_cost[:, :periods, None]
    risk = ratio(holding, holding + shortage, 0.05).clip(_LEAST_RISK, 1 - _LEAST_RISK)
    family: Family
    if forecast.nonnegative:
        family, level = GammaFamily(), ShiftedGamma(mean, sd).quantity(-special.ndtri(risk))
    else:
        family, level = NormalFamily(), mean - special.ndtri(risk) * sd

    shortfall = risk * lot
    if system.stock.lost_sales:
        # A lost sale is charged once, so waiting saves only a share of one review's demand.
        usual_order = system.review_period * np.maximum(mean, 0) / np.array(covered)
        shortfall = ratio(shortfall * usual_order, usual_order + shortfall)
    low, high = np.zeros(np.broadcast_shapes(level.shape, lot.shape)), lot
    for _ in range(_HALVINGS if lot.any() else 0):
        middle = (low + high) / 2
        point = level - middle
        is_too_low = family.loss(mean, sd, point) - family.loss(mean, sd, point + lot) > shortfall
        low, high = np.where(is_too_low, low, middle), np.where(is_too_low, middle, high)
    return level, low
