"""A weekly history of A, B and C, after which it is Monday 30 June 2025. In tables, | ends a row."""

import numpy as np

from simengine.model.history import Calendar, History

WEEKS = Calendar("week", np.datetime64("2025-01-06"))
MONTHS = Calendar("month", np.datetime64("2023-06-01"))


def past(*items, calendar=WEEKS, **more):
    items = items or ("A", "B", "C")
    more.setdefault("keys", ("item",))
    return History(items, np.ones((len(items), 25)), np.full(len(items), 25), calendar, **more)


def given(values, items="ABC"):
    return {
        item: round(value, 6) for item, value in zip(items, values.tolist(), strict=False) if value == value
    }


def in_days(lines):
    """Each line's item, quantity, and days from today."""
    days = [None if time != time else round(7 * time, 6) for time in lines.time.tolist()]
    return list(zip(["ABC"[item] for item in lines.item], lines.quantity.tolist(), days, strict=True))


def warned(findings):
    """The items of the warnings, with * for one about the whole file."""
    return "".join(sorted({warning.item or "*" for warning in findings.warnings}))
