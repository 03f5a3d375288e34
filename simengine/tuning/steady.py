"""A window on a longer life is tuned as if its demand and costs held for ever.

Its figures are rounded on a log scale, so that items and periods share a few cases.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from simengine.arrays import Floats, Ints, ratio
from simengine.contract import Problem
from simengine.contract.ending import net_of_leftover_value
from simengine.model.demand import Forecast
from simengine.model.distributions import CountFamily, GammaFamily, NormalFamily
from simengine.model.streams import Stream
from simengine.model.system import Source, System
from simengine.model.terms import Terms
from simengine.model.trial import Luck, Trial
from simengine.tuning.training import LONGEST, Training, draw_demand

# From this mean on, whole units no longer matter.
_LARGE_MEAN = 11
_SMALLEST_COUNTED_MEAN, _LUMPIEST = 1 / 16, 6
_COARSE_STEPS, _FINE_STEPS = 2, 16
"""Per doubling."""
_SMALLEST_FIGURE = 1e-4
_TAIL = 1e-4
_PERIODS, _CYCLES, _WARM_UP_CYCLES = 100, 12, 3
_PAST = 52
# Slow items with large lots would otherwise take most of a catalogue's time.
_USUAL_LONGEST, _FEWEST_CYCLES, _LONGEST_LOT = 300, 5, 50
_USUAL_ODDS, _RAREST = 20, 4


class _StockFigures(NamedTuple):
    is_counted: float
    mean: float
    sd: float
    holding_cost: float
    shortage_cost: float
    waste_cost: float
    minimum: float
    maximum: float


class _SourceFigures(NamedTuple):
    unit_cost: float
    setup_cost: float
    floor: float
    minimum_order: float
    pack_size: float
    spare_capacity: float
    """Beyond the mean demand between reviews, since rounding must not take it across that."""


@dataclass(frozen=True)
class SteadyCase:
    system: System
    """It gives what no lane may vary, such as the lead times."""
    nonnegative: bool
    figures: tuple[float, ...]
    """`_StockFigures`, and then each source's `_SourceFigures`."""

    @property
    def periods(self) -> int:
        longest = np.clip(_FEWEST_CYCLES * self._cycle, _USUAL_LONGEST, LONGEST)
        return int(max(min(_PERIODS + _CYCLES * self._cycle, longest), 2 * max(self.system.lead_times)))

    @property
    def rarity(self) -> float:
        """Outages, rare shortages and rare sales take this many times the paths to show."""
        stock = self._stock
        odds, lumpiness = stock.shortage_cost / (stock.holding_cost or np.inf), (stock.sd / stock.mean) ** 2
        usual = max(odds / _USUAL_ODDS, lumpiness, 1)
        return _RAREST if self.system.has_random_supply else min(usual, _RAREST)

    def training(self, paths: int) -> Training:
        """Paths that open with the usual stock and pipeline, and with another path as their past."""
        stock, system, periods = self._stock, self._system, self.periods
        family = CountFamily(_TAIL) if stock.is_counted else GammaFamily(_TAIL)
        each = np.ones((1, periods + max(system.lead_times) + system.review_period))
        forecast = Forecast(
            stock.mean * each,
            stock.sd * each,
            family if self.nonnegative else NormalFamily(),
            self.nonnegative,
        )
        opening = np.array([stock.mean + stock.sd, *[stock.mean] * system.lead_times[0]])
        opening = np.round(opening) if stock.is_counted else opening
        demand = draw_demand(forecast.window(0, periods), paths)
        trial = Trial(
            terms=Terms.of(system, forecast.periods),
            demand=demand,
            past_demand=np.roll(demand, 1, axis=0)[:, -_PAST:],
            opening_stock=opening[:1],
            opening_pipeline=opening[None, 1:],
            forecast=forecast.window,
            luck=Luck.draw(system, periods, 0, range(paths), Stream.TRAINING_LUCK),
        )
        return Training(trial, warm_up=min(_WARM_UP_CYCLES * self._cycle, periods // 2))

    @property
    def has_demand(self) -> bool:
        return self._stock.mean > 0

    @property
    def _stock(self) -> _StockFigures:
        return _StockFigures(*self.figures[: len(_StockFigures._fields)])

    @cached_property
    def _system(self) -> System:
        figures, system = self._stock, self.system
        by_source = np.reshape(self.figures[len(figures) :], (len(system.sources), -1)).tolist()
        stock = system.stock.replace(
            initial=0.0,
            clear_backlog=False,
            terminal_value=0.0,
            **{
                key: value
                for key, value in figures._asdict().items()
                if key in type(system.stock).model_fields
            },
        )
        sources = tuple(
            self._source(source, _SourceFigures(*each))
            for source, each in zip(system.sources, by_source, strict=True)
        )
        return system.replace(
            stock=stock, sources=sources, commitment=None, whole_units=bool(figures.is_counted)
        )

    def _source(self, source: Source, figures: _SourceFigures) -> Source:
        capacity = self.system.review_period * self._stock.mean + figures.spare_capacity
        amounts = np.array([figures.floor, figures.minimum_order, figures.pack_size, max(capacity, 0)])
        floor, minimum, pack, capacity = (np.round(amounts) if self._stock.is_counted else amounts).tolist()
        smallest = max(floor, minimum, pack)
        smallest = pack * np.ceil(smallest / pack) if pack else smallest
        return source.replace(
            unit_cost=figures.unit_cost,
            setup_cost=figures.setup_cost,
            floor=floor,
            minimum_order=minimum,
            pack_size=pack,
            capacity=max(capacity, smallest),
            total_capacity=np.inf,
            cumulative_minimum=0.0,
            cumulative_maximum=np.inf,
            on_order=(),
        )

    @cached_property
    def _cycle(self) -> int:
        """The periods that the system takes to forget its state."""
        system, terms, stock = self._system, Terms.of(self._system, 1), self._stock
        economic_lot = np.sqrt(ratio(2 * terms.setup_cost.max() * stock.mean, terms.holding_cost))
        lot_lasts = max(terms.smallest_order.max(), economic_lot.item()) / stock.mean
        waits = max(source.longest_lead_time + source.outage_length - 1 for source in system.sources)
        return int(
            waits + system.review_period + min(lot_lasts, system.stock.shelf_life or np.inf, _LONGEST_LOT)
        )


def steady_cases(problem: Problem, unit_free: bool) -> tuple[list[SteadyCase], Ints]:
    """The distinct cases, and which of them each lane has."""
    system, forecast = problem.system, problem.forecast
    terms = problem.terms if problem.ending.goes_on else net_of_leftover_value(problem.terms, True)
    covered = min(max(system.lead_times) + system.review_period, problem.periods)
    mean, sd = (total[:, 0] for total in forecast.totals(0, covered, 1))
    length = covered - terms.early_by[:, 0]
    mean, sd = np.maximum(mean, 0) / length, sd / np.sqrt(length)

    is_counted = (mean < _LARGE_MEAN) & (forecast.family.lattice == 1) & forecast.nonnegative
    # Thresholds of surcharges are in the system's own units.
    can_rescale = unit_free and not problem.features & {"surcharges", "stock surcharges"}
    unit = np.ones(1)
    if can_rescale:
        case_mean = np.where(is_counted, _rounded(mean, 1, smallest=_SMALLEST_COUNTED_MEAN), 1.0)
        unit, sd = np.where(mean > 0, ratio(mean, case_mean), 1.0), np.minimum(sd, _LUMPIEST * mean)
    holding, shortage, waste = terms.holding_cost[:, 0], terms.shortage_cost[:, 0], terms.waste_cost[:, 0]
    money = np.where(holding > 0, holding, np.where(shortage > 0, shortage, 1.0)) if can_rescale else 1.0
    columns = [mean / unit, sd / unit, holding / money, shortage / money, waste / money]
    columns += [terms.minimum[:, 0] / unit, terms.maximum[:, 0] / unit]
    for source in range(terms.sources):
        now = {key: values[:, 0, source] for key, values in terms.arrays().items() if values.ndim == 3}
        setup = now["setup_cost"] / (money * unit)
        # A lot grows only with the root of its setup cost, so that can be rounded further.
        columns += [np.maximum(now["unit_cost"], 0) / money, _rounded(setup, 1 / 2) if unit_free else setup]
        columns += [now[key] / unit for key in ("floor", "minimum_order", "pack_size")]
        columns.append((now["capacity"] - system.review_period * mean) / unit)
    figures = np.column_stack(np.broadcast_arrays(is_counted, *columns))
    figures = _rounded(figures, _COARSE_STEPS) if unit_free else _rounded(figures, _FINE_STEPS, smallest=0)
    rows, which = np.unique(figures, axis=0, return_inverse=True)
    case = SteadyCase(system, forecast.nonnegative, ())
    return [replace(case, figures=tuple(row)) for row in rows.tolist()], which


def _rounded(figures: Floats, steps_per_doubling: float, smallest: float = _SMALLEST_FIGURE) -> Floats:
    sizes = np.where(figures == 0, 1, np.maximum(np.abs(figures), smallest))
    return np.asarray(
        np.sign(figures) * 2 ** (np.round(steps_per_doubling * np.log2(sizes)) / steps_per_doubling)
    )
