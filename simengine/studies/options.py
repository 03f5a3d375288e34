"""The keyword options that the studies share, and what is assumed where they are left out."""

import os
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypedDict

from pydantic import PlainValidator, StrictBool, model_validator

from simengine import limits
from simengine.errors import InputError, suggestion
from simengine.files.reading import Reading
from simengine.files.stored.scenario import read_scenario
from simengine.files.stored.settings import read_settings
from simengine.files.tables.sources import Tabular
from simengine.forecast.own import Forecaster
from simengine.model.scenario import Scenario
from simengine.model.system import Source, Stock, System
from simengine.model.validation import Amount, Count, Share, Table, whole

PathLike = str | os.PathLike[str]


class ReadingOptions(TypedDict, total=False):
    date: str | Sequence[str]
    item: str | Sequence[str]
    quantity: str
    where: str | Sequence[str]
    sheet: str | int | Sequence[str | int]
    period: Literal["day", "week", "month", "quarter", "year"]
    layout: Literal["long", "wide"]
    table: int
    overlap: Literal["add", "once"]
    day_first: bool
    decimal: Literal[".", ","]
    separator: str
    encoding: str
    settings: PathLike


class CostOptions(TypedDict, total=False):
    holding_cost: float
    shortage_cost: float
    service_level: float
    unit_cost: float
    setup_cost: float
    capacity: float
    lead_time: int
    review_period: int
    lost_sales: bool


class HistoryOptions(ReadingOptions, CostOptions, total=False):
    system: System | PathLike
    item_table: Tabular
    forecasts: Tabular | Forecaster


def given(options: Mapping[str, Any], allowed: Any) -> dict[str, Any]:
    """The options that have a value; `allowed` is the TypedDict that lists them."""
    for key in options:
        if key not in allowed.__annotations__:
            raise InputError(f"unknown option {key!r}. {suggestion(key, allowed.__annotations__)}")
    return {key: value for key, value in options.items() if value is not None}


def with_settings(options: Mapping[str, Any], allowed: Any, **arguments: Any) -> dict[str, Any]:
    """The options and a study's own `arguments`, over those of any settings file.

    One file serves all commands, so its keys for other commands are passed over.
    """
    stated = given(options, allowed) | {key: value for key, value in arguments.items() if value is not None}
    if "settings" not in stated:
        return stated
    if not isinstance(stated["settings"], str | os.PathLike):
        raise InputError(f"settings must be the path of a TOML file, not {type(stated['settings']).__name__}")
    stored = read_settings(Path(stated["settings"]))
    if "policies" in arguments and "policy" in stored:
        stored.setdefault("policies", stored["policy"])
    for one, other in (("service_level", "shortage_cost"), ("shortage_cost", "service_level")):
        if one in stated:
            stored.pop(other, None)
    known = {*allowed.__annotations__, *arguments}
    merged = {key: value for key, value in stored.items() if key in known} | stated
    if "where" in stored and "where" in stated:
        merged["where"] = [*Reading(where=stored["where"]).where, *Reading(where=stated["where"]).where]
    return merged


def reading_of(options: Mapping[str, Any]) -> Reading:
    return Reading(**{key: value for key, value in options.items() if key in Reading.model_fields})


def flag(key: str) -> str:
    return "--" + key.replace("_", "-")


class Costs(Table):
    """Figures that replace those of the stock point and its main source."""

    holding_cost: Amount | None = None
    shortage_cost: Amount | None = None
    service_level: Share | None = None
    unit_cost: Amount | None = None
    setup_cost: Amount | None = None
    capacity: Amount | None = None
    lead_time: Annotated[int, PlainValidator(partial(whole, most=limits.LEAD_TIME))] | None = None
    review_period: Count | None = None
    lost_sales: StrictBool | None = None

    @model_validator(mode="after")
    def _check_service_level(self) -> Self:
        if self.service_level is not None and self.shortage_cost is not None:
            raise ValueError("give --shortage-cost or --service-level, not both")
        if self.service_level in (0, 1):
            raise ValueError("service_level must lie between 0 and 1, such as 0.95")
        return self

    @staticmethod
    def of(options: Mapping[str, Any]) -> "Costs":
        return Costs(**{key: value for key, value in options.items() if key in Costs.model_fields})

    def applied_to(self, system: System) -> System:
        figures = {key: value for key, value in self if value is not None}
        stock = system.stock.replace(**{key: figures[key] for key in figures if key in Stock.model_fields})
        if self.service_level:
            odds = self.service_level / (1 - self.service_level)
            holding = stock.holding_cost
            stock = stock.replace(
                shortage_cost=odds * holding if isinstance(holding, float) else [odds * h for h in holding]
            )
        main = {key: figures[key] for key in figures if key in Source.model_fields}
        if "lead_time" in main:
            main["lead_time_probabilities"] = ()
        sources = (system.sources[0].replace(**main), *system.sources[1:])
        changed: System = system.replace(
            stock=stock, sources=sources, review_period=self.review_period or system.review_period
        )
        return changed

    def system(self) -> tuple[System, list[str]]:
        """A system from these figures alone, and what had to be assumed."""
        holding = 1.0 if self.holding_cost is None else self.holding_cost
        usual = {
            "holding_cost": holding,
            "shortage_cost": 9 * (holding or 1),
            "unit_cost": 10 * (holding or 1),
            "lead_time": 1,
        }
        assumed = {key: value for key, value in usual.items() if getattr(self, key) is None}
        if self.service_level:
            del assumed["shortage_cost"]
        notes = [f"assumed {' '.join(f'{flag(key)} {value:g}' for key, value in assumed.items())}"] * bool(
            assumed
        )
        return self.replace(**assumed).applied_to(System()), notes


def is_scenario(data: object) -> bool:
    return isinstance(data, Scenario) or (
        isinstance(data, str | os.PathLike) and Path(data).suffix.lower() == ".toml"
    )


def scenario_of(data: Any, options: Mapping[str, Any]) -> Scenario:
    """The scenario with any cost options applied."""
    if not is_scenario(data):
        raise InputError(
            f"{data if isinstance(data, str | os.PathLike) else 'the data'}: this needs a scenario; "
            "give a .toml file"
        )
    scenario = data if isinstance(data, Scenario) else read_scenario(Path(data))
    for key in options.keys() - {*Costs.model_fields, "settings"}:
        raise InputError(f"{flag(key)} applies to a history, not to a scenario; leave it out")
    if options:
        scenario = scenario.replace(system=Costs.of(options).applied_to(scenario.system))
    return scenario
