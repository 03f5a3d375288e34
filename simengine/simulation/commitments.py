"""The flexible contract that a plan signs."""

from dataclasses import replace

import numpy as np

from simengine.contract import Contract, Problem, Rule, contract_of
from simengine.model.system import Commitment
from simengine.model.trial import Trial


def signed(rule: Rule, problem: Problem, trial: Trial, agreed: Commitment) -> Contract:
    """A scenario has one contract for all its periods. On a history each plan signs its own."""
    start, contract = problem.start, contract_of(rule)
    periods = trial.demand.shape[1] - start
    if trial.is_history:
        periods = min(problem.span, periods)
    if trial.is_history and contract is not None:
        promised = contract.commitments[:, :periods]
        contract = replace(contract, commitments=promised.round() if problem.system.whole_units else promised)
    if contract is not None and contract.commitments.shape[1] == periods:
        return contract
    problem.notes.add("chooses no commitments, so it is committed to mean demand")
    return _default_contract(trial, agreed, start, start + periods)


def _default_contract(trial: Trial, agreed: Commitment, start: int, stop: int) -> Contract:
    """Mean demand in whole lots, and enough capacity for the busiest period with two sd to spare."""
    expected = trial.forecast(start, stop)
    commitments = np.maximum(expected.mean, 0)
    if agreed.lot_size:
        commitments = np.round(commitments / agreed.lot_size) * agreed.lot_size
    if agreed.capacity_cost is None:
        return Contract(commitments)
    busy = np.maximum(expected.mean + 2 * expected.sd, trial.terms.floor[:, start:stop, 0])
    return Contract(commitments, capacity=busy.max(axis=1))
