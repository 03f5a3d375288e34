"""What it takes to repeat a study, and the manifest that records it."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path

from simengine.checks import as_list
from simengine.files.stored import settings as settings_file
from simengine.files.stored.writing import Staging, is_among, write_json
from simengine.model.history import Origin
from simengine.settings import Option, Settings

VERSION = 1
NAME = "manifest.json"
_LIBRARIES = ("inventory-simengine", "simpy", "numpy", "scipy", "pandas", "highspy", "clarabel", "cvxpy")


def library_versions() -> dict[str, str]:
    return {name: metadata.version(name) for name in _LIBRARIES}


@dataclass(frozen=True)
class Provenance:
    settings: dict[str, object]
    """For the manifest."""
    input_hash: str
    paths: tuple[Path, ...]
    """The inputs, which are never written over."""
    options: dict[Option, object] | None
    """For the settings file, if the study has one: what was stated, and what the reader guessed."""

    @staticmethod
    def of(
        settings: Settings, input_hash: str = "", origin: Origin | None = None, **used: object
    ) -> "Provenance":
        """`used` goes into the manifest as well: the data, and the names that policies came to have."""
        origin, declared = origin or Origin(), settings.options()
        recorded, stated = dict(used), {}
        for option, value in settings.values().items():
            # The default of an option for histories would be refused if it came back with a scenario.
            is_idle = option.only_for and option.name not in settings.stated and option.default is not None
            if option.in_manifest and not is_idle:
                recorded.setdefault(option.name, value)
            if option.in_file and option.name in settings.stated:
                stated[option] = value
        guessed = {declared[name]: guess for name, guess in origin.guesses.items() if _is_set(guess)}
        return Provenance(
            settings={name: _plain(value) for name, value in recorded.items()},
            input_hash=input_hash,
            paths=(*input_paths(settings), *origin.paths),
            options=guessed | stated if "settings" in declared else None,
        )

    def write_settings(self, staging: Staging) -> None:
        target = staging.folder / settings_file.NAME
        # A folder's own settings file, given again, stays as the person keeps it.
        if self.options is not None and not is_among(target, self.paths):
            text = settings_file.settings_text(self.options, staging.folder)
            staging.path(settings_file.NAME).write_text(text, encoding="utf-8", errors="replace")

    def write_manifest(self, staging: Staging, command: str, result: Mapping[str, object]) -> None:
        manifest = {
            "version": VERSION,
            "command": command,
            "settings": self.settings,
            "input_hash": self.input_hash,
            "libraries": library_versions(),
            "files": list(staging.names),
            "result": result,
        }
        write_json(staging.path(NAME), manifest)


def input_paths(settings: Settings) -> list[Path]:
    paths = []
    for option, value in settings.values().items():
        if option.kind.is_file:
            paths += [Path(entry) for entry in as_list(value) if isinstance(entry, str | os.PathLike)]
    return paths


def _is_set(guess: object) -> bool:
    return guess not in (None, (), [])


def _plain(value: object) -> object:
    if isinstance(value, list | tuple):
        return [_plain(entry) for entry in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value if isinstance(value, str | int | float) else type(value).__name__
