"""The papers' experiments, one module per paper. `simengine reproduce` finds them through entry points."""

import time
from collections.abc import Callable
from typing import ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")


def timed(
    work: Callable[Arguments, Answer], *arguments: Arguments.args, **options: Arguments.kwargs
) -> tuple[Answer, float]:
    """The answer, and the seconds that it took."""
    start = time.perf_counter()
    answer = work(*arguments, **options)
    return answer, time.perf_counter() - start
