"""Other people's optimisers on our problem, each set up as well as we know how."""

import functools
import math
from typing import Any

import casadi
import numpy as np
from pymoo.algorithms.soo.nonconvex.pso import PSO
from pymoo.core.problem import Problem as PymooProblem
from pymoo.optimize import minimize
from scipy.optimize import differential_evolution

import fa_opt
from fa_opt.kernels import Matrix, Vector, update_transceivers

_INNER_ROUNDS = 30


@functools.cache
def _ipopt(antennas: int, users: int) -> Any:
    """min Σ max(0, 1 − |mᴴh|)² + ‖m‖², with exact derivatives. Built once for each size."""
    x, real, imag = (casadi.SX.sym(name, antennas) for name in ("x", "real", "imag"))
    rates, sizes = casadi.SX.sym("rates", users), casadi.SX.sym("sizes", users)
    cosines, sines = casadi.cos(rates @ x.T), casadi.sin(rates @ x.T)
    level = casadi.sqrt(
        (cosines @ real + sines @ imag) ** 2 + (sines @ real - cosines @ imag) ** 2 + 1e-300
    )
    program = {
        "x": casadi.vertcat(x, real, imag),
        "p": casadi.vertcat(rates, sizes),
        "f": casadi.sumsqr(casadi.fmax(0, 1 - sizes * level))
        + casadi.sumsqr(real)
        + casadi.sumsqr(imag),
        "g": x[1:] - x[:-1],
    }
    options: dict[str, Any] = {
        "print_time": False,
        "ipopt": {"print_level": 0, "sb": "yes", "tol": 1e-6},
    }
    return casadi.nlpsol("ipopt", "ipopt", program, options)


def ipopt(problem: fa_opt.Problem) -> float:
    """From the paper's start, as `joint` is."""
    unit, size = problem.normalised, problem.num_antennas
    positions = unit.uniform_positions()
    _, receive = update_transceivers(unit.paths, positions, np.ones(unit.num_users, complex))
    found = _ipopt(size, unit.num_users)(
        x0=np.concatenate([positions, receive.real, receive.imag]),
        p=np.concatenate([2 * np.pi * np.cos(unit.angles[:, 0]), np.abs(unit.gains[:, 0])]),
        lbx=[0] * size + [-math.inf] * 2 * size,
        ubx=[unit.length] * size + [math.inf] * 2 * size,
        lbg=unit.min_spacing,
    )
    return float(found["f"])


def _layouts(unit: fa_opt.Problem, points: Matrix) -> Matrix:
    """Every point of the unit cube is a feasible layout, so no penalty is needed."""
    return np.sort(points) * unit.free_length + unit.min_spacing * np.arange(unit.num_antennas)


def _scores(unit: fa_opt.Problem, points: Matrix) -> Vector:
    """The MSE of a whole population after some updates of m and b, vectorised in NumPy."""
    phases = _layouts(unit, points)[..., None] * 2 * np.pi * np.cos(unit.angles[:, 0])
    channels = unit.gains[:, 0] * np.exp(1j * phases)
    transmit = np.ones((len(points), 1, unit.num_users))
    for _ in range(_INNER_ROUNDS):
        arriving = channels * transmit
        covariance = np.eye(unit.num_antennas) + arriving @ arriving.conj().mT
        receive = np.linalg.solve(covariance, arriving.sum(axis=2, keepdims=True))
        response = receive.conj().mT @ channels
        transmit = response.conj() / np.maximum(abs(response), abs(response) ** 2)
    errors = np.sum(abs(response * transmit - 1) ** 2, axis=(1, 2))
    return np.asarray(errors + np.sum(abs(receive) ** 2, axis=(1, 2)))


def _finished(unit: fa_opt.Problem, point: Vector) -> float:
    """The MSE of the winning layout once its transceivers have converged."""
    return fa_opt.solve(unit, "fpa", start=_layouts(unit, point)).mse


def pymoo_pso(problem: fa_opt.Problem) -> float:
    """30 particles for 100 generations."""
    unit = problem.normalised

    class Positions(PymooProblem):
        def _evaluate(self, points: Matrix, out: dict[str, Any], *_: Any, **__: Any) -> None:
            out["F"] = _scores(unit, points)

    cube = Positions(n_var=unit.num_antennas, xl=0.0, xu=1.0)
    return _finished(unit, minimize(cube, PSO(pop_size=30), ("n_gen", 100), seed=0).X)


def scipy_de(problem: fa_opt.Problem) -> float:
    """About 30 members for 100 generations, as for the swarm."""
    unit = problem.normalised
    found = differential_evolution(
        lambda points: _scores(unit, points.T),
        [(0, 1)] * unit.num_antennas,
        popsize=math.ceil(30 / unit.num_antennas),
        maxiter=100,
        tol=0,
        polish=False,
        vectorized=True,
        updating="deferred",
        rng=0,
    )
    return _finished(unit, found.x)
