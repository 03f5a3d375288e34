"""Fingerprints of a study's inputs, for its manifest and for resuming it."""

import hashlib
import inspect
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import joblib

from simengine.model.history import History, Origin
from simengine.model.scenario import Scenario
from simengine.report.result import Provenance, library_versions
from simengine.runs.catalogue import Catalogue


def provenance(
    subject: Catalogue | History | Scenario,
    data: object,
    settings: Mapping[str, Any],
    options: Mapping[str, Any] | None = None,
) -> Provenance:
    """`settings` go into the manifest. `options` are those that were given, for the settings file."""
    history = subject.history if isinstance(subject, Catalogue) else subject
    origin = history.origin if isinstance(history, History) else Origin()
    files = [data, *(settings.get(key) for key in ("system", "item_table", "forecasts", "stock"))]
    paths = (*(Path(file) for file in files if isinstance(file, str | os.PathLike)), *origin.paths)
    plain = {key: _plain(value) for key, value in {"data": data, **settings}.items() if value is not None}
    return Provenance(
        plain, _input_hash(subject), paths, None if options is None else origin.guesses | dict(options)
    )


def _input_hash(subject: Catalogue | History | Scenario) -> str:
    if isinstance(subject, Scenario):
        return hashlib.sha256((repr(subject.system) + repr(subject)).encode()).hexdigest()
    if isinstance(subject, History):
        history, described, more = subject, repr((subject.items, subject.calendar)), []
    else:
        history, own = subject.history, subject.own_forecasts
        described = repr(subject.system) + repr((history.items, history.calendar, list(subject.figures)))
        more = [*subject.figures.values(), *(vars(own).values() if own else ())]
    digest = hashlib.sha256(described.encode())
    for values in (history.demand, history.lengths, *more):
        digest.update(values.tobytes())
    return digest.hexdigest()


def _plain(value: object) -> object:
    if isinstance(value, list | tuple):
        return [_plain(entry) for entry in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value if isinstance(value, str | int | float) else type(value).__name__


def fingerprint(source: Provenance, policies: Mapping[str, Any], batches: list[int]) -> str:
    """Changes with the inputs, the settings, the libraries, and each policy's state and source file."""
    settings = {key: value for key, value in source.settings.items() if key != "data"}
    parts: list[object] = [source.input_hash, settings, library_versions(), batches]
    for name, policy in policies.items():
        try:
            parts += [name, joblib.hash(policy), Path(inspect.getfile(type(policy))).read_bytes()]
        except Exception:
            # What cannot be recognised again must never be resumed.
            parts.append(os.urandom(16))
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:24]
