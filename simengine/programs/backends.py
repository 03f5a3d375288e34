"""HiGHS and Clarabel behind one interface. Every status is checked here."""

import math
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING, Literal, NamedTuple

import clarabel
import highspy
import numpy as np
from scipy import sparse

from simengine.arrays import Flags, Floats, Ints
from simengine.errors import SolverError
from simengine.programs.program import Linear, Matrix, Program, Solution, Sparse

if TYPE_CHECKING:
    from cvxpy import Constraint, Expression, Problem

Method = Literal["simplex", "primal", "ipm"]
_HIGHS = highspy.HighsModelStatus
# A tree this small is searched sooner than the heuristics are run.
_FEW_INTEGERS = 12
_HEURISTICS = ("feasibility_jump", "rens", "rins", "root_reduced_cost")
# Codes of HiGHS.
_MINIMISE, _DUAL_SIMPLEX, _PRIMAL_SIMPLEX, _FEASIBLE_POINT = 1, 1, 4, 2
# Step fraction and regularisation. A degenerate model that stalls in Clarabel often yields to other settings.
_ATTEMPTS = ((0.99, 1e-8), (0.99, 1e-10), (0.9, 1e-8), (0.7, 1e-10))
_FEW_COLUMNS = 3000


class NoSolutionError(SolverError):
    """The rows and bounds contradict each other."""


class UnboundedError(SolverError):
    """The objective can fall without end."""


class OutOfTimeError(SolverError):
    """The time limit came before any feasible point."""


class _Bounds(NamedTuple):
    """Those of the rows, and then of the columns. An equality is neither capped nor floored."""

    lower: Floats
    upper: Floats
    fixed: Flags
    capped: Flags
    floored: Flags


class Backend(ABC):
    """A program loaded into a solver. Bounds may change between solves."""

    def __init__(self, program: Program) -> None:
        self.matrix = program.matrix()
        self.lower, self.upper = program.lower.copy(), program.upper.copy()
        self.row_lower, self.row_upper = program.row_lower.copy(), program.row_upper.copy()
        # HiGHS calls a model with a NaN in it "optimal".
        if not np.isfinite(self.matrix.data).all():
            raise SolverError("the model has a coefficient that is not a finite number")

    def bound_columns(self, columns: Ints, lower: Floats | float, upper: Floats | float) -> None:
        self.lower[columns], self.upper[columns] = lower, upper

    def bound_rows(self, rows: Ints, lower: Floats | float, upper: Floats | float) -> None:
        self.row_lower[rows], self.row_upper[rows] = lower, upper

    def minimise(self, costs: Floats, method: Method = "simplex", seconds: float = math.inf) -> Solution:
        bounds = (self.lower, self.upper, self.row_lower, self.row_upper)
        if not np.isfinite(costs).all() or any(np.isnan(values).any() for values in bounds):
            raise SolverError("the model has a cost or bound that is not a number")
        return self._solve(costs, method, max(seconds, 0.0))

    def forget(self) -> None:  # noqa: B027 (only a solver that starts warm has anything to forget)
        """Make the next answer independent of earlier solves."""

    def _all_bounds(self) -> _Bounds:
        lower, upper = np.append(self.row_lower, self.lower), np.append(self.row_upper, self.upper)
        fixed = lower == upper
        return _Bounds(lower, upper, fixed, np.isfinite(upper) & ~fixed, np.isfinite(lower) & ~fixed)

    @abstractmethod
    def _solve(self, costs: Floats, method: Method, seconds: float) -> Solution: ...


