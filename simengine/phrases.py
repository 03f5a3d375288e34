"""Counts and lists in messages."""


def listed(names: list[str], most: int = 8) -> str:
    shown = ", ".join(names[:most])
    return f"{shown} and {len(names) - most:,} more" if len(names) > most else shown


def joined(names: list[str]) -> str:
    """All of them, with an "and" before the last."""
    *others, last = names
    return f"{', '.join(others)} and {last}" if others else last


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def quantity(units: float) -> str:
    """Whole units, unless they are few."""
    return f"{units:,.0f}" if abs(units) >= 10 else f"{units:.2g}"
