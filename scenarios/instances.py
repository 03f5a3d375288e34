"""The papers' problem families, at any size."""

import math
from typing import Any

import numpy as np
from scipy import sparse

from scenarios.generators import Normal, TwoPoint, Uniform
from simengine.covering import Budget, CoveringProblem, Sphere
from simengine.covering.sets import CoveringSet
from simengine.model.scenario import Scenario
from simengine.model.system import Commitment, Source, Stock, System

_SHIFTS = 8


def production(periods: int = 24, factories: int = 3) -> Scenario:
    """Production and inventory over a seasonal year (Lu and Sturt, section 5.1, after Ben-Tal et al.)."""
    season, size = 1 + 0.5 * np.sin(2 * np.pi * np.arange(periods) / periods), periods / 24
    sources = [
        Source(
            unit_cost=markup * season,
            capacity=567 / size / (factories / 3),
            total_capacity=13_600 / (factories / 3),
        )
        for markup in np.linspace(1, 2, factories)
    ]
    system = System(stock=Stock(initial=500, minimum=500, maximum=2000), sources=tuple(sources))
    demand = Uniform(mean=(1000 * season / size).tolist(), deviation=(200 * season / size).tolist())
    return Scenario(periods=periods, system=system, demand=demand, source=f"production {periods}x{factories}")


def shutdowns(periods: int = 24, factories: int = 3) -> Scenario:
    """Production with lead times, uneven prices and a shutdown every fourth period.

    Unlike in `production`, reacting to the latest surprise alone is not optimal.
    """
    smooth, period = production(periods, factories), np.arange(periods)
    sources = [
        source.replace(
            unit_cost=np.array(source.unit_cost) * (0.7 + 0.06 * ((4 * period + 6 * place) % 11)),
            capacity=np.array(source.capacity)
            * (1 + 0.2 * ((5 * period + 3 * place) % 7))
            * (period % 4 != 3),
            lead_time=(factories - 1 - place) % 3,
        )
        for place, source in enumerate(smooth.system.sources)
    ]
    system = System(stock=Stock(initial=2000, minimum=500, maximum=4000), sources=tuple(sources))
    return Scenario(
        periods=periods, system=system, demand=smooth.demand, source=f"shutdowns {periods}x{factories}"
    )


def production_with_lead_times(periods: int = 48, factories: int = 3, shortest: int = 2) -> Scenario:
    """`shutdowns`, where no factory delivers in under `shortest` periods (Lu and Sturt, Theorem 2).

    The opening stock and the warehouse grow by the most that can be sold before the first delivery.
    """
    prompt = shutdowns(periods, factories)
    sources = [
        source.replace(lead_time=shortest + lead_time)
        for source, lead_time in zip(prompt.system.sources, prompt.system.lead_times, strict=True)
    ]
    cover = 1.2 * prompt.demand.forecast(periods).mean[0, :shortest].sum()
    stock = Stock(initial=2000 + cover, minimum=500, maximum=4000 + cover)
    return prompt.replace(
        system=System(stock=stock, sources=tuple(sources)), source=f"lead times {periods}x{factories}"
    )


def dynamic_newsvendor(periods: int = 48, seed: int = 0) -> Scenario:
    """One factory with a capacity, and random costs of stock and backlog (Lu and Sturt, Theorem 3)."""
    random = np.random.default_rng(seed)

    def between(low: float, high: float) -> list[float]:
        return list(random.uniform(low, high, periods))

    system = System(
        stock=Stock(initial=50, holding_cost=between(0.1, 0.5), shortage_cost=between(0.5, 3)),
        sources=(Source(unit_cost=between(1, 3), capacity=between(80, 220)),),
    )
    demand = Uniform(mean=between(70, 130), deviation=between(10, 50))
    return Scenario(periods=periods, system=system, demand=demand, source=f"newsvendor {periods}")


def production_on_a_budget(periods: int = 48, factories: int = 3, spared: int = 1) -> Scenario:
    """`shutdowns` without lead times, where demand stays below its peak by `spared` whole ranges in all
    (Lu and Sturt, equation (6) and Theorem 4).
    """
    boxed = shutdowns(periods, factories)
    sources = [source.replace(lead_time=0) for source in boxed.system.sources]
    # A range runs from z = -1 to z = 1, so each spared one takes 2 off the sum.
    demand = boxed.demand.replace(constraints=[[1] * periods], constraint_limits=[periods - 2 * spared])
    return boxed.replace(
        system=boxed.system.replace(sources=tuple(sources)),
        demand=demand,
        source=f"budget {periods}x{factories}",
    )


def flexible_commitments(periods: int = 12, deviation: float = 10, **contract: Any) -> Scenario:
    """A flexible commitment contract (Iancu, Sharma and Sviridenko, section 3.3, after Ben-Tal et al.)."""
    penalties: dict[str, Any] = dict.fromkeys(("over_cost", "under_cost", "raise_cost", "lower_cost"), 10)
    system = System(
        stock=Stock(holding_cost=2, shortage_cost=10),
        sources=(Source(unit_cost=10, capacity=200),),
        commitment=Commitment(**{"initial": 100, **penalties, **contract}),
    )
    return Scenario(
        periods=periods,
        system=system,
        demand=Uniform(mean=100, deviation=deviation),
        source="flexible commitments",
    )


