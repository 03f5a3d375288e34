"""Arrays that belong together, and are joined and selected from as one."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from simengine.arrays import Flags, Ints


@dataclass(frozen=True)
class Columns:
    """A table whose fields all have a first axis of rows."""

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        def column(name: str) -> object:
            values = [getattr(part, name) for part in parts]
            return (
                type(values[0]).joined(values) if isinstance(values[0], Columns) else np.concatenate(values)
            )

        return cls(*(column(field.name) for field in fields(cls)))

    def select(self, rows: Ints | Flags) -> Self:
        values = (getattr(self, field.name) for field in fields(self))
        return type(self)(
            *(each.select(rows) if isinstance(each, Columns) else each[rows] for each in values)
        )
