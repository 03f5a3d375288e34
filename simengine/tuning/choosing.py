"""Choosing among policies from what each cost in a rehearsal."""

import numpy as np

from simengine.arrays import Floats, Ints

Costs = Floats
"""(candidates, items, periods)"""
# Standard errors by which a candidate must win: over the default for the catalogue, and then for one item.
# The best of several rivals often leads by one through luck alone.
_CATALOGUE_EVIDENCE, _ITEM_EVIDENCE = 2.0, 3.0
# Neighbouring periods share their luck, so this many count as one observation.
_BLOCK = 4
_FEWEST_BLOCKS = 3


def clear_winners(costs: Costs) -> Ints:
    """For each item, the first candidate unless another is clearly cheaper.

    An item departs from the catalogue's choice only on strong evidence of its own.
    """
    catalogue = costs.sum(axis=1, keepdims=True)
    common = int(_challenger(catalogue, 0, _CATALOGUE_EVIDENCE)[0])
    return _challenger(costs, common, _ITEM_EVIDENCE)


def _challenger(costs: Costs, holder: int, evidence: float) -> Ints:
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
