"""Tables with a row for each measure, of which only the units are demand."""

import numpy as np

from simengine.errors import AmbiguityError, Choice
from simengine.files.histories.roles.evidence import Evidence
from simengine.files.histories.roles.quantities import heading_score
from simengine.files.histories.rows.conditions import settled_columns
from simengine.files.lexicon.meaning import NOT_DEMAND, meaning_of
from simengine.files.tables.sheet import Sheet

_MEASURES = ("quantity", "sales", "amount", "money", "order", "total", *NOT_DEMAND)


def one_measure(sheet: Sheet, labels: list[int]) -> tuple[Sheet, int | None]:
    """Of rows for units, revenue and so on, those of units; and the column that tells them apart."""
    evidence, settled = Evidence(sheet), settled_columns(sheet)
    for column in labels:
        if sheet.sample.is_numeric[column] or not 2 <= evidence.count(column) <= 15:
            continue
        label, texts = sheet.labels(column)
        meanings = [meaning_of(text, sheet.languages) for text in texts]
        known = [
            meaning.has(*_MEASURES) and meaning.unknown <= 1 and not meaning.has("sku")
            for meaning in meanings
        ]
        scores = np.array([heading_score(meaning) for meaning in meanings])
        counts = np.bincount(label)
        is_even = counts.min() >= 0.5 * counts.max()
        is_named = sheet.meanings[column].has("measure") and any(known)
        is_plain = np.mean(known) >= 0.6 and sum(known) >= 2 and scores.max() > 0 and is_even
        is_plain = is_plain and not sheet.meanings[column].has(
            "product", "sku", "category", "channel", "party", "status"
        )
        if column in settled or not (
            is_named or (is_plain and any(not m.unknown for m in meanings) and np.ptp(scores) > 1)
        ):
            continue
        close = [place for place in np.argsort(-scores, kind="stable") if scores[place] > scores.max() - 1]
        if len(close) > 1 or scores.max() <= 0:
            raise AmbiguityError(
                f"{sheet.names([column])} names several measures; choose the one that is demand with --where",
                [
                    Choice(
                        f"the rows of {texts[place]!r}", {"where": [f"{sheet.handle(column)}={texts[place]}"]}
                    )
                    for place in np.argsort(-scores, kind="stable")[:3]
                ],
            )
        return sheet.leave_out(label != close[0], f"measures other than {texts[close[0]]!r}"), column
    return sheet, None
