"""Field types for the tables of a scenario, with messages that a planner can act on."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Annotated, Self, TypeVar

import numpy as np
from pydantic import BaseModel, ConfigDict, PlainValidator, ValidationError

from simengine.arrays import Floats
from simengine.checks import is_list, number, numbers, whole
from simengine.errors import InputError, suggestion

Checked = TypeVar("Checked")


def _one_or_list(value: object, least: float = 0.0, infinite: bool = False) -> float | tuple[float, ...]:
    return numbers(value, least, infinite) if is_list(value) else number(value, least, infinite=infinite)


def _matrix(rows: object) -> tuple[tuple[float, ...], ...]:
    if is_list(rows) and all(is_list(row) for row in rows):
        matrix = tuple(numbers(row, -math.inf) for row in rows)
        if len({len(row) for row in matrix}) <= 1:
            return matrix
    raise ValueError("must be a list of rows that are equally long")


def _steps(rows: object) -> tuple[tuple[float, ...], ...]:
    steps = _matrix(rows)
    if any(len(step) != 2 or min(step) < 0 for step in steps):
        raise ValueError("must be a list of [threshold, extra cost per unit] pairs, none negative")
    return steps


Amount = Annotated[float, PlainValidator(number)]
Signed = Annotated[float, PlainValidator(partial(number, least=-math.inf))]
Share = Annotated[float, PlainValidator(partial(number, most=1.0))]
Ceiling = Annotated[float, PlainValidator(partial(number, infinite=True))]
Count = Annotated[int, PlainValidator(partial(whole, least=1))]
Amounts = Annotated[Sequence[float], PlainValidator(numbers)]
SignedAmounts = Annotated[Sequence[float], PlainValidator(partial(numbers, least=-math.inf))]
PerPeriod = Annotated[float | Sequence[float], PlainValidator(_one_or_list)]
CeilingPerPeriod = Annotated[float | Sequence[float], PlainValidator(partial(_one_or_list, infinite=True))]
LimitPerPeriod = Annotated[
    float | Sequence[float], PlainValidator(partial(_one_or_list, least=-math.inf, infinite=True))
]
Matrix = Annotated[Sequence[Sequence[float]], PlainValidator(_matrix)]
Steps = Annotated[Sequence[Sequence[float]], PlainValidator(_steps)]


class Table(BaseModel):
    """A frozen record whose mistakes come out as one `InputError`."""

    model_config = ConfigDict(frozen=True, extra="forbid", arbitrary_types_allowed=True)

    def __init__(self, /, **values: object) -> None:
        try:
            super().__init__(**values)
        except ValidationError as error:
            # A misspelt key is the cause of the "missing" error that comes with it.
            fault = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
            key = str(fault["loc"][0]) if fault["loc"] else ""
            if fault["type"] == "extra_forbidden":
                message = f"unknown key {key!r}. {suggestion(key, type(self).model_fields)}"
            elif fault["type"] == "missing":
                message = f"{key} is missing; add it"
            else:
                reason = fault["msg"].removeprefix("Value error, ").replace("Input should", "must")
                message = f"{key} {reason}".strip()
            raise InputError(message) from None

    def replace(self, **changes: object) -> Self:
        """A validated copy with some fields changed."""
        return type(self)(**{name: getattr(self, name) for name in self.model_fields_set} | changes)


def per_period(value: float | Sequence[float], periods: int, key: str) -> Floats:
    """One figure for each period."""
    figures = np.asarray(value, dtype=float)
    if figures.ndim and len(figures) != periods:
        raise InputError(f"{key} has {len(figures)} entries; give one number, or {periods}: one per period")
    return np.broadcast_to(figures, periods)


def check_probabilities(probabilities: Sequence[float], outcomes: int, key: str) -> None:
    if len(probabilities) != outcomes:
        raise ValueError(f"{key} has {len(probabilities)} entries for {outcomes} values; give one for each")
    if abs(sum(probabilities) - 1) > 1e-6:
        raise ValueError(f"{key} add up to {sum(probabilities):g}; make them add up to 1")


def checked(name: str, check: Callable[..., Checked], value: object, *limits: float) -> Checked:
    """Run `number` or `whole` on a function's argument."""
    try:
        return check(value, *limits)
    except ValueError as error:
        raise InputError(f"{name} {error}") from None
