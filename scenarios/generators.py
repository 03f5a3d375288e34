"""Demand generators. Each class's fields are its keys in a scenario's `[demand]` table."""

import math
from abc import abstractmethod
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Annotated, Self

import numpy as np
from numpy.random import Generator
from pydantic import PlainValidator, model_validator
from scipy import special

from scenarios.described import Described
from simengine.arrays import Floats, ratio
from simengine.checks import number
from simengine.errors import InputError
from simengine.model.demand import Forecast
from simengine.model.distributions import (
    CountFamily,
    DiscreteFamily,
    GammaFamily,
    NormalFamily,
    UniformFamily,
)
from simengine.model.uncertainty import Box, DemandSet
from simengine.model.validation import (
    Amount,
    Amounts,
    Count,
    PerPeriod,
    Share,
    SignedAmounts,
    check_probabilities,
    per_period,
)


class _WithMean(Described):
    mean: PerPeriod

    def means(self, periods: int) -> Floats:
        return per_period(self.mean, periods, "mean")

    def centre(self, periods: int) -> Floats:
        return self.means(periods)


class _WithSpread(_WithMean):
    sd: PerPeriod = 0.0

    def moments(self, periods: int) -> tuple[Floats, Floats]:
        return self.means(periods), per_period(self.sd, periods, "sd")


def _gamma(mean: Floats, sd: Floats, shape: tuple[int, int], random: Generator) -> Floats:
    varies = (sd > 0) & (mean > 0)
    return np.where(varies, random.gamma(ratio(mean, sd) ** 2, ratio(sd**2, mean), shape), mean)


class Normal(_WithSpread):
    """A negative draw is a return. With `nonnegative` it is zero instead, which raises the mean."""

    def sample(self, paths: int, periods: int, random: Generator) -> Floats:
        mean, sd = self.moments(periods)
        return np.maximum(mean + sd * self.noise(paths, periods, random), 0 if self.nonnegative else -np.inf)

    def noise(self, paths: int, periods: int, random: Generator) -> Floats:
        return random.standard_normal((paths, periods))

    def marginals(self, periods: int) -> Forecast:
        mean, sd = self.moments(periods)
        return (
            super().marginals(periods) if self.nonnegative else Forecast(mean[None], sd[None], NormalFamily())
        )


class Autocorrelated(Normal):
    """A stationary first-order autoregression."""

    correlation: Annotated[float, PlainValidator(partial(number, least=-1.0, most=1.0))]

    def noise(self, paths: int, periods: int, random: Generator) -> Floats:
        noise = random.standard_normal((paths, periods))
        for period in range(1, periods):
            fresh = math.sqrt(1 - self.correlation**2) * noise[:, period]
            noise[:, period] = self.correlation * noise[:, period - 1] + fresh
        return noise

    def marginals(self, periods: int) -> Forecast:
        return replace(super().marginals(periods), paths=Described.marginals(self, periods).paths)


class Gamma(_WithSpread):
    def sample(self, paths: int, periods: int, random: Generator) -> Floats:
        return _gamma(*self.moments(periods), (paths, periods), random)

    def marginals(self, periods: int) -> Forecast:
        mean, sd = self.moments(periods)
        if ((mean == 0) & (sd > 0)).any():
            raise InputError("no non-negative demand has a mean of 0 and yet varies; correct mean or sd")
        return Forecast(mean[None], sd[None], GammaFamily(), nonnegative=True)


class Seasonal(Gamma):
    """Gamma demand whose mean and sd are multiplied by 1 + amplitude x sin(2 pi t / season_length)."""

    amplitude: Share
    season_length: Count

    def _wave(self, periods: int) -> Floats:
        return np.asarray(1 + self.amplitude * np.sin(2 * np.pi * np.arange(periods) / self.season_length))

    def means(self, periods: int) -> Floats:
        return super().means(periods) * self._wave(periods)

    def moments(self, periods: int) -> tuple[Floats, Floats]:
        mean, sd = super().moments(periods)
        return mean, sd * self._wave(periods)


class LevelShifts(_WithSpread):
    """Gamma demand whose level jumps now and then, by a lognormal factor with mean 1."""

    shift_probability: Share
    shift_size: Amount = 0.3

    def sample(self, paths: int, periods: int, random: Generator) -> Floats:
        shape = (paths, periods)
        jumps = random.normal(-(self.shift_size**2) / 2, self.shift_size, shape)
        level = np.exp(np.cumsum(jumps * (random.random(shape) < self.shift_probability), axis=1))
        return np.asarray(level * _gamma(*self.moments(periods), shape, random))


class Poisson(_WithMean):
    def sample(self, paths: int, periods: int, random: Generator) -> Floats:
        return random.poisson(self.means(periods), (paths, periods)).astype(float)

    def marginals(self, periods: int) -> Forecast:
        mean = self.means(periods)[None]
        return Forecast(mean, np.sqrt(mean), CountFamily(), nonnegative=True)


class NegativeBinomial(_WithSpread):
    def sample(self, paths: int, periods: int, random: Generator) -> Floats:
        mean, sd = self.moments(periods)
        rate = _gamma(mean, np.sqrt(np.maximum(sd**2 - mean, 0)), (paths, periods), random)
        return np.asarray(random.poisson(rate), dtype=float)

    def marginals(self, periods: int) -> Forecast:
        mean, sd = self.moments(periods)
        if (sd**2 < mean * (1 - 1e-9)).any():
            raise InputError(
                "a negative binomial needs sd of at least the root of the mean; raise sd, or use poisson"
            )
        return Forecast(mean[None], sd[None], CountFamily(), nonnegative=True)


