"""One stock point and the sources that supply it."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Annotated, Self

import numpy as np
from pydantic import Field, PlainValidator, StrictBool, model_validator

from simengine import limits
from simengine.arrays import Floats
from simengine.checks import is_list, number, whole
from simengine.model.validation import (
    Amount,
    Amounts,
    Ceiling,
    CeilingPerPeriod,
    Count,
    LimitPerPeriod,
    PerPeriod,
    Share,
    Signed,
    Steps,
    Table,
    check_probabilities,
)


def _lead_time(value: object) -> int | tuple[int, ...]:
    if is_list(value):
        return tuple(whole(delay, 0, limits.LEAD_TIME) for delay in value)
    return whole(value, 0, limits.LEAD_TIME)


class Source(Table):
    """A supplier or factory. The keys are those of `[[source]]` in docs/scenarios.md."""

    name: str = ""
    unit_cost: PerPeriod = 0.0
    surcharges: Steps = ()
    setup_cost: PerPeriod = 0.0
    lead_time: Annotated[int | Sequence[int], PlainValidator(_lead_time)] = 0
    lead_time_probabilities: Amounts = ()
    capacity: CeilingPerPeriod = math.inf
    floor: PerPeriod = 0.0
    total_capacity: Ceiling = math.inf
    cumulative_minimum: PerPeriod = 0.0
    cumulative_maximum: CeilingPerPeriod = math.inf
    minimum_order: PerPeriod = 0.0
    pack_size: PerPeriod = 0.0
    outage_probability: Share = 0.0
    outage_length: Annotated[float, PlainValidator(partial(number, least=1.0))] = 1.0
    on_order: Amounts = ()

    @model_validator(mode="after")
    def _check_lead_time(self) -> Self:
        if self.random_lead_time or self.lead_time_probabilities:
            check_probabilities(
                self.lead_time_probabilities, np.size(self.lead_time), "lead_time_probabilities"
            )
        return self

    @property
    def random_lead_time(self) -> bool:
        return not isinstance(self.lead_time, int)

    @property
    def planned_lead_time(self) -> int:
        """The lead time that plans count on: a random one's mean, rounded up."""
        if isinstance(self.lead_time, int):
            return self.lead_time
        return math.ceil(float(np.dot(self.lead_time, self.lead_time_probabilities)) - 1e-9)

    @property
    def longest_lead_time(self) -> int:
        return len(self.lead_time_chances) - 1

    @property
    def lead_time_chances(self) -> Floats:
        """Those of 0, 1, 2 and more periods, up to the last that can happen."""
        chances = np.bincount(np.atleast_1d(self.lead_time), self.lead_time_probabilities or [1.0])
        return np.asarray(np.trim_zeros(chances / chances.sum(), "b"), dtype=float)


class Stock(Table):
    """The stock point. The keys are those of `[stock]` in docs/scenarios.md."""

    initial: Signed = 0.0
    minimum: LimitPerPeriod = -math.inf
    maximum: LimitPerPeriod = math.inf
    holding_cost: PerPeriod = 0.0
    shortage_cost: PerPeriod = 0.0
    holding_surcharges: Steps = ()
    shortage_surcharges: Steps = ()
    lost_sales: StrictBool = False
    clear_backlog: StrictBool = False
    shelf_life: Count | None = None
    waste_cost: PerPeriod = 0.0
    terminal_value: Amount = 0.0

    @model_validator(mode="after")
    def _check_opening(self) -> Self:
        if self.lost_sales and self.initial < 0:
            raise ValueError("initial is negative, but lost sales leave no backlog; use 0 or more")
        return self


class Commitment(Table):
    """A flexible commitment contract with the main source: `[commitment]` in docs/scenarios.md."""

    initial: Amount = 0.0
    over_cost: PerPeriod = 0.0
    under_cost: PerPeriod = 0.0
    raise_cost: PerPeriod = 0.0
    lower_cost: PerPeriod = 0.0
    lot_size: Amount = 0.0
    capacity_cost: Amount | None = None


class System(Table):
    """A stock point with its sources. The first source is the main one."""

    stock: Stock = Stock()
    sources: Annotated[tuple[Source, ...], Field(min_length=1)] = (Source(),)
    commitment: Commitment | None = None
    review_period: Count = 1
    order_after_demand: StrictBool = False
    whole_units: StrictBool = False

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        if len(set(self.source_names)) < len(self.sources):
            raise ValueError("two sources have the same name; give each its own")
        return self

    @staticmethod
    def with_lead_time(lead_time: int, review_period: int) -> "System":
        return System(sources=(Source(lead_time=lead_time),), review_period=review_period)

    @property
    def source_names(self) -> list[str]:
        return [source.name or f"source {place}" for place, source in enumerate(self.sources, 1)]

    @property
    def lead_times(self) -> list[int]:
        return [source.planned_lead_time for source in self.sources]

    @property
    def has_random_supply(self) -> bool:
        return any(source.random_lead_time or source.outage_probability for source in self.sources)

    @property
    def protection_interval(self) -> int:
        """The periods whose demand an order from the main source has to cover."""
        return self.sources[0].planned_lead_time + self.review_period
