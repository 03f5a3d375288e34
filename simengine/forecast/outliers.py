"""Figures that say nothing of the demand to come: one bulk order, or one huge return.

Periods before `first` are judged against all periods before `first`, and each later one against those before
it. A few passes over the history find the suspects, and only those are then looked at closely.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from simengine.arrays import Flags, Floats, Ints, ratio, row_medians
from simengine.forecast import jumps
from simengine.forecast.jumps import Figures
from simengine.model.history import History

# A bulk order is at least so many times the usual figure, and so many times the next largest.
_OVER_USUAL, _OVER_NEXT, _OVER_NEXT_IF_LUMPY = 3.0, 1.6, 4.0
# Between those two, the logarithm of the gap to the next largest is this many times the item's spread.
_SPREADS_TO_NEXT = 2.0
_RETURN_OVER_NEXT = 1.5
_FEWEST_SALES, _FEWEST_SALES_IF_INTERMITTENT = 5, 8
_REGULAR_SHARE = 0.6
# The chance that a lognormal item's largest figure lies so far out.
_CHANCE = 0.01
# A jump that others show too must be this many times theirs.
_OVER_SHARED = 2.0
_REPEATED_GAP, _FEWEST_REPEATING, _REPEATING_SHARE = 2.5, 3, 0.015
# A raised neighbour is twice the usual figure, beyond a count's noise, and this far up the peak.
_POISSON_SDS, _SHOULDER = 4, 0.2
# A driver has moved if by this share of its median. A like move is this share of that one, or more.
_LEAST_MOVE, _LIKE_MOVE = 0.05, 0.75
# It explains a sale up to so many times the next largest: less if the item has seen like moves before.
_OVER_LIKE_MOVES, _OVER_ANY_MOVE = 4, 30
_SEARCHES = 3
_CELLS_AT_ONCE = 100_000


def outliers(history: History, first: int) -> Flags:
    """(items, periods)"""
    items, periods = history.demand.shape
    is_outlier = np.zeros((items, periods), dtype=bool)
    if not first:
        return is_outlier
    step = max(_CELLS_AT_ONCE // periods, 1)
    groups = np.split(np.arange(items), range(step, items, step))
    parts = [_Part.of(history, group, first, is_outlier) for group in groups]
    lift = _shared_lift(parts, first)
    usual_jump = _usual_jump(parts, lift, first)
    for part in parts:
        _mark_bulk_orders(history, part, lift, usual_jump, first, is_outlier)
    _mark_huge_returns(history.demand, first, is_outlier)
    return is_outlier


def _mark_bulk_orders(
    history: History, part: "_Part", lift: Figures, usual_jump: float, first: int, is_outlier: Flags
) -> None:
    """A far larger one hides a smaller, so the items that have one are searched again without it."""
    for _ in range(_SEARCHES):
        suspects = _Suspects.among(part, lift, history, first)
        if not len(suspects.item):
            return
        is_bulk = suspects.are_bulk_orders(usual_jump) & ~suspects.repeat_one_of(is_outlier)
        if not is_bulk.any():
            return
        items = part.items[suspects.item[is_bulk]]
        is_outlier[items, suspects.period[is_bulk]] = True
        part = _Part.of(history, np.unique(items), first, is_outlier)


@dataclass(frozen=True)
class _Part:
    """Some of the items: few enough to stay in the processor's cache. Arrays are (periods, items)."""

    items: Ints
    sales: Figures
    rise: Figures
    yearly_rise: Figures | None
    recurs: Flags

    @staticmethod
    def of(history: History, items: Ints, first: int, is_left_out: Flags) -> "_Part":
        sales = (history.demand[items] * ~is_left_out[items]).T.clip(0, 1e30).astype(np.float32, order="C")
        rise = jumps.rises(sales, first, history.calendar)
        yearly_rise = jumps.yearly_rises(sales, first, history.calendar)
        return _Part(items, sales, rise, yearly_rise, jumps.recurs(rise, first, history.calendar))

    @property
    def rises(self) -> list[Figures]:
        return [self.rise] if self.yearly_rise is None else [self.rise, self.yearly_rise]

    def unexplained(self, values: Figures, lift: Figures) -> Figures:
        """Without the seasonal peaks, and net of the catalogue's."""
        return np.asarray(values * ~self.recurs / lift[:, None])


