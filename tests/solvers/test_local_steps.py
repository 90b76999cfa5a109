import numpy as np
import pytest

import fa_opt
from tests import oracle


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("length", [2.2, 5.0])
def test_pdip_ends_at_a_kkt_point(seed, length):
    sub = oracle.random_subproblem(seed, paths=1 + seed % 2, length=length)
    x, multipliers, value = fa_opt.make_solver("pdip").minimise(sub)
    matrix, limits = sub.constraints
    slack = limits - matrix @ x
    gradient = oracle.differences(lambda x: oracle.mse(sub.problem, x, *sub.design[1:]), x)
    assert slack.min() > 0
    assert multipliers.min() > 0
    assert np.linalg.norm(gradient + matrix.T @ multipliers) < 1e-6 * value
    assert slack @ multipliers < 1e-8 * value


@pytest.mark.parametrize("seed", range(4))
def test_pgd_ends_at_a_fixed_point_of_the_projected_step(seed):
    sub = oracle.random_subproblem(seed, length=3.5)
    x = fa_opt.make_solver("pgd").step(sub)
    assert sub.value(x) < sub.mse
    np.testing.assert_allclose(sub.project(x - 0.01 * sub.gradient(x)), x, atol=1e-4)


def test_the_compact_array_stands_at_the_least_spacing():
    result = fa_opt.solve(oracle.random_problem(0, wavelength=2.0), "fpa[layout=compact]")
    assert result.positions.tolist() == [0, 1, 2, 3, 4]
