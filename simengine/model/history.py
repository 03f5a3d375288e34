"""Past demand of a catalogue, on one regular calendar."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TypeVar, cast

import numpy as np

from simengine.arrays import Flags, Floats, Ints
from simengine.errors import InputError
from simengine.model.network import Network
from simengine.phrases import counted
from simengine.units import DAYS

SEASON_LENGTHS = {"day": 7, "week": 52, "month": 12, "quarter": 4}
_MOST_NAMED, _MOST_LABELS = 40, 8
Case = TypeVar("Case")
Array = TypeVar("Array", Floats, Ints, Flags)


@dataclass(frozen=True)
class Calendar:
    """Periods of `stride` units each. Without a `start`, periods are only numbered, from `first_number`."""

    unit: str = "period"
    start: np.datetime64 | None = None
    stride: int = 1
    first_number: int = 1
    dated_by_end: bool = False
    """A week's date is its last day."""

    @property
    def season_length(self) -> int:
        length, remainder = divmod(SEASON_LENGTHS.get(self.unit, 1), self.stride)
        return 1 if remainder else length

    @property
    def noun(self) -> str:
        return self.unit if self.stride == 1 else f"{self.stride}-{self.unit} period"

    def dates(self, periods: Ints) -> np.typing.NDArray[np.datetime64]:
        assert self.start is not None
        steps = np.asarray(periods) * self.stride
        if self.unit in ("day", "week"):
            return np.asarray(
                self.start + (steps * (7 if self.unit == "week" else 1)).astype("timedelta64[D]")
            )
        months = steps * {"month": 1, "quarter": 3, "year": 12}[self.unit]
        return np.asarray(
            self.start.astype("datetime64[M]") + months.astype("timedelta64[M]"), "datetime64[D]"
        )

    def first_days(self, periods: Ints) -> np.typing.NDArray[np.datetime64]:
        days_before_label = 7 * self.stride - 1 if self.dated_by_end else 0
        return self.dates(periods) - np.timedelta64(days_before_label, "D")

    def time_of(self, days: np.typing.NDArray[np.datetime64]) -> Floats:
        """The periods from the start of the first until each day begins."""
        since_start = (days - self.first_days(np.zeros(1, dtype=np.int64))).astype(np.int64)
        # Months differ in length, so the estimate may be one period out.
        period = np.floor(since_start * self.periods_in("day")).astype(np.int64)
        period += days >= self.first_days(period + 1)
        period -= days < self.first_days(period)
        start, end = self.first_days(period), self.first_days(period + 1)
        return np.asarray(period + (days - start) / (end - start))

    def day_at(self, times: Floats) -> np.typing.NDArray[np.datetime64]:
        """The inverse of `time_of`, to the nearest day."""
        period = np.floor(times).astype(np.int64)
        start, end = self.first_days(period), self.first_days(period + 1)
        days = np.round((times - period) * (end - start).astype(np.int64))
        return np.asarray(start + days.astype("timedelta64[D]"))

    @property
    def has_length(self) -> bool:
        return self.unit in DAYS

    def periods_in(self, unit: str | None) -> float:
        """How many periods make one of `units.DAYS`. None stands for a period."""
        if unit is None:
            return 1.0
        if not self.has_length:
            raise InputError(
                f"the periods have no dates, so {unit}s cannot be turned into periods; say how long one is, "
                "such as with --period week"
            )
        return DAYS[unit] / (DAYS[self.unit] * self.stride)

    def labels(self, start: int, stop: int) -> list[str] | list[int]:
        """ISO dates, or numbers."""
        if self.start is None:
            return list(range(self.first_number + start, self.first_number + stop))
        return [str(day) for day in self.dates(np.arange(start, stop))]

    def name_of(self, period: int) -> str:
        """For a message."""
        label = self.labels(period, period + 1)[0]
        if self.start is None:
            return f"{self.noun} {label}"
        if self.unit == "day":
            return str(label)
        if self.noun == "month":
            return f"the month {str(label)[:7]}"
        return f"the {self.noun} {'ending' if self.dated_by_end else 'of'} {label}"


