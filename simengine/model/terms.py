"""A system's costs and limits as arrays over lanes and periods."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from simengine.arrays import BySource, Floats, Ints, pick, ratio, read_only
from simengine.errors import InfeasibleError
from simengine.model.system import Commitment, System
from simengine.model.validation import per_period

_STOCK = ("holding_cost", "shortage_cost", "waste_cost", "minimum", "maximum")
_CONTRACT = ("over_cost", "under_cost", "raise_cost", "lower_cost")
_SOURCE = (
    *("unit_cost", "setup_cost", "floor", "capacity", "minimum_order", "pack_size"),
    *("cumulative_minimum", "cumulative_maximum"),
)


@dataclass(frozen=True)
class Terms:
    """Stock and contract figures are (lanes, periods); those of sources are (lanes, periods, sources).

    An array that all lanes share has one lane. Between reviews the capacity is zero, a total capacity is
    part of `cumulative_maximum`, and `clear_backlog` is part of `minimum`. Features that no lane may
    vary, such as lead times and lost sales, stay in `system`.
    """

    system: System
    holding_cost: Floats
    shortage_cost: Floats
    waste_cost: Floats
    minimum: Floats
    maximum: Floats
    over_cost: Floats
    under_cost: Floats
    raise_cost: Floats
    lower_cost: Floats
    unit_cost: BySource
    setup_cost: BySource
    floor: BySource
    capacity: BySource
    minimum_order: BySource
    pack_size: BySource
    cumulative_minimum: BySource
    cumulative_maximum: BySource
    early_by: Floats
    """The share of a period by which deliveries beat the lead time in `system`, which is rounded up.

    Periods then run from one delivery to the next, and a plan's first period is shorter by this share.
    """

    @classmethod
    def of(cls, system: System, periods: int) -> "Terms":
        """Spread a system over a horizon, refusing lists of the wrong length and limits that conflict."""
        contract = system.commitment or Commitment()
        arrays = {key: per_period(getattr(system.stock, key), periods, f"[stock] {key}") for key in _STOCK}
        arrays |= {
            key: per_period(getattr(contract, key), periods, f"[commitment] {key}") for key in _CONTRACT
        }
        for key in _SOURCE:
            columns = [
                per_period(getattr(source, key), periods, f"[[source]] {place} {key}")
                for place, source in enumerate(system.sources, 1)
            ]
            arrays[key] = np.stack(columns, axis=1)
        closed = np.arange(periods) % system.review_period > 0
        arrays["capacity"][closed] = arrays["floor"][closed] = 0
        ceiling = np.minimum(arrays["cumulative_maximum"], [s.total_capacity for s in system.sources])
        arrays["cumulative_maximum"] = np.minimum.accumulate(ceiling[::-1])[::-1]
        if system.stock.clear_backlog:
            arrays["minimum"] = np.append(arrays["minimum"][:-1], max(arrays["minimum"][-1], 0))
        arrays["early_by"] = np.zeros(periods)
        terms = cls(system, **{key: read_only(values[None]) for key, values in arrays.items()})
        terms.refuse_conflicts()
        return terms

    @property
    def periods(self) -> int:
        return int(self.holding_cost.shape[1])

    @property
    def sources(self) -> int:
        return len(self.system.sources)

    def arrays(self) -> dict[str, Floats]:
        return {field.name: getattr(self, field.name) for field in fields(self)[1:]}

    def window(self, start: int, stop: int) -> "Terms":
        return self._map(lambda values: values[:, start:stop])

    def select(self, lanes: Ints) -> "Terms":
        return self._map(lambda values: pick(values, lanes))

    def after(self, ordered: Floats) -> "Terms":
        """What is left of the cumulative limits once `ordered` (lanes, sources) has been ordered."""
        if not self.has_cumulative_limits:
            return self
        return replace(
            self,
            cumulative_minimum=np.maximum(self.cumulative_minimum - ordered[:, None], 0),
            cumulative_maximum=np.maximum(self.cumulative_maximum - ordered[:, None], 0),
        )

    def discounted(self, discount: float) -> "Terms":
        """With a share taken off the main source's price."""
        unit_cost = self.unit_cost.copy()
        unit_cost[..., 0] *= 1 - discount
        return replace(self, unit_cost=unit_cost)

    def with_commitment(self, commitment: Commitment | None) -> "Terms":
        system = self.system.replace(commitment=commitment)
        agreed = Terms.of(system, self.periods).arrays()
        return Terms(system, **self.arrays() | {key: agreed[key] for key in _CONTRACT})

    def at_service(self, odds: Floats) -> "Terms":
        """With the shortage cost that gives each lane these odds against a stock-out."""
        # Where holding is free, any cost will do to state the odds.
        holding = np.where(self.holding_cost > 0, self.holding_cost, 1.0)
        return replace(self, holding_cost=holding, shortage_cost=holding * odds[:, None])

    @property
    def protection_interval(self) -> Floats:
        """(lanes,): the lead time plus the review period, which need not be whole."""
        return self.system.protection_interval - self.early_by[:, 0]

    @property
    def has_cumulative_limits(self) -> bool:
        return bool(self.cumulative_minimum.any() or np.isfinite(self.cumulative_maximum).any())

    @property
    def critical_ratio(self) -> Floats:
        """(lanes,): the newsvendor's service level, from the first period's costs; 95% if there are none."""
        holding, shortage = self.holding_cost[:, 0], self.shortage_cost[:, 0]
        return ratio(shortage, holding + shortage, otherwise=0.95)

    @cached_property
    def has_lots(self) -> bool:
        return bool(self.minimum_order.any() or self.pack_size.any())

    @property
    def smallest_order(self) -> BySource:
        """The minimum order in whole packs, and at least one pack."""
        return self._in_packs(np.maximum(self.minimum_order, self.pack_size))

    @property
    def forced_order(self) -> BySource:
        """The floor, in the lot that it comes to."""
        in_lots = self._in_packs(np.maximum(self.floor, self.minimum_order).clip(self.pack_size))
        return np.where(self.floor > 0, in_lots, 0)

    @property
    def has_stock_limits(self) -> bool:
        return bool(np.isfinite(self.minimum).any() or np.isfinite(self.maximum).any())

    @property
    def has_limits(self) -> bool:
        """On an order, on the orders so far, or on the stock."""
        return bool(np.isfinite(self.capacity).any() or self.has_stock_limits or self.has_cumulative_limits)

    def refuse_conflicts(self) -> None:
        for broken, reason in self._conflicts():
            if broken.any():
                _, period, *source = np.argwhere(broken)[0]
                owner = self.system.source_names[source[0]] if source else "[stock]"
                raise InfeasibleError(f"{owner}, period {period + 1}: {reason}; relax one of them")

    def _conflicts(self) -> Iterator[tuple[np.typing.NDArray[np.bool_], str]]:
        slack = 1 + 1e-9
        yield self.minimum > self.maximum, "minimum is above maximum"
        yield np.isposinf(self.minimum) | np.isneginf(self.maximum), "minimum or maximum leaves no room"
        yield self.floor > self.capacity, "floor is above capacity"
        forced = self.forced_order
        too_large = np.maximum(forced, self.smallest_order) > self.capacity * slack
        never = (too_large | (self.capacity == 0)).all(axis=1, keepdims=True)
        yield (
            too_large & (self.capacity > 0) & (never | (self.floor > 0)),
            "the smallest order that minimum_order, pack_size and floor allow is above capacity",
        )
        least = np.cumsum(forced, axis=1)
        least = least + np.maximum.accumulate(np.maximum(self.cumulative_minimum - least, 0), axis=1)
        yield (
            least > self.cumulative_maximum * slack,
            "floor and cumulative_minimum ask for more than total_capacity or cumulative_maximum allows",
        )
        yield (
            self.cumulative_minimum > np.cumsum(self.capacity, axis=1) * slack,
            "cumulative_minimum asks for more than capacity allows",
        )

    def _in_packs(self, quantity: Floats) -> Floats:
        pack = np.where(self.pack_size > 0, self.pack_size, 1)
        return np.where(self.pack_size > 0, np.ceil(quantity / pack - 1e-9) * pack, quantity)

    def _map(self, change: Callable[[Floats], Floats]) -> "Terms":
        return Terms(self.system, **{key: change(values) for key, values in self.arrays().items()})


def surcharge(quantity: Floats, steps: Sequence[Sequence[float]]) -> Floats | float:
    """The extra cost on the part of a quantity that lies beyond each threshold."""
    return sum((extra * np.maximum(quantity - threshold, 0) for threshold, extra in steps), 0.0)
