"""The `simengine` command. Studies are imported only when run, which keeps `--help` instant."""

import json
import sys
from contextlib import redirect_stdout
from functools import partial
from typing import Any

import click

import simengine
from simengine.cli import options
from simengine.cli.asking import with_answers
from simengine.errors import AmbiguityError, InputError, OutputError, PolicyError, SolverError
from simengine.phrases import counted

_files = click.argument("files", nargs=-1, required=True, metavar="FILE...")


def _run(study: str, *arguments: Any, as_json: bool, **settings: Any) -> None:
    from rich.console import Console

    from simengine.files.stored.writing import printable
    from simengine.report.terminal import show

    # A name that the terminal's encoding lacks must not end the run.
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        # Whatever a user's policy prints must not spoil the JSON.
        with redirect_stdout(sys.stderr):
            stated = {key: value for key, value in settings.items() if value not in (None, ())}
            result = with_answers(partial(getattr(simengine, study), *arguments), stated)
    except (InputError, PolicyError, SolverError, OutputError, MemoryError) as error:
        lines = error.lines() if isinstance(error, AmbiguityError) else [str(error)]
        message = "\n".join(map(printable, lines)) or "out of memory; try fewer paths, items or periods"
        click.echo(f"Error: {message}", err=True)
        raise SystemExit(2 if isinstance(error, InputError) else 1) from None
    if len(failures := getattr(result, "failures", ())):
        click.echo(
            f"Warning: {counted(len(failures), 'run')} of a policy on an item failed; see the notes.",
            err=True,
        )
    if as_json:
        click.echo(json.dumps(result.to_dict(), indent=1))
    else:
        show(result, Console(width=None if sys.stdout.isatty() else 120, highlight=False))
    if settings.get("out"):
        click.echo(f"Wrote the tables and report.html to {printable(settings['out'])}", err=True)


def _data(files: tuple[str, ...]) -> str | list[str] | None:
    return list(files) if len(files) > 1 else files[0] if files else None


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(package_name="inventory-simengine", prog_name="simengine")
def main() -> None:
    """Backtest inventory policies on your own demand, and decide what to order.

    Start with `simengine backtest`, which runs a synthetic demo.
    """


@main.command()
@click.argument("files", nargs=-1, metavar="[FILE]...")
@click.option(
    "--policy",
    "policies",
    multiple=True,
    metavar="NAME",
    help="Repeatable; a name or package.module:Class.  [base-stock, affine, sparse-ldr, dro, pap]",
)
@options.costs
@options.test_periods
@options.sampling
@click.option(
    "--replan-every", type=int, help="Periods between plans.  [history: 1; scenario: as the policy prefers]"
)
@click.option("--window", type=int, help="Periods that a rolling plan looks ahead.  [lead time + 6]")
@options.history
@click.option("--batch-size", type=int, help="Items that run together. It never changes the result.")
@options.reading
@click.option("--ledger-format", type=click.Choice(["csv", "parquet"]), help="[csv]")
@options.output
def backtest(files: tuple[str, ...], **settings: Any) -> None:
    """Compare policies out of sample, on a history or a scenario."""
    _run("backtest", _data(files), progress=True, keep_ledger=False, **settings)


@main.command()
@_files
@options.reading
@options.output
def inspect(files: tuple[str, ...], **settings: Any) -> None:
    """Say how a history was understood."""
    _run("inspect", _data(files), **settings)


@main.command()
@_files
@click.option("--stock", metavar="FILE", help="Each item's on_hand, with any on_order and due date.")
@click.option("--policy", metavar="NAME", help="[auto]")
@options.costs
@options.history
@options.reading
@options.output
def plan(files: tuple[str, ...], **settings: Any) -> None:
    """Decide today's orders from a history and the stock."""
    _run("plan", _data(files), progress=True, **settings)


@main.command()
@click.argument("file")
@click.option("--policy", metavar="NAME", help="[affine]")
@click.option(
    "--orders", metavar="LIST", help="Price your own fixed plan, such as 50,50,40, instead of optimising."
)
@click.option("--time-limit", type=float, metavar="SECONDS", help="Stop with the best linear rule so far.")
@options.costs
@options.output
def solve(file: str, orders: str | None, **settings: Any) -> None:
    """Make one plan for a scenario, and say what it guarantees."""
    quantities = orders and [click.FLOAT(quantity) for quantity in orders.replace(",", " ").split()]
    _run("solve", file, orders=quantities, **settings)


@main.command()
@click.argument("file")
@click.option("--time-limit", type=float, metavar="SECONDS", help="For each bound.  [60]")
@options.costs
@options.output
def bounds(file: str, **settings: Any) -> None:
    """Bound from below what any policy can guarantee in a scenario."""
    _run("bounds", file, **settings)


@main.command()
@_files
@click.option(
    "--discount",
    "discounts",
    type=options.Fraction(),
    multiple=True,
    help="Repeatable.  [0 to 50% in steps of 5]",
)
@click.option("--policy", metavar="NAME", help="The committed plan.  [advance-purchase]")
@click.option(
    "--supplier-cost", type=float, help="The supplier's own cost per unit; its gain is then profit."
)
@click.option("--supplier-saving", type=float, help="How much of that cost a commitment saves.")
@click.option("--contract-periods", type=int, help="For a history, the length of each contract.  [12]")
@options.costs
@options.test_periods
@options.sampling
@options.history
@options.reading
@options.output
def discount(files: tuple[str, ...], **settings: Any) -> None:
    """Find the advance-purchase discounts at which both sides gain."""
    _run("discount", _data(files), progress=True, **settings)


@main.command()
@click.argument("file")
@options.costs
@options.sampling
@options.output
def stress(file: str, **settings: Any) -> None:
    """Show costs as a scenario's demand distribution is contaminated."""
    _run("stress", file, **settings)


@main.command()
@click.argument("name", required=False)
@click.option("--full", is_flag=True, help="Run the large size, which can take many minutes.")
@options.output
def reproduce(name: str | None, **settings: Any) -> None:
    """Run one of the papers' experiments, or list them."""
    _run("reproduce", name, **settings)
