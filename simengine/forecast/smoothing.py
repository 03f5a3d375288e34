"""The built-in forecast, in two passes over the history.

`Pool.of` runs the smoothers of `bank` on the whole catalogue, to learn what its items share. `forecast` runs
them again on a batch of items, and each leans on the pool while it has few errors of its own.
"""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from simengine.arrays import Floats, Ints, ratio, row_sums
from simengine.forecast.bank import MEMORY, Bank, Misses, PooledLosses, bank_shape
from simengine.forecast.errors import SpreadLaw
from simengine.forecast.moving_days import MovingDays
from simengine.forecast.seasons import Indices, periods_to_complete, season_totals
from simengine.forecast.sums import sum_in_order
from simengine.model.history import Calendar

ByOrigin: TypeAlias = Floats
"""(origins, items, periods ahead)"""

# Seasons' worth of doubt that the catalogue has a pattern. It keeps every index above zero.
_CATALOGUE_DOUBT = 0.01
_LEAST_DRIFT, _GREATEST_DRIFT = 0.5, 1.5
# A larger catalogue's verdict on the smoothers counts for more, but slowly: its items share their shocks.
_USUAL_VOTERS, _TRUST_POWER = 60, 0.25
_ITEMS_AT_ONCE = 2000


@dataclass(frozen=True)
class Pool:
    """What the whole catalogue says at each origin, from the periods before it."""

    season: Indices | None
    losses: PooledLosses
    spread: SpreadLaw
    drift: Floats
    """(origins,): the recent ratio of demand to forecasts, as far as it is more than chance."""
    moving_days: MovingDays

    @staticmethod
    def of(demand: Floats, lengths: Ints, calendar: Calendar, cover: int) -> "Pool":
        """`demand` is (items, periods). An item has no say once its `lengths` periods of records end."""
        origins, season_length = demand.shape[1] + 1, calendar.season_length
        season = _catalogue_season(demand, lengths, season_length) if season_length > 1 else None
        losses = np.zeros((origins, *bank_shape(season)))
        total_votes, voters = np.zeros((2, origins))
        law = SpreadLaw.empty(origins)
        misses = np.zeros((origins, len(Misses._fields)))
        for chunk in _chunks(len(demand)):
            bank = Bank(demand[chunk], cover, season, np.zeros_like(losses), drift=np.ones(origins))
            for origin in bank.origins():
                alive = origin <= lengths[chunk]
                votes = np.where(alive, bank.votes(), 0.0)
                losses[origin] += bank.relative_losses @ votes
                total_votes[origin] += votes.sum()
                voters[origin] += np.count_nonzero(votes)
                law.add(origin, bank.spread, alive)
                misses[origin] += np.array(bank.misses) @ alive
        losses *= ratio((voters / _USUAL_VOTERS) ** _TRUST_POWER, total_votes)[:, None, None]
        error, expected, _ = misses.T
        moving_days = MovingDays.learned(calendar, error, expected, cover)
        return Pool(season, losses, law, _drift(misses, cover), moving_days)


def forecast(demand: Floats, pool: Pool, cover: int, first: int, horizon: int) -> tuple[ByOrigin, ByOrigin]:
    """Means and sds, from origin `first` to just after the last period."""
    items, periods = demand.shape
    shape = (periods + 1 - first, items, horizon)
    means, sds = np.empty(shape), np.empty(shape)
    bank = Bank(
        demand, cover, pool.season, pool.losses, pool.drift, pool.moving_days.factors(max(horizon, cover))
    )
    for origin in bank.origins():
        if origin >= first:
            mean = bank.blend(horizon) * pool.drift[origin]
            pooled_variance = pool.spread.variance(origin, total=sum_in_order(mean[:cover]))
            means[origin - first] = mean.T
            sds[origin - first] = bank.spread.sd(mean.T, pooled_variance)
    return means, sds


def _chunks(items: int) -> list[slice]:
    return [slice(start, start + _ITEMS_AT_ONCE) for start in range(0, items, _ITEMS_AT_ONCE)]


def _catalogue_season(demand: Floats, lengths: Ints, season_length: int) -> Indices:
    items, periods = demand.shape
    records_needed = np.arange(periods)[:, None] + periods_to_complete(season_length)
    total_sold, total_average = np.zeros((periods, 1)), np.zeros((periods, 1))
    for chunk in _chunks(items):
        sold, average = season_totals(demand[chunk].T, season_length)
        alive = records_needed <= lengths[chunk]
        # Large items count for more, but not in proportion.
        weight = ratio(alive.astype(float), np.sqrt(average))
        total_sold += row_sums(sold * weight)[:, None]
        total_average += row_sums(average * weight)[:, None]
    return Indices.of(total_sold, total_average, season_length, doubt=_CATALOGUE_DOUBT)


def _drift(misses: Floats, cover: int) -> Floats:
    """A catalogue that grows or fades as a whole shows it long before any one item does.

    `misses` has the catalogue's total `Misses` for each origin.
    """
    recent = np.zeros(len(Misses._fields))
    drift = np.ones(len(misses))
    for origin, latest in enumerate(misses):
        recent = MEMORY * recent + latest
        error, expected, noise = recent
        if expected and error:
            # Each period is in `cover` intervals, so chance gives `error` a variance of `cover * noise`.
            share_by_chance = 2 * cover * noise / error**2
            drift[origin] += error / expected * max(1 - share_by_chance, 0)
    return drift.clip(_LEAST_DRIFT, _GREATEST_DRIFT)
