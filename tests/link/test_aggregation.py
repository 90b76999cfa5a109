import runpy
import tracemalloc

import numpy as np
import pytest

import fa_opt
from tests import oracle

SHARES = np.array([0.4, 0.1, 0, 0.3, 0.2])


def design(noise_power=0.1, errors=()):
    problem = oracle.random_problem(0, 4, 5, 2, noise_power, max_power=2).with_weights(SHARES)
    return (problem := problem.with_errors(*errors)), fa_opt.solve(problem, "joint")


@pytest.mark.parametrize(("errors", "within"), [((), 0.01), ((0.03, 0.02, 0.1), 0.08)])
@pytest.mark.parametrize("scale", [1e-3, 1e200])
def test_the_error_is_what_the_design_predicts_in_any_scale(errors, within, scale):
    problem, result = design(errors=errors)
    vectors = np.random.default_rng(0).normal([[5], [0], [-2], [1], [9]], 1, (5, 400_001))
    estimate = fa_opt.aggregate(problem, result, scale * vectors, seed=3) / scale
    assert np.mean((estimate - SHARES @ vectors) ** 2) == pytest.approx(result.mse, rel=within)


def test_without_noise_the_sum_is_exact_and_the_seed_fixes_the_noise():
    vectors = np.random.default_rng(0).integers(-9, 9, (5, 7))
    np.testing.assert_allclose(
        fa_opt.aggregate(*design(1e-10), vectors), SHARES @ vectors, atol=1e-3
    )
    first, again, other = (
        fa_opt.aggregate(*design(), vectors, seed).tolist() for seed in (1, 1, 2)
    )
    assert first == again != other
    assert fa_opt.aggregate(*design(), np.arange(5)[:, None]) == pytest.approx([1.8])


def test_long_vectors_are_not_copied():
    solved, vectors = design(), np.ones((5, 3_000_000), np.float32)
    tracemalloc.start()
    fa_opt.aggregate(*solved, vectors)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * vectors.shape[1] + 20e6


@pytest.mark.parametrize(
    ("vectors", "message"),
    [
        (np.ones(5), r"shape \(5, D\)"),
        (np.ones((4, 3)), r"shape \(5, D\)"),
        (np.ones((5, 3), complex), "must be real"),
        (np.where(np.arange(15).reshape(5, 3) == 7, np.nan, 1), r"vectors\[2, 1\] is nan"),
    ],
)
def test_bad_vectors_are_refused(vectors, message):
    with pytest.raises(fa_opt.InputError, match=message):
        fa_opt.aggregate(*design(), vectors)


def test_the_example_learns_over_a_good_link_and_not_over_a_hopeless_one():
    trial = runpy.run_path(oracle.ROOT / "benchmarks/examples/federated.py")["trial"]
    perfect, good, hopeless = (
        trial(0, *link)[-3] for link in [(0, None), (10, "fixed"), (-70, "fixed")]
    )
    assert (perfect > 90, good > perfect - 2, hopeless < 50) == (True, True, True)
