"""Finding policies, demand generators and demos by name. The built-in ones register as anyone's would."""

import sys
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from simengine.errors import InputError, suggestion


@cache
def registered(group: str) -> dict[str, metadata.EntryPoint]:
    return {entry.name: entry for entry in metadata.entry_points(group=f"simengine.{group}")}


def load(group: str, name: str, noun: str) -> Any:
    """What the name stands for. Anyone may register anything, so the caller checks it."""
    entries = registered(group)
    if name not in entries:
        raise InputError(f"unknown {noun} {name!r}. {suggestion(name, entries)}")
    try:
        return entries[name].load()
    except ImportError as error:
        package = entries[name].module.split(".")[0]
        found = sys.modules.get(package)
        if found is not None and not Path(found.__file__ or "").with_name("py.typed").exists():
            place = found.__file__ or next(iter(found.__path__))
            raise InputError(f"{place} hides the installed package {package!r}; rename it") from None
        raise InputError(f"the {noun} {name!r} cannot be loaded: {error}") from error
