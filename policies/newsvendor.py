"""Order up to the critical quantile of the demand that the order has to cover.

This is the base-stock level of one period taken alone. It is optimal where the levels never fall faster than
demand can take the stock down (Veinott, "Optimal Policy for a Multi-Product, Dynamic, Nonstationary Inventory
Problem"). Being a formula, it is quick enough to try at many service levels, as a fill-rate target needs.
With lost sales, an order leaves out what the forecast says will be lost before it arrives.
"""

from dataclasses import replace

import numpy as np
from scipy import special

from simengine import OrderUpTo, Problem

_SUREST = 1 - 1e-6


class Newsvendor:
    def plan(self, problem: Problem) -> OrderUpTo:
        problem.note_approximations(handled=("early demand",))
        if problem.terms.has_stock_limits:
            problem.notes.add("ignores the stock limits")
        levels = [self._level(problem, step) for step in range(problem.span)]
        rule = OrderUpTo(np.column_stack(levels))
        if not (problem.system.stock.lost_sales and problem.span == 1):
            return rule
        lead_time = problem.system.lead_times[0]
        uncovered = np.cumsum(problem.forecast.mean, axis=1) - problem.supply
        lost = uncovered[:, :lead_time].max(axis=1, initial=0)
        return replace(rule, largest_order=np.maximum(levels[0] - problem.position - lost, 0)[:, None])

    def _level(self, problem: Problem, step: int) -> np.typing.NDArray[np.float64]:
        system, forecast = problem.system, problem.forecast
        covered = slice(step + system.order_after_demand, step + system.protection_interval)
        mean, variance = forecast.mean[:, covered].sum(axis=1), (forecast.sd[:, covered] ** 2).sum(axis=1)
        service = problem.critical_ratio.clip(1 - _SUREST, _SUREST)
        if forecast.total_shape is not None:
            return forecast.total_shape.quantile(mean, np.sqrt(variance), service)
        if not forecast.nonnegative:
            return np.asarray(mean + special.ndtri(service) * np.sqrt(variance))
        # Demand that cannot be negative is taken to be gamma distributed.
        is_uncertain = (mean > 0) & (variance > 1e-12 * mean**2)
        scale = np.where(is_uncertain, variance, 1) / np.where(is_uncertain, mean, 1)
        shape = np.where(is_uncertain, mean / scale, 1)
        return np.asarray(np.where(is_uncertain, scale * special.gammaincinv(shape, service), mean))
