"""Choose and tune a policy for each item, on the training periods alone."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from policies.affine import Affine
from policies.base_stock import BaseStock, CappedBaseStock
from policies.dro import DRO
from policies.newsvendor import Newsvendor
from policies.pap import PiecewiseAffine
from policies.s_s import ReorderPoint
from simengine import Policy, Problem, Rule, System

Costs = NDArray[np.float64]
"""(candidates, items, periods)"""
Choices = NDArray[np.int64]
# Standard errors by which a candidate must win: over the default for the catalogue, and then for one item.
# The best of several rivals often leads by one through luck alone.
_CATALOGUE_EVIDENCE, _ITEM_EVIDENCE = 2.0, 3.0
# Neighbouring periods share their luck, so this many count as one observation.
_BLOCK = 4
_FEWEST_BLOCKS = 3
_SPREAD_FACTORS = (0.8, 1.25)
_LEAN_HOLDING = 1.35


@dataclass(frozen=True)
class _Hedged:
    """A policy that is told a wider or narrower spread than the forecast's."""

    policy: Policy
    factor: float

    def plan(self, problem: Problem) -> Rule:
        forecast = replace(problem.forecast, sd=self.factor * problem.forecast.sd)
        return self.policy.plan(replace(problem, forecast=forecast))


@dataclass(frozen=True)
class _LeanNewsvendor:
    """With lost sales the myopic order is too large: it charges a surplus for one period only."""

    replan_every: ClassVar[int] = 1

    def plan(self, problem: Problem) -> Rule:
        terms = problem.terms
        if terms.has_limits or problem.span > 1 or problem.system.lead_times[0] == 0:
            problem.notes.add("uses capped-base-stock for limits, for no lead time, or between plans")
            return CappedBaseStock().plan(problem)
        dearer = replace(terms, holding_cost=_LEAN_HOLDING * terms.holding_cost)
        return Newsvendor().plan(replace(problem, terms=dearer))


def _with_hedges(name: str, policy: Policy) -> dict[str, Policy]:
    hedges = {
        f"{name} with {factor:.0%} of the spread": _Hedged(policy, factor) for factor in _SPREAD_FACTORS
    }
    return {name: policy, **hedges}


def _for_lost_sales(system: System) -> dict[str, Policy]:
    tuned = _with_hedges("capped-base-stock", CappedBaseStock()) | {"base-stock": BaseStock()}
    main, *others = system.sources
    if others or system.review_period > 1 or system.order_after_demand or np.isfinite(main.capacity).any():
        return tuned
    return {"lean newsvendor": _LeanNewsvendor(), "newsvendor": Newsvendor(), **tuned}


class Auto:
    def candidates(self, system: System) -> dict[str, Policy]:
        """The first is the default. All use the forecast: a moving average would miss a coming peak."""
        if any(np.any(source.setup_cost) for source in system.sources):
            return _with_hedges("s-S", ReorderPoint())
        if system.stock.lost_sales and system.lead_times[0] > 0:
            candidates = _for_lost_sales(system)
        else:
            # Its quantile is already corrected by past errors, so it needs no hedge.
            candidates = {"base-stock": BaseStock()}
        candidates |= {"dro": DRO(), "affine": Affine()}
        if len(system.sources) > 1:
            candidates["pap"] = PiecewiseAffine()
        return candidates

    def choose(self, costs: Costs) -> Choices:
        """An item departs from the catalogue's choice only on strong evidence of its own."""
        catalogue = costs.sum(axis=1, keepdims=True)
        common = int(_challenger(catalogue, 0, _CATALOGUE_EVIDENCE)[0])
        return _challenger(costs, common, _ITEM_EVIDENCE)


def _challenger(costs: Costs, holder: int, evidence: float) -> Choices:
    """Per item, the cheapest candidate that clearly beats the holder, or else the holder."""
    _, items, periods = costs.shape
    block_starts = np.arange(0, periods, _BLOCK)
    blocks = len(block_starts)
    if blocks < _FEWEST_BLOCKS:
        return np.full(items, holder)
    block_savings = np.add.reduceat(costs[holder] - costs, block_starts, axis=2)
    saving, variance = block_savings.mean(axis=2), block_savings.var(axis=2, ddof=1)
    if items > 1:
        # One rare stock-out can outweigh many small savings, so a quiet record is no proof.
        block_cost = np.abs(costs[holder]).mean(axis=1) * _BLOCK
        variance = variance + block_cost**2 / blocks
    standard_error = np.sqrt(variance / blocks)
    clear_saving = np.where(saving > evidence * standard_error, saving, 0)
    return np.where(clear_saving.max(axis=0) > 0, clear_saving.argmax(axis=0), holder)
