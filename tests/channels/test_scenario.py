import numpy as np
from scipy import stats

from fa_opt import Scenario


def test_points_of_a_sweep_share_their_users():
    few = Scenario(num_users=4, gains="rayleigh").draw(seed=1, trial=2)
    many = Scenario(num_users=9, gains="rayleigh", snr_db=5, num_antennas=3).draw(seed=1, trial=2)
    assert np.array_equal(few.gains, many.gains[:4])
    assert np.array_equal(few.angles, many.angles[:4])


def test_seeds_and_trials_give_different_instances():
    firsts = {Scenario().draw(seed, trial).angles[0, 0] for seed in range(5) for trial in range(5)}
    assert len(firsts) == 25


def test_angles_are_uniform_and_rayleigh_powers_exponential():
    problem = Scenario(num_users=5000, gains="rayleigh").draw()
    assert stats.kstest(problem.angles.ravel() / np.pi, "uniform").pvalue > 0.01
    assert stats.kstest(abs(problem.gains.ravel()) ** 2, "expon").pvalue > 0.01
