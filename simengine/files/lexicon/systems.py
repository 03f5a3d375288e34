"""Recognising the export of a well-known system by its set of columns."""

import tomllib
from dataclasses import dataclass, field
from functools import cache
from importlib import resources

from simengine.files.lexicon.words import squeezed


@dataclass(frozen=True)
class KnownSystem:
    """An entry of systems.toml."""

    title: str = ""
    signature: list[str] = field(default_factory=list)
    date: list[str] = field(default_factory=list)
    item: list[str] = field(default_factory=list)
    name: list[str] = field(default_factory=list)
    quantity: list[str] = field(default_factory=list)
    document: list[str] = field(default_factory=list)
    voided: str = ""
    kind: str = ""
    demand: list[str] = field(default_factory=list)
    returns: list[str] = field(default_factory=list)
    other: list[str] = field(default_factory=list)


@cache
def known_systems() -> list[KnownSystem]:
    file = resources.files("simengine.files.lexicon") / "systems.toml"
    entries = tomllib.loads(file.read_text(encoding="utf-8"))
    systems = []
    for title, entry in entries.items():
        model = entries.get(entry.pop("like", None), {})
        systems.append(KnownSystem(title.split(",")[0], **model | entry))
    return systems


def system_of(headings: list[str]) -> KnownSystem:
    """The system whose signature fits best, or one that says nothing."""
    present = set(map(squeezed, headings))
    fitting = [system for system in known_systems() if present.issuperset(map(squeezed, system.signature))]
    return max(fitting, key=lambda system: len(system.signature), default=KnownSystem())
