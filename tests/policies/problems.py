"""Problems built directly, for the tests of the policies and of the solver behind them."""

from dataclasses import fields, replace
from itertools import product

import numpy as np

from simengine import Forecast, Problem, State
from simengine.solver import DemandSet
from tests.support import scenario, simulate

_FORECAST_KEYS = {field.name for field in fields(Forecast)}


def rows(values):
    return np.atleast_2d(np.array(values, dtype=float))


def window(mean, sd=0, *, stock=0, due=(), span=1, start=0, rolling=True, **keys):
    """A rolling window. Other keys go to the forecast or the system. Holding costs 1 and shortage 3."""
    mean, stock = rows(mean), np.array(stock, dtype=float, ndmin=1)
    of_forecast = {key: keys.pop(key) for key in _FORECAST_KEYS & keys.keys()}
    forecast = Forecast(mean, rows(sd) + np.zeros_like(mean), **of_forecast)
    terms = scenario(mean.shape[1], **{"holding_cost": 1, "shortage_cost": 3} | keys).terms()
    lanes = max(len(forecast.sd), len(stock))
    return Problem.of(terms, forecast, stock, rows(due), span=span, start=start, rolling=rolling, lanes=lanes)


def horizon(mean, sd=0, **keys):
    """As `window`, but planned once, with nothing after it."""
    return window(mean, sd, **{"span": None, "rolling": False} | keys)


def opening(periods, demand, **keys):
    """As `horizon`, for a scenario's demand."""
    return Problem.opening(scenario(periods, demand, **{"holding_cost": 1, "shortage_cost": 3} | keys))


def by_lane(problem, **values):
    """The problem with some terms set to one value for each lane."""
    changed = {}
    for key, of_lanes in values.items():
        shared = np.ones_like(getattr(problem.terms, key)[0])
        changed[key] = np.array([value * shared for value in of_lanes])
    return replace(problem, terms=replace(problem.terms, **changed), lanes=len(of_lanes))


def between(low, high, shape=None):
    return DemandSet.between(rows(low), rows(high), shape)


def notes(problem):
    return set(problem.notes.counts)


def order_of(rule, problem, past_demand=(), period=0):
    """The rule's orders at the problem's own stock, as a flat list."""
    stock = np.broadcast_to(problem.stock, problem.lanes)
    capacity = np.broadcast_to(problem.terms.capacity[:, 0], (problem.lanes, problem.terms.sources))
    state = State(period, stock, problem.position - stock, rows(past_demand), capacity, problem)
    return np.ravel(rule.order(state)).tolist()


def second_order(rule, problem, demand):
    """After the rule's first order has come and `demand` has been met."""
    stock = problem.stock + order_of(rule, problem) - np.ravel(demand)
    capacity = np.full((len(stock), 1), np.inf)
    return np.ravel(rule.order(State(1, stock, 0 * stock, rows(demand), capacity, problem))).tolist()


def dearest_corner(described, rule, low, high):
    """The highest simulated cost of all paths on which each demand is `low` or `high`."""
    corners = list(product([low, high], repeat=described.periods))
    return simulate(described, rule, corners).costs()["total_cost"].sum(axis=1).max()
