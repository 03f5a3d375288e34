"""The settings file: a command's options as TOML, so that what was settled once can be repeated."""

import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from simengine.errors import InputError, suggestion
from simengine.files.reading import Reading
from simengine.files.tables.text import read_text

VERSION = 1
NAME = "settings.toml"
_FILES = ("stock", "system", "item_table", "forecasts")
_POLICIES = ("policy", "policies")
_SHARES = ("service_level", "discounts")
_FIGURES = (
    "holding_cost shortage_cost unit_cost setup_cost capacity lead_time review_period lost_sales "
    "test_periods paths seed replan_every window jobs batch_size ledger_format "
    "supplier_cost supplier_saving contract_periods"
)
# Where to write and which cluster to use are left out, as a file that is passed around should decide neither.
KEYS = (*Reading.model_fields, *_FILES, *_POLICIES, *_SHARES, *_FIGURES.split())


def read_settings(path: Path) -> dict[str, Any]:
    """The options as Python keywords. Paths in the file are relative to the file."""
    try:
        document = tomllib.loads(read_text(path))
        version = document.pop("version", VERSION)
        if version != VERSION:
            raise InputError(f"settings of version {version!r} cannot be read; upgrade simengine")
        options = dict(_option(key.replace("-", "_"), value, path.parent) for key, value in document.items())
        Reading(**{key: value for key, value in options.items() if key in Reading.model_fields})
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path}: this is not valid TOML ({error}); correct it") from None
    except InputError as error:
        raise error.within(str(path)) from None
    return options


def _option(key: str, value: Any, folder: Path) -> tuple[str, Any]:
    if key in ("month_first", "backlog") and isinstance(value, bool):
        return "day_first" if key == "month_first" else "lost_sales", not value
    key = "discounts" if key == "discount" else key
    if key not in KEYS:
        raise InputError(f"unknown key {key!r}. {suggestion(key, KEYS)}")
    entries = value if isinstance(value, list) else [value]
    if key in _FILES:
        if not isinstance(value, str):
            raise InputError(f"{key} must be a path, not {value!r}")
        return key, folder / value
    if key in _POLICIES and not all(map(_is_a_name, entries)):
        raise InputError(f"{key} must name built-in or installed policies; give your own code with --policy")
    if key in _SHARES:
        shares = [_share(entry) for entry in entries]
        return key, shares if key == "discounts" or len(shares) != 1 else shares[0]
    return key, value


def _is_a_name(policy: object) -> bool:
    """A settings file never imports code."""
    return isinstance(policy, str) and ":" not in policy


def _share(value: Any) -> Any:
    try:
        return float(value[:-1]) / 100 if isinstance(value, str) and value.endswith("%") else value
    except ValueError:
        return value


def settings_text(options: Mapping[str, Any], folder: Path) -> str:
    """The file to write into `folder`. What was given as a Python object is named in a comment."""
    document: dict[str, Any] = {"version": VERSION}
    unwritten = []
    for key in KEYS:
        value = options.get(key)
        value = np.asarray(value).tolist() if isinstance(value, np.ndarray | np.generic) else value
        entries = list(value) if isinstance(value, list | tuple) else [value]
        if value is None or not entries:
            continue
        if key in _FILES and isinstance(value, str | os.PathLike):
            document[key] = _from(folder, Path(value))
        elif all(_is_a_name(e) if key in _POLICIES else isinstance(e, str | int | float) for e in entries):
            document[key] = entries if isinstance(value, list | tuple) else value
        else:
            unwritten.append(key)
    comment = f"# Not in this file, so give again: {', '.join(unwritten)}\n" if unwritten else ""
    return comment + tomli_w.dumps(document)


def _from(folder: Path, file: Path) -> str:
    try:
        return Path(os.path.relpath(file.resolve(), folder.resolve())).as_posix()
    except ValueError:  # On another drive.
        return file.resolve().as_posix()