class Highs(Backend):
    """Linear and mixed-integer programs. A second solve starts from the first one's basis."""

    def __init__(self, program: Program) -> None:
        super().__init__(program)
        self._integer = bool(program.integer.any())
        self._columns = np.arange(program.width, dtype=np.int32)
        self._rows = np.arange(len(self.row_lower), dtype=np.int32)
        self._highs = highspy.Highs()
        options = {"output_flag": False, "threads": 1, "mip_rel_gap": 1e-7, "mip_abs_gap": 1e-9}
        if program.integer.sum() <= _FEW_INTEGERS:
            options |= {f"mip_heuristic_run_{name}": False for name in _HEURISTICS}
            options |= {"mip_heuristic_effort": 0.0, "mip_pscost_minreliable": 0}
        for option, value in options.items():
            self._check(self._highs.setOptionValue(option, value))
        matrix = self.matrix
        self._check(
            self._highs.passModel(
                *(
                    program.width,
                    len(self._rows),
                    matrix.nnz,
                    int(highspy.MatrixFormat.kRowwise),
                    _MINIMISE,
                    0.0,
                ),
                *(np.zeros(program.width), self.lower, self.upper, self.row_lower, self.row_upper),
                *(matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data),
                program.integer.astype(np.int32),
            )
        )

    def forget(self) -> None:
        self._highs.clearSolver()

    def add_rows(self, matrix: Matrix, lower: Floats) -> None:
        """Keeps the basis, for cutting planes."""
        matrix, upper = sparse.csr_array(matrix), np.full(len(lower), np.inf)
        entries = (
            matrix.nnz,
            matrix.indptr[:-1].astype(np.int32),
            matrix.indices.astype(np.int32),
            matrix.data,
        )
        self._check(self._highs.addRows(len(lower), lower, upper, *entries))
        self.row_lower, self.row_upper = np.append(self.row_lower, lower), np.append(self.row_upper, upper)
        self._rows = np.arange(len(self.row_lower), dtype=np.int32)

    def _solve(self, costs: Floats, method: Method, seconds: float) -> Solution:
        highs = self._highs
        self._check(highs.changeColsCost(len(costs), self._columns, costs))
        self._check(highs.changeColsBounds(len(costs), self._columns, self.lower, self.upper))
        self._check(highs.changeRowsBounds(len(self._rows), self._rows, self.row_lower, self.row_upper))
        status = self._run(method, seconds)
        if status == _HIGHS.kUnboundedOrInfeasible:
            self._check(highs.changeColsCost(len(costs), self._columns, np.zeros(len(costs))))
            status = (
                _HIGHS.kUnbounded if self._run(method, seconds) == _HIGHS.kOptimal else _HIGHS.kInfeasible
            )
        if status in (_HIGHS.kUnknown, _HIGHS.kSolveError, _HIGHS.kNotset):
            # Numerical trouble is specific to one algorithm and one starting basis.
            highs.clearSolver()
            status = self._run("simplex" if method == "ipm" else "ipm", seconds)
        if status == _HIGHS.kInfeasible:
            raise NoSolutionError("the model is infeasible")
        if status == _HIGHS.kUnbounded:
            raise UnboundedError("the model is unbounded")
        if status == _HIGHS.kTimeLimit:
            if not (self._integer and highs.getInfo().primal_solution_status == _FEASIBLE_POINT):
                raise OutOfTimeError("the time limit came before any feasible plan; allow more time")
        elif status != _HIGHS.kOptimal:
            raise SolverError(f"HiGHS stopped with status {highs.modelStatusToString(status)!r}")
        solution, objective = highs.getSolution(), highs.getObjectiveValue()
        bound = highs.getInfo().mip_dual_bound if self._integer else objective
        return Solution(np.array(solution.col_value), np.array(solution.row_dual), objective, bound)

    def _run(self, method: Method, seconds: float) -> highspy.HighsModelStatus:
        highs = self._highs
        highs.setOptionValue("solver", "choose" if self._integer else method.replace("primal", "simplex"))
        highs.setOptionValue("simplex_strategy", _PRIMAL_SIMPLEX if method == "primal" else _DUAL_SIMPLEX)
        # For an LP the limit counts all runs of one object.
        highs.setOptionValue("time_limit", seconds + (0 if self._integer else highs.getRunTime()))
        highs.run()
        return highs.getModelStatus()

    @staticmethod
    def _check(status: highspy.HighsStatus) -> None:
        if status == highspy.HighsStatus.kError:
            raise SolverError("HiGHS rejected the model")


