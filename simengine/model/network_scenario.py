"""A described network: locations with their demand, and where those at the top buy."""

import hashlib
from collections.abc import Sequence
from functools import cached_property, partial
from pathlib import Path
from typing import Annotated, Self

import numpy as np
from pydantic import Field, PlainValidator, StrictBool, model_validator

from simengine import limits
from simengine.arrays import Floats
from simengine.checks import whole
from simengine.errors import InputError
from simengine.model.demand import DemandModel, Forecast
from simengine.model.network import Layout, Network
from simengine.model.network_trial import NetworkTrial
from simengine.model.scenario import Scenario
from simengine.model.streams import Stream
from simengine.model.system import Source, Stock, System
from simengine.model.trial import Luck, Trial
from simengine.model.validation import Amounts, Count, Table


class _NoDemand(DemandModel):
    def sample(self, paths: int, periods: int, random: np.random.Generator) -> Floats:
        return np.zeros((paths, periods))

    def forecast(self, periods: int) -> Forecast:
        return Forecast(np.zeros((1, periods)), np.zeros((1, periods)), nonnegative=True)

    def outcomes(self, periods: int, most: int) -> tuple[Floats, Floats] | None:
        return np.zeros((1, periods)), np.ones(1)


class Location(Stock):
    """The keys are those of `[[location]]` in docs/scenarios.md."""

    name: Annotated[str, Field(min_length=1)]
    supplied_by: str | None = None
    lead_time: Annotated[int, PlainValidator(partial(whole, least=0, most=limits.LEAD_TIME))] = 0
    on_order: Amounts = ()
    demand: DemandModel | None = None
    realised_demand: DemandModel | None = None

    @model_validator(mode="after")
    def _check_demand(self) -> Self:
        if self.demand is None and self.realised_demand is not None:
            raise ValueError("has a realised_demand but no demand to plan for; add one")
        if self.demand is None and self.initial < 0:
            raise ValueError("initial is negative, but only customers can be owed stock; use 0 or more")
        return self


class NetworkScenario(Table):
    """Each location without `supplied_by` buys from the `sources`, or else freely at its lead time."""

    periods: Annotated[int, PlainValidator(partial(whole, least=1, most=limits.PERIODS))]
    locations: Annotated[tuple[Location, ...], Field(min_length=1)]
    sources: tuple[Source, ...] = ()
    review_period: Count = 1
    whole_units: StrictBool = False
    source: str = "scenario"
    """The file or title that messages name."""

    @model_validator(mode="after")
    def _check_locations(self) -> Self:
        if not any(location.demand for location in self.locations):
            raise ValueError("no location has a demand; add one, such as demand = { mean = 5, sd = 1 }")
        _ = self.network, self.scenarios
        return self

    @property
    def name(self) -> str:
        return Path(self.source).name.removesuffix(".toml")

    @property
    def names(self) -> list[str]:
        return [location.name for location in self.locations]

    def digest(self) -> str:
        return hashlib.sha256(
            repr([each.digest() for each in self.scenarios] + [repr(self)]).encode()
        ).hexdigest()

    @cached_property
    def network(self) -> Network:
        return Network.named(self.names, [location.supplied_by for location in self.locations])

    @cached_property
    def scenarios(self) -> list[Scenario]:
        """Each location alone, with its own customers."""
        return [self._alone(location) for location in self.locations]

    def end_to_end(self) -> System:
        """One stock point with the network's longest lead time, which a plan's window has to span."""
        lead_times = np.array([max(each.system.lead_times) for each in self.scenarios], dtype=float)
        return System.with_lead_time(
            self.network.end_to_end(lead_times, self.review_period), self.review_period
        )

    def _alone(self, location: Location) -> Scenario:
        try:
            stock = Stock(**{key: getattr(location, key) for key in Stock.model_fields})
            sources, review = self._sources_of(location), self.review_period
            scenario = Scenario(
                periods=self.periods,
                system=System(
                    stock=stock, sources=sources, review_period=review, whole_units=self.whole_units
                ),
                demand=location.demand or _NoDemand(),
                realised_demand=location.realised_demand,
            )
            scenario.terms()
        except InputError as error:
            raise InputError(f"location {location.name!r}: {str(error).replace('[stock] ', '')}") from None
        return scenario

    def _sources_of(self, location: Location) -> tuple[Source, ...]:
        own = {key: getattr(location, key) for key in {"lead_time", "on_order"} & location.model_fields_set}
        if location.supplied_by or not self.sources:
            return (Source(name=location.supplied_by or "", **own),)
        main, *others = self.sources
        for key in own.keys() & main.model_fields_set:
            if own[key] != getattr(main, key):
                raise InputError(f"its {key} differs from that of the first [[source]]; give it once")
        return (main.replace(**own), *others)

    def trial(
        self, demands: Sequence[Floats], seed: int = 0, luck: Stream = Stream.TEST_LUCK
    ) -> NetworkTrial:
        """From each location's paths, which may end before the horizon."""
        paths, periods = demands[0].shape
        trials = []
        for place, (scenario, demand) in enumerate(zip(self.scenarios, demands, strict=True)):
            lanes = range(place * limits.PATHS, place * limits.PATHS + paths)
            trials.append(
                Trial.of(scenario, demand, luck=Luck.draw(scenario.system, periods, seed, lanes, luck))
            )
        layout = Layout(self.network, tuple(np.arange(len(trials))[:, None]), paths)
        return NetworkTrial(layout, trials, np.zeros(len(trials)))
