"""python -m benchmarks.mutation [PATH ...]"""

import difflib
import queue
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import click

from benchmarks.mutation.mutants import Mutant, draw
from benchmarks.mutation.trying import Suite, copy_project, is_killed

ROOT = Path(__file__).resolve().parents[2]
SCOPE = {
    "simulator": "simulation contract model/trial.py",
    "scoring": "scoring",
    "plan and discount": "studies/plan.py studies/discount.py runs/today.py runs/discounts",
    "forecast": "forecast",
    "policies": "../policies tuning solver/demand_sets.py solver/plain.py solver/expected_cost.py "
    "solver/dynamic/minimax.py solver/dynamic/renewal.py solver/rules/classes.py solver/rules/closed_form.py "
    "solver/rules/planning.py solver/stationary",
}


def _modules(paths: tuple[Path, ...]) -> list[Path]:
    usual = [ROOT / "simengine" / name for names in SCOPE.values() for name in names.split()]
    files = [file for path in paths or usual for file in (path.rglob("*.py") if path.is_dir() else [path])]
    return sorted(file.resolve().relative_to(ROOT) for file in files)


@click.command()
@click.argument("paths", nargs=-1, type=click.Path(exists=True, path_type=Path))
@click.option("--count", default=200, show_default=True, help="How many mutants to draw.")
@click.option("--seed", default=0, show_default=True, help="Use a new one after changing the tests.")
@click.option("--tests", multiple=True, help="Only these tests, for a quick look. Repeatable.")
@click.option("--jobs", default=2, show_default=True)
def main(paths: tuple[Path, ...], count: int, seed: int, tests: tuple[str, ...], jobs: int) -> None:
    """Plant random faults, one at a time, and show those that the quick tests let through."""
    with tempfile.TemporaryDirectory() as scratch:
        copies = [copy_project(ROOT, Path(scratch).resolve() / str(job)) for job in range(jobs)]
        mutants, places = draw(copies[0], _modules(paths), count, seed)
        suite, idle = Suite(copies[0], tests, jobs), queue.SimpleQueue[Path]()
        for copy in copies:
            idle.put(copy)

        def attempt(mutant: Mutant) -> bool:
            copy = idle.get()
            killed = is_killed(copy, mutant, suite.meeting(mutant))
            if not killed:
                source = (copy / mutant.path).read_text()
                changes = difflib.ndiff(source.splitlines(), mutant.applied_to(source).splitlines())
                lines = [f"  {line[0]} {line[1:].strip()}" for line in changes if line[0] in "+-"]
                click.echo("\n".join([f"survived: {mutant.path}:{mutant.line}", *lines]))
            idle.put(copy)
            return killed

        with ThreadPoolExecutor(jobs) as pool:
            killed = sum(pool.map(attempt, mutants))
    click.echo(f"Killed {killed} of {len(mutants)}, drawn from {places:,} places with seed {seed}.")


if __name__ == "__main__":
    main()
