"""The closed forms against CVXPY."""

import cvxpy as cp
import numpy as np
import pytest

from fa_opt.kernels import optimal_receive, optimal_transmit
from tests import oracle


@pytest.mark.parametrize("seed", range(4))
def test_transmit_update_is_the_minimum_of_its_qcqp(seed):
    sub = oracle.random_subproblem(seed, paths=2)
    channel, receive = sub.problem.channel(sub.positions), 2 * sub.receive
    b = cp.Variable(11, complex=True)
    cost = cp.sum_squares(cp.multiply(receive.conj() @ channel, b) - 1)
    cp.Problem(cp.Minimize(cost), [cp.abs(b) <= 1]).solve(solver="CLARABEL")
    transmit, misalignment = optimal_transmit(channel, receive)
    np.testing.assert_allclose(transmit, b.value, atol=2e-4)
    assert misalignment == pytest.approx(cost.value)


@pytest.mark.parametrize("seed", range(4))
def test_receive_update_is_the_least_squares_solution(seed):
    sub = oracle.random_subproblem(seed, paths=2)
    channel, transmit = sub.problem.channel(sub.positions), sub.design.transmit
    m = cp.Variable(5, complex=True)
    cost = cp.sum_squares((channel * transmit).conj().T @ m - 1) + cp.sum_squares(m)
    cp.Problem(cp.Minimize(cost)).solve(solver="CLARABEL")
    np.testing.assert_allclose(optimal_receive(channel, transmit), m.value, atol=1e-6)


def test_an_unheard_user_keeps_transmitting():
    assert optimal_transmit(np.array([[0, 2j]]), np.ones(1, complex))[0].tolist() == [1, -0.5j]


@pytest.mark.parametrize(("antennas", "length"), [(1, 1), (2, 0.5), (6, 6), (6, 2.6), (30, 20)])
def test_projection_is_the_nearest_feasible_point(antennas, length):
    problem = oracle.random_problem(0, antennas=antennas, length=length)
    matrix, limits = problem.constraints
    for point in np.random.default_rng(0).uniform(-2, length + 2, (5, antennas)):
        x = cp.Variable(antennas)
        spaced = [x[1:] - x[:-1] >= 0.5] if antennas > 1 else []
        program = cp.Problem(cp.Minimize(cp.sum_squares(x - point)), [x >= 0, x <= length, *spaced])
        program.solve(solver="CLARABEL", tol_gap_abs=1e-11, tol_gap_rel=1e-11)
        nearest = problem.project(point)
        np.testing.assert_allclose(nearest, x.value, atol=1e-5)
        assert (matrix @ nearest <= limits + 1e-12).all()
        assert problem.is_feasible(point) == (matrix @ point <= limits).all()
