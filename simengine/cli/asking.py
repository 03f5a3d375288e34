"""Putting the reader's questions to the person at the terminal."""

import sys
from collections.abc import Callable
from typing import TYPE_CHECKING

import click

from simengine.errors import AmbiguityError
from simengine.settings import Reading

if TYPE_CHECKING:
    from simengine.report.result import Result


def with_answers(study: Callable[..., "Result"], options: dict[str, object]) -> "Result":
    """Run the study, and run it again with each answer. Where nobody can answer, the question is an error."""
    from simengine.files.stored.writing import printable

    while True:
        try:
            return study(**options)
        except AmbiguityError as question:
            if not (sys.stdin and sys.stdin.isatty() and sys.stderr.isatty() and question.choices):
                raise
            click.echo("\n".join(map(printable, question.lines())), err=True)
            try:
                number = click.prompt(
                    "Which is right? (0 for none)", type=click.IntRange(0, len(question.choices)), err=True
                )
            except click.Abort:
                number = 0
            if not number:
                raise SystemExit(2) from None
            choice = question.choices[number - 1]
            click.echo(f"Next time, add {printable(choice.flags)}", err=True)
            options = Reading.overlaid(options, choice.options)
