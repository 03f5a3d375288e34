"""A described problem: a system, a horizon and demand."""

from functools import partial
from pathlib import Path
from typing import Annotated, Self

from pydantic import PlainValidator, model_validator

from simengine import limits
from simengine.errors import InputError
from simengine.model.demand import DemandModel
from simengine.model.system import System
from simengine.model.terms import Terms
from simengine.model.validation import Table, whole


class Scenario(Table):
    """Policies plan for `demand`. They meet `realised_demand` if there is one, and `demand` otherwise."""

    periods: Annotated[int, PlainValidator(partial(whole, least=1, most=limits.PERIODS))]
    system: System
    demand: DemandModel
    realised_demand: DemandModel | None = None
    source: str = "scenario"
    """The file or title that messages name."""

    @model_validator(mode="after")
    def _check_lengths(self) -> Self:
        for key in ("demand", "realised_demand"):
            try:
                if model := getattr(self, key):
                    model.forecast(self.periods)
            except InputError as error:
                raise ValueError(f"[{key}] {error}") from None
        return self

    @property
    def name(self) -> str:
        return Path(self.source).name.removesuffix(".toml")

    def terms(self) -> Terms:
        return Terms.of(self.system, self.periods)
