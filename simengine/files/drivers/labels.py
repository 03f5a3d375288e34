"""Numbers for a driver's labels, such as the names of promotions."""

from dataclasses import replace

import numpy as np
import pandas as pd

from simengine.files.histories.observed import Observed


def with_common_codes(parts: list[Observed]) -> list[Observed]:
    """From 1, in the order of their first appearance, so that later rows change no earlier code."""
    if not any(part.labels for part in parts):
        return parts
    parts = [part if part.labels else _as_labels(part) for part in parts]
    firsts: list[tuple[int, str]] = []
    for part in parts:
        named = part.take(part.values > 0)
        first_times = pd.Series(named.time.astype(np.int64)).groupby(named.values.astype(np.int64)).min()
        firsts += zip(
            map(int, first_times), (part.labels[code - 1] for code in first_times.index), strict=True
        )
    labels = tuple(dict.fromkeys(label for _, label in sorted(firsts)))
    code_of = {label: code for code, label in enumerate(labels, 1)}
    coded = []
    for part in parts:
        codes = np.array([0, *(code_of.get(label, 0) for label in part.labels), np.nan])
        values = codes[np.nan_to_num(part.values, nan=-1).astype(np.int64)]
        coded.append(replace(part, values=values, labels=labels))
    return coded


def _as_labels(part: Observed) -> Observed:
    """One file may have only figures, where another has names too."""
    is_label = np.nan_to_num(part.values) != 0
    label, figures = pd.factorize(part.values[is_label])
    values = part.values.copy()
    values[is_label] = label + 1
    return replace(part, values=values, labels=tuple(f"{figure:g}" for figure in figures))
