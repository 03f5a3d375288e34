"""The multi-stage robust LP: the one form to which inventory and covering problems are lowered."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from simengine.arrays import Flags, Floats, Ints
from simengine.model.uncertainty import Support
from simengine.programs.program import Sparse

HERE_AND_NOW = -1
"""The stage of a decision that sees nothing."""
NO_BASE = -1


@dataclass(frozen=True, eq=False)
class Structure:
    """The part of a robust LP that fixes its counterpart's matrix. Arrays have one entry per node."""

    uncertainty: Support
    revealed: Ints
    """The stage at which each coordinate of z becomes known."""
    stage: Ints
    """A decision may depend on coordinates revealed at this stage or before. Rows have -1."""
    is_decision: Flags
    integer: Flags
    base: Ints
    """The earlier row that a row adds to, or -1."""
    nominal: Flags
    """Rows that need hold only once: with their base row at z = 0, and their decisions at `typical`."""
    typical: Floats
    soft: Flags
    """Rows that give way, as little as possible, when there is no feasible rule."""
    has_lower: Flags
    has_upper: Flags
    term_rows: Ints
    term_decisions: Ints
    term_weights: Floats
    slope_rows: Ints
    slope_coordinates: Ints
    view: Ints
    views: Flags
    """(views, coordinates): a decision may depend only on the coordinates in its `view`."""

    @cached_property
    def key(self) -> tuple[object, ...]:
        arrays = [values for values in vars(self).values() if isinstance(values, np.ndarray)]
        return (self.uncertainty, *(values.tobytes() for values in arrays))

    @property
    def nodes(self) -> int:
        return len(self.stage)

    @property
    def dimension(self) -> int:
        return len(self.revealed)

    @cached_property
    def weights(self) -> Sparse:
        """(nodes, nodes): each row's weights on the decisions."""
        return sparse.csr_array((self.term_weights, (self.term_rows, self.term_decisions)), (self.nodes,) * 2)

    def allowed(self) -> Flags:
        """(nodes, coordinates): the coefficients that a non-anticipative rule may use."""
        return np.asarray((self.revealed <= self.stage[:, None]) & self.views[self.view])

    def markovian(self) -> Flags:
        """The coefficients on the latest coordinates that each decision may see."""
        return np.asarray(np.equal(self.revealed, self.stage[:, None]) & self.views[self.view])


@dataclass(frozen=True)
class RobustLP:
    """Minimise each objective in turn, keeping every node within its bounds for every z in the set.

    A node is a decision, which a rule makes a function of z, or a row:
    `base row + sum(weight * decision) + sum(slope * z) + constant`.
    """

    structure: Structure
    lower: Floats
    upper: Floats
    constant: Floats
    slopes: Floats
    objectives: tuple[int, ...]
    """Decisions that see nothing, most important first."""


class _Nodes(NamedTuple):
    """A block of nodes. Each field is one value for all of them, or one for each."""

    lower: ArrayLike
    upper: ArrayLike
    constant: ArrayLike = 0.0
    stage: ArrayLike = HERE_AND_NOW
    is_decision: ArrayLike = False
    integer: ArrayLike = False
    base: ArrayLike = NO_BASE
    nominal: ArrayLike = False
    soft: ArrayLike = False
    view: ArrayLike = 0


class Builder:
    """Collects blocks of decisions and rows. Every method returns or takes arrays of node numbers."""

    def __init__(self, uncertainty: Support, revealed: Ints, typical: Floats | None = None) -> None:
        self._typical = np.zeros(len(revealed)) if typical is None else typical
        self._uncertainty, self._revealed = uncertainty, revealed
        self._count, self._views = 0, [np.ones(len(revealed), dtype=bool)]
        self._nodes: list[Floats] = []
        self._terms: list[Floats] = [np.empty((3, 0))]
        self._slopes: list[Floats] = [np.empty((3, 0))]

    def narrow_view(self, coordinates: Flags) -> None:
        """The decisions from now on see only these."""
        self._views.append(coordinates)

    def decisions(
        self, stage: ArrayLike, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf, integer: bool = False
    ) -> Ints:
        """One decision for each entry of `stage`."""
        nodes = _Nodes(
            lower, upper, stage=stage, is_decision=True, integer=integer, view=len(self._views) - 1
        )
        return self._block(np.shape(stage), nodes)

    def rows(
        self,
        shape: int | tuple[int, ...],
        lower: ArrayLike = -np.inf,
        upper: ArrayLike = np.inf,
        constant: ArrayLike = 0.0,
        base: ArrayLike = NO_BASE,
        nominal: bool = False,
        soft: bool = False,
    ) -> Ints:
        return self._block(shape, _Nodes(lower, upper, constant, base=base, nominal=nominal, soft=soft))

    def running_rows(
        self, count: int, lower: ArrayLike, upper: ArrayLike, constant: ArrayLike = 0.0, soft: bool = False
    ) -> Ints:
        """Rows that each add to the one before."""
        base = np.append(NO_BASE, self._count + np.arange(count - 1))
        return self.rows(count, lower, upper, constant, base, soft=soft)

    def add(self, rows: ArrayLike, decisions: ArrayLike, weights: ArrayLike = 1.0) -> None:
        self._terms.append(np.array(np.broadcast_arrays(rows, decisions, weights), float).reshape(3, -1))

    def expose(self, rows: ArrayLike, coordinates: ArrayLike, slopes: ArrayLike) -> None:
        """Make rows depend on z directly."""
        self._slopes.append(np.array(np.broadcast_arrays(rows, coordinates, slopes), float).reshape(3, -1))

    def build(self, *objectives: int) -> RobustLP:
        lower, upper, constant, stage, is_decision, integer, base, nominal, soft, view = np.hstack(
            self._nodes
        )
        term_rows, term_decisions, weights = np.hstack(self._terms)
        slope_rows, slope_coordinates, slopes = np.hstack(self._slopes)
        counts = weights != 0
        structure = Structure(
            uncertainty=self._uncertainty,
            revealed=self._revealed,
            stage=stage.astype(np.int64),
            is_decision=is_decision > 0,
            integer=integer > 0,
            base=base.astype(np.int64),
            nominal=nominal > 0,
            typical=self._typical,
            soft=soft > 0,
            has_lower=np.isfinite(lower),
            has_upper=np.isfinite(upper),
            term_rows=term_rows[counts].astype(np.int64),
            term_decisions=term_decisions[counts].astype(np.int64),
            term_weights=weights[counts],
            slope_rows=slope_rows.astype(np.int64),
            slope_coordinates=slope_coordinates.astype(np.int64),
            view=view.astype(np.int64),
            views=np.array(self._views),
        )
        return RobustLP(structure, lower, upper, constant, slopes, objectives)

    def _block(self, shape: int | tuple[int, ...], nodes: _Nodes) -> Ints:
        sizes = (shape,) if isinstance(shape, int) else shape
        block = np.empty((len(nodes), *sizes))
        for place, values in enumerate(nodes):
            block[place] = values
        first, self._count = self._count, self._count + block[0].size
        self._nodes.append(block.reshape(len(nodes), -1))
        return np.arange(first, self._count).reshape(block.shape[1:])
