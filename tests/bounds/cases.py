"""Small problems, and their optima by plain enumeration."""

import itertools

import numpy as np

from tests import oracle


def varied(seed, antennas, paths=None):
    """Unequal powers, weights, and lines from tight to roomy, which the spacing does not divide."""
    rng = np.random.default_rng(seed)
    users, spacing = rng.integers(2, 6), rng.choice([0.05, 0.05, 0.031, 0.0])
    problem = oracle.random_problem(
        seed,
        antennas,
        users,
        paths=paths or 1 + seed % 3,
        noise_power=10 ** rng.uniform(-1, 0.7),
        max_power=rng.uniform(0.2, 3, users),
        wavelength=0.1,
        min_spacing=spacing,
        length=spacing * (antennas - 1) + [0.12, 0.004, 0, 0.07][seed % 4],
    )
    return problem.with_weights(rng.uniform(0.3, 2, users)) if seed % 2 else problem


def least_among(problem, layouts):
    """The least MSE that plain alternation reaches on these layouts."""
    channels = oracle.channel(problem, layouts) * np.sqrt(problem.max_power)
    return oracle.least_mses(channels, problem.noise_power, weights=problem.weights).min()


def grid(problem, points):
    offsets = np.linspace(0, problem.free_length, points)
    rising = itertools.combinations_with_replacement(offsets, problem.num_antennas)
    return np.array(list(rising)) + problem.min_spacing * np.arange(problem.num_antennas)


def choices(problem):
    every = itertools.combinations(problem.region.coordinates, problem.num_antennas)
    return np.array([c for c in every if oracle.least_distance(c) >= problem.min_spacing - 1e-9])
