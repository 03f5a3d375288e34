"""What the declaration of an option holds, and the typed settings that a study is given."""

from collections.abc import Mapping
from dataclasses import MISSING, FrozenInstanceError, dataclass, field, fields
from functools import cache
from typing import Any, Literal, Self, TypeVar, cast, dataclass_transform

from simengine.errors import InputError, OptionError, suggestion
from simengine.settings.kinds import Kind

Subject = Literal["history", "scenario"]
Group = TypeVar("Group", bound="Settings")


@dataclass(frozen=True)
class Option:
    name: str
    kind: Kind
    help: str
    default: object
    default_in_words: str = ""
    """For help, where the default is worked out later or is too long to print."""
    flag_name: str = ""
    """Where the flag is not the name, such as the singular of a repeatable one."""
    opposite: str = ""
    """The name of the flag that turns a switch off."""
    only_for: Subject | None = None
    by_position: bool = False
    """Python may give it without its keyword."""
    is_argument: bool = False
    """It has no flag on the command line, but a place."""
    in_command: object = None
    """For a keyword that only Python has, the value that the command line gives it."""
    in_manifest: bool = True
    """False where it cannot change a figure. Then an interrupted run resumes even if it has changed."""
    in_file: bool = True
    """Whether a settings file may hold it."""

    @property
    def flag(self) -> str:
        return "--" + (self.flag_name or self.name).replace("_", "-")

    @property
    def opposite_flag(self) -> str:
        return "--" + self.opposite.replace("_", "-") if self.opposite else ""

    @property
    def has_flag(self) -> bool:
        return not self.is_argument and self.in_command is None

    @property
    def shown_default(self) -> str:
        if self.default_in_words or self.kind.typed_as is bool or self.default in (None, (), MISSING):
            return self.default_in_words
        return ", ".join(self.default) if isinstance(self.default, tuple) else str(self.default)

    def checked(self, value: object) -> object:
        try:
            return None if value is None else self.kind.check(value)
        except ValueError as error:
            raise OptionError(self.name, str(error)) from None


def option(kind: Kind, help: str, default: object = None, **details: object) -> Any:
    """Declare a field of some `Settings`. The `details` are the other fields of `Option`."""
    return field(default=default, metadata={"kind": kind, "help": help, **details})


def history_option(kind: Kind, help: str, default: object = None, **details: object) -> Any:
    """Declare an option that a scenario refuses."""
    return option(kind, help, default, only_for="history", **details)


def argument(kind: Kind, help: str, default: object = MISSING) -> Any:
    """Declare what a command works on."""
    return option(kind, help, default, is_argument=True, in_manifest=False, in_file=False)


@dataclass_transform(frozen_default=True)
class Settings:
    """Checked, frozen values. A group of options is a subclass, and a study's settings inherit its groups.

    A subclass is a dataclass with this one `__init__`, since generating one for each slows `--help`.
    """

    stated: frozenset[str]
    """The options that were given, rather than left at their defaults."""

    def __init_subclass__(cls, kw_only: bool = False) -> None:
        dataclass(init=False, repr=False, eq=False, kw_only=kw_only)(cls)

    def __init__(self, **given: object) -> None:
        options = self.options()
        for name in given:
            if name not in options:
                raise InputError(f"unknown option {name!r}. {suggestion(name, options)}")
        for name, declared in options.items():
            value = given.get(name, declared.default)
            if value is MISSING:
                raise TypeError(f"the argument {name!r} is missing")
            vars(self)[name] = declared.checked(value)
        vars(self)["stated"] = frozenset(given)
        self.check_together()

    def __setattr__(self, name: str, value: object) -> None:
        raise FrozenInstanceError(name)

    def check_together(self) -> None:
        """Refuse options that contradict each other."""

    @classmethod
    @cache
    def options(cls) -> dict[str, Option]:
        """The class's own first, and then those of its groups in their order."""

        def distance(name: str) -> int:
            return next((place for place, group in enumerate(cls.__mro__) if name in vars(group)), 0)

        declared = sorted(
            (each for each in fields(cast(Any, cls)) if each.metadata), key=lambda each: distance(each.name)
        )
        return {
            each.name: Option(each.name, default=each.default, by_position=not each.kw_only, **each.metadata)
            for each in declared
        }

    @classmethod
    def of(cls, given: Mapping[str, object]) -> Self:
        """From values of any type, as they come from outside."""
        return cls(**given)

    @classmethod
    def overlaid(cls, earlier: Mapping[str, object], later: Mapping[str, object]) -> dict[str, object]:
        """Options from two places, such as a settings file and the command line. The later ones win."""
        return {**earlier, **later}

    def assuming(self, **values: object) -> Self:
        """With these for the options that have no value. They do not count as stated."""
        filled = self.of(values | {option.name: value for option, value in self.values().items()})
        vars(filled)["stated"] = self.stated
        return filled

    def part(self, group: type[Group]) -> Group:
        return group(**{name: vars(self)[name] for name in group.options()})

    def values(self) -> dict[Option, object]:
        """Each option that has a value."""
        values = {declared: vars(self)[name] for name, declared in self.options().items()}
        return {
            declared: value
            for declared, value in values.items()
            if value is not None and not (isinstance(value, tuple) and not value)
        }

    def refuse_unfit(self, subject: Subject) -> None:
        for declared in self.values():
            if declared.name in self.stated and declared.only_for not in (None, subject):
                raise InputError(
                    f"{declared.flag} applies to a {declared.only_for}, not to a {subject}; leave it out"
                )
