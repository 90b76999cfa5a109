"""The two back ends of `sca`. Both minimise dᵀA d + qᵀd over the steps d that stay feasible."""

import functools
import threading
from typing import Any, Protocol

import clarabel
import numpy as np
from scipy import sparse

from fa_opt.kernels import Matrix, Vector


class QuadraticProgram(Protocol):
    def set_curvature(self, curvature: Matrix) -> None:
        """Set A."""

    def solve(self, gradient: Vector, slack: Vector) -> Vector:
        """The best step for q = gradient, from positions with these slacks."""


def _slack_used(size: int) -> Any:
    """The matrix that maps a step to the slack that it uses up."""
    return sparse.csc_array(
        sparse.eye_array(size + 1, size, k=-1) - sparse.eye_array(size + 1, size)
    )


class CvxpyProgram:
    """A parameterised (DPP) CVXPY problem, canonicalised once for each size."""

    def __init__(self, size: int) -> None:
        self._problem = _parameterised(size, threading.get_ident())

    def set_curvature(self, curvature: Matrix) -> None:
        # quad_form's eigenvalue check fails on a nearly singular A, so A goes in as FᵀF.
        values, vectors = np.linalg.eigh(curvature)
        self._problem.param_dict["factor"].value = (vectors * np.sqrt(np.maximum(values, 0))).T

    def solve(self, gradient: Vector, slack: Vector) -> Vector:
        return _solve(self._problem, gradient, slack)


@functools.lru_cache(maxsize=16)
def _parameterised(size: int, thread: int) -> Any:
    """The problem holds its parameters' values, so each thread has its own."""
    import cvxpy as cp  # It takes a second to import, which the direct back end is spared.

    step = cp.Variable(size, name="step")
    factor = cp.Parameter((size, size), name="factor", value=np.eye(size))
    gradient, slack = cp.Parameter(size, name="gradient"), cp.Parameter(size + 1, name="slack")
    problem = cp.Problem(
        cp.Minimize(cp.sum_squares(factor @ step) + gradient @ step),
        [_slack_used(size) @ step <= slack],
    )
    _solve(problem, np.zeros(size), np.ones(size + 1))
    return problem


def _solve(problem: Any, gradient: Vector, slack: Vector) -> Vector:
    """`problem.solve` in its three stages, less the validation and the objective's value."""
    problem.param_dict["gradient"].save_value(gradient)
    problem.param_dict["slack"].save_value(slack)
    data, chain, inverse = problem.get_problem_data("CLARABEL", solver_opts={})
    # A warm start would make the result depend on what was solved before.
    solution = chain.invert(chain.solve_via_data(problem, data, warm_start=False), inverse)
    return solution.primal_vars.get(problem.var_dict["step"].id, np.zeros_like(gradient))


class ClarabelProgram:
    """One Clarabel solver, whose data is updated in place."""

    def __init__(self, size: int) -> None:
        settings = clarabel.DefaultSettings()
        settings.verbose = False
        settings.max_threads = 1
        # Each of these could change the pattern of non-zeros, which `update` needs fixed.
        settings.presolve_enable = False
        settings.chordal_decomposition_enable = False
        settings.input_sparse_dropzeros = False
        # The data is at unit scale already, and the caller checks each point.
        settings.equilibrate_enable = False
        settings.iterative_refinement_enable = False
        self._upper = np.tril_indices(size)[::-1]  # The upper triangle, column by column.
        pattern = sparse.csc_array(np.triu(np.ones((size, size))) + np.eye(size))
        cones = [clarabel.NonnegativeConeT(size + 1)]
        self._solver = clarabel.DefaultSolver(
            pattern, np.zeros(size), _slack_used(size), np.ones(size + 1), cones, settings
        )

    def set_curvature(self, curvature: Matrix) -> None:
        self._solver.update(P=(2 * curvature[self._upper]).tolist())

    def solve(self, gradient: Vector, slack: Vector) -> Vector:
        self._solver.update(q=gradient.tolist(), b=slack.tolist())
        return np.array(self._solver.solve().x)
