"""The system that a study runs on: a described one with the cost options applied, or one made from them."""

import os
from pathlib import Path

from simengine.errors import InputError
from simengine.files.stored.scenario import read_scenario
from simengine.model.scenario import Scenario
from simengine.model.system import Source, Stock, System
from simengine.settings import Costs

_SHORTAGE_PER_HOLDING, _PRICE_PER_HOLDING = 9, 10


def with_costs(system: System, costs: Costs) -> System:
    """An option replaces the key of its name, at the stock point or the main source."""
    figures = {option.name: value for option, value in costs.part(Costs).values().items()}
    stock = system.stock.replace(**{key: figures[key] for key in figures if key in Stock.model_fields})
    if costs.service_level:
        odds, holding = costs.service_level / (1 - costs.service_level), stock.holding_cost
        shortage = odds * holding if isinstance(holding, float) else [odds * cost for cost in holding]
        stock = stock.replace(shortage_cost=shortage)
    main = {key: figures[key] for key in figures if key in Source.model_fields}
    if costs.lead_time is not None:
        main["lead_time_probabilities"] = ()
    sources = (system.sources[0].replace(**main), *system.sources[1:])
    return system.replace(
        stock=stock, sources=sources, review_period=costs.review_period or system.review_period
    )


def assumed_system(costs: Costs) -> tuple[System, list[str]]:
    """A system from the options alone, and a note of what had to be assumed."""
    costs, holding = costs.part(Costs), costs.holding_cost or 1
    usual = {
        "holding_cost": 1,
        "shortage_cost": _SHORTAGE_PER_HOLDING * holding,
        "unit_cost": _PRICE_PER_HOLDING * holding,
        "lead_time": 1,
    }
    given = {option.name: value for option, value in costs.values().items()}
    if costs.service_level:
        del usual["shortage_cost"]
    assumed = {name: figure for name, figure in usual.items() if name not in given}
    flags = " ".join(f"{Costs.options()[name].flag} {figure:g}" for name, figure in assumed.items())
    return with_costs(System(), Costs.of(given | assumed)), [f"assumed {flags}"] if assumed else []


def is_scenario(data: object) -> bool:
    if isinstance(data, str | os.PathLike):
        return Path(data).suffix.lower() == ".toml"
    return isinstance(data, Scenario)


def scenario_of(data: object, costs: Costs) -> Scenario:
    """The scenario with any cost options applied."""
    if isinstance(data, Scenario):
        scenario = data
    elif isinstance(data, str | os.PathLike) and is_scenario(data):
        scenario = read_scenario(Path(data))
    else:
        name = data if isinstance(data, str | os.PathLike) else "the data"
        raise InputError(f"{name}: this needs a scenario; give a .toml file")
    costs.refuse_unfit("scenario")
    if not costs.part(Costs).values():
        return scenario
    return scenario.replace(system=with_costs(scenario.system, costs))
