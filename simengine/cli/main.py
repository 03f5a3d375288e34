"""The `simengine` command. Studies are imported only when run, which keeps `--help` instant."""

import io
import sys
from contextlib import redirect_stdout
from functools import partial

import click

from simengine.cli.asking import with_answers
from simengine.cli.commands import commands, keywords, member, parameters
from simengine.errors import AmbiguityError, InputError, OptionError, OutputError, PolicyError, SolverError
from simengine.settings import Settings


def _run(command: str, model: type[Settings], /, as_json: bool, **typed: object) -> None:
    import json

    from rich.console import Console

    from simengine.files.stored.writing import printable
    from simengine.report.terminal import show

    # A name that the terminal's encoding lacks must not end the run.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        # Whatever a user's policy prints must not spoil the JSON.
        with redirect_stdout(sys.stderr):
            result = with_answers(member(command, command), keywords(model, typed))
    except (InputError, PolicyError, SolverError, OutputError, MemoryError) as error:
        message = "\n".join(map(printable, _complaint(error, model)))
        click.echo(f"Error: {message}", err=True)
        raise SystemExit(2 if isinstance(error, InputError) else 1) from None
    if result.alarm:
        click.echo(f"Warning: {result.alarm}", err=True)
    if as_json:
        click.echo(json.dumps(result.to_dict(), indent=1))
    else:
        show(result.view(), Console(width=None if sys.stdout.isatty() else 120, highlight=False))
    if typed.get("out"):
        click.echo(f"Wrote the tables and report.html to {printable(str(typed['out']))}", err=True)


def _complaint(error: Exception, model: type[Settings]) -> list[str]:
    if isinstance(error, AmbiguityError):
        return error.lines()
    if isinstance(error, OptionError) and error.keyword in model.options():
        return [f"{model.options()[error.keyword].flag} {error.reason}"]
    return [str(error) or "out of memory; try fewer paths, items or periods"]


@click.group(
    commands=[
        click.Command(name, params=parameters(model), callback=partial(_run, name, model), help=model.__doc__)
        for name, model in commands().items()
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
@click.version_option(package_name="inventory-simengine", prog_name="simengine")
def main() -> None:
    """Backtest inventory policies on your own demand, and decide what to order.

    Start with `simengine backtest`, which runs a synthetic demo.
    """
