import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests import oracle

sizes = st.fixed_dictionaries(
    {"antennas": st.integers(1, 9), "users": st.integers(1, 20), "paths": st.integers(1, 3)}
)


@given(st.integers(0, 1000), sizes)
def test_value_and_derivatives_match_numpy_and_finite_differences(seed, size):
    sub = oracle.random_subproblem(seed, **size)
    x = sub.positions + 0.01

    def value(positions):
        return oracle.mse(sub.problem, positions, sub.transmit, sub.receive)

    assert sub.value(x) == pytest.approx(value(x), rel=1e-12)
    np.testing.assert_allclose(sub.gradient(x), oracle.differences(value, x), atol=1e-6)
    np.testing.assert_allclose(sub.hessian(x), oracle.differences(sub.gradient, x), atol=1e-5)


def test_channel_and_mse_hold_in_physical_units():
    problem = oracle.random_problem(1, paths=2, noise_power=0.3, wavelength=0.005, max_power=4)
    rng = np.random.default_rng(0)
    design = problem.uniform_positions(), *(oracle.complex_normal(rng, n) for n in (11, 5))
    np.testing.assert_allclose(problem.channel(design[0]), oracle.channel(problem, design[0]))
    assert problem.mse(*design) == pytest.approx(oracle.mse(problem, *design), rel=1e-12)


def test_subproblem_is_read_only():
    sub = oracle.random_subproblem(0)
    for array in (sub.positions, sub.transmit, sub.receive, sub.problem.gains, *sub.constraints):
        with pytest.raises(ValueError, match="WRITEABLE"):
            array.setflags(write=True)
    with pytest.raises(AttributeError):
        sub.iteration = 2
    with pytest.raises(AttributeError):
        sub.problem.length = 100
