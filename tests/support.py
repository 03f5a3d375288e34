"""Small problems and shortcuts that the tests share."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from scenarios import Normal
from simengine import FixedOrders, Location, NetworkScenario, Scenario, Source, Stock, System
from simengine.model.history import Calendar, History
from simengine.model.total_demand import TotalShape
from simengine.model.trial import Trial
from simengine.simulation.simulator import run

ROOT = Path(__file__).parent.parent
REFERENCE = ROOT / "tests" / "reference"


def public_data(name):
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"the public data set {name} is not in ../shared/data")
    return path


def scenario(periods, demand=None, realised=None, sources=None, **keys):
    """Each key goes to the stock point, the one source or the system, whichever has it."""

    def of(table):
        return {key: keys.pop(key) for key in list(keys) if key in table.model_fields}

    stock, source = Stock(**of(Stock)), Source(**of(Source))
    system = System(stock=stock, sources=tuple(sources or [source]), **keys)
    return Scenario(periods=periods, system=system, demand=demand or Normal(mean=0), realised_demand=realised)


def simulate(described, policy, demand, schedule=None):
    return run(Trial.of(described, np.atleast_2d(np.array(demand, dtype=float))), policy, schedule)


def fixed(orders):
    return FixedOrders(np.array(orders, dtype=float).reshape(1, len(orders), -1))


def sales(items=4, periods=36, seed=0, level=20, freq="MS"):
    """A synthetic history, one row per item and period."""
    random = np.random.default_rng(seed)
    wave = 1 + 0.3 * np.sin(2 * np.pi * np.arange(periods) / 12)
    demand = random.poisson(level * random.uniform(0.3, 2, (items, 1)) * wave)
    names = [f"A{number:03}" for number in range(items)]
    index = pd.MultiIndex.from_product(
        [names, pd.date_range("2021-01-01", periods=periods, freq=freq)], names=["item", "date"]
    )
    return pd.DataFrame({"quantity": demand.ravel()}, index).reset_index()


def rising(*values, tolerance=1e-5):
    return all(a <= b + tolerance * (1 + abs(b)) for a, b in zip(values, values[1:], strict=False))  # noqa: RUF007


def history(**demand):
    """A monthly history from January 2024, with each item's demand as given."""
    rows = [
        (item, pd.Timestamp("2024-01-01") + pd.DateOffset(months=month), quantity)
        for item, series in demand.items()
        for month, quantity in enumerate(series)
    ]
    return pd.DataFrame(rows, columns=["item", "date", "quantity"])


def history_of(demand, unit="week"):
    """From (items, periods), starting on Monday, 1 January 2024. The items are A0, A1 and so on."""
    items, periods = np.shape(demand)
    names, calendar = tuple(f"A{item}" for item in range(items)), Calendar(unit, np.datetime64("2024-01-01"))
    return History(names, np.array(demand, dtype=float), np.full(items, periods), calendar)


class Orders:
    """Asks for the same in every lane and period."""

    def __init__(self, *quantities, name="steady"):
        self.quantities, self.name = quantities, name

    def order(self, state):
        return np.array([self.quantities])


class Listener(Orders):
    """Keeps each value of one of the terms that its plans were `told`."""

    def __init__(self, quantity, term):
        super().__init__(quantity)
        self.term, self.told = term, set()

    def plan(self, problem):
        self.told.add(problem.terms.arrays()[self.term][0, 0])
        return self


def gamma_of(mean, sd):
    return stats.gamma((mean / sd) ** 2, scale=sd**2 / mean)


def total_shape(lanes=1, shift=0, widening=1, usual=(1, 1)):
    """Past errors were `widening` times as far out as the gamma says. The defaults leave it as it is."""
    scores, each = np.tile(np.linspace(-8, 8, 33), (lanes, 1)), np.ones(lanes)
    return TotalShape(shift * each, widening * scores, scores, usual[0] * each, usual[1] * each)


def network(periods, *locations, **keys):
    """Each location is a dict of its keys."""
    return NetworkScenario(periods=periods, locations=[Location(**each) for each in locations], **keys)


class Asks:
    """A policy for a network. Each location asks for the same in every period."""

    def __init__(self, *quantities):
        self.quantities = np.array(quantities, dtype=float)[:, None]

    def plan_network(self, problem):
        return self

    def order(self, state):
        return self.quantities
