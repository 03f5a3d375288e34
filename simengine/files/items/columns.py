"""The `--column ROLE=HEADING` option."""

import re
from collections.abc import Sequence

from simengine.errors import Choice, InputError, suggestion
from simengine.files.items.roles import Kind
from simengine.files.lexicon.buying import known_roles
from simengine.files.lexicon.words import plain
from simengine.files.reading import Findings
from simengine.files.tables.sheet import Sheet

IGNORE, ITEM = "ignore", "item"
_WITH_UNIT = r"(lead_time|due_in)_(day|working_day|week|month|period)s"
_SYNONYMS = {
    "incoming": "on_order",
    "allocated": "reserved",
    "committed": "reserved",
    "due_date": "due",
    "expiry_date": "expiry",
    "bin": "lot",
    "warehouse": "location",
    "cost": "unit_cost",
    "moq": "minimum_order",
    "name": "location",
    "parent": "supplied_by",
    "none": IGNORE,
}


def parsed(columns: Sequence[str]) -> list[tuple[str, str]]:
    """Each role, with its heading."""
    pairs, known = [], {*known_roles(), *Kind.SUPPLIERS.roles, *Kind.LOCATIONS.roles, ITEM, IGNORE}
    for given in columns:
        written, _, heading = given.partition("=")
        role = _role_and_unit(written)[0]
        if role not in known:
            raise InputError(f"--column {given!r}: no role is called {written!r}. {suggestion(role, known)}")
        if not heading.strip():
            raise InputError(f"--column {given!r} names no heading; write ROLE=HEADING")
        pairs.append((role, heading.strip()))
    return pairs


def _role_and_unit(written: str) -> tuple[str, str]:
    role = re.sub(r"[\s-]+", "_", written.strip().lower())
    if timed := re.fullmatch(_WITH_UNIT, role):
        return timed[1], timed[2].replace("_", " ")
    return _SYNONYMS.get(role, role), ""


def stated_units(sheet: Sheet, columns: Sequence[str]) -> dict[int, str]:
    """From such as `lead_time_days=Wait`."""
    units: dict[int, str] = {}
    for written, _, heading in (given.partition("=") for given in columns):
        if unit := _role_and_unit(written)[1]:
            units |= dict.fromkeys(named_in(sheet, heading.strip()), unit)
    return units


def named_in(sheet: Sheet, heading: str) -> list[int]:
    """The columns with this heading. "column 3" is the third, for a heading that is blank or not unique."""
    numbered = [column for column in sheet.columns if _tidy(heading) == f"column{column + 1}"]
    return sheet.matches(heading) or numbered


def answer(sheet: Sheet, role: str, column: int) -> str:
    is_unique = len(sheet.matches(sheet.name(column))) == 1
    return f"{role}={sheet.name(column) if is_unique else f'column {column + 1}'}"


def choices(sheet: Sheet, role: str, columns: list[int]) -> list[Choice]:
    found = []
    for column in columns[:8]:
        examples = ", ".join(sheet.sample.texts(column)[:3])
        text = f"{sheet.name(column)!r}, with {examples}"
        found.append(Choice(text, {"column": [answer(sheet, role, column)]}))
    return found


def refuse_unused(columns: Sequence[str], findings: Sequence[Findings], roles: Sequence[str] = ()) -> None:
    """Refuse a `--column` whose heading none of the files had; with `roles`, only one for those."""
    headings = [heading for found in findings for heading in found.uses]
    present = set(map(_tidy, headings))
    for role, heading in parsed(columns):
        if _tidy(heading) in present or (roles and role not in roles):
            continue
        advice = suggestion(heading, set(headings)) if headings else "No such file is given."
        raise InputError(
            f"--column {role}={heading}: no stock file, order list, or table of items, suppliers or "
            f"locations has this heading. {advice}"
        )


def _tidy(heading: str) -> str:
    return re.sub(r"[\s_]+", "", plain(heading))
