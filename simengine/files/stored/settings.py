"""The settings file: a command's options as TOML, so that what was settled once can be repeated."""

import os
import tomllib
from collections.abc import Mapping
from pathlib import Path

import tomli_w

from simengine.checks import as_list
from simengine.errors import InputError, suggestion
from simengine.files.tables.text import read_text
from simengine.settings import Option, Settings
from simengine.settings.commands import COMMANDS

VERSION = 1
NAME = "settings.toml"


def read_settings(path: Path, model: type[Settings]) -> dict[str, object]:
    """The command's options as Python keywords. Paths in the file are relative to the file.

    One file serves all commands, so its keys for other commands are passed over.
    """
    own = _by_key(model)
    sharing = [other for other in (model, *COMMANDS.values()) if "settings" in other.options()]
    known = {key for other in sharing for key in _by_key(other)}
    options: dict[str, object] = {}
    try:
        document = tomllib.loads(read_text(path))
        version = document.pop("version", VERSION)
        if version != VERSION:
            raise InputError(f"settings of version {version!r} cannot be read; upgrade simengine")
        for written, value in document.items():
            key = written.replace("-", "_")
            if key not in known:
                raise InputError(f"unknown key {key!r}. {suggestion(key, known)}")
            # An option's own name wins over its flag's, which another command may have written.
            if key in own and (key == own[key].name or own[key].name not in options):
                options[own[key].name] = _value(own[key], key, value, path.parent)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path}: this is not valid TOML ({error}); correct it") from None
    except InputError as error:
        raise InputError(str(error)).within(str(path)) from None
    return options


def _by_key(model: type[Settings]) -> dict[str, Option]:
    return {
        key: option
        for option in model.options().values()
        for key in (option.name, option.flag_name, option.opposite)
        if key and option.in_file
    }


def _value(option: Option, key: str, value: object, folder: Path) -> object:
    if option.kind.is_file:
        if not isinstance(value, str):
            raise InputError(f"{key} must be a path, not {value!r}")
        return value if option.kind.names_a_column(value, folder) else folder / value
    if option.kind.is_policy and not all(map(_is_a_name, as_list(value))):
        raise InputError(f"{key} must name built-in or installed policies; give your own code with --policy")
    value = option.checked(value)
    return not value if key == option.opposite else value


def _is_a_name(policy: object) -> bool:
    """A settings file never imports code."""
    return isinstance(policy, str) and ":" not in policy


def settings_text(values: Mapping[Option, object], folder: Path) -> str:
    """The file to write into `folder`. What was given as a Python object is named in a comment."""
    document: dict[str, object] = {"version": VERSION}
    unwritten = []
    for option, value in values.items():
        if (
            option.kind.is_file
            and isinstance(value, str | os.PathLike)
            and not option.kind.names_a_column(value)
        ):
            document[option.name] = _from(folder, Path(value))
        elif all(_can_be_written(option, entry) for entry in as_list(value)):
            document[option.name] = value
        else:
            unwritten.append(option.name)
    comment = f"# Not in this file, so give again: {', '.join(unwritten)}\n" if unwritten else ""
    return comment + tomli_w.dumps(document)


def _can_be_written(option: Option, entry: object) -> bool:
    return _is_a_name(entry) if option.kind.is_policy else isinstance(entry, str | int | float)


def _from(folder: Path, file: Path) -> str:
    try:
        return Path(os.path.relpath(file.resolve(), folder.resolve())).as_posix()
    except ValueError:  # On another drive.
        return file.resolve().as_posix()
