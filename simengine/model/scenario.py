"""A described problem: a system, a horizon and demand."""

import hashlib
from functools import partial
from pathlib import Path
from typing import Annotated, Self

from pydantic import PlainValidator, model_validator

from simengine import limits
from simengine.checks import whole
from simengine.errors import InputError
from simengine.model.demand import DemandModel
from simengine.model.system import System
from simengine.model.terms import Terms
from simengine.model.validation import Table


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

    def digest(self) -> str:
        """Changes with anything that the scenario says."""
        return hashlib.sha256((repr(self.system) + repr(self)).encode()).hexdigest()

    def terms(self) -> Terms:
        return Terms.of(self.system, self.periods)
