"""The ledger as a tidy table: a row per item, policy and period."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from simengine.arrays import Flags, Floats, Ints
from simengine.runs.simulating import Outcome
from simengine.scoring.tally import COSTS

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

    def parts(self, lanes: Flags) -> Iterator[pd.DataFrame]:
        step = max(1, _ROWS_AT_ONCE // (len(self.policies) * len(self.periods)))
        for outcome in self.outcomes:
            wanted = np.flatnonzero(lanes[outcome.items])
            for start in range(0, len(wanted), step):
                yield self._frame(outcome, wanted[start : start + step])

    def _frame(self, outcome: Outcome, rows: Ints) -> pd.DataFrame:
        shape = (len(rows), len(self.policies), len(self.periods))
        lanes = outcome.items[rows]
        counted = np.broadcast_to(np.arange(shape[2]) < self.lengths[lanes, None, None], shape)
        lane, policy, period = np.nonzero(counted)
        names = [self.items[item if self.path_weights is None else 0] for item in lanes]
        table: dict[str, object] = {
            "item": pd.array(names, dtype="str").take(lane),
            "policy": pd.array(self.policies, dtype="str").take(policy),
        }
        if self.path_weights is not None:
            table |= {"path": lanes[lane] + 1, "probability": self.path_weights[lanes[lane]]}
        table["period"] = pd.Index(self.periods).take(period)
        by_source = [f"{kind}:{name}" for name in self.sources for kind in ("ordered", "revenue")]
        for key in (
            *_QUANTITIES,
            *COSTS,
            *(by_source if len(self.sources) > 1 else ()),
            "adjusted",
            "breach",
        ):
            values = np.zeros(shape)
            for place, name in enumerate(self.policies):
                if key in outcome.records[name]:
                    values[:, place] = outcome.records[name][key][rows]
            # Adding zero turns -0.0 into 0.0.
            table[key] = values[counted].astype(np.int64) if key == "adjusted" else values[counted] + 0.0
        return pd.DataFrame(table)
