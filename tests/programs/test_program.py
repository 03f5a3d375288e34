import numpy as np
import pytest

from simengine.solver import Program, minimise


def test_expressions_have_the_arithmetic_of_arrays():
    program = Program()
    x, y = program.variables(3), program.variables(1)
    values = np.array([2.0, 4, 8, 10])
    assert (x / 2 - [1, 0, 0]).at(values).tolist() == [0, 2, 4]
    assert (np.tri(3) @ x).at(values).tolist() == [2, 6, 14]
    assert (y - x).at(values).tolist() == (-(x - y)).at(values).tolist() == [8, 6, 2]


def test_lengths_that_do_not_fit_are_refused():
    program = Program()
    x, y = program.variables(3, lower=1), program.variables(2)
    for first, second in ((x, y), (y, x)):
        with pytest.raises(ValueError, match="do not fit together"):
            first + second
    with pytest.raises(ValueError, match="the objective has 3 entries"):
        minimise(program, x)
    assert minimise(program, x.sum() + 5)[0] == 8
