"""Order up to the critical quantile of the demand that the order has to cover.

This is the base-stock level of one period taken alone. It is optimal where the levels never fall faster than
demand can take the stock down (Veinott, "Optimal Policy for a Multi-Product, Dynamic, Nonstationary Inventory
Problem"). Being a formula, it is quick enough to try at many service levels, as a fill-rate target needs.
With lost sales, an order leaves out what may be lost before it arrives, so that it runs the same risk
(the myopic policy of Morton, "The Near-Myopic Nature of the Lagged-Proportional-Cost Inventory Problem with
Lost Sales").
"""

from dataclasses import replace

import numpy as np
from scipy import special

from simengine import OrderUpTo, Problem

Floats = np.typing.NDArray[np.float64]
_SUREST = 1 - 1e-6


class Newsvendor:
    def plan(self, problem: Problem) -> OrderUpTo:
        problem.note_approximations(handled=("early demand",))
        if problem.terms.has_stock_limits:
            problem.notes.add("ignores the stock limits")
        rule = OrderUpTo(np.column_stack([_level(problem, step) for step in range(problem.span)]))
        system = problem.system
        if not (system.stock.lost_sales and problem.span == 1) or system.order_after_demand:
            return rule
        needed = problem.claims.quantile(_service(problem)) - problem.position
        return replace(rule, largest_order=np.maximum(needed, 0)[:, None])


def _level(problem: Problem, step: int) -> Floats:
    system, forecast = problem.system, problem.forecast
    covered = slice(step + system.order_after_demand, step + system.protection_interval)
    mean, variance = forecast.mean[:, covered].sum(axis=1), (forecast.sd[:, covered] ** 2).sum(axis=1)
    return _critical_quantile(problem, mean, np.sqrt(variance))


def _service(problem: Problem) -> Floats:
    return problem.critical_ratio.clip(1 - _SUREST, _SUREST)


def _critical_quantile(problem: Problem, mean: Floats, sd: Floats) -> Floats:
    forecast, service = problem.forecast, _service(problem)
    if forecast.total_shape is not None:
        return forecast.total_shape.quantile(mean, sd, service)
    if not forecast.nonnegative:
        return np.asarray(mean + special.ndtri(service) * sd)
    # Demand that cannot be negative is taken to be gamma distributed.
    is_uncertain = (mean > 0) & (sd > 1e-6 * mean)
    scale = np.where(is_uncertain, sd**2, 1) / np.where(is_uncertain, mean, 1)
    shape = np.where(is_uncertain, mean / scale, 1)
    return np.asarray(np.where(is_uncertain, scale * special.gammaincinv(shape, service), mean))