@dataclass(frozen=True)
class Timeline:
    """When a file has figures, in its own periods: those before any summing by a longer one."""

    calendar: Calendar
    is_recorded: Flags
    """For each period, whether it has any figure, if only a zero."""
    sales: Ints
    """For each period, how many of its figures are not zero."""
    last_sales: Ints
    """For each item, the period of its last such figure, or -1."""
    end: int
    """The number of periods until the records end. Any later ones hold only stray lines or zeros."""
    is_week_assumed: bool = False
    """Nothing in the file says whether a week's date is its first day or its last."""


@dataclass(frozen=True)
class Caution:
    """A warning: something that a person should check."""

    item: str | None
    text: str


def named_first(cases: Sequence[Case], caution: Callable[[Case], Caution], noun: str) -> list[Caution]:
    """A warning for each of the first cases, and a count of the rest."""
    named = [caution(case) for case in cases[:_MOST_NAMED]]
    if rest := len(cases) - len(named):
        named.append(Caution(None, f"the same goes for {counted(rest, f'more {noun}')}, not named here"))
    return named


@dataclass(frozen=True)
class LeftOut:
    """Rows of a file that are not counted as demand."""

    reason: str
    rows: int
    first: str
    """Where the first few are."""


@dataclass(frozen=True)
class Origin:
    """How a history was got from its files."""

    paths: tuple[Path, ...] = ()
    uses: dict[str, tuple[str, str]] = field(default_factory=dict)
    """For each column, what it was used as, and some of its cells."""
    left_out: tuple[LeftOut, ...] = ()
    guesses: dict[str, object] = field(default_factory=dict)
    """The options that would give this reading again."""
    masked_sales: Floats | None = None
    """For each item, what the file has as sold in the periods that are unknown."""

    @property
    def has_mask(self) -> bool:
        """The user has said which periods are unknown, so no others are taken for stock-outs."""
        return self.masked_sales is not None


@dataclass(frozen=True)
class Drivers:
    """What the user says is known ahead, such as prices, promotions and holidays."""

    names: tuple[str, ...]
    values: Floats
    """(drivers, items, periods), from the history's first period to its last or beyond; NaN if not given."""
    labelled: frozenset[str] = frozenset()
    """The drivers whose values only number their labels, from 1."""

    @cached_property
    def regressors(self) -> Floats:
        """As `values`, but labels have no order: one flag says if there is any, and others which it is."""
        layers = []
        for name, values in zip(self.names, self.values, strict=True):
            if name not in self.labelled:
                layers.append(values)
                continue
            flags = [values > 0, *(values == label for label in range(2, _MOST_LABELS + 1))]
            layers += [np.where(np.isnan(values), np.nan, flag) for flag in flags]
        return np.stack(layers) if self.labelled else self.values

    def with_steady_items(self, count: int) -> "Drivers":
        """Their values never change, so they explain nothing, and none is missing."""
        drivers, _, periods = self.values.shape
        lowest = np.fmin.reduce(self.values, axis=(1, 2), keepdims=True)
        steady = np.broadcast_to(lowest, (drivers, count, periods))
        return replace(self, values=np.concatenate([self.values, steady], axis=1))


@dataclass(frozen=True)
class Places:
    """Where a history's items are. Each of its items is one product at one location, and has an entry."""

    product: tuple[str, ...]
    location: tuple[str, ...]
    network: Network
    """Each product has its own trees, of the locations that sell it and of all above them."""
    sells: Flags
    """False where the item is in the history only because its location supplies others. Those come last."""
    spellings: Mapping[str, str] = field(default_factory=dict)
    """For each name or code of a location, even of one that has no item, what `location` calls it."""

    @property
    def has_transfers(self) -> bool:
        return not self.network.buys_outside.all()

    @cached_property
    def products(self) -> tuple[str, ...]:
        """Each once."""
        return tuple(dict.fromkeys(self.product))

    @cached_property
    def product_numbers(self) -> Ints:
        """Each item's place in `products`."""
        numbers = {name: number for number, name in enumerate(self.products)}
        return np.array([numbers[name] for name in self.product], dtype=np.int64)


