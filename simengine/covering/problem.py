"""Stating a covering problem."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from simengine.arrays import Floats, Ints
from simengine.covering.sets import CoveringSet, Packing
from simengine.errors import InputError
from simengine.model.uncertainty import Support
from simengine.solver.rules.robust_lp import Builder, RobustLP


class CoveringProblem:
    """Minimise the worst `c @ x` such that `A @ x >= D @ xi + d` and `x >= 0`, for every xi in the set.

    Stages count from 0. A decision sees the uncertain values of its own stage and of earlier ones. `A` and
    `D` may be sparse.
    """

    def __init__(
        self,
        c: ArrayLike,
        A: Any,
        D: Any,
        d: ArrayLike,
        decision_stages: ArrayLike,
        uncertainty_stages: ArrayLike,
        uncertainty: CoveringSet,
    ) -> None:
        try:
            self.A, self.D = sparse.csr_array(A, dtype=float), sparse.csr_array(D, dtype=float)
            (rows, decisions), values = self.A.shape, self.D.shape[1]
            self.c, self.d = _vector(c, decisions, "c"), _vector(d, rows, "d")
            stages = (
                _vector(decision_stages, decisions, "decision_stages"),
                _vector(uncertainty_stages, values, "uncertainty_stages"),
            )
        except (ValueError, TypeError, IndexError) as error:
            raise InputError(f"the problem is malformed: {error}") from None
        if self.D.shape[0] != rows:
            raise InputError(
                f"A has {rows} rows and D has {self.D.shape[0]}; give both one row per constraint"
            )
        if not all(np.isfinite(part).all() for part in (self.A.data, self.D.data, self.c, self.d)):
            raise InputError("c, A, D and d must be finite; replace any NaN or infinity")
        if not all(((part >= 0) & (part == np.round(part))).all() for part in stages):
            raise InputError("stages must be whole numbers from 0")
        if not isinstance(uncertainty, CoveringSet) or (
            isinstance(uncertainty, Packing) and len(uncertainty.weights[0]) != values
        ):
            raise InputError(
                f"uncertainty must be a set from simengine.covering, over the {values} columns of D"
            )
        self.decision_stages: Ints = stages[0].astype(np.int64)
        self.uncertainty_stages: Ints = stages[1].astype(np.int64)
        self.uncertainty = uncertainty

    @property
    def dimension(self) -> int:
        return len(self.uncertainty_stages)

    def with_factors(
        self, loadings: Any, offset: ArrayLike = 0.0, stages: ArrayLike | None = None
    ) -> "CoveringProblem":
        """The problem whose uncertain values are `loadings @ factors + offset`, with the factors in the set.

        A vector of loadings scales each value. Rules then take factors, and keep their approximation factor.
        """
        matrix = sparse.csr_array(
            sparse.diags_array(np.asarray(loadings, dtype=float)) if np.ndim(loadings) == 1 else loadings
        )
        if matrix.shape[0] != self.dimension:
            raise InputError(
                f"loadings has {matrix.shape[0]} rows; give {self.dimension}: one per uncertain value"
            )
        d = self.d + self.D @ np.broadcast_to(offset, self.dimension)
        stages = self.uncertainty_stages if stages is None else stages
        return CoveringProblem(
            self.c, self.A, self.D @ matrix, d, self.decision_stages, stages, self.uncertainty
        )

    def normalised(self) -> tuple["CoveringProblem", float, float]:
        """The same problem with entries near 1, and the units of its decisions and of its prices."""
        sizes = abs(self.A).max(axis=1).toarray()
        rows = sparse.diags_array(1 / np.where(sizes > 0, sizes, 1))
        D, d = rows @ self.D, rows @ self.d
        unit, price = max(abs(D).max(), np.abs(d).max()) or 1.0, np.abs(self.c).max() or 1.0
        stages = self.decision_stages, self.uncertainty_stages
        return (
            CoveringProblem(self.c / price, rows @ self.A, D / unit, d / unit, *stages, self.uncertainty),
            unit,
            price,
        )

    def lower(self, uncertainty: Support, copies: int = 1, tie_break: bool = False) -> tuple[RobustLP, Ints]:
        """The robust LP and its decisions. xi is the sum of `copies` blocks of coordinates."""
        builder = Builder(uncertainty, np.tile(self.uncertainty_stages, copies))
        decisions, (worst, nominal) = builder.decisions(self.decision_stages, 0), builder.decisions([-1, -1])
        covers, A, D = builder.rows(len(self.d), lower=0, constant=-self.d), self.A.tocoo(), self.D.tocoo()
        builder.add(covers[A.row], decisions[A.col], A.data)
        for copy in range(copies):
            builder.expose(covers[D.row], copy * self.dimension + D.col, -D.data)
        for bound in (worst, nominal):
            builder.add(
                builder.rows(1, upper=0, nominal=bound == nominal),
                np.append(decisions, bound),
                np.append(self.c, -1),
            )
        return builder.build(*[worst, nominal][: 1 + tie_break]), decisions


def _vector(values: ArrayLike, length: int, name: str) -> Floats:
    vector = np.asarray(values, dtype=float)
    if vector.ndim and vector.shape != (length,):
        raise ValueError(f"{name} has shape {vector.shape}; give {length} entries")
    return np.broadcast_to(vector, length)
