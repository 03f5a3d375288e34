"""Fingerprints of a study's inputs, for its manifest and for resuming it."""

import hashlib
import inspect
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import joblib

from simengine.model.scenario import Scenario
from simengine.studies.catalogue import Catalogue
from simengine.studies.result import Provenance, library_versions


def provenance(subject: Catalogue | Scenario, data: object, settings: Mapping[str, Any]) -> Provenance:
    digest = hashlib.sha256(repr(subject.system).encode())
    if isinstance(subject, Scenario):
        digest.update(repr(subject).encode())
    else:
        history, own = subject.history, subject.own_forecasts
        digest.update(repr((history.items, history.calendar, list(subject.figures))).encode())
        for values in (
            history.demand,
            history.lengths,
            *subject.figures.values(),
            *(vars(own).values() if own else ()),
        ):
            digest.update(values.tobytes())
    files = [data, *(settings.get(key) for key in ("system", "item_table", "forecasts", "stock"))]
    paths = tuple(Path(file) for file in files if isinstance(file, str | os.PathLike))
    plain = {key: _plain(value) for key, value in {"data": data, **settings}.items() if value is not None}
    return Provenance(plain, digest.hexdigest(), paths)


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
