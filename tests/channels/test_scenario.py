import numpy as np
import pytest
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


@pytest.mark.parametrize("gains", ["unit", "rayleigh", "rician"])
@pytest.mark.parametrize("paths", [1, 4])
def test_every_model_has_unit_mean_power(gains, paths):
    problem = Scenario(num_users=20_000, gains=gains, num_paths=paths, rician_factor_db=3).draw()
    assert np.mean(abs(problem.channel([0.0, 1.7])) ** 2) == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("paths", [1, 5])
def test_rician_fading_follows_the_rice_distribution(paths):
    problem = Scenario(num_users=4000, gains="Rician", num_paths=paths, rician_factor_db=6).draw()
    factor = 10**0.6
    rice = stats.rice(np.sqrt(2 * factor), scale=np.sqrt(0.5 / (factor + 1)))
    assert stats.kstest(abs(problem.channel([0.3])[0]), rice.cdf).pvalue > 0.01


def test_users_fill_their_sector_and_ring_evenly():
    scenario = Scenario(
        num_users=4000, sector_deg=(60, 120), distance_m=(10, 50), path_loss_exponent=3
    )
    problem = scenario.draw()
    distances = abs(problem.gains.ravel()) ** (-2 / 3)
    assert stats.kstest(np.degrees(problem.angles.ravel()), stats.uniform(60, 60).cdf).pvalue > 0.01
    assert stats.kstest(distances**2, stats.uniform(100, 2400).cdf).pvalue > 0.01


def test_users_from_a_file_are_drawn_without_replacement(tmp_path):
    (tmp_path / "a.csv").write_text(
        "angle_rad,max_power\n" + "".join(f"{k / 10},{k}\n" for k in range(1, 21))
    )
    scenario = Scenario(channels=tmp_path / "a.csv", num_users=20)
    everyone, few = scenario.draw(0, 3), scenario.but(num_users=5).draw(0, 3)
    assert sorted(everyone.max_power) == list(range(1, 21)) != everyone.max_power.tolist()
    np.testing.assert_allclose(everyone.angles.ravel(), everyone.max_power / 10)
    assert few.max_power.tolist() == everyone.max_power[:5].tolist()
