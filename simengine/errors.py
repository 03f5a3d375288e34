"""The errors that simengine raises on purpose."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """A file, option or argument is wrong. The message names the place and the remedy."""


class InfeasibleError(InputError):
    """No plan can keep all the limits. The message names those that conflict."""


class SolverError(RuntimeError):
    """A solver stopped without an answer that can be trusted."""


class PolicyError(RuntimeError):
    """A policy failed, or asked for something that is not an order."""


class OutputError(RuntimeError):
    """A result could not be written. Nothing is left half-written."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or else all of them."""
    choices = sorted(known)
    nearest = difflib.get_close_matches(word, choices, n=1)
    return f"Did you mean {nearest[0]!r}?" if nearest else f"Choose from: {', '.join(choices)}."
