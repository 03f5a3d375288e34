"""Tuning a base-stock level, and a cap on orders, for lost sales with a lead time.

No formula gives the best level, so each period is tuned as if its demand and costs held for ever; see
`steady`. What is kept is the best level's distance from the level that backlog would call for.
"""

from typing import TypeAlias

import numpy as np

from simengine.arrays import Flags, Floats, ratio
from simengine.contract import Precision, Problem
from simengine.tuning.steady import SteadyCase, tune

Figures: TypeAlias = Floats
"""(lanes, periods, 4): the mean, sd, shortage cost and margin of a `SteadyCase`."""

# From this mean on, whole units no longer matter and one tuning serves all sizes.
_LARGE_MEAN = 30
# A fine plan with few different periods tunes each exactly, on many paths.
_MOST_EXACT_CASES = 4
_MANY_PATHS, _FEW_PATHS = 100, 12
# Otherwise figures are rounded on a log scale, by less than a fifth, so that periods share tunings.
_STEPS_PER_DOUBLING = 2
_SMALLEST_FIGURE = 1e-3


def lost_sales_corrections(problem: Problem, capped: bool) -> tuple[Floats, Floats | None]:
    """What to add to each backlog level, and the cap, as (lanes, periods in use)."""
    terms, system, forecast = problem.terms, problem.system, problem.forecast
    # An order meets the demand and the costs of the period in which it arrives.
    arrival = np.minimum(np.arange(problem.span) + system.lead_times[0], problem.periods - 1)
    mean, sd = np.maximum(forecast.mean[:, arrival], 0), forecast.sd[:, arrival]
    holding, shortage = terms.holding_cost[:, arrival], terms.shortage_cost[:, arrival]
    margin = shortage - terms.unit_cost[:, : problem.span, 0]

    counted = (forecast.family.lattice == 1) & (mean < _LARGE_MEAN)
    unit = np.where(counted, 1, mean)
    demand_figures = ratio(mean, unit), ratio(sd, unit)
    cost_figures = ratio(shortage, holding), ratio(np.maximum(margin, 0), holding)
    figures = np.stack(np.broadcast_arrays(*demand_figures, *cost_figures), axis=-1)
    shift_in_sds, cap_excess = _tune_each(problem, figures, counted, capped)

    # Where a sale does not pay for its purchase, nothing is ordered.
    shift = np.where(margin > 0, shift_in_sds * sd, -np.inf)
    if not capped:
        return shift, None
    # No cap stays no cap, even where the sd is zero.
    cap = system.review_period * mean + cap_excess * np.where(np.isinf(cap_excess), np.inf, sd)
    return shift, np.where(counted, np.maximum(cap, 1), cap)


def _tune_each(problem: Problem, figures: Figures, counted: Flags, capped: bool) -> tuple[Floats, Floats]:
    """The two parts of each period's `Correction`, as (lanes, periods). Equal cases are tuned once."""
    lanes, periods, _ = figures.shape
    rows = figures.reshape(lanes * periods, -1)
    is_fine = problem.ending.precision is Precision.FINE
    if is_fine and len(np.unique(rows, axis=0)) <= _MOST_EXACT_CASES:
        paths = _MANY_PATHS
    else:
        rows, paths = _rounded(rows), _FEW_PATHS

    rows = np.column_stack([rows, np.broadcast_to(counted, (lanes, periods)).ravel()])
    distinct, which = np.unique(rows, axis=0, return_inverse=True)
    lead_time, review_period = problem.system.lead_times[0], problem.system.review_period
    cases = [
        SteadyCase(mean, sd, shortage_cost, margin, bool(is_counted), lead_time, review_period, capped, paths)
        for mean, sd, shortage_cost, margin, is_counted in distinct
    ]
    shifts, cap_excesses = np.array([tune(case) for case in cases]).T
    which = which.reshape(lanes, periods)
    return shifts[which], cap_excesses[which]


def _rounded(figures: Floats) -> Floats:
    steps = np.round(_STEPS_PER_DOUBLING * np.log2(np.maximum(figures, _SMALLEST_FIGURE)))
    return np.where(figures > 0, 2 ** (steps / _STEPS_PER_DOUBLING), 0)
