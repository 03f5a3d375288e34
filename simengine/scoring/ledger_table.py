"""The ledger as a tidy table: a row per item, policy and period."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from simengine.arrays import Flags, Floats, Ints
from simengine.scoring.outcome import COSTS, RISE, UNSCORED, Outcome, source_columns

_QUANTITIES = ("demand", "ordered", "received", "stock", "unmet", "wasted")
_ROWS_AT_ONCE = 500_000


@dataclass(frozen=True)
class LedgerTable:
    outcomes: Iterable[Outcome]
    policies: list[str]
    items: Sequence[str]
    periods: Sequence[str] | Sequence[int]
    lengths: Ints
    sources: list[str]
    path_weights: Floats | None = None
    """For a scenario, whose lanes are paths of its one item."""
    has_early_deliveries: bool = False
    has_unscored: bool = False
    locations: Sequence[str] | None = None
    """Each item's; or a scenario's, whose outcomes then number one location's paths after another's."""
    entries: Sequence[str] = ()

    def parts(self, lanes: Flags) -> Iterator[pd.DataFrame]:
        step = max(1, _ROWS_AT_ONCE // (len(self.policies) * len(self.periods)))
        for outcome in self.outcomes:
            wanted = np.flatnonzero(lanes[outcome.items % len(lanes)])
            for start in range(0, len(wanted), step):
                yield self._frame(outcome, wanted[start : start + step])

    def _frame(self, outcome: Outcome, rows: Ints) -> pd.DataFrame:
        place, lanes = np.divmod(outcome.items[rows], len(self.lengths))
        shape = (len(rows), len(self.policies), len(self.periods))
        is_counted = np.broadcast_to(np.arange(len(self.periods)) < self.lengths[lanes, None, None], shape)
        row, policy, period = np.nonzero(is_counted)

        def column(key: str) -> Floats:
            values = np.zeros(shape)
            for number, name in enumerate(self.policies):
                if key in outcome.records[name]:
                    values[:, number] = outcome.records[name][key][rows]
            # Adding zero turns -0.0 into 0.0.
            return values[is_counted] + 0.0

        names = [self.items[lane if self.path_weights is None else 0] for lane in lanes]
        table: dict[str, object] = {"item": pd.array(names, dtype="str").take(row)}
        if self.locations is not None:
            where = [self.locations[each] for each in (lanes if self.path_weights is None else place)]
            table["location"] = pd.array(where, dtype="str").take(row)
        table["policy"] = pd.array(self.policies, dtype="str").take(policy)
        if self.path_weights is not None:
            table |= {"path": lanes[row] + 1, "probability": self.path_weights[lanes[row]]}
        table["period"] = pd.Index(self.periods).take(period)
        by_source = [key for keys in source_columns(self.sources) for key in keys]
        # A lone source's columns are the totals, which are there already.
        table |= {key: column(key) for key in dict.fromkeys([*_QUANTITIES, *COSTS, *by_source])}
        table |= {"adjusted": column("adjusted").astype(np.int64), "breach": column("breach")}
        table |= {key: column(key) for key in self.entries}
        if self.has_early_deliveries:
            table["stock_before_delivery"] = column("stock") - column(RISE)
        if self.has_unscored:
            table[UNSCORED] = column(UNSCORED).astype(np.int64)
        return pd.DataFrame(table)
