"""A rule in words that a planner can read."""

import numpy as np
import pandas as pd

from simengine.arrays import Floats, ratio
from simengine.contract import Describing, Problem, Rule, contract_of, has
from simengine.contract.rules import FixedOrders, GeneralisedBaseStock, LinearRule, OrderUpTo

_NEGLIGIBLE = 5e-5


def _amount(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{round(value, 6) + 0.0:.4g}"


def rule_table(rule: Rule, problem: Problem) -> pd.DataFrame:
    """A row per period and source."""
    names = problem.system.source_names
    used = range(1 if isinstance(rule, OrderUpTo) else len(names))
    rows = [(t + 1, names[s], _words(rule, problem, t, s)) for t in range(problem.periods) for s in used]
    table = pd.DataFrame(rows, columns=["period", "source", "rule"])
    if (contract := contract_of(rule)) is not None:
        table.insert(
            2,
            "commitment",
            np.where(table["source"] == names[0], contract.commitments[0][table["period"] - 1], np.nan),
        )
    return table


def legend(rule: Rule) -> list[str]:
    if not isinstance(rule, LinearRule):
        return []
    centre = "a surprise is demand less the middle of its range, which is normally the mean"
    if rule.lifting is None:
        return [centre]
    sizes = (
        "a fall and a rise"
        if len(rule.lifting.knots) == 2
        else "a large fall, a small fall, a small rise and a large rise; large is beyond "
        f"{rule.lifting.kink:.0%} of the range"
    )
    return [centre, f"shares in brackets are for {sizes}"]


def _words(rule: Rule, problem: Problem, period: int, source: int) -> str:
    if isinstance(rule, FixedOrders):
        return f"order {_amount(rule.orders[0, period, source])}"
    if isinstance(rule, OrderUpTo):
        return _level_words(rule, min(period, rule.levels.shape[1] - 1))
    if isinstance(rule, GeneralisedBaseStock):
        tranches = zip(rule.levels[0, period], rule.widths[0, period], rule.sources[0, period], strict=True)
        floor = rule.floors[0, period, source]
        steps = [_amount(floor)] if floor else []
        steps += [
            f"up to a position of {_amount(level)} (at most {_amount(width)})"
            for level, width, owner in tranches
            if owner == source and width > 0
        ]
        return "order " + (", then ".join(steps) or "0")
    if isinstance(rule, LinearRule):
        return _linear_words(rule, period, source)
    if has(rule, Describing):
        return rule.words(period, source)
    return "decided by the policy's own code"


def _level_words(rule: OrderUpTo, period: int) -> str:
    level = rule.levels[0, period]
    point = level if rule.reorder_points is None else rule.reorder_points[0, period]
    if not np.isfinite([level, point]).all():
        return "no order"
    text = f"order up to {_amount(level)}"
    if rule.reorder_points is not None:
        text += f" if at or below {_amount(round(point, 4))}"
    if rule.largest_order is not None and np.isfinite(rule.largest_order[0, period]):
        text += f", at most {_amount(rule.largest_order[0, period])}"
    return text


def _linear_words(rule: LinearRule, period: int, source: int) -> str:
    text = f"order {_amount(rule.intercepts[0, period, source])}"
    shares = _shares(rule, rule.weights[0, period, source])
    for seen in np.flatnonzero((np.abs(shares) > _NEGLIGIBLE).any(axis=1))[::-1]:
        when = {0: "this period's", 1: "last period's"}.get(int(period - seen), f"period {seen + 1}'s")
        pieces = np.round(shares[seen], 4) + 0.0
        if np.ptp(pieces) == 0:
            text += f" {'-' if pieces[0] < 0 else '+'} {abs(pieces[0]):.3g} x {when} surprise"
        else:
            text += f" + [{' | '.join(f'{piece:.3g}' for piece in pieces)}] x {when} surprise"
    return text


def _shares(rule: LinearRule, weights: Floats) -> Floats:
    """(periods, pieces): units ordered per unit of surprise."""
    demand = rule.demand_set
    if rule.lifting is None:
        return ratio(weights, demand.rise[0])[:, None]
    middle = len(rule.lifting.knots) // 2
    knots = np.insert(rule.lifting.knots, middle, 0)
    surprises = knots * np.where(knots > 0, demand.rise[0, :, None], demand.fall[0, :, None])
    return ratio(
        np.diff(np.insert(weights.reshape(len(surprises), -1), middle, 0, axis=1)), np.diff(surprises)
    )
