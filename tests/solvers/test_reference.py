import numpy as np
import pytest

import fa_opt
from tests.oracle import SETTINGS, reference

pytestmark = pytest.mark.parametrize("setting", SETTINGS)


def excess(solver, setting, field, count=None):
    """How far the solver's mean MSE lies above that of the reference's field."""
    instances = reference(setting)[:count]
    pairs = [(fa_opt.solve(problem, solver).mse, record[field]) for problem, record in instances]
    ours, theirs = np.mean(pairs, axis=0)
    return ours / theirs - 1


def test_the_fixed_array_matches_the_reference(setting):
    for problem, record in reference(setting):
        result = fa_opt.solve(problem, "fpa")
        assert result.history[0] == pytest.approx(record["first_round_mse"], rel=1e-8)
        assert result.mse == pytest.approx(record["fpa_mse"], rel=1e-5)


@pytest.mark.parametrize("solver", ["pdip", "pgd", "sca[backend=clarabel]"])
def test_the_papers_solvers_are_as_good_as_slsqp(solver, setting):
    count = 3 if "sca" in solver and setting not in ("base", "small") else None  # Slow.
    assert excess(solver, setting, "ao_slsqp_mse", count) <= (
        0.04 if setting == "high_snr" else 0.02
    )


def test_joint_is_as_good_as_slsqp_and_better_at_high_snr(setting):
    assert excess("joint", setting, "ao_slsqp_mse") <= {"small": 0.04, "high_snr": -0.05}.get(
        setting, 0.02
    )


def test_search_reaches_the_best_known_designs(setting):
    assert excess("search", setting, "best_known_mse") <= 0.01
