"""Each module of `studies` is a command, with the arguments and flags that its settings declare."""

import pkgutil
from collections.abc import Mapping
from dataclasses import MISSING
from importlib import import_module
from typing import Any

import click

from simengine import studies
from simengine.settings import Option, Settings
from simengine.settings.commands import COMMANDS


def commands() -> dict[str, type[Settings]]:
    """A study may declare its own settings. Those in `settings.commands` spare `--help` from importing it."""
    names = sorted(module.name for module in pkgutil.iter_modules(studies.__path__))
    return {name: COMMANDS.get(name) or member(name, f"{name.title()}Settings") for name in names}


def member(command: str, name: str) -> Any:
    return getattr(import_module(f"simengine.studies.{command}"), name)


def parameters(model: type[Settings]) -> list[click.Parameter]:
    declared = model.options().values()
    return [
        *(_argument(option) for option in declared if option.is_argument),
        *(_flag(option) for option in declared if option.has_flag),
        click.Option(["--json", "as_json"], is_flag=True, help="Print one JSON object instead of tables."),
    ]


def keywords(model: type[Settings], typed: Mapping[str, object]) -> dict[str, object]:
    """What was typed, as the study's keywords."""
    given: dict[str, object] = {}
    for name, option in model.options().items():
        value = typed.get(name, option.in_command)
        if option.is_argument and isinstance(value, tuple) and len(value) == 1:
            value = value[0]
        if value not in (None, ()):
            given[name] = value
    return given


def _argument(option: Option) -> click.Argument:
    is_required = option.default is MISSING
    metavar = option.kind.metavar if is_required else f"[{option.kind.metavar}]"
    if option.kind.repeatable:
        return click.Argument([option.name], required=is_required, nargs=-1, metavar=f"{metavar}...")
    return click.Argument([option.name], required=is_required, metavar=metavar)


def _flag(option: Option) -> click.Option:
    """A flag that is left out has no value, so that a settings file can give it one."""
    kind = option.kind
    text = f"{option.help}  [{option.shown_default}]" if option.shown_default else option.help
    if kind.typed_as is bool:
        flags = f"{option.flag}/{option.opposite_flag}" if option.opposite else option.flag
        return click.Option([flags, option.name], is_flag=True, default=None, help=text)
    return click.Option(
        [option.flag, option.name],
        type=click.Choice(kind.choices) if kind.choices else kind.typed_as,
        metavar=kind.metavar,
        multiple=kind.repeatable,
        help=text,
    )
