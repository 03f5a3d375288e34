"""Warnings about drivers that cannot be known ahead, or that nothing can be learned from."""

import numpy as np

from simengine.arrays import Floats
from simengine.files.histories.observed import Observed
from simengine.files.histories.reserved import words_of
from simengine.files.lexicon.driver_words import heading_says
from simengine.files.lexicon.meaning import meaning_of
from simengine.files.reading import Findings
from simengine.model.history import History
from simengine.phrases import listed

_OF_SALES = ("quantity", "sales", "amount", "total", "money", "line", "order", "unit")


def is_named_an_outcome(observed: Observed) -> bool:
    name = observed.name
    if observed.labels or observed.is_flag or heading_says(name, "expected", "promotion"):
        return False
    meaning = meaning_of(name)
    is_sales = meaning.only(*_OF_SALES) and meaning.has("quantity", "sales", "total")
    return is_sales or heading_says(name, "outcome")


def check_driver(observed: Observed, values: Floats, history: History, findings: Findings) -> None:
    """`values` is (items, periods)."""
    name, past = observed.name, values[:, : history.periods]
    is_known = ~np.isnan(past)
    if is_named_an_outcome(observed) or _moves_with_demand(past, history.demand):
        findings.warn(
            f"the driver {name!r} looks like an outcome of demand, which is not known ahead, so a backtest "
            "would flatter it; leave it out"
        )
    elif _is_set_only_with_sales(past, history.demand):
        findings.warn(
            f"the driver {name!r} is set only where something was sold, so it may tell the demand and "
            "flatter a backtest; if it was made from the sales, give the planned calendar with --drivers"
        )
    lacking = [history.items[item] for item in np.flatnonzero(~is_known.any(axis=1))]
    if not (np.fmax.reduce(past, axis=1) > np.fmin.reduce(past, axis=1)).any():
        state = "never changes in" if is_known.any() else "has no values for"
        findings.warn(f"the driver {name!r} {state} the history, so nothing is learned; give its past values")
    elif lacking:
        findings.warn(
            f"the driver {name!r} has no past values for {listed(lacking, 3)}",
            lacking[0] if len(lacking) == 1 else None,
        )
    elif is_known.mean() < 0.5:
        findings.warn(
            f"the driver {name!r} has values for only {is_known.mean():.0%} of the history; give the rest"
        )


def _moves_with_demand(past: Floats, demand: Floats) -> bool:
    """For most items it has many values, which rise in step with the sales."""
    in_step = []
    for values, sold in zip(past[:200], demand, strict=False):
        both = (np.nan_to_num(values) != 0) & (sold > 0)
        if min(len(np.unique(values[both])), len(np.unique(sold[both]))) > 5:
            in_step.append(np.corrcoef(values[both], sold[both])[0, 1] > 0.97)
    return bool(in_step and np.mean(in_step) > 0.5)


def _is_set_only_with_sales(past: Floats, demand: Floats) -> bool:
    """Where single units are often sold, some periods would sell none."""
    is_open = demand.any(axis=0) | (len(demand) == 1)
    sold, otherwise = demand[is_open & (np.nan_to_num(past) != 0)], demand[is_open & (past == 0)]
    return bool((sold == 1).sum() >= 20 and sold.all() and (otherwise == 0).sum() > 0.2 * len(otherwise))


def suggestions(history: History) -> list[str]:
    """For a history that was read without these options."""
    unused = {name: cells for name, (use, cells) in history.origin.uses.items() if not use}
    varying = [name for name, cells in unused.items() if "," in cells and not meaning_of(name).has("code")]
    events = [name for name in varying if meaning_of(name).has("promotion") or heading_says(name, "holiday")]
    stock = [name for name in varying if heading_says(name, "in_stock", "out_of_stock")]
    if len(events) > 1 and not history.keys:
        # Beside a column for each item, the option takes the headings' common part.
        common = [word for word in words_of(events[0]) if all(word in words_of(name) for name in events)]
        events = [word for word in common if meaning_of(word).has("promotion")] or events
    offers = [f"--driver can use {events[0]!r}, if it is known ahead"] if events else []
    offers += [f"--in-stock can use {stock[0]!r}"] if stock else []
    return ["; ".join(offers)] if offers else []
