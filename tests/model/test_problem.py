import pickle

import numpy as np
import pytest

import fa_opt

GOOD = {"gains": [1, 1j], "angles": [0.5, 1.0], "num_antennas": 10, "noise_power": 1.0}
HUGE = np.broadcast_to(1.0, (10**9,))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"gains": [1, np.nan]}, r"gains\[1\] is nan"),
        ({"angles": [np.inf, 1]}, r"angles\[0\] is inf"),
        ({"angles": [1j, 1]}, "angles must be real"),
        ({"gains": ["a", "b"]}, "gains must hold numbers"),
        ({"gains": [[1], [1, 2]]}, "gains must be a rectangular"),
        ({"angles": [1, 2, 3]}, r"shape \(2,\) and angles has shape \(3,\)"),
        ({"gains": [], "angles": []}, "no users"),
        ({"noise_power": 0}, "noise_power must be positive"),
        ({"noise_power": np.nan}, "noise_power must be a finite number"),
        ({"noise_power": 1e-30}, "300 dB above the noise"),
        ({"max_power": [1, -1]}, "max_power must be zero or more"),
        ({"max_power": [1, 1, 1]}, "max_power must be a number or have shape"),
        ({"num_antennas": 2.5}, "num_antennas must be a whole number"),
        ({"num_antennas": 513}, "the limit is 512"),
        ({"gains": HUGE, "angles": HUGE}, "past the limit of 50,000,000"),
        ({"wavelength": -1}, "wavelength must be positive"),
        ({"length": 1e9}, "the limit is 100,000"),
        ({"length": 4}, "10 antennas at spacing 0.5 need a length of 4.5, but length is 4"),
    ],
)
def test_bad_input_names_its_cause(changes, message):
    with pytest.raises(fa_opt.InputError, match=message):
        fa_opt.Problem(**GOOD | changes)


def test_a_line_that_is_just_long_enough_survives_rounding():
    problem = fa_opt.Problem(**GOOD | {"num_antennas": 4, "min_spacing": 0.1, "length": 0.3})
    assert problem.is_feasible(fa_opt.solve(problem).positions)


def test_problem_keeps_its_own_copy_and_pickles():
    gains = np.array([1, 1j])
    problem = fa_opt.Problem(**GOOD | {"gains": gains, "wavelength": 2.0})
    gains[0] = 5
    copy = pickle.loads(pickle.dumps(problem))
    assert copy.gains.tolist() == [[1], [1j]]
    assert (copy.length, copy.min_spacing) == (20, 1)
