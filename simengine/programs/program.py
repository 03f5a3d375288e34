"""Linear and cone programs, built from blocks of variables and rows."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from simengine.arrays import Flags, Floats, Ints

Sparse: TypeAlias = sparse.csr_array
Matrix: TypeAlias = Sparse | Floats
Index = int | slice | Ints | Flags


class Linear:
    """A vector of affine expressions in a program's variables."""

    # Makes `array * expression` call our method instead of looping over the array.
    __array_ufunc__ = None

    def __init__(self, matrix: Matrix, constant: ArrayLike = 0.0) -> None:
        self.matrix = sparse.csr_array(matrix)
        self.constant: Floats = np.broadcast_to(np.asarray(constant, dtype=float), self.matrix.shape[0])

    @staticmethod
    def of(values: "Linear | ArrayLike", count: int) -> "Linear":
        """`count` expressions. A single expression or number is repeated."""
        if isinstance(values, Linear):
            if len(values) not in (1, count):
                raise ValueError(f"expressions of lengths {count} and {len(values)} do not fit together")
            return values if len(values) == count else values[np.zeros(count, dtype=int)]
        return Linear(sparse.csr_array((count, 1)), values)

    @staticmethod
    def stack(parts: Sequence["Linear"]) -> "Linear":
        width = max(part.matrix.shape[1] for part in parts)
        matrix = sparse.vstack([part.widened(width) for part in parts], format="csr")
        return Linear(matrix, np.concatenate([part.constant for part in parts]))

    def widened(self, width: int) -> Sparse:
        return sparse.csr_array(
            (self.matrix.data, self.matrix.indices, self.matrix.indptr), shape=(len(self), width)
        )

    def __len__(self) -> int:
        return len(self.constant)

    def __getitem__(self, index: Index) -> "Linear":
        rows = np.atleast_1d(np.arange(len(self))[index])
        return Linear(self.matrix[rows], self.constant[rows])

    def __add__(self, other: "Linear | ArrayLike") -> "Linear":
        if len(self) == 1 and isinstance(other, Linear) and len(other) != 1:
            return other + self
        other = Linear.of(other, len(self))
        width = max(self.matrix.shape[1], other.matrix.shape[1])
        return Linear(self.widened(width) + other.widened(width), self.constant + other.constant)

    def __mul__(self, factor: ArrayLike) -> "Linear":
        factors = np.broadcast_to(np.asarray(factor, dtype=float), len(self))
        matrix = self.matrix.copy()
        matrix.data = matrix.data * np.repeat(factors, np.diff(matrix.indptr))
        return Linear(matrix, self.constant * factors)

    def __truediv__(self, divisor: ArrayLike) -> "Linear":
        factor: Floats = 1 / np.asarray(divisor, dtype=float)
        return self.__mul__(factor)

    def __neg__(self) -> "Linear":
        return self * -1.0

    def __sub__(self, other: "Linear | ArrayLike") -> "Linear":
        subtracted = other if isinstance(other, Linear) else Linear.of(other, len(self))
        return self + -subtracted

    def __rsub__(self, other: ArrayLike) -> "Linear":
        return -self + other

    __radd__ = __add__
    __rmul__ = __mul__

    def mapped(self, matrix: Matrix) -> "Linear":
        """The product `matrix @ self`."""
        matrix = sparse.csr_array(matrix)
        return Linear(matrix @ self.matrix, matrix @ self.constant)

    __rmatmul__ = mapped

    def summed(self, groups: Ints, count: int) -> "Linear":
        """Add each expression to the total that `groups` names."""
        places = (groups, np.arange(len(self)))
        return self.mapped(sparse.csr_array((np.ones(len(self)), places), shape=(count, len(self))))

    def sum(self) -> "Linear":
        return self.mapped(np.ones((1, len(self))))

    def gathered(self, index: Ints) -> "Linear":
        """Like indexing, but -1 gives zero."""
        present = np.flatnonzero(index >= 0)
        return self[index[present]].summed(present, len(index))

    def previous(self) -> "Linear":
        """Each entry's predecessor, and zero for the first."""
        return self.gathered(np.arange(len(self)) - 1)

    def at(self, solution: Floats) -> Floats:
        return np.asarray(self.matrix @ solution[: self.matrix.shape[1]] + self.constant)


