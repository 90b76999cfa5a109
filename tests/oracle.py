"""Plain NumPy twins of the compiled formulas, and the problems that tests share."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.distance import pdist

import fa_opt

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="../shared is absent")
SETTINGS = ["base", "many_users", "high_snr", "rayleigh", "many_antennas", "small"]


def channel(problem, positions):
    if hasattr(problem, "cosines"):
        along = np.einsum("...d,kpd->...kp", positions, problem.cosines)
    else:
        along = np.multiply.outer(positions, np.cos(problem.angles))
    phases = 2 * np.pi * along / problem.wavelength
    return (problem.gains * np.exp(1j * phases)).sum(axis=-1)


def mse(problem, positions, transmit, receive):
    errors = receive.conj() @ channel(problem, positions) * transmit - 1
    return np.sum(abs(errors) ** 2) + problem.noise_power * np.sum(abs(receive) ** 2)


def complex_normal(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def random_problem(seed, antennas=5, users=11, paths=1, noise_power=1.0, **rest):
    rng = np.random.default_rng(seed)
    gains, angles = complex_normal(rng, users, paths), rng.uniform(0, np.pi, (users, paths))
    return fa_opt.Problem(gains, angles, antennas, noise_power, **rest)


def random_paths_in_space(seed, users, paths):
    rng = np.random.default_rng(seed)
    vectors = rng.normal(size=(users, paths, 3))
    cosines = vectors[..., :2] / np.linalg.norm(vectors, axis=-1, keepdims=True)
    return complex_normal(rng, users, paths), cosines


def random_plane(seed, antennas=5, users=11, paths=1, noise_power=1.0, size=(2, 1.5), **rest):
    rays = random_paths_in_space(seed, users, paths)
    return fa_opt.Problem.on_plane(*rays, antennas, noise_power, size, **rest)


def least_distance(points):
    return pdist(np.reshape(points, (len(points), -1))).min(initial=np.inf)


def least_mses(channels, noise_power, starts=3, rounds=40, weights=1.0):
    """For a stack of channels: plain alternation of m and b, from several random phases."""
    count, size, users = channels.shape
    b = np.exp(2j * np.pi * np.random.default_rng(0).random((starts, count, 1, users)))
    for _ in range(rounds):
        arriving = channels * b
        covariance = noise_power * np.eye(size) + arriving @ arriving.conj().mT
        m = np.linalg.solve(covariance, (arriving * weights).sum(axis=-1, keepdims=True))
        response = m.conj().mT @ channels
        b = response.conj() / np.maximum(abs(response), abs(response) ** 2 / weights)
    noise = noise_power * np.sum(abs(m) ** 2, axis=(-1, -2))
    return np.min(np.sum(abs(response * b - weights) ** 2, axis=(-1, -2)) + noise, axis=0)


def random_subproblem(seed, make=random_problem, **sizes):
    """A subproblem at a design that is far from any optimum."""
    problem = make(seed, **sizes)
    rng = np.random.default_rng([seed, 1])
    design = fa_opt.Design(
        problem.project(np.sort(rng.uniform(0, problem.region.box.max(), problem.shape), axis=0)),
        np.exp(2j * np.pi * rng.random(problem.num_users)) * rng.random(problem.num_users),
        complex_normal(rng, problem.num_antennas) / 3,
    )
    return fa_opt.Subproblem(problem, design, mse(problem, *design))


def differences(function, point, step=1e-6):
    """Central finite differences, a row for each coordinate."""
    moves = step * np.eye(len(point))
    return np.array([(function(point + d) - function(point - d)) / (2 * step) for d in moves])


def reference(setting):
    """Pairs of a reference problem and its record."""
    records = json.loads((ROOT / "benchmarks" / "instances.json").read_text())
    return [
        (
            fa_opt.Problem(
                np.array(record["gains_re"]) + 1j * np.array(record["gains_im"]),
                record["angles"],
                record["num_antennas"],
                record["noise_power"],
            ),
            record,
        )
        for record in records
        if record["setting"] == setting
    ]