def _shared_lift(parts: list[_Part], first: int) -> Figures:
    """(periods,): the mean rise of the items that peak, where much of the catalogue does; else 1."""
    judged, raised, total = np.zeros((3, len(parts[0].rise)))
    for part in parts:
        is_raised = part.rise >= jumps.RAISED
        judged += np.count_nonzero(part.rise, axis=1)
        period = np.nonzero(is_raised)[0]
        raised += np.bincount(period, minlength=len(raised))
        total += np.bincount(period, np.log(part.rise[is_raised]), len(raised))
    beyond_usual = raised - judged * np.median(ratio(raised, judged)[:first])
    is_much = beyond_usual > np.minimum(0.5 * judged, 6 + 0.1 * judged)
    is_shared = is_much & (raised >= np.clip(judged, 2, 3))
    return np.exp(ratio(total, raised) * is_shared).astype(np.float32)


def _usual_jump(parts: list[_Part], lift: Figures, first: int) -> float:
    """Where many items jumped two or three times, others did so once by chance. How far; or else 0."""
    sizes, judged = [], 0
    for part in parts if first > _FEWEST_SALES_IF_INTERMITTENT else ():
        ranked = np.sort(part.unexplained(part.sales, lift)[:first].T.copy(), axis=1)[:, ::-1]
        ranked = ranked[ranked[:, _FEWEST_SALES_IF_INTERMITTENT] > 0]
        repeating = ranked[(ranked[:, 1:3] >= _REPEATED_GAP * ranked[:, 2:4]).any(axis=1)]
        usual = repeating[np.arange(len(repeating)), np.count_nonzero(repeating, axis=1) // 2]
        # The jumps are alike, and so are the other figures.
        are_two_sizes = (repeating[:, 0] < _REPEATED_GAP * repeating[:, 1]) & (
            repeating[:, 3] < _REPEATED_GAP * usual
        )
        sizes += (repeating[:, 0] / usual)[are_two_sizes].tolist()
        judged += len(ranked)
    is_law = len(sizes) >= max(_FEWEST_REPEATING, _REPEATING_SHARE * judged)
    return float(np.median(sizes)) if is_law else 0.0


def _records(values: Figures, first: int) -> Flags:
    """Where a value is well above all others that it may be judged against."""
    is_record = np.empty(values.shape, dtype=bool)
    largest = values[:first].max(axis=0)
    is_near = _OVER_NEXT * values[:first] > largest
    is_record[:first] = is_near & (np.count_nonzero(is_near, axis=0) == 1)
    largest_before = np.maximum.accumulate(np.vstack([largest, values[first:]]), axis=0)[:-1]
    is_record[first:] = values[first:] > _OVER_NEXT * largest_before
    return is_record


@dataclass(frozen=True)
class _Suspects:
    """An item's largest figure by far, or its largest rise. Arrays have an entry or row for each."""

    history: History
    part: _Part
    lift: Figures
    item: Ints
    """Within the part."""
    period: Ints
    stop: Ints
    """The periods that each may be judged against."""

    @staticmethod
    def among(part: _Part, lift: Figures, history: History, first: int) -> "_Suspects":
        is_record = _records(part.unexplained(part.sales, lift), first)
        for rise in part.rises:
            is_record |= _records(part.unexplained(rise, lift), first) & (rise >= _OVER_USUAL)
        period, item = np.nonzero(is_record)
        return _Suspects(history, part, lift, item, period, np.maximum(period + 1, first))

    def are_bulk_orders(self, usual_jump: float) -> Flags:
        least = np.where(self.lift[self.period] > 1, _OVER_SHARED, 1.0) * _OVER_USUAL
        least = np.maximum(least, _OVER_SHARED * usual_jump)
        is_bulk = self._stands_out(least)
        if is_bulk.any():
            is_bulk &= ~(
                self._is_launch() | self._is_seasonal() | self._is_part_of_a_peak() | self._is_driven()
            )
        return is_bulk

    def repeat_one_of(self, is_outlier: Flags) -> Flags:
        """A second figure of like size shows that the first was no accident."""
        items = self.part.items[self.item]
        is_seen = is_outlier[items] & (np.arange(self.history.periods) < self.stop[:, None])
        smallest = self.history.demand[items].min(axis=1, where=is_seen, initial=np.inf)
        return np.asarray(_REPEATED_GAP * self.history.demand[items, self.period] > smallest)

    @cached_property
    def _sales(self) -> Floats:
        return self._seen(self.part.sales)

    @cached_property
    def _is_counted(self) -> Flags:
        return np.asarray(np.all(self._sales == self._sales.round(), axis=1))

    def _seen(self, values: Figures | Flags) -> Floats:
        """(suspects, periods), with zeros for what is still to come."""
        return np.where(np.arange(len(values)) < self.stop[:, None], values[:, self.item].T, 0).astype(float)

    def _at(self, periods: Ints) -> Floats:
        """The sales in (suspects, any number) of periods; zero outside the history."""
        inside = periods.clip(0, self._sales.shape[1] - 1)
        return np.where(inside == periods, np.take_along_axis(self._sales, inside, axis=1), 0.0)

    def _stands_out(self, least: Floats) -> Flags:
        """From the item's other sales; or if it sells regularly, from its other rises."""
        sold, own = np.count_nonzero(self._sales, axis=1), self._at(self.period[:, None])[:, 0]
        is_regular = sold >= _REGULAR_SHARE * self._periods_on_sale()
        recurs = self._seen(self.part.recurs) > 0
        unit = ratio(self._is_counted.astype(float), own)
        by_size = _Standing.of(self._sales / self.lift, recurs, self.period, unit)
        stands_out = by_size.is_beyond(least) & (is_regular | (by_size.over_next >= _OVER_NEXT_IF_LUMPY))
        for rise in self.part.rises:
            by_rise = _Standing.of(self._seen(rise) / self.lift, recurs, self.period, unit)
            # Where the level does not move, the sales around a period only add noise.
            stands_out |= by_rise.is_beyond(least) & is_regular & (by_rise.spread < by_size.spread)
        return np.asarray(
            stands_out & (sold > np.where(is_regular, _FEWEST_SALES, _FEWEST_SALES_IF_INTERMITTENT))
        )

    @cached_property
    def _first_sale(self) -> Ints:
        return np.asarray((self._sales > 0).argmax(axis=1))

    def _periods_on_sale(self) -> Ints:
        history, item = self.history, self.part.items[self.item]
        periods = np.arange(history.periods)
        # A later period shows that the item had not ended, whatever comes after.
        stop = np.minimum(self.stop, np.maximum(history.lengths[item], self.period + 1))
        is_on_sale = (periods >= self._first_sale[:, None]) & (periods < stop[:, None])
        if history.is_unknown is not None:
            is_on_sale &= ~history.is_unknown[item]
        return np.asarray(is_on_sale.sum(axis=1))

    def _is_launch(self) -> Flags:
        return np.asarray((self.period == self._first_sale) & (self.period > 0))

    def _is_seasonal(self) -> Flags:
        lags = np.array(jumps.season_lags(self.history.calendar), dtype=np.int64)
        a_season_away = self._at(self.period[:, None] + np.append(-lags, lags))
        own = self._at(self.period[:, None])
        return np.asarray((2 * a_season_away >= own).any(axis=1))

    def _usual_at(self, period: Ints, lags: Ints) -> Floats:
        """The median of the sales around a period; NaN if there are none."""
        around = self._at(period[:, None] + np.append(-lags, lags))
        return row_medians(np.where(around > 0, around, np.nan))

    def _is_part_of_a_peak(self) -> Flags:
        """Or of a new level: the period before or after is raised too."""
        own = self._at(self.period[:, None])[:, 0]
        lags = np.array(jumps.neighbour_lags(self.history.calendar))
        is_part = np.zeros(len(own), dtype=bool)
        for beside in (self.period - 1, self.period + 1):
            sales = self._at(beside[:, None])[:, 0]
            usual = self._usual_at(beside, lags) if lags[0] > 1 else self._usual_at(self.period, lags + 1)
            beyond_chance = np.maximum(usual, _POISSON_SDS * np.sqrt(usual) * self._is_counted)
            is_part |= sales - usual >= np.maximum(beyond_chance, _SHOULDER * (own - usual))
        return is_part

    def _is_driven(self) -> Flags:
        """A driver is far from its median, and the sale is within what such a move may bring."""
        drivers, row = self.history.drivers, np.arange(len(self.item))
        own = self._sales[row, self.period]
        over_next = ratio(own, np.sort(self._sales, axis=1)[:, -2])
        is_driven = np.zeros(len(row), dtype=bool)
        for driver in drivers.regressors if drivers else ():
            values = driver[self.part.items[self.item], : self.history.periods]
            values = np.where(np.arange(values.shape[1]) < self.stop[:, None], values, np.nan)
            median = row_medians(values)
            moves = values - median[:, None]
            move = moves[row, self.period]
            is_far = np.abs(move) > np.maximum(row_medians(np.abs(moves)), _LEAST_MOVE * np.abs(median))
            like_moves = (
                np.count_nonzero(moves * move[:, None] >= _LIKE_MOVE * move[:, None] ** 2, axis=1) - 1
            )
            is_driven |= is_far & (over_next < np.where(like_moves >= 2, _OVER_LIKE_MOVES, _OVER_ANY_MOVE))
        return is_driven


@dataclass(frozen=True)
class _Standing:
    """One value in each row against the row's other positive values."""

    over_usual: Floats
    over_next: Floats
    spread: Floats
    """Of the logarithms that are above the usual: low figures say nothing of the upper tail."""
    others: Ints

    @staticmethod
    def of(values: Floats, recurs: Flags, place: Ints, unit: Floats) -> "_Standing":
        """`unit` is one unit over the figure, or 0 unless demand is counted. `values` is overwritten."""
        row = np.arange(len(place))
        own = values[row, place]
        values[row, place] = 0
        ranked, others = np.sort(values, axis=1), np.count_nonzero(values, axis=1)
        usual, high = (ranked[row, -1 - (share * others).astype(int)] for share in (0.5, 0.16))
        # Seasonal peaks are no rivals. The quantile keeps the spread of an item whose peaks recur by chance.
        values[recurs] = 0
        above = np.log(np.maximum(ratio(values, usual[:, None]), 1))
        spread = np.sqrt(2 * (above**2).sum(axis=1) / np.maximum(others, 1))
        spread = np.maximum(spread, np.log(ratio(high, usual, 1.0)))
        over_usual = ratio(own, usual)
        # A Poisson tail is lighter than its spread suggests, but small counts may be alike by chance.
        poisson = np.sqrt(unit * over_usual)
        spread = np.where(spread < 1.2 * poisson, np.maximum(0.75 * spread, 0.5 * poisson), spread)
        return _Standing(over_usual, ratio(own, values.max(axis=1)), spread, others)

    def is_beyond(self, least: Floats) -> Flags:
        others = np.maximum(self.others, 2)
        deviations = -special.stdtrit(others - 1, _CHANCE / others)
        is_far = np.log(np.maximum(self.over_usual, 1)) >= deviations * self.spread
        gap = np.exp(_SPREADS_TO_NEXT * self.spread).clip(_OVER_NEXT, _OVER_NEXT_IF_LUMPY)
        return np.asarray(
            is_far & (self.over_usual >= least) & (self.over_next >= gap) & (others >= _FEWEST_SALES)
        )


def _mark_huge_returns(demand: Floats, first: int, is_outlier: Flags) -> None:
    """A return far larger than any other figure, a bulk order aside, which it may well undo."""
    items = np.flatnonzero(demand.min(axis=1) < 0)
    sizes = np.abs(demand[items]) * ~is_outlier[items]
    next_largest, sold = np.empty_like(sizes), np.cumsum(demand[items] > 0, axis=1)
    next_largest[:, first:] = np.maximum.accumulate(sizes, axis=1)[:, first - 1 : -1]
    next_largest[:, :first] = np.sort(sizes[:, :first], axis=1)[:, [max(first - 2, 0)]]
    sold[:, :first] = sold[:, [first - 1]]
    is_huge = -demand[items] >= np.maximum(
        _RETURN_OVER_NEXT * next_largest, next_largest + 5 * (sizes % 1 == 0)
    )
    is_outlier[items] |= is_huge & (sold >= _FEWEST_SALES)
