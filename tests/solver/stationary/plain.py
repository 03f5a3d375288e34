"""The optimal long-run cost by a linear programme over listed states, with each unit and order on its own."""

from collections import defaultdict
from itertools import product

import numpy as np
from scipy import optimize, sparse


def least_cost(system, demand, orders, most_position, most_backlog=0):
    """`demand` maps values to chances, and `orders` has each source's choices.

    A state is the lives left of the units on hand, the backlog, the open orders as (source, age, quantity),
    and which sources are down.
    """
    start = ((), 0, (), (False,) * len(orders))
    places, waiting, entries, costs = {start: 0}, [start], [], []
    while waiting:
        state = waiting.pop()
        units, backlog, pipeline, down = state
        position = len(units) - backlog + sum(quantity for *_, quantity in pipeline)
        for action in product(
            *([0] if is_down else each for each, is_down in zip(orders, down, strict=True))
        ):
            if any(action) and position + sum(action) > most_position:
                continue
            cost, following = _period(system, demand, state, action, most_backlog)
            entries.append((places[state], len(costs), 1.0))
            for after, chance in following.items():
                if after not in places:
                    places[after] = len(places)
                    waiting.append(after)
                entries.append((places[after], len(costs), -chance))
            costs.append(cost)
    rows, columns, values = zip(*entries, strict=True)
    balance = sparse.vstack([sparse.csr_array((values, (rows, columns))), np.ones((1, len(costs)))])
    best = optimize.linprog(costs, A_eq=balance, b_eq=np.append(np.zeros(len(places)), 1))
    assert best.status == 0
    return best.fun


def _period(system, demand, state, action, most_backlog):
    stock, sources, (units, backlog, pipeline, down) = system.stock, system.sources, state
    cost = sum(q * s.unit_cost + (q > 0) * s.setup_cost for q, s in zip(action, sources, strict=True))
    placed = tuple((source, 0, quantity) for source, quantity in enumerate(action) if quantity)
    following = defaultdict(float)
    for (came, new, luck), (wanted, chance) in product(_arrivals(sources, placed), demand.items()):
        shelf, owed = _shelved(stock, units, backlog, came)
        short, left = owed + max(wanted - len(shelf), 0), shelf[wanted:]
        kept = tuple(life - 1 for life in left if life > 1) if stock.shelf_life else left
        charges = stock.holding_cost * len(kept) + stock.shortage_cost * short
        cost += luck * chance * (charges + stock.waste_cost * (len(left) - len(kept)))
        # Forgiving a backlog must never pay.
        cost += luck * chance * 1000 * max(short - most_backlog, 0) * (not stock.lost_sales)
        older = tuple((source, age + 1, quantity) for source, age, quantity in pipeline + new)
        for (arrived, still_open, more), (next_down, weather) in product(
            _arrivals(sources, older), _outages(sources, down)
        ):
            opening = _shelved(stock, kept, min(short, most_backlog), arrived)
            following[(*opening, tuple(sorted(still_open)), next_down)] += luck * chance * more * weather
    return cost, following


def _shelved(stock, units, backlog, quantity):
    return units + (stock.shelf_life or 1,) * max(quantity - backlog, 0), max(backlog - quantity, 0)


def _arrivals(sources, orders):
    def hazard(source, age):
        times = np.atleast_1d(source.lead_time)
        chances = np.array(source.lead_time_probabilities or [1.0])
        return chances[times == age].sum() / chances[times >= age].sum()

    hazards = [hazard(sources[source], age) for source, age, _ in orders]
    for comes in product([True, False], repeat=len(orders)):
        chance = np.prod([h if c else 1 - h for h, c in zip(hazards, comes, strict=True)])
        if chance > 0:
            pairs = list(zip(orders, comes, strict=True))
            yield sum(o[2] for o, c in pairs if c), tuple(o for o, c in pairs if not c), chance


def _outages(sources, down):
    risks = [
        1 - 1 / s.outage_length if d else s.outage_probability for s, d in zip(sources, down, strict=True)
    ]
    for after in product([True, False], repeat=len(sources)):
        chance = np.prod([risk if d else 1 - risk for risk, d in zip(risks, after, strict=True)])
        if chance > 0:
            yield after, chance
