"""Asking a user's forecaster at each origin, with each item's own past and nothing else."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from simengine.arrays import Floats, Ints
from simengine.errors import InputError
from simengine.forecast.forecasters import Dating, Forecaster, Update, ask, holds_models
from simengine.model.history import History
from simengine.phrases import counted, joined, listed

_WARM_UP_ORIGINS = 12
_FILLED_FROM = 7
# A fit is kept until the history has grown by one part in this many.
_REFIT_PARTS = 50
# An item that fails for a reason of its own is tried again when its history has grown by this factor.
_RETRY_GROWTH = 1.25
_MOST_CULPRITS = 25


@dataclass(frozen=True)
class Answers:
    table: pd.DataFrame
    """As a file of forecasts would be."""
    notes: list[str]


def call_forecaster(
    forecaster: Forecaster, history: History, evidence: Floats, first: int, horizon: int
) -> Answers:
    """`evidence` is the demand, NaN where unknown. A few origins before `first` measure the errors."""
    dating = Dating.of(forecaster, history.calendar, history.periods + horizon)
    pasts = _Pasts.of(history, evidence, dating)
    asker = _Asker(forecaster, pasts, horizon)
    # The forecaster always has at least half of the training periods to learn from.
    earliest = max(first - _WARM_UP_ORIGINS, (first + 1) // 2)
    tables: list[pd.DataFrame] = []
    models: list[str] = []
    is_new, is_unanswered = (np.zeros(len(history.items), dtype=bool) for _ in range(2))
    for origin in range(earliest, history.periods + 1):
        is_current, is_answered = history.lengths >= origin, np.zeros(len(history.items), dtype=bool)
        if (answer := asker.answer(origin)) is not None:
            if holds_models(forecaster):
                answer, models = _blended(answer)
            # Ended items teach a model of all items, but their forecasts are for periods long past.
            answer = answer[~answer["unique_id"].isin(pasts.names[~is_current])]
            is_answered = pd.Index(pasts.names).isin(answer["unique_id"])
            if len(answer):
                tables.append(dating.as_ours(answer).assign(cutoff=dating.ours[origin - 1]))
        if origin >= first:
            is_new |= is_current & (pasts.starts >= origin)
            is_unanswered |= is_current & (pasts.starts < origin) & ~is_answered
    if asker.error and (answer is None or not tables):
        raise asker.refusal() from asker.error
    if not tables:
        raise InputError("the forecaster gave no forecasts; give it a longer history, or a shorter season")
    notes = _notes(asker, models, list(pasts.names[is_new]), list(pasts.names[is_unanswered]))
    return Answers(pd.concat(tables, ignore_index=True), notes)


def _notes(asker: "_Asker", models: list[str], new: list[str], unanswered: list[str]) -> list[str]:
    pasts = asker.pasts
    notes = [pasts.dating.note] if pasts.dating.note else []
    if len(models) > 1:
        notes.append(f"your forecaster has {joined(models)}; their mean is used")
    if pasts.filled:
        notes.append(
            f"your forecaster is shown {counted(pasts.filled, 'item-period')} of unknown demand as the mean "
            f"of the {_FILLED_FROM} known periods before"
        )
    if asker.updates:
        notes.append(
            f"your forecaster is fitted anew whenever the history has grown by {1 / _REFIT_PARTS:.0%}, and "
            "sees every new period in between"
        )
    if new:
        notes.append(f"the built-in forecast serves before the first record of {listed(new, 3)}")
    if unanswered:
        reason = f" ({_described(asker.error)})" if asker.error else ""
        notes.append(
            f"the built-in forecast serves where your forecaster gave none for {listed(unanswered, 3)}, "
            f"as with too short a history{reason}"
        )
    return notes


def _described(error: Exception) -> str:
    first_line = str(error).partition("\n")[0]
    return f"{type(error).__name__}: {first_line[:150]}"


def _blended(answer: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """One column of forecasts from those of several models; and their names."""
    models = [str(column) for column in answer if column not in ("unique_id", "ds", "sd")]
    means = answer[models].astype(float).replace([np.inf, -np.inf], np.nan).mean(axis=1)
    return answer.drop(columns=models).assign(forecast=means)[means.notna()], models


@dataclass(frozen=True)
class _Pasts:
    """Each item's demand from its first record to its last, without gaps."""

    names: np.typing.NDArray[np.object_]
    demand: Floats
    starts: Ints
    ends: Ints
    dating: Dating
    filled: int
    """The number of unknown figures that were made up."""

    @staticmethod
    def of(history: History, evidence: Floats, dating: Dating) -> "_Pasts":
        period = np.arange(history.periods)
        is_before_end = period < history.lengths[:, None]
        is_known = (period >= history.first_records[:, None]) & is_before_end & ~np.isnan(evidence)
        starts = np.where(is_known.any(axis=1), is_known.argmax(axis=1), history.periods)
        is_gap = (period >= starts[:, None]) & is_before_end & ~is_known
        demand = evidence.copy()
        for item in np.flatnonzero(is_gap.any(axis=1)):
            known = pd.Series(evidence[item])[is_known[item]]
            recent = known.rolling(_FILLED_FROM, min_periods=1).mean().reindex(period).ffill()
            demand[item, is_gap[item]] = recent[is_gap[item]]
        names = np.array(history.items, dtype=object)
        return _Pasts(names, demand, starts, history.lengths, dating, int(is_gap.sum()))

    def lengths(self, origin: int) -> Ints:
        return np.asarray(np.minimum(self.ends, origin) - self.starts)

    def table(self, items: Ints, origin: int, most: int | None = None) -> pd.DataFrame:
        """Up to an origin, with at `most` so many periods of each item."""
        items, period = np.sort(items), np.arange(origin)
        ends = np.minimum(self.ends[items], origin)
        starts = np.maximum(self.starts[items], ends - (most or origin))
        row, period = np.nonzero((period >= starts[:, None]) & (period < ends[:, None]))
        item = items[row]
        return pd.DataFrame(
            {"unique_id": self.names[item], "ds": self.dating.shown[period], "y": self.demand[item, period]}
        )


