"""Both solvers on programs whose answers are plain."""

import numpy as np
import pytest

from simengine.programs.backends import Clarabel, Highs, NoSolutionError, UnboundedError, minimise
from simengine.programs.program import Linear, Program


@pytest.mark.parametrize("backend", [Highs, Clarabel])
def test_a_dual_is_the_cost_of_raising_its_rows_bound(backend):
    program = Program()
    x = program.variables(3)
    program.require(x[0] + x[1], lower=10)
    program.require(x[0], upper=4)
    program.equal(x[2], 1)
    solution = backend(program).minimise(np.array([2.0, 5, 7]))
    assert solution.values == pytest.approx([4, 6, 1])
    assert solution.objective == pytest.approx(2 * 4 + 5 * 6 + 7)
    assert solution.duals == pytest.approx([5, 2 - 5, 7])


@pytest.mark.parametrize("backend", [Highs, Clarabel])
@pytest.mark.parametrize(
    ("bound", "error"), [({"upper": -1}, NoSolutionError), ({"lower": 1}, UnboundedError)]
)
def test_a_program_without_an_optimum_says_why(backend, bound, error):
    program = Program()
    program.require(program.variables(1), **bound)
    with pytest.raises(error):
        backend(program).minimise(np.array([-1.0]))


def test_a_norm_bounds_its_own_group():
    program = Program()
    norms = program.variables(2)
    program.bound_norms(norms, Linear.of([3, 5, 4, 12], 4), np.array([0, 1, 0, 1]))
    value, values = minimise(program, norms.sum() + 1)
    assert values == pytest.approx([5, 13])
    assert value == pytest.approx(19)
