"""Columns of text that behave alike in pandas 3 and in 2.3, to which statsforecast holds its users."""

from collections.abc import Iterator
from contextlib import contextmanager

import pandas as pd


@contextmanager
def arrow_texts() -> Iterator[None]:
    """Within this, "str" is Arrow's text, as it always is from pandas 3 on. It serves as a decorator too."""
    if pd.__version__.startswith("2."):
        with pd.option_context("future.infer_string", True):
            yield
    else:
        yield
