"""Where finished batches wait: in memory, or on disk so that an interrupted run can resume."""

import hashlib
import inspect
import json
import os
import shutil
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path

import joblib
import numpy as np

from simengine.contract import AnyPolicy
from simengine.files.stored.manifest import Provenance, library_versions
from simengine.files.stored.writing import staged
from simengine.scoring.outcome import Outcome

FOLDER = ".batches"
_VERSION = 1


def fingerprint(source: Provenance, policies: Mapping[str, AnyPolicy], batches: list[int]) -> str:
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


class Store:
    def __init__(self, out: Path | None = None, fingerprint: str = "", keep: bool = True) -> None:
        """Batches on disk are used only if they have the same `fingerprint` of inputs and settings."""
        self._root = None if out is None else out / FOLDER
        self._name, self._keep = f"v{_VERSION}-{fingerprint}", keep
        self._held: dict[int, Outcome] = {}
        self._numbers: set[int] = set()
        self.stale = False
        for folder in self._root.glob("v*-*") if self._root else ():
            if folder.name != self._name:
                self.stale = True
                shutil.rmtree(folder, ignore_errors=True)

    def put(self, number: int, outcome: Outcome) -> None:
        if self._root is None and not self._keep:
            return
        self._numbers.add(number)
        if self._root is None:
            self._held[number] = outcome
            return
        columns = {name: list(record) for name, record in outcome.records.items()}
        about = [columns, outcome.failures, outcome.notes, outcome.relaxed, outcome.missing_forecasts]
        arrays = [values for record in outcome.records.values() for values in record.values()]
        with staged(self._root / self._name) as staging:
            np.savez(
                staging.path(f"{number}.npz"),
                *arrays,
                about=json.dumps(about),
                items=outcome.items,
                hindsight=outcome.hindsight,
            )

    def get(self, number: int) -> Outcome | None:
        if self._root is None:
            return self._held.get(number)
        try:
            with np.load(self._root / self._name / f"{number}.npz", allow_pickle=False) as saved:
                columns, failures, notes, relaxed, missing = json.loads(str(saved["about"]))
                arrays = (saved[f"arr_{place}"] for place in range(len(saved)))
                records = {name: {key: next(arrays) for key in keys} for name, keys in columns.items()}
                failures = {
                    name: {int(item): text for item, text in failed.items()}
                    for name, failed in failures.items()
                }
                outcome = Outcome(
                    saved["items"], records, failures, notes, saved["hindsight"], tuple(relaxed), missing
                )
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            return None
        self._numbers.add(number)
        return outcome

    def __iter__(self) -> Iterator[Outcome]:
        for number in sorted(self._numbers):
            outcome = self.get(number)
            if outcome is None:
                raise OSError(f"batch {number} has gone from {self._root}")
            yield outcome

    def discard(self) -> None:
        if self._root is not None:
            shutil.rmtree(self._root, ignore_errors=True)
