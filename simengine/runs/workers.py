"""Running batches in this process, on the local cores, or on a Dask cluster."""

import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeVar

from simengine.errors import InputError, SolverError
from simengine.settings import Parallel

Task = TypeVar("Task")
Answer = TypeVar("Answer")
Advance = Callable[[float], None]
"""Told how much of a task has just been done."""
_ATTEMPTS = 4


@dataclass(frozen=True)
class Workers:
    settings: Parallel

    @property
    def are_several(self) -> bool:
        return self.settings.jobs != 1 or self.settings.scheduler is not None

    def tell(self, news: str) -> None:
        if self.settings.progress:
            print(news, file=sys.stderr)

    def each(
        self, work: Callable[..., Answer], tasks: Mapping[int, Task], sizes: Mapping[int, float], label: str
    ) -> Iterator[tuple[int, Answer]]:
        """Answers as they finish. In this process `work` also gets `advance`, to report within a task."""
        with self._bar(label, sum(sizes.values())) as update:
            done = 0.0
            for number, answer in self._answers(work, tasks, lambda step: update(advance=step)):
                done += sizes[number]
                update(completed=done)
                yield number, answer

    def _answers(
        self, work: Callable[..., Answer], tasks: Mapping[int, Task], advance: Advance
    ) -> Iterator[tuple[int, Answer]]:
        if self.settings.scheduler is not None:
            return _on_cluster(work, tasks, self.settings.scheduler)
        if self.settings.jobs == 1 or len(tasks) < 2:
            return ((number, work(task, advance=advance)) for number, task in tasks.items())
        return _on_cores(work, dict(tasks), self.settings.jobs)

    @contextmanager
    def _bar(self, label: str, total: float) -> Iterator[Callable[..., None]]:
        if not self.settings.progress or not total:
            yield lambda **_: None
            return
        from rich.console import Console
        from rich.progress import Progress

        console = Console(stderr=True)
        with Progress(console=console, transient=console.is_terminal) as bar:
            task = bar.add_task(label, total=total)
            yield lambda **change: bar.update(task, **change)


def _numbered(work: Callable[..., Answer], number: int, task: object) -> tuple[int, Answer]:
    return number, work(task)


def _on_cores(work: Callable[..., Answer], left: dict[int, Task], jobs: int) -> Iterator[tuple[int, Answer]]:
    import joblib
    from joblib.externals.loky.process_executor import TerminatedWorkerError

    deaths = 0
    while left:
        try:
            # Forking after a threaded solve hangs; loky starts its workers afresh.
            with joblib.parallel_config("loky", inner_max_num_threads=1):
                pool = joblib.Parallel(jobs, return_as="generator_unordered", batch_size=1, max_nbytes=None)
                answers = pool(
                    [joblib.delayed(_numbered)(work, number, task) for number, task in left.items()]
                )
            for number, answer in answers:
                del left[number]
                deaths = 0
                yield number, answer
        except TerminatedWorkerError:
            deaths += 1
            if deaths == _ATTEMPTS:
                raise SolverError(
                    "workers keep dying, perhaps for lack of memory; lower --jobs or --batch-size"
                ) from None


def _on_cluster(
    work: Callable[..., Answer], tasks: Mapping[int, Task], scheduler: object
) -> Iterator[tuple[int, Answer]]:
    try:
        import distributed
    except ImportError:
        raise InputError(
            '--scheduler needs Dask; in the project folder run: pip install ".[cluster]"'
        ) from None
    try:
        client: distributed.Client = scheduler
        if isinstance(scheduler, str):
            client = distributed.Client(scheduler, timeout=15, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {scheduler} ({error}); check the address") from None
    waiting = iter(tasks.items())
    running = distributed.as_completed(loop=client.loop)

    def top_up() -> None:
        # Only a few batches per thread are in flight, so that memory does not grow with the catalogue.
        while running.count() < 2 * max(sum(client.nthreads().values()), 1) and (task := next(waiting, None)):
            running.add(client.submit(_numbered, work, *task, pure=False))

    try:
        top_up()
        for future in running:
            yield future.result()
            top_up()
    except distributed.KilledWorker:
        raise SolverError("workers keep dying, perhaps for lack of memory; lower --batch-size") from None
    finally:
        if client is not scheduler:
            client.close()