class Clarabel(Backend):
    """Second-order cone programs, with an optional diagonal quadratic term in the objective."""

    def __init__(self, program: Program, squares: Floats | None = None, tolerance: float = 1e-8) -> None:
        super().__init__(program)
        if program.integer.any():
            raise SolverError("Clarabel takes no integer variables")
        width = program.width
        self._linear = sparse.vstack([self.matrix, sparse.eye_array(width)], format="csr")
        self._cones = Linear.stack([Linear.of(0.0, 0), *program.cones])
        self._kinds = [
            clarabel.SecondOrderConeT(kind) if isinstance(kind, int) else clarabel.PowerConeT(kind)
            for kind in program.cone_kinds
        ]
        self._squares = sparse.csc_array(
            sparse.diags_array(2 * (np.zeros(width) if squares is None else squares))
        )
        self._tolerance = tolerance
        self._pattern = b""
        self._stacked: Sparse | None = None

    def _solve(self, costs: Floats, method: Method, seconds: float) -> Solution:
        # Clarabel keeps `sides - stacked @ x` in a list of cones: zero, non-negative, then the program's.
        lower, upper, fixed, capped, floored = self._all_bounds()
        pattern = np.concatenate([fixed, capped, floored]).tobytes()
        if pattern != self._pattern:
            linear, cones = self._linear, self._cones.widened(len(costs))
            self._stacked = sparse.vstack(
                [linear[fixed], linear[capped], -linear[floored], -cones], format="csc"
            )
            self._pattern = pattern
        sides = np.concatenate([upper[fixed], upper[capped], -lower[floored], self._cones.constant])
        kinds = [clarabel.ZeroConeT(fixed.sum()), clarabel.NonnegativeConeT(capped.sum() + floored.sum())]
        answer = self._run(costs, sides, kinds + self._kinds, seconds)
        ends = np.cumsum([fixed.sum(), capped.sum(), floored.sum()])
        on_fixed, on_capped, on_floored, _ = np.split(np.array(answer.z), ends)
        duals = np.zeros(len(lower))
        duals[fixed] -= on_fixed
        duals[capped] -= on_capped
        duals[floored] += on_floored
        return Solution(np.array(answer.x), duals[: len(self.row_lower)], answer.obj_val, answer.obj_val)

    def _run(
        self, costs: Floats, sides: Floats, kinds: list[object], seconds: float
    ) -> clarabel.DefaultSolution:
        status = ""
        # "Almost solved" is set to mean solved to 1e-7, which is all that any caller needs.
        for step_fraction, regularisation in _ATTEMPTS:
            settings = clarabel.DefaultSettings()
            settings.verbose, settings.max_threads, settings.time_limit = False, 1, seconds
            settings.direct_solve_method = "qdldl" if len(costs) < _FEW_COLUMNS else "auto"
            settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = self._tolerance
            settings.reduced_tol_gap_abs = settings.reduced_tol_gap_rel = settings.reduced_tol_feas = 1e-7
            settings.max_step_fraction = step_fraction
            settings.static_regularization_constant = regularisation
            answer = clarabel.DefaultSolver(
                self._squares, costs, self._stacked, sides, kinds, settings
            ).solve()
            status = str(answer.status)
            if status in ("Solved", "AlmostSolved"):
                return answer
            if status.endswith("PrimalInfeasible"):
                raise NoSolutionError("the model is infeasible")
            if status.endswith("DualInfeasible"):
                raise UnboundedError("the model is unbounded")
            if status == "MaxTime":
                raise OutOfTimeError("the time limit came before any feasible plan; allow more time")
        raise SolverError(f"Clarabel stopped with status {status!r}")


class Cvxpy(Backend):
    """A program plus constraints written in cvxpy, for models that are solved once or are semidefinite."""

    def __init__(
        self, program: Program, constraints: Callable[["Expression"], list["Constraint"]], squares: Floats
    ) -> None:
        import cvxpy  # Slow to import, and most runs never need it.

        super().__init__(program)
        self._x = cvxpy.Variable(program.width)
        self._squares = cvxpy.sum_squares(cvxpy.multiply(np.sqrt(squares), self._x))
        self._constraints = constraints(self._x)

    def _solve(self, costs: Floats, method: Method, seconds: float) -> Solution:
        import cvxpy

        rows = cvxpy.hstack([self.matrix @ self._x, self._x])
        lower, upper, fixed, capped, floored = self._all_bounds()
        linear = []
        if fixed.any():
            linear.append(rows[fixed] == upper[fixed])
        if capped.any():
            linear.append(rows[capped] <= upper[capped])
        if floored.any():
            linear.append(rows[floored] >= lower[floored])
        objective = cvxpy.Minimize(costs @ self._x + self._squares)
        value = solve_cvxpy(cvxpy.Problem(objective, linear + self._constraints))
        return Solution(self._x.value, np.empty(0), value, value)


def load(program: Program) -> Backend:
    return Clarabel(program) if program.cones else Highs(program)


def minimise(program: Program, objective: Linear, method: Method = "simplex") -> tuple[float, Floats]:
    """Solve once; return the optimum and the variables' values."""
    solution = load(program).minimise(program.costs(objective), method)
    return solution.objective + float(objective.constant[0]), solution.values


def solve_cvxpy(problem: "Problem") -> float:
    """Solve a cvxpy problem on Clarabel. Through cvxpy, HiGHS can return a wrong optimum."""
    import cvxpy

    loose = {"reduced_tol_gap_abs": 1e-6, "reduced_tol_gap_rel": 1e-6, "reduced_tol_feas": 1e-6}
    try:
        with warnings.catch_warnings():
            # With these settings "inaccurate" means solved to 1e-6.
            warnings.filterwarnings("ignore", "Solution may be inaccurate")
            problem.solve(solver=cvxpy.CLARABEL, max_threads=1, **loose)
    except cvxpy.SolverError as error:
        raise SolverError(f"Clarabel failed: {error}") from error
    if problem.status in (cvxpy.INFEASIBLE, cvxpy.INFEASIBLE_INACCURATE):
        raise NoSolutionError("the model is infeasible")
    if problem.status not in (cvxpy.OPTIMAL, cvxpy.OPTIMAL_INACCURATE):
        raise SolverError(f"Clarabel stopped with status {problem.status!r}")
    return float(problem.value)
