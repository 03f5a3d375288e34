"""Choose and tune a policy for each item, on the training periods alone."""

from dataclasses import dataclass, replace

import numpy as np

from policies.affine import Affine
from policies.base_stock import BaseStock, CappedBaseStock
from policies.dro import DRO
from policies.pap import PiecewiseAffine
from policies.s_s import ReorderPoint
from policies.spreadsheet import Spreadsheet
from simengine.arrays import Floats, Ints, ratio
from simengine.model.system import System
from simengine.simulation.policy import Policy, Problem, Rule

# Standard errors by which a candidate must win: over the default for the catalogue, and then for one item.
_CATALOGUE_EVIDENCE, _ITEM_EVIDENCE = 1.0, 3.0
_BLOCK = 4


@dataclass(frozen=True)
class _Hedged:
    """A policy that is told a wider or narrower spread than the forecast's."""

    policy: Policy
    factor: float

    def plan(self, problem: Problem) -> Rule:
        forecast = replace(problem.forecast, sd=self.factor * problem.forecast.sd)
        return self.policy.plan(replace(problem, forecast=forecast))


class Auto:
    def candidates(self, system: System) -> dict[str, Policy]:
        """The first is the default."""
        setups = any(np.any(source.setup_cost) for source in system.sources)
        usual: dict[str, Policy] = {"base-stock": BaseStock()}
        if setups:
            usual = {"s-S": ReorderPoint()}
        elif system.stock.lost_sales and system.lead_times[0] > 0:
            usual = {"capped-base-stock": CappedBaseStock()} | usual
        name, main = next(iter(usual.items()))
        usual |= {f"{name} with {factor:.0%} of the spread": _Hedged(main, factor) for factor in (0.8, 1.25)}
        if not setups:
            usual |= {"dro": DRO(), "affine": Affine()}
            if len(system.sources) > 1:
                usual["pap"] = PiecewiseAffine()
        return usual | {"spreadsheet": Spreadsheet()}

    def choose(self, costs: Floats) -> Ints:
        """An item departs from the catalogue's choice only on strong evidence of its own."""
        catalogue = costs.sum(axis=1, keepdims=True)
        common = int(_challenger(catalogue, 0, _CATALOGUE_EVIDENCE)[0])
        return _challenger(costs, common, _ITEM_EVIDENCE)


def _challenger(costs: Floats, holder: int, evidence: float) -> Ints:
    """Per item, the cheapest candidate that clearly beats the holder, or else the holder."""
    # Neighbouring periods share their luck, so they count as one observation.
    savings = np.add.reduceat(costs[holder] - costs, np.arange(0, costs.shape[2], _BLOCK), axis=2)
    blocks = savings.shape[2]
    if blocks < 3:
        return np.full(costs.shape[1], holder)
    # One rare stock-out can outweigh many small savings, so a quiet record is no proof.
    typical = np.abs(costs[holder]).mean(axis=1) * _BLOCK
    noise = np.sqrt(savings.var(axis=2, ddof=1) + typical**2 / blocks * (costs.shape[1] > 1)) / np.sqrt(
        blocks
    )
    saving = savings.mean(axis=2)
    clear = np.where(ratio(saving, noise, np.inf) > evidence, saving, 0)
    return np.where(clear.max(axis=0) > 0, clear.argmax(axis=0), holder)
