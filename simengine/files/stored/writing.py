"""Writing files whole or not at all, never over an input, with users' text kept as text."""

import json
import math
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd

from simengine.errors import InputError, OutputError

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    """Control codes spelt out, so that a name cannot move a terminal's cursor."""
    return _CONTROL.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def spreadsheet_text(text: str) -> str:
    """A leading apostrophe stops a spreadsheet from running a cell as a formula."""
    looks_like_formula = text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r"))
    return "'" + text if looks_like_formula else text


def json_ready(value: object) -> object:
    if isinstance(value, dict):
        return {str(key): json_ready(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [json_ready(entry) for entry in value]
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def is_among(target: Path, inputs: Iterable[Path]) -> bool:
    return target.exists() and any(path.exists() and target.samefile(path) for path in inputs)


def refuse_overwrite(targets: Iterable[Path], inputs: Sequence[Path]) -> None:
    for target in targets:
        if is_among(target, inputs):
            raise InputError(f"{target} is an input and would be overwritten; choose another --out")


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be used as a folder ({error.strerror}); choose another --out"
        ) from None


class Staging:
    """Files are written under temporary names, and take their real ones only when all are complete."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.names = folder, list[str]()

    def path(self, name: str) -> Path:
        self.names.append(name)
        return self.temporary(name)

    def temporary(self, name: str) -> Path:
        return self.folder / f".partial-{os.getpid()}-{name}"


@contextmanager
def staged(folder: Path, inputs: Sequence[Path] = ()) -> Iterator[Staging]:
    make_folder(folder)
    staging = Staging(folder)
    try:
        yield staging
        refuse_overwrite((folder / name for name in staging.names), inputs)
        for name in staging.names:
            staging.temporary(name).replace(folder / name)
    except OSError as error:
        raise OutputError(
            f"{folder}: cannot write ({error.strerror or error}); free some space, or choose another --out"
        ) from None
    finally:
        for name in staging.names:
            staging.temporary(name).unlink(missing_ok=True)


def write_json(path: Path, document: Mapping[str, object]) -> None:
    path.write_text(json.dumps(json_ready(document), indent=1) + "\n", encoding="utf-8")


def _guarded(frame: pd.DataFrame) -> pd.DataFrame:
    frame = frame.rename(columns=lambda name: spreadsheet_text(str(name)))
    for name in frame.select_dtypes(["str", "object", "category"]):
        frame[name] = (
            frame[name]
            .astype("category")
            .map(lambda text: spreadsheet_text(str(text)), na_action="ignore")
            .astype("str")
        )
    return frame


def write_table(path: Path, parts: Iterable[pd.DataFrame]) -> None:
    """CSV or Parquet, by the suffix, a part at a time."""
    import pyarrow
    from pyarrow import csv, parquet

    is_csv, writer = path.suffix == ".csv", None
    with path.open("wb") as file:
        for part in parts:
            part = (
                _guarded(part)
                if is_csv
                else part.astype(dict.fromkeys(part.select_dtypes("category"), "str"))
            )
            table = pyarrow.Table.from_pandas(part, preserve_index=False)
            if writer is None and is_csv:
                file.write(part.head(0).to_csv(index=False, lineterminator="\n").encode())
                writer = csv.CSVWriter(
                    file, table.schema, write_options=csv.WriteOptions(include_header=False)
                )
            writer = writer or parquet.ParquetWriter(file, table.schema)
            writer.write_table(table)
        if writer is not None:
            writer.close()


def read_ledger(path: Path) -> pd.DataFrame:
    """A ledger that `write_table` wrote."""
    if path.suffix == ".parquet":
        return pd.read_parquet(path)
    ledger = pd.read_csv(path, dtype={"item": "str", "policy": "str"}, keep_default_na=False)
    unguarded = {
        name: name[1:]
        for name in ledger["item"].unique()
        if name[:1] == "'" and spreadsheet_text(name[1:]) == name
    }
    figures = [name for name in ledger.select_dtypes("integer") if name not in ("period", "adjusted")]
    return ledger.assign(item=ledger["item"].replace(unguarded)).astype(dict.fromkeys(figures, float))
