"""Boosted trees over all items, fitted anew as the history grows, and how far they have earned trust."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from simengine.arrays import Floats, Ints, ratio

if TYPE_CHECKING:
    from lightgbm import Booster

_FIRST_FIT, _GROWTH = 12, 1.3
# Items share their shocks, so it is the periods that say how large a model the data can bear.
_PERIODS_PER_TREE, _FEWEST_TREES, _MOST_TREES = 14, 20, 90
_ROWS_PER_TREE = 1000
_FEWEST_ROWS = 600
_SETTINGS = {"learning_rate": 0.15, "max_bin": 63, "min_data_in_leaf": 50}
_REPEATABLE = {"num_threads": 1, "deterministic": True, "force_row_wise": True, "verbose": -1}

_SHARES = np.linspace(0, 1, 6)
_MEMORY = 0.97
# How sharply a share with a lower loss is preferred, for each interval of evidence.
_TRUST = 3.0


@cache
def why_no_trees() -> str | None:
    """LightGBM needs the system's OpenMP library, which pip cannot install."""
    try:
        import lightgbm  # noqa: F401
    except (ImportError, OSError) as error:
        return str(error).splitlines()[0]
    return None


class Examples(NamedTuple):
    """One row for each forecast whose outcome became known."""

    features: Floats
    target: Floats
    offset: Floats
    """The trees learn what to add to this."""
    weight: Floats
    known_from: Ints
    """The first origin that had seen the outcome."""

    @staticmethod
    def joined(parts: list["Examples"]) -> "Examples":
        return Examples(*(np.concatenate(column) for column in zip(*parts, strict=True)))


@dataclass(frozen=True)
class Trees:
    models: dict[int, "Booster"]
    """By the origin from which each is used. It has seen only what was known then."""

    @staticmethod
    def fitted(
        examples: Examples,
        objective: Mapping[str, object],
        first: int,
        last: int,
        size: float = 1,
        until: Floats | float = math.inf,
    ) -> "Trees":
        """For the origins from `first` to `last`. A `size` above 1 is for patterns that are clear.

        An example is left out from its origin in `until` on.
        """
        models = {}
        for origin, following in itertools.pairwise(_fitting_origins()):
            if origin > last or why_no_trees():
                break
            rows = np.flatnonzero((examples.known_from <= origin) & (origin < until))
            if following > first and len(rows) >= _FEWEST_ROWS / size:
                models[origin] = _fit(examples, rows, origin, objective, size)
        return Trees(models)

    @property
    def first_origin(self) -> float:
        return min(self.models, default=math.inf)

    def predict(self, features: Floats, first: int) -> Floats:
        """(origins, items), from features of (origins, items, features) that start at origin `first`."""
        added = np.zeros(features.shape[:2])
        starts = [max(origin - first, 0) for origin in self.models]
        for model, start, stop in zip(self.models.values(), starts, [*starts[1:], None], strict=False):
            if (part := features[start:stop]).size:
                rows = part.reshape(-1, part.shape[-1]).astype(np.float32)
                found = model.predict(rows, raw_score=True, num_threads=1)
                added[start:stop] = np.reshape(found, part.shape[:2])
        return added


def _fitting_origins() -> Iterator[int]:
    """They do not depend on the history's length, so a plan uses the model that a backtest would."""
    origin = _FIRST_FIT
    while True:
        yield origin
        origin = math.ceil(_GROWTH * origin)


def _fit(
    examples: Examples, rows: Ints, origin: int, objective: Mapping[str, object], size: float
) -> "Booster":
    import lightgbm

    trees = int(size * np.clip(origin // _PERIODS_PER_TREE, _FEWEST_TREES, _MOST_TREES))
    most_rows = _ROWS_PER_TREE * trees
    # Later rows count for more: by their chance of being drawn, or else by their weight.
    recency = examples.known_from[rows] / origin
    if len(rows) > most_rows:
        waits = np.random.default_rng(origin).exponential(size=len(rows)) / recency
        rows, recency = rows[np.sort(np.argpartition(waits, most_rows)[:most_rows])], np.ones(1)
    weight = examples.weight[rows] * recency
    settings = {**_SETTINGS, **_REPEATABLE, **objective, "num_leaves": 8 + trees // 5}
    data = lightgbm.Dataset(
        examples.features[rows],
        examples.target[rows],
        weight=weight / weight.mean(),
        init_score=examples.offset[rows],
    )
    return lightgbm.train(settings, data, trees)


def earned_shares(
    loss_at: Callable[[float], Floats],
    known_from: Ints,
    origins: int,
    cover: int,
    shares: Floats = _SHARES,
    faith: float = 0,
) -> Floats:
    """(origins,): how much of a correction to take, by the losses of its out-of-sample past.

    `loss_at` gives each past forecast's loss, had one of the `shares` been taken. With no evidence it is a
    half, or more by `faith`: the log odds of the whole against none.
    """
    by_origin = [np.bincount(known_from, loss_at(share), origins) for share in shares]
    has_evidence = np.bincount(known_from, minlength=origins) > 0
    losses, intervals = (
        faded(np.array(by_origin, dtype=float).T, _MEMORY),
        faded(has_evidence / cover, _MEMORY),
    )
    least = losses.min(axis=1, keepdims=True)
    excess = ratio(losses - least, losses.mean(axis=1, keepdims=True))
    weights = np.exp(faith * shares - _TRUST * intervals[:, None] * excess)
    return np.asarray(weights @ shares / weights.sum(axis=1))


def faded(values: Floats, memory: float) -> Floats:
    """Running sums over the first axis, in which each entry keeps this share from one step to the next."""
    sums = np.array(values, dtype=float)
    for step in range(1, len(sums)):
        sums[step] += memory * sums[step - 1]
    return sums
