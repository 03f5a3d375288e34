"""The keys that every built-in generator shares: the uncertainty set that robust policies plan for."""

from dataclasses import replace
from typing import Self

import numpy as np
from pydantic import StrictBool, model_validator

from simengine.arrays import Floats, ratio
from simengine.errors import InputError
from simengine.model.demand import DemandModel, Forecast, planning_stream
from simengine.model.distributions import DiscreteFamily
from simengine.model.uncertainty import (
    Box,
    Budget,
    DemandSet,
    Ellipsoid,
    Polytope,
    Transformed,
    UncertaintySet,
)
from simengine.model.validation import Amount, Matrix, PerPeriod, SignedAmounts, per_period
from simengine.programs.backends import NoSolutionError

_SAMPLED_VALUES = 2_000_000


class Described(DemandModel):
    deviation: PerPeriod | None = None
    deviation_matrix: Matrix | None = None
    budget: Amount | None = None
    radius: Amount | None = None
    ordered: Matrix = ()
    constraints: Matrix = ()
    constraint_limits: SignedAmounts = ()
    nonnegative: StrictBool = False

    @model_validator(mode="after")
    def _check_set(self) -> Self:
        shapes = [self.budget is not None, self.radius is not None, bool(self.ordered or self.constraints)]
        sizes = [self.deviation is not None, self.deviation_matrix is not None]
        if sum(shapes) > 1:
            raise ValueError("give only one of budget, radius, and ordered or constraints")
        if all(sizes) or (any(shapes) and not any(sizes)):
            raise ValueError("an uncertainty set needs either deviation or deviation_matrix")
        if len(self.constraints) != len(self.constraint_limits):
            raise ValueError("constraint_limits needs one entry for each row of constraints")
        return self

    def marginals(self, periods: int) -> Forecast:
        """Each period's distribution. Without a formula, it is read off a large sample with a fixed seed."""
        paths = int(np.clip(_SAMPLED_VALUES // periods, 500, 20_000))
        values = self.sample(paths, periods, planning_stream()).T
        family = DiscreteFamily(values, np.full(paths, 1 / paths))
        return Forecast(
            values.mean(axis=1)[None],
            values.std(axis=1)[None],
            family,
            bool(values.min() >= 0),
            paths=values.T,
        )

    def centre(self, periods: int) -> Floats | None:
        """The middle of the uncertainty set, if it is not the distribution's mean."""
        return None

    def forecast(self, periods: int) -> Forecast:
        forecast = self.marginals(periods)
        if self.nonnegative and ((forecast.mean == 0) & (forecast.sd > 0) | (forecast.mean < 0)).any():
            raise InputError(
                "no non-negative demand has a mean of 0 or less and yet varies; correct mean or sd"
            )
        centre = self.centre(periods)
        stated = self.stated_set(forecast.mean[0] if centre is None else centre)
        return replace(
            forecast,
            nonnegative=forecast.nonnegative or self.nonnegative,
            stated_nonnegative=self.nonnegative,
            stated_set=stated or forecast.stated_set,
            set_is_implied=stated is None and forecast.stated_set is not None,
        )

    def stated_set(self, mean: Floats) -> DemandSet | None:
        if self.deviation is None and self.deviation_matrix is None:
            return None
        matrix = self.mixing(len(mean))
        shape = self.factor_set(len(mean) if matrix is None else matrix.shape[1])
        if matrix is None:
            half = per_period(self.deviation or 0.0, len(mean), "deviation")
        else:
            half = np.abs(matrix).sum(axis=1)
            shape = Transformed.of(shape, ratio(matrix, half[:, None]))
        if self.nonnegative and isinstance(shape, Box):
            return DemandSet.between(np.maximum(mean - half, 0)[None], (mean + half)[None])
        return DemandSet(mean[None], half[None], half[None], shape)

    def mixing(self, periods: int) -> Floats | None:
        if self.deviation_matrix is not None and len(self.deviation_matrix) != periods:
            raise InputError(
                f"deviation_matrix has {len(self.deviation_matrix)} rows; give {periods}: one per period"
            )
        return None if self.deviation_matrix is None else np.array(self.deviation_matrix)

    def factor_set(self, factors: int) -> UncertaintySet:
        if self.budget is not None:
            return Budget(self.budget)
        if self.radius is not None:
            return Ellipsoid(self.radius)
        if not (self.ordered or self.constraints):
            return Box()
        if any(len(pair) != 2 or not set(pair) <= set(range(1, factors + 1)) for pair in self.ordered):
            raise InputError(f"ordered must be a list of pairs of periods, from 1 to {factors}")
        if any(len(row) != factors for row in self.constraints):
            raise InputError(f"each row of constraints needs {factors} entries")
        order = Polytope.ordered([(int(i) - 1, int(j) - 1) for i, j in self.ordered], factors)
        rows = order.matrix + tuple(map(tuple, self.constraints))
        polytope = Polytope(rows, order.limits + tuple(self.constraint_limits))
        try:
            polytope.extreme(np.ones(factors))
        except NoSolutionError:
            raise InputError("constraints leave no demand path; relax constraint_limits") from None
        return polytope
