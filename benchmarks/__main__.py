"""python -m benchmarks [NAME ...]"""

import os
import platform
from importlib import import_module

import click
import pandas as pd

NAMES = (
    "reading",
    "catalogue",
    "replanning",
    "scale",
    "sparse",
    "moments",
    "piecewise",
    "bounds",
    "costs",
    "long_run",
    "features",
    "shared_limits",
    "networks",
    "fill_rate",
    "risk",
    "intervals",
    "outliers",
    "discount",
    "discount_paper",
)


@click.command()
@click.argument("names", nargs=-1, type=click.Choice(NAMES))
def main(names: tuple[str, ...]) -> None:
    """Run some of the benchmarks, or all. Keep the machine otherwise idle."""
    click.echo(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for name in names or NAMES:
        click.echo(f"\n## {name}\n")
        for finding in import_module(f"benchmarks.{name}").measure():
            is_table = isinstance(finding, pd.DataFrame)
            click.echo(finding.to_markdown(index=False, floatfmt=".3f") + "\n" if is_table else finding)


if __name__ == "__main__":
    main()
