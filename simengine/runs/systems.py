"""The system that a study runs on: a described one with the cost options applied, or one made from them."""

import math
import os
from dataclasses import dataclass
from pathlib import Path
from typing import cast

from simengine import limits
from simengine.checks import is_list
from simengine.errors import InputError, OptionError
from simengine.files.stored.scenario import read_scenario, read_system
from simengine.model.history import Calendar
from simengine.model.network_scenario import NetworkScenario
from simengine.model.scenario import Scenario
from simengine.model.system import Source, Stock, System
from simengine.model.validation import Table
from simengine.settings import CatalogueTerms, Costs
from simengine.units import Duration, Rate

SHORTAGE_PER_HOLDING, _PRICE_PER_HOLDING = 9, 10
_NOT_BY_PERIOD = (
    *("lead_time", "lead_time_probabilities", "on_order"),
    *("surcharges", "holding_surcharges", "shortage_surcharges"),
)


def with_costs(system: System, costs: Costs) -> System:
    """An option, in whole periods, replaces the key of its name at the stock point or the main source."""
    figures = {option.name: value for option, value in costs.part(Costs).values().items()}
    stock = system.stock.replace(**{key: figures[key] for key in figures if key in Stock.model_fields})
    if costs.service_level:
        odds, holding = costs.service_level / (1 - costs.service_level), stock.holding_cost
        if holding == 0:
            raise InputError(
                "a service level sets shortage against holding, which is free; give a --holding-cost above 0"
            )
        shortage = odds * holding if isinstance(holding, float) else [odds * cost for cost in holding]
        stock = stock.replace(shortage_cost=shortage)
    main = {key: figures[key] for key in figures if key in Source.model_fields}
    if costs.lead_time is not None:
        main["lead_time_probabilities"] = ()
    sources = (system.sources[0].replace(**main), *system.sources[1:])
    return system.replace(
        stock=stock, sources=sources, review_period=costs.review_period or system.review_period
    )


@dataclass(frozen=True)
class GeneralTerms:
    """What holds for each item of a history that has no figure of its own."""

    system: System
    """With the lead time rounded up."""
    lead_time: float
    holding_rate: float | None
    """Per period, as a share of the unit cost."""
    service_level: float | None
    assumed: dict[str, float]
    """The options that nothing gave."""

    @staticmethod
    def of(settings: CatalogueTerms, calendar: Calendar) -> "GeneralTerms":
        given = {option.name: value for option, value in settings.part(Costs).values().items()}
        described = settings.system or System()
        system = described if isinstance(described, System) else read_system(Path(described))
        _refuse_scenario_features(system)

        lead_time, holding, holding_rate = None, None, None
        if settings.lead_time is not None:
            lead_time = _in_periods(Duration.of(settings.lead_time), calendar)
            given["lead_time"] = math.ceil(lead_time)
        if settings.holding_cost is not None:
            rate = Rate.of(settings.holding_cost)
            holding = given["holding_cost"] = rate.amount / calendar.periods_in(rate.per)
            if rate.of_price:
                holding_rate, holding = holding, None

        assumed = {} if settings.system else _assumed_price_and_lead_time(settings, holding)
        if holding_rate is not None:
            price = settings.unit_cost or assumed.get("unit_cost") or list_price(system)
            holding = given["holding_cost"] = holding_rate * price
        if not settings.system:
            assumed = _assumed_stock_costs(settings, holding) | assumed
        system = with_costs(system, Costs.of(given | assumed))
        lead_time = system.lead_times[0] if lead_time is None else lead_time
        return GeneralTerms(system, lead_time, holding_rate, settings.service_level, assumed)


def list_price(system: System) -> float:
    """The main source's, for a history."""
    return cast(float, system.sources[0].unit_cost)


def _in_periods(lead_time: Duration, calendar: Calendar) -> float:
    periods = round(lead_time.amount * calendar.periods_in(lead_time.unit), 6)
    if periods > limits.LEAD_TIME:
        raise OptionError("lead_time", f"must be at most {limits.LEAD_TIME} periods, not {periods:g}")
    return periods


def _assumed_price_and_lead_time(costs: Costs, holding: float | None) -> dict[str, float]:
    usual = {"unit_cost": _PRICE_PER_HOLDING * (holding or 1), "lead_time": 1}
    return {name: figure for name, figure in usual.items() if vars(costs)[name] is None}


def _assumed_stock_costs(costs: Costs, holding: float | None) -> dict[str, float]:
    assumed = {"holding_cost": 1.0} if holding is None else {}
    if costs.shortage_cost is None and costs.service_level is None:
        assumed["shortage_cost"] = SHORTAGE_PER_HOLDING * (holding or 1)
    return assumed


def _refuse_scenario_features(system: System) -> None:
    if system.commitment:
        raise InputError("[commitment] needs a horizon that ends; use it in a scenario, or with discount")
    if system.stock.clear_backlog or system.stock.terminal_value:
        raise InputError("clear_backlog and terminal_value need a horizon that ends; use them in a scenario")
    for table in (system.stock, *system.sources):
        refuse_lists(table)


def refuse_lists(table: Table) -> None:
    for key, value in table:
        if is_list(value) and key not in _NOT_BY_PERIOD:
            raise InputError(f"{key} is a list; for a history give one number, or use a scenario")


def is_scenario(data: object) -> bool:
    if isinstance(data, str | os.PathLike):
        return Path(data).suffix.lower() == ".toml"
    return isinstance(data, Scenario | NetworkScenario)


def scenario_of(data: object, costs: Costs) -> Scenario:
    """For a study of one stock point."""
    scenario = described_by(data, costs)
    if isinstance(scenario, NetworkScenario):
        raise InputError(
            f"{scenario.source}: this study takes one location; a network runs in backtest and solve"
        )
    return scenario


def described_by(data: object, costs: Costs) -> Scenario | NetworkScenario:
    """The scenario with any cost options applied."""
    if isinstance(data, Scenario | NetworkScenario):
        scenario = data
    elif isinstance(data, str | os.PathLike) and is_scenario(data):
        scenario = read_scenario(Path(data))
    else:
        name = data if isinstance(data, str | os.PathLike) else "the data"
        raise InputError(f"{name}: this needs a scenario; give a .toml file")
    costs.refuse_unfit("scenario")
    if isinstance(costs.holding_cost, str):
        raise OptionError("holding_cost", "must be a cost per period, as a scenario has no calendar")
    if not isinstance(costs.lead_time, int | None):
        raise OptionError("lead_time", "must be whole periods, as a scenario has no calendar")
    if not costs.part(Costs).values():
        return scenario
    if isinstance(scenario, NetworkScenario):
        flag = next(iter(costs.part(Costs).values())).flag
        raise InputError(f"{scenario.source}: {flag} names no location; give it as a key in the file")
    return scenario.replace(system=with_costs(scenario.system, costs))