def advance_purchase(
    periods: int, holding_cost: float = 0.4, shortage_cost: float = 0.7, sd: float = 0.8
) -> Scenario:
    """Unit price and unit mean demand (Xue, Li and Rujeerapaiboon, sections 5.2 and 5.3)."""
    system = System(
        stock=Stock(holding_cost=holding_cost, shortage_cost=shortage_cost), sources=(Source(unit_cost=1),)
    )
    return Scenario(periods=periods, system=system, demand=Normal(mean=1, sd=sd), source="advance purchase")


def two_point(
    low: float,
    high: float,
    high_probability: float,
    unit_cost: float,
    holding_cost: float,
    shortage_cost: float,
) -> Scenario:
    """Six periods of two-point demand (Xue, Li and Rujeerapaiboon, sections 5.1 and 6)."""
    system = System(
        stock=Stock(holding_cost=holding_cost, shortage_cost=shortage_cost),
        sources=(Source(unit_cost=unit_cost),),
    )
    return Scenario(
        periods=6,
        system=system,
        demand=TwoPoint(low=low, high=high, high_probability=high_probability),
        source="two-point demand",
    )


def lot_sizing(family: str, periods: int, budget: float, setups: bool) -> Scenario:
    """The DYN and DOWN families (Nace, Poss and Santos, section 5.1)."""
    period = np.arange(1, periods + 1)
    wave = np.sin(period * np.pi / 12)
    costs: dict[str, Any] = {
        "DYN": (20 + 5 * wave, 5 + 2 * wave, 7 + 2 * wave, 30 + 10 * wave),
        "DOWN": (10 + 5 * (period % 3), 3, 4, 50),
    }
    price, holding, shortage, setup = costs[family]
    system = System(
        stock=Stock(holding_cost=holding, shortage_cost=shortage, clear_backlog=True),
        sources=(Source(unit_cost=price, setup_cost=setup * setups),),
        order_after_demand=True,
    )
    demand = Uniform(mean=100 + 50 * wave, deviation=20 + 10 * wave, budget=budget)
    return Scenario(periods=periods, system=system, demand=demand, source=f"{family} {periods}")


def _covering_set(name: str, size: int) -> CoveringSet:
    return {"sphere": Sphere(), "budget": Budget(math.sqrt(size))}[name]


def gaussian(
    size: int, asymmetry: float = 0.0, uncertainty: str = "sphere", seed: int = 0
) -> CoveringProblem:
    """Thomä, Walther and Schiffer, section 5.1. The set is "sphere" or "budget"."""
    random = np.random.default_rng(seed)
    A = np.eye(size) + np.abs(random.standard_normal((size, size))) / math.sqrt(size)
    c, stages = (
        1 + asymmetry * np.abs(random.standard_normal(size)),
        np.arange(size) * math.isqrt(size) // size,
    )
    return CoveringProblem(c, A, np.eye(size), 0, stages, stages, _covering_set(uncertainty, size))


def demand_covering(
    locations: int, days: int, lost_cost: float = 0.25, uncertainty: str = "sphere", seed: int = 0
) -> CoveringProblem:
    """Thomä, Walther and Schiffer, appendix G: buy resources, place them each day, then delay or redirect
    demand.

    The printed formula for redirection falls with distance, so it is taken as the share kept.
    """
    random, hours = np.random.default_rng(seed), days * _SHIFTS
    places = random.integers(0, 2 * math.isqrt(locations) + 2, (locations, 2))
    kept = np.maximum(0, 1 - 0.02 * np.linalg.norm(places[:, None] - places, axis=2))
    origin, target = np.nonzero(~np.eye(locations, dtype=bool))
    demand = np.maximum(random.normal(10, 2, hours * locations), 0)
    hour, each, route = np.arange(hours), sparse.eye_array(locations), np.arange(len(origin))
    lost = np.where(hour % _SHIFTS == _SHIFTS - 1, 0.2, 0.1)

    placed = sparse.kron(sparse.csr_array((np.ones(hours), (hour, hour // _SHIFTS))), each)
    delayed = sparse.kron(sparse.eye_array(hours) - sparse.diags_array(1 - lost[:-1], offsets=-1), each)
    moves = sparse.csr_array(
        (
            np.append(np.ones(len(route)), -kept[origin, target]),
            (np.append(origin, target), np.tile(route, 2)),
        ),
        (locations, len(route)),
    )
    A = sparse.block_array(
        [
            [None, placed, delayed, sparse.kron(sparse.eye_array(hours), moves)],
            [
                sparse.csr_array(np.ones((days, 1))),
                -sparse.kron(sparse.eye_array(days), np.ones((1, locations))),
                None,
                None,
            ],
        ]
    )
    c = np.concatenate(
        [
            [1],
            np.zeros(days * locations),
            lost_cost * np.repeat(lost, locations),
            lost_cost * np.tile(1 - kept[origin, target], hours),
        ]
    )
    # Stage 0 buys. Each day then has a stage for placing, and one for each of its hours.
    morning = 1 + np.arange(days) * (_SHIFTS + 1)
    hourly = morning[hour // _SHIFTS] + 1 + hour % _SHIFTS
    decided = np.concatenate(
        [[0], np.repeat(morning, locations), np.repeat(hourly, locations), np.repeat(hourly, len(route))]
    )
    revealed = np.repeat(np.append(morning[hour // _SHIFTS], hourly), locations)
    D = sparse.vstack(
        [
            sparse.hstack([sparse.diags_array(demand), sparse.diags_array(demand / 2)]),
            sparse.csr_array((days, len(revealed))),
        ]
    )
    return CoveringProblem(
        c,
        A,
        D,
        np.append(demand, np.zeros(days)),
        decided,
        revealed,
        _covering_set(uncertainty, len(revealed)),
    )