@dataclass(frozen=True)
class History:
    items: tuple[str, ...]
    demand: Floats
    """(items, periods), net of returns; zero after an item has ended."""
    lengths: Ints
    """The number of periods until each item's records end."""
    calendar: Calendar = Calendar()
    source: str = "the data"
    keys: tuple[str, ...] = ()
    """The columns that name an item."""
    notes: tuple[str, ...] = ()
    """What was read, assumed and left out."""
    warnings: tuple[Caution, ...] = ()
    origin: Origin = field(default_factory=Origin)
    today: np.datetime64 | None = None
    """The day of the stock count, where that is not the first day after the last period."""
    timeline: Timeline | None = None
    """Only as long as the periods are those that were read."""
    is_unknown: Flags | None = None
    """(items, periods): the item could not be bought, or nothing was recorded. `demand` is zero there."""
    drivers: Drivers | None = None
    starts: Ints | None = None
    """The period of each item's first record. The zeros of `demand` before it were never observed."""
    places: Places | None = None

    @property
    def first_records(self) -> Ints:
        """`starts`, or zeros where there are none."""
        return np.zeros_like(self.lengths) if self.starts is None else self.starts

    @property
    def periods(self) -> int:
        return int(self.demand.shape[1])

    @property
    def now(self) -> float:
        """Today, in periods from the start of the first."""
        return self.periods if self.today is None else float(self.calendar.time_of(np.array([self.today]))[0])

    def until(self, periods: int) -> "History":
        """The drivers stay whole, since they are known ahead."""
        return replace(
            self,
            demand=self.demand[:, :periods],
            lengths=np.minimum(self.lengths, periods),
            timeline=None,
            is_unknown=None if self.is_unknown is None else self.is_unknown[:, :periods],
        )

    def without(self, is_unknown: Flags) -> "History":
        """With the demand of some more item-periods unknown."""
        if not is_unknown.any():
            return self
        if self.is_unknown is not None:
            is_unknown = is_unknown | self.is_unknown
        return replace(self, demand=np.where(is_unknown, 0.0, self.demand), is_unknown=is_unknown)

    def with_idle_items(self, names: Sequence[str]) -> "History":
        """With more items, whose demand is known to be zero throughout."""
        if not names:
            return self

        def padded(values: Array, fill: float) -> Array:
            widths = [(0, len(names)), *[(0, 0)] * (values.ndim - 1)]
            return cast(Array, np.pad(values, widths, constant_values=fill))

        timeline, masked = self.timeline, self.origin.masked_sales
        return replace(
            self,
            items=(*self.items, *names),
            demand=padded(self.demand, 0),
            lengths=padded(self.lengths, self.periods),
            origin=replace(self.origin, masked_sales=None if masked is None else padded(masked, 0)),
            timeline=timeline and replace(timeline, last_sales=padded(timeline.last_sales, -1)),
            is_unknown=None if self.is_unknown is None else padded(self.is_unknown, False),
            drivers=self.drivers and self.drivers.with_steady_items(len(names)),
            starts=None if self.starts is None else padded(self.starts, 0),
        )

    def digest(self, described: str | None = None, *more: Floats | Ints) -> str:
        """Changes with any figure of the history, and with what else is `described` or given as arrays."""
        digest = hashlib.sha256((described or repr((self.items, self.calendar))).encode())
        for values in (self.demand, self.lengths, *more):
            digest.update(values.tobytes())
        if self.is_unknown is not None:
            digest.update(self.is_unknown.tobytes())
        if self.drivers is not None:
            digest.update(self.drivers.regressors.tobytes())
        if self.places is not None:
            digest.update(self.places.network.supplied_by.tobytes())
        return digest.hexdigest()

    def describe(self) -> str:
        labels = self.calendar.labels(0, self.periods)
        items = counted(len(self.items), "item")
        if places := self.places:
            locations = counted(len(set(places.location)), "location")
            items = f"{counted(len(places.products), 'product')} at {locations}"
        return f"{self.source}: {items}, {self.periods:,} {self.calendar.noun}s, {labels[0]} to {labels[-1]}"
