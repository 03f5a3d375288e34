"""A history as it stands on the day of a decision."""

from dataclasses import replace

import numpy as np

from simengine.model.history import History


def as_of(history: History, today: str | None) -> History:
    """Only the whole periods before today."""
    return history if today is None else replace(history, today=np.datetime64(today))
