"""The tables of a comparison, and its answer in a sentence."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from simengine.arrays import Flags, Floats
from simengine.phrases import joined
from simengine.scoring.intervals import Sample, central
from simengine.scoring.outcome import source_columns
from simengine.scoring.tally import Tally

BASELINE = "spreadsheet"


def rank(tally: Tally, names: list[str], lanes: Flags, weights: Floats, sample: Sample) -> pd.DataFrame:
    """One row per policy, cheapest first. Differences are from the cheapest, and from the baseline."""
    observed = {name: tally.observations(name, lanes) for name in names}
    # Costs that differ only by rounding errors tie.
    costs = {name: float(f"{observed[name] @ sample.weights:.10g}") for name in names}
    ranked = sorted(names, key=lambda name: costs[name])
    best, tails = ranked[0], {name: sample.resampled_tails(observed[name]) for name in names}
    unseen = tally.allowances(lanes)
    rows = []
    for name in ranked:
        cheaper = sum(cost < costs[name] for cost in costs.values())
        row: dict[str, object] = {
            "policy": name,
            "rank": 1 + cheaper,
            **tally.total_scores(name, lanes, weights),
        }
        _, row["cost_low"], row["cost_high"] = sample.cost(observed[name], unseen(name, None))
        row |= sample.interval(observed[name] - observed[best], unseen(name, best)).as_columns("above_best")
        row["tail_cost"] = sample.tail(observed[name])
        row["tail_cost_low"], row["tail_cost_high"] = central(tails[name])
        row["tail_above_best_low"], row["tail_above_best_high"] = central(tails[name] - tails[best])
        if BASELINE in observed:
            saving = sample.saving(observed[name], observed[BASELINE], unseen(name, BASELINE))
            row |= saving.as_columns("saving")
        rows.append(row)
    return pd.DataFrame(rows)


def item_scores(
    tally: Tally,
    names: list[str],
    lanes: Flags,
    labels: Sequence[str],
    locations: Sequence[str] | None = None,
) -> pd.DataFrame:
    keys = {"item": labels} if locations is None else {"item": labels, "location": locations}
    items = {key: np.array(values, dtype=object)[lanes] for key, values in keys.items()}
    frames = [pd.DataFrame({**items, "policy": name, **tally.lane_scores(name, lanes)}) for name in names]
    return pd.concat(frames).sort_index(kind="stable").reset_index(drop=True)


def supplier_scores(
    tally: Tally, names: list[str], lanes: Flags, weights: Floats, sources: list[str]
) -> pd.DataFrame:
    rows, lanes = [], lanes & tally.buys_outside
    for name in names:
        for source, keys in zip(sources, source_columns(sources), strict=True):
            ordered, revenue = (float(tally.column(name, key)[lanes] @ weights[lanes]) for key in keys)
            rows.append({"policy": name, "source": source, "ordered": ordered, "revenue": revenue})
    return pd.DataFrame(rows)


def verdict(ranking: pd.DataFrame, ranked_by: str) -> str:
    """Which policy, by how much, and how sure that is."""
    sentences = [_winner(ranking, ranked_by), _certainty(ranking), _breaches(ranking)]
    return " ".join(f"{sentence}." for sentence in sentences if sentence)


def _winner(ranking: pd.DataFrame, ranked_by: str) -> str:
    best, cost = ranking.iloc[0], ranked_by.replace("_", " ")
    if len(ranking) == 1:
        return f"{best['policy']} has {'an' if cost[0] == 'o' else 'a'} {cost} of {best[ranked_by]:,.6g}"
    tied = list(ranking.loc[ranking["rank"] == 1, "policy"])
    sentence = f"{joined(tied)} {'have' if len(tied) > 1 else 'has'} the lowest {cost}"
    if BASELINE in tied:
        if len(tied) < len(ranking):
            sentence += ": no policy tested beats the spreadsheet rule"
    elif np.isfinite(best.get("saving", np.nan)):
        sentence += f", {best['saving']:.1%} below the spreadsheet rule"
        if best["saving_low"] < best["saving_high"]:
            sentence += f" (95% interval {best['saving_low']:.1%} to {best['saving_high']:.1%})"
    return sentence


def _certainty(ranking: pd.DataFrame) -> str:
    best, others = ranking.iloc[0], ranking[ranking["rank"] > 1]
    is_surely_dearer = others["above_best_low"] > 0
    if not is_surely_dearer.all():
        winners = "them" if len(ranking) - len(others) > 1 else "it"
        return (
            f"The data cannot tell {winners} apart from {joined(list(others['policy'][~is_surely_dearer]))}"
        )
    is_sampled = best["cost_low"] < best["cost_high"]
    return (
        f"The lead over {others['policy'].iloc[0]} is more than chance" if len(others) and is_sampled else ""
    )


def _breaches(ranking: pd.DataFrame) -> str:
    best, keeping = ranking.iloc[0], ranking.loc[ranking["limit_breaches"] == 0, "policy"]
    if not best["limit_breaches"]:
        return ""
    rest = f"; the cheapest policy that keeps them is {keeping.iloc[0]}" if len(keeping) else ", as all do"
    return f"But {best['policy']} breaks the stock limits{rest}"
