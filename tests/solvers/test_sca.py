import cvxpy as cp
import numpy as np
import pytest
from fa_opt_solvers.sca import surrogate_curvature
from hypothesis import given
from hypothesis import strategies as st

import fa_opt
from tests import oracle


def surrogate(sub, x):
    curvature = surrogate_curvature(sub.problem.paths, *sub.design[1:], sub.problem.weights)
    step = x - sub.positions
    return sub.mse + sub.gradient(sub.positions) @ step + step @ curvature @ step


def appendix_b(sub):
    """A, v and C of the paper's QP, term by term."""
    x, matrix, vector, constant = sub.positions, 0, 0, 0
    for gain, angle, b in zip(sub.problem.gains, sub.problem.angles, sub.transmit, strict=True):
        phi, w = 2 * np.pi * np.cos(angle[0]), np.conj(gain[0] * b) * sub.receive
        size, u = abs(w), phi * x - np.angle(w)
        pairs, q, gaps = np.outer(size, size), np.subtract.outer(u, u), np.subtract.outer(x, x)
        varphi = pairs * (np.sin(q) * phi + phi**2 * gaps)
        c = np.sum(pairs * (0.5 * phi**2 * gaps**2 + np.cos(q) + np.sin(q) * phi * gaps))
        c_tilde = np.sum(size * (np.cos(u) + np.sin(u) * phi * x - 0.5 * phi**2 * x**2))
        matrix += phi**2 * (size.sum() * np.diag(size) - pairs) + phi**2 * np.diag(size)
        vector += (varphi - varphi.T).sum(axis=1) + 2 * size * (phi**2 * x - np.sin(u) * phi)
        constant += c - 2 * c_tilde + 1
    return matrix, vector, constant


@pytest.mark.parametrize("seed", range(3))
def test_surrogate_is_that_of_appendix_b(seed):
    sub = oracle.random_subproblem(seed)
    matrix, vector, constant = appendix_b(sub)
    for x in np.random.default_rng(seed).uniform(0, 5, (30, 5)):
        expected = x @ matrix @ x - vector @ x + constant + np.sum(abs(sub.receive) ** 2)
        assert surrogate(sub, x) == pytest.approx(expected, rel=1e-10)


@given(st.integers(0, 1000), st.integers(1, 4), st.sampled_from([1e-3, 0.05, 1.0]))
def test_surrogate_touches_and_majorises_the_objective(seed, paths, distance):
    sub = oracle.random_subproblem(seed, paths=paths)
    assert surrogate(sub, sub.positions) == pytest.approx(sub.value(sub.positions))
    for x in sub.positions + distance * np.random.default_rng(seed).normal(size=(20, 5)):
        assert surrogate(sub, x) >= oracle.mse(sub.problem, x, sub.transmit, sub.receive) - 1e-12


@pytest.mark.parametrize("backend", ["cvxpy", "clarabel"])
def test_one_step_is_the_minimum_of_the_papers_qp(backend):
    sub = oracle.random_subproblem(4, length=2.5)
    matrix, vector, _ = appendix_b(sub)
    x = cp.Variable(5)
    constraints = [x[0] >= 0, x[4] <= 2.5, cp.diff(x) >= 0.5]
    cp.Problem(cp.Minimize(cp.quad_form(x, matrix) - vector @ x), constraints).solve()
    solver = fa_opt.make_solver(f"sca[backend={backend}, qps_per_round=1]")
    np.testing.assert_allclose(solver.step(sub), x.value, atol=1e-5)


@pytest.mark.parametrize("paths", [1, 3])
def test_both_back_ends_agree(paths):
    problem = oracle.random_problem(5, paths=paths, noise_power=5.0)
    slow, fast = (
        fa_opt.solve(problem, f"sca[backend={backend}]", max_iterations=15)
        for backend in ("cvxpy", "clarabel")
    )
    np.testing.assert_allclose(slow.history, fast.history, rtol=1e-5)
    np.testing.assert_allclose(slow.positions, fast.positions, atol=1e-3)