class Variables(Linear):
    def __init__(self, columns: Ints, width: int) -> None:
        count = len(columns)
        super().__init__(sparse.csr_array((np.ones(count), columns, np.arange(count + 1)), (count, width)))
        self.columns = columns


@dataclass(frozen=True)
class Solution:
    values: Floats
    duals: Floats
    """The objective's derivative by each row's bound."""
    objective: float
    bound: float
    """A proven lower bound; below `objective` only if an integer search was cut short."""


class Program:
    """Variables, rows and cones. A back end holds the objective and solves."""

    def __init__(self) -> None:
        self.lower: Floats = np.empty(0)
        self.upper: Floats = np.empty(0)
        self.integer: Flags = np.empty(0, dtype=bool)
        self.row_lower: Floats = np.empty(0)
        self.row_upper: Floats = np.empty(0)
        self.cones: list[Linear] = []
        # The size of each second-order cone, or the exponent of a power cone.
        self.cone_kinds: list[int | float] = []
        self._rows: list[Linear] = []

    @property
    def width(self) -> int:
        return len(self.lower)

    def variables(
        self, count: int, lower: ArrayLike = 0.0, upper: ArrayLike = np.inf, integer: ArrayLike = False
    ) -> Variables:
        first = self.width
        self.lower = np.append(self.lower, np.broadcast_to(lower, count))
        self.upper = np.append(self.upper, np.broadcast_to(upper, count))
        self.integer = np.append(self.integer, np.broadcast_to(integer, count))
        return Variables(np.arange(first, self.width), self.width)

    def free(self, count: int) -> Variables:
        return self.variables(count, -np.inf)

    def require(self, rows: Linear, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf) -> Ints:
        """Keep `rows` between the bounds, and return their indices."""
        first = len(self.row_lower)
        self._rows.append(rows)
        self.row_lower = np.append(self.row_lower, np.asarray(lower) - rows.constant)
        self.row_upper = np.append(self.row_upper, np.asarray(upper) - rows.constant)
        return np.arange(first, len(self.row_lower))

    def equal(self, rows: Linear, value: ArrayLike = 0.0) -> Ints:
        return self.require(rows, value, value)

    def accumulated(self, increments: Linear) -> Variables:
        """Running totals, as variables, so that long horizons stay sparse."""
        totals = self.free(len(increments))
        self.equal(totals - totals.previous() - increments)
        return totals

    def bound_norms(self, bounds: Linear, entries: Linear, groups: Ints) -> None:
        """Keep the Euclidean norm of each group of entries below that group's bound."""
        owner = np.concatenate([np.arange(len(bounds)), groups])
        self.cones.append(Linear.stack([bounds, entries])[np.argsort(owner, kind="stable")])
        self.cone_kinds += np.bincount(owner).tolist()

    def bound_squares(self, left: Linear, right: Linear, entries: Sequence[Linear]) -> None:
        """Keep the entries' sum of squares below 4 x left x right, element by element."""
        groups = np.tile(np.arange(len(left)), len(entries) + 1)
        self.bound_norms(left + right, Linear.stack([left - right, *entries]), groups)

    def bound_powers(self, first: Linear, second: Linear, entries: Linear, exponent: float) -> None:
        """Keep |entries| below first^exponent x second^(1 - exponent), element by element."""
        in_triples = np.arange(3 * len(first)).reshape(3, -1).T.ravel()
        self.cones.append(Linear.stack([first, second, entries])[in_triples])
        self.cone_kinds += [float(exponent)] * len(first)

    def matrix(self) -> Sparse:
        if not self._rows:
            return sparse.csr_array((0, self.width))
        return Linear.stack(self._rows).widened(self.width)

    def costs(self, objective: Linear) -> Floats:
        if len(objective) != 1:
            raise ValueError(f"the objective has {len(objective)} entries; give one, such as their sum()")
        return np.asarray(objective.widened(self.width).toarray()[0])