class _Asker:
    """Keeps a fit for a while, and keeps out of a call the items that make it fail."""

    def __init__(self, forecaster: Forecaster, pasts: _Pasts, horizon: int) -> None:
        self.forecaster, self.pasts, self.horizon = forecaster, pasts, horizon
        self.error: Exception | None = None
        self.updates = 0
        self._needed = np.ones(len(pasts.names))
        """The periods that each item must have to be shown."""
        self._update: Update | None = None
        self._refit_at = 0

    def answer(self, origin: int) -> pd.DataFrame | None:
        lengths, culprits = self.pasts.lengths(origin), 0
        while len(items := np.flatnonzero(lengths >= self._needed)):
            try:
                answer = self._ask(items, origin)
            except Exception as error:  # A library may raise anything at a series that is too short.
                self.error, culprits = error, culprits + 1
                if culprits > _MOST_CULPRITS:
                    raise self.refusal() from error
                self._leave_out_culprit(items, origin)
                continue
            if not isinstance(answer, pd.DataFrame):
                raise InputError("the forecaster must return a DataFrame of unique_id, ds and the forecast")
            return _with_items(answer)
        return None

    def refusal(self) -> InputError:
        assert self.error
        return InputError(
            f"your forecaster failed ({_described(self.error)}); check that it runs on this history, or give "
            "it a fallback model, fewer lags or a shorter season"
        )

    def _ask(self, items: Ints, origin: int) -> object:
        past, is_today = self.pasts.table(items, origin), origin == self.pasts.demand.shape[1]
        if self._update and origin < self._refit_at and not is_today:
            # The old fit may not know an item that has started since; a new one settles that.
            with suppress(Exception):
                answer = self._update(past)
                self.updates += 1
                return answer
        kept_for = origin // _REFIT_PARTS
        answer, self._update = ask(self.forecaster, past, self.horizon, keep=kept_for > 1)
        self._refit_at = origin + kept_for
        return answer

    def _leave_out_culprit(self, items: Ints, origin: int) -> None:
        """Halving finds the longest item that fails. If others fail at its length, that is the cause."""
        lengths = self.pasts.lengths(origin)
        suspects = longest_first = items[np.argsort(-lengths[items], kind="stable")]
        while len(suspects) > 1:
            longer, shorter = np.array_split(suspects, 2)
            suspects = longer if self._fails(longer, origin) else shorter
        culprit, length = suspects[0], int(lengths[suspects[0]])
        others = longest_first[(lengths[longest_first] >= length) & (longest_first != culprit)]
        witnesses = np.unique(others[[0, len(others) // 2, -1]]) if len(others) else others
        if all(self._fails(witness, origin, length) for witness in witnesses[:, None]):
            self._needed = np.maximum(self._needed, length + 1)
        else:
            self._needed[culprit] = _RETRY_GROWTH * length

    def _fails(self, items: Ints, origin: int, most: int | None = None) -> bool:
        try:
            ask(self.forecaster, self.pasts.table(items, origin, most), self.horizon, keep=False)
        except Exception:
            return True
        return False


def _with_items(answer: pd.DataFrame) -> pd.DataFrame:
    # Some forecasters name the items in the index.
    answer = answer if "unique_id" in answer else answer.reset_index()
    if "unique_id" not in answer:
        raise InputError("the forecaster's answer has no unique_id; return unique_id, ds and the forecast")
    return answer