class Intermittent(Described):
    """With `probability`, a sale of 1 + Poisson(size - 1) units; otherwise none."""

    probability: Share
    size: Annotated[float, PlainValidator(partial(number, least=1.0))]

    def sample(self, paths: int, periods: int, random: Generator) -> Floats:
        shape = (paths, periods)
        return np.asarray(
            (random.random(shape) < self.probability) * (1.0 + random.poisson(self.size - 1, shape))
        )

    def marginals(self, periods: int) -> Forecast:
        rate = self.size - 1
        extra = np.arange(max(0, int(rate - 9 * math.sqrt(rate))), int(rate + 9 * math.sqrt(rate)) + 12)
        masses = np.exp(special.xlogy(extra, rate) - rate - special.gammaln(extra + 1))
        chances = np.append(1 - self.probability, self.probability * masses / masses.sum())
        return replace(
            Discrete(values=[0, *(1 + extra)], probabilities=chances.tolist()).marginals(periods),
            stated_set=None,
        )


class Uniform(_WithMean):
    """Uniform on the box; draws outside a smaller uncertainty set are pulled in to its boundary."""

    def sample(self, paths: int, periods: int, random: Generator) -> Floats:
        mean, matrix = self.means(periods), self.mixing(periods)
        factors = periods if matrix is None else matrix.shape[1]
        shape = self.factor_set(factors)
        draws = random.uniform(-1, 1, (paths, factors)) * shape.reach(factors)
        if not isinstance(shape, Box):
            anchor = np.zeros(factors)
            if not shape.symmetric:
                anchor = np.mean(
                    [shape.extreme(sign * axis) for axis in np.eye(factors) for sign in (1, -1)], axis=0
                )
            kept = np.zeros((paths, 1))
            for stride in 0.5 ** np.arange(1, 18):
                kept += stride * shape.contains(anchor + (kept + stride) * (draws - anchor))[:, None]
            draws = anchor + kept * (draws - anchor)
        demand = mean + (
            draws * per_period(self.deviation or 0.0, periods, "deviation")
            if matrix is None
            else draws @ matrix.T
        )
        return np.maximum(demand, 0 if self.nonnegative else -np.inf)

    def marginals(self, periods: int) -> Forecast:
        mean, half = self.means(periods), per_period(self.deviation or 0.0, periods, "deviation")
        stated = self.stated_set(mean)
        if stated and (not isinstance(stated.shape, Box) or (self.nonnegative and (half > mean).any())):
            return super().marginals(periods)
        return Forecast(mean[None], half[None] / math.sqrt(3), UniformFamily(), bool((mean >= half).all()))


class _Outcomes(Described):
    @abstractmethod
    def distribution(self) -> tuple[Floats, Floats]:
        """The values that demand can take, and their probabilities."""

    def sample(self, paths: int, periods: int, random: Generator) -> Floats:
        values, probabilities = self.distribution()
        return random.choice(values, (paths, periods), p=probabilities)

    def marginals(self, periods: int) -> Forecast:
        values, probabilities = self.distribution()
        if self.nonnegative and values.min() < 0:
            raise InputError("values has a negative entry, but nonnegative is true; change one of them")
        mean, each = values @ probabilities, np.ones((1, periods))
        return Forecast(
            mean * each,
            math.sqrt((values - mean) ** 2 @ probabilities) * each,
            DiscreteFamily(np.broadcast_to(values, (periods, len(values))), probabilities),
            nonnegative=bool(values.min() >= 0),
            stated_set=DemandSet.between(values.min() * each, values.max() * each),
        )

    def outcomes(self, periods: int, most: int) -> tuple[Floats, Floats] | None:
        values, probabilities = self.distribution()
        if periods * math.log(len(values)) > math.log(most) + 1e-9:
            return None
        picks = np.array(list(product(range(len(values)), repeat=periods)))
        return values[picks], probabilities[picks].prod(axis=1)


class Discrete(_Outcomes):
    values: SignedAmounts
    probabilities: Amounts

    @model_validator(mode="after")
    def _check_probabilities(self) -> Self:
        check_probabilities(self.probabilities, len(self.values), "probabilities")
        return self

    def distribution(self) -> tuple[Floats, Floats]:
        probabilities = np.array(self.probabilities)
        return np.array(self.values)[probabilities > 0], probabilities[
            probabilities > 0
        ] / probabilities.sum()


class TwoPoint(_Outcomes):
    low: Amount
    high: Amount
    high_probability: Share

    def distribution(self) -> tuple[Floats, Floats]:
        chance = self.high_probability
        return Discrete(values=[self.low, self.high], probabilities=[1 - chance, chance]).distribution()


class Bootstrap(_Outcomes):
    """Blocks of a history, drawn with replacement and wrapping round its end."""

    values: SignedAmounts
    block_length: Count = 1

    def distribution(self) -> tuple[Floats, Floats]:
        if not self.values:
            raise InputError("values is empty; give the history to draw from")
        values, counts = np.unique(self.values, return_counts=True)
        return values, counts / counts.sum()

    def sample(self, paths: int, periods: int, random: Generator) -> Floats:
        block, place = np.divmod(np.arange(periods), self.block_length)
        starts = random.integers(len(self.values), size=(paths, block[-1] + 1))
        return np.asarray(np.array(self.values)[(starts[:, block] + place) % len(self.values)])

    def marginals(self, periods: int) -> Forecast:
        # The extremes of a history are no promise about the future, so they make no stated set.
        paths = Described.marginals(self, periods).paths if self.block_length > 1 else None
        return replace(super().marginals(periods), stated_set=None, paths=paths)

    def outcomes(self, periods: int, most: int) -> tuple[Floats, Floats] | None:
        return super().outcomes(periods, most) if self.block_length == 1 else None
