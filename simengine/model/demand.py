"""What a policy is told about future demand, and what generates the demand that it meets."""

from abc import abstractmethod
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from pydantic import model_validator

from simengine.arrays import Floats, Ints, pick
from simengine.errors import InputError
from simengine.model.distributions import DiscreteFamily, Family, NormalFamily
from simengine.model.streams import Stream
from simengine.model.total_demand import TotalShape
from simengine.model.uncertainty import DemandSet
from simengine.model.validation import Amounts, Matrix, Table, check_probabilities


@dataclass(frozen=True)
class Forecast:
    """Demand in the coming periods. Arrays are (lanes, periods), or (1, periods) if the lanes agree."""

    mean: Floats
    sd: Floats
    family: Family = field(default_factory=NormalFamily)
    nonnegative: bool = False
    stated_nonnegative: bool = False
    """The scenario itself says so, which lets the distributionally robust plans rely on it."""
    stated_set: DemandSet | None = None
    """The uncertainty set of a scenario. Without one, policies size their own from `sd`."""
    measured_over: int = 1
    """`sd` is the spread of errors in totals of this many periods, over the root of this number."""
    paths: Floats | None = None
    """A sample of whole paths as (paths, periods), where the periods are not independent."""
    total_shape: TotalShape | None = None
    """For a history, what past errors showed of the distribution of a total of `measured_over` periods."""
    set_is_implied: bool = False
    """`stated_set` is only the range of a discrete demand's values."""

    @property
    def periods(self) -> int:
        return int(self.mean.shape[1])

    def totals(self, first: int, stop: int, count: int) -> tuple[Floats, Floats]:
        """The mean and sd of the demand from `first` until `stop` periods after each of `count` periods.

        Both are (lanes, count). A total ends with the forecast.
        """
        starts, stops = (np.minimum(np.arange(count) + ahead, self.periods) for ahead in (first, stop))
        so_far = np.cumsum(np.broadcast_arrays(self.mean, self.sd**2), axis=2)
        so_far = np.pad(so_far, ((0, 0), (0, 0), (1, 0)))
        mean, variance = so_far[..., stops] - so_far[..., starts]
        return mean, np.sqrt(np.maximum(variance, 0))

    def window(self, start: int, stop: int) -> "Forecast":
        return replace(
            self,
            mean=self.mean[:, start:stop],
            sd=self.sd[:, start:stop],
            family=self.family.window(start, stop),
            stated_set=self.stated_set and self.stated_set.window(start, stop),
            paths=None if self.paths is None else self.paths[:, start:stop],
        )

    def select(self, lanes: Ints) -> "Forecast":
        shape = self.total_shape and self.total_shape.select(lanes)
        return replace(self, mean=pick(self.mean, lanes), sd=pick(self.sd, lanes), total_shape=shape)


def planning_stream() -> np.random.Generator:
    """For samples that a policy may see. No seed gives a test these numbers."""
    return np.random.default_rng([0, Stream.FORECAST_SAMPLE])


class DemandModel(Table):
    """A generator of demand paths. Register one under the entry-point group `simengine.demand`."""

    @abstractmethod
    def sample(self, paths: int, periods: int, random: np.random.Generator) -> Floats:
        """Demand as (paths, periods)."""

    @abstractmethod
    def forecast(self, periods: int) -> Forecast:
        """Each period's distribution, as known before the first period."""

    def outcomes(self, periods: int, most: int) -> tuple[Floats, Floats] | None:
        """Every possible path with its probability, unless there are more than `most`."""
        return None


class PathMixture(DemandModel):
    """A few whole paths with their probabilities, such as a worst-case distribution."""

    paths: Matrix
    probabilities: Amounts

    @model_validator(mode="after")
    def _check_probabilities(self) -> Self:
        check_probabilities(self.probabilities, len(self.paths), "probabilities")
        return self

    def _arrays(self, periods: int) -> tuple[Floats, Floats]:
        if len(self.paths[0]) != periods:
            raise InputError(
                f"each of paths has {len(self.paths[0])} entries; give {periods}: one per period"
            )
        return np.array(self.paths), np.array(self.probabilities) / sum(self.probabilities)

    def sample(self, paths: int, periods: int, random: np.random.Generator) -> Floats:
        values, probabilities = self._arrays(periods)
        return random.choice(values, paths, p=probabilities)

    def forecast(self, periods: int) -> Forecast:
        values, probabilities = self._arrays(periods)
        mean = probabilities @ values
        sd, family = np.sqrt(probabilities @ (values - mean) ** 2), DiscreteFamily(values.T, probabilities)
        sample = self.sample(5000, periods, planning_stream())
        return Forecast(mean[None], sd[None], family, bool(values.min() >= 0), paths=sample)

    def outcomes(self, periods: int, most: int) -> tuple[Floats, Floats] | None:
        return self._arrays(periods) if len(self.paths) <= most else None
