import numpy as np
import pytest

import fa_opt
from tests import oracle


def test_the_interval_covers_the_predicted_mse_95_times_in_100():
    problem = oracle.random_problem(
        0, 3, 6, paths=2, noise_power=0.02, wavelength=0.1, max_power=0.3
    )
    result = fa_opt.solve(problem, "joint")
    runs = [fa_opt.simulate(problem, result, symbols=100, seed=seed) for seed in range(300)]
    assert 0.89 < np.mean([run.low <= result.mse <= run.high for run in runs]) < 0.98
    long = fa_opt.simulate(problem, result)
    assert (long.predicted, long.symbols) == (pytest.approx(result.mse), 100_000)
    assert long.mse == pytest.approx(result.mse, rel=0.01)


@pytest.mark.parametrize(
    ("angle", "errors", "phase_deviation"),
    [
        (0, {"position_error": 0.2}, 2 * np.pi * 0.1),
        (np.pi / 2, {"angle_error": 0.01}, 2 * np.pi * 0.1),
    ],
)
def test_imperfect_knowledge_costs_what_the_closed_form_says(angle, errors, phase_deviation):
    # One antenna, ten wavelengths out, and no noise: E|exp(jε) − 1|² = 2 − 2 exp(−σ²/2).
    problem = fa_opt.Problem([1], [angle], 1, 1e-12, wavelength=2, length=20)
    found = fa_opt.simulate(problem, fa_opt.Design([20.0], [1], [1]), symbols=500, **errors)
    assert found.low < 2 - 2 * np.exp(-(phase_deviation**2) / 2) < found.high < 1.3 * found.low
    assert found.predicted < 1e-10


@pytest.mark.parametrize("region", ["line", "plane", "matrix"])
def test_each_kind_of_error_is_simulated_as_it_is_predicted(region):
    exact = {
        "line": oracle.random_problem(0, 3, 6, paths=2, noise_power=0.05),
        "plane": oracle.random_plane(0, 3, 6, paths=2, noise_power=0.05),
        "matrix": fa_opt.Problem.on_ports(
            oracle.complex_normal(np.random.default_rng(0), 5, 6), 3, 0.05
        ),
    }[region].with_weights([1, 2, 0.5, 0, 1, 1.5])
    result = fa_opt.solve(exact, "search[effort=0]")
    for errors in [(0, 0, 0.2), (0.05, 0, 0), (0, 0.04, 0)][: 1 if region == "matrix" else 3]:
        problem = exact.with_errors(*errors)
        runs = [fa_opt.simulate(problem, result, symbols=2000, seed=seed) for seed in range(6)]
        assert runs[0].predicted > 1.3 * result.mse
        assert np.mean([run.mse for run in runs]) == pytest.approx(runs[0].predicted, rel=0.05)
        assert sum(run.low <= run.predicted <= run.high for run in runs) >= 4
