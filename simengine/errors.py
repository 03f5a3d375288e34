"""The errors that simengine raises on purpose."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Self


class InputError(ValueError):
    """A file, option or argument is wrong. The message names the place and the remedy."""

    def within(self, place: str) -> Self:
        """The same error, saying in which file it lies."""
        if not str(self).startswith(place):
            self.args = (f"{place}: {self.args[0]}", *self.args[1:])
        return self


class OptionError(InputError):
    """An option's value is wrong. The command line says the same with the flag in place of the keyword."""

    def __init__(self, keyword: str, reason: str) -> None:
        super().__init__(keyword, reason)
        self.keyword, self.reason = keyword, reason

    def __str__(self) -> str:
        return f"{self.args[0]} {self.reason}"


@dataclass(frozen=True)
class Choice:
    """One way to read a file."""

    text: str
    options: Mapping[str, object]
    """The Python keywords that choose it."""

    @property
    def flags(self) -> str:
        """The same, to paste into a command."""
        # These, and difflib below, are imported late because `--help` imports this module.
        import shlex
        import subprocess

        arguments = []
        for key, value in self.options.items():
            if key == "day_first":
                arguments.append("--day-first" if value else "--month-first")
                continue
            for entry in value if isinstance(value, list | tuple) else [value]:
                arguments += [f"--{key}", str(entry)]
        return subprocess.list2cmdline(arguments) if os.name == "nt" else shlex.join(arguments)


class AmbiguityError(InputError):
    """A file can be read in more than one way. Each of `choices` has the options that settle it."""

    def __init__(self, question: str, choices: Sequence[Choice]) -> None:
        super().__init__(question, choices)
        self.choices = tuple(choices)

    def lines(self) -> list[str]:
        lines = [self.args[0]]
        for number, choice in enumerate(self.choices, 1):
            lines += [f"  {number}. {choice.text}", f"     {choice.flags}"]
        return lines

    def __str__(self) -> str:
        return "\n".join(self.lines())


class InfeasibleError(InputError):
    """No plan can keep all the limits. The message names those that conflict."""


class UnsuitedError(InputError):
    """A policy cannot plan for this problem. The message names one that can."""


class SolverError(RuntimeError):
    """A solver stopped without an answer that can be trusted."""


class PolicyError(RuntimeError):
    """A policy failed, or asked for something that is not an order."""


class OutputError(RuntimeError):
    """A result could not be written. Nothing is left half-written."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or else all of them."""
    import difflib

    choices = sorted(known)
    nearest = difflib.get_close_matches(word, choices, n=1)
    return f"Did you mean {nearest[0]!r}?" if nearest else f"Choose from: {', '.join(choices)}."
