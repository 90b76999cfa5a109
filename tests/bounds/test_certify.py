import json
from dataclasses import replace

import numpy as np
import pytest

import fa_opt
from fa_opt.bounds.branching import frontier
from tests import oracle
from tests.bounds.cases import choices, grid, least_among, varied

HARD = fa_opt.Scenario(num_antennas=13, num_users=8).draw(0, 0)


@pytest.mark.parametrize("seed", range(12))
def test_no_layout_of_a_fine_grid_beats_the_proof_even_from_a_poor_design(seed):
    problem = varied(seed, antennas=2 + seed // 6)
    poor = fa_opt.solve(problem, "fpa", max_iterations=1)
    proof = fa_opt.certify(problem, 0.01, result=poor)
    best = least_among(problem, grid(problem, 60 if seed < 6 else 20))
    assert proof.proved
    assert proof.gap_db <= 0.01
    assert proof.lower_bound <= best
    assert proof.result.mse <= best * 10**0.001
    assert problem.is_feasible(proof.result.positions)
    assert proof.result.mse == pytest.approx(problem.mse(*proof.result.design))


@pytest.mark.parametrize("seed", range(6))
def test_on_ports_it_finds_what_enumeration_finds(seed):
    if seed < 4:
        problem = varied(4 * seed, antennas=3).at_ports(0.02)
    else:
        problem = oracle.random_plane(seed, 3, 4, paths=2, size=(1, 0.75)).at_ports(0.25)
    best = least_among(problem, choices(problem))
    proof = fa_opt.certify(problem, 1e-4, result=fa_opt.solve(problem, "fpa"))
    assert proof.proved
    assert proof.lower_bound <= best
    assert proof.result.mse == pytest.approx(best, rel=1e-3)
    np.testing.assert_allclose(
        problem.region.coordinates[proof.result.ports], proof.result.positions
    )


def test_the_small_reference_instances_are_proved_at_their_best_known():
    for problem, record in oracle.reference("small")[:4]:
        proof = fa_opt.certify(problem, 0.01)
        assert proof.proved
        assert proof.lower_bound <= record["best_known_mse"] <= proof.lower_bound * 10**0.001


@pytest.mark.parametrize("seconds", [0, 0.3])
def test_at_the_time_limit_the_bound_is_true(seconds):
    proof = fa_opt.certify(HARD, 0.01, seconds)
    assert (proof.proved, proof.status) == (False, "time_limit")
    assert 0 < proof.lower_bound < fa_opt.solve(HARD).mse * 10**-0.001


def test_progress_only_rises_and_ctrl_c_keeps_it():
    seen = []

    def watch(proof):
        seen.append(proof.lower_bound)
        if len(seen) == 6:
            raise KeyboardInterrupt

    proof = fa_opt.certify(HARD, 0.01, None, progress=watch)
    assert (proof.status, proof.lower_bound) == ("interrupted", seen[-1])
    assert seen == sorted(seen)
    assert proof.lower_bound < proof.result.mse


def test_past_the_memory_cap_the_proof_goes_on_in_little_room(monkeypatch):
    problem, record = oracle.reference("small")[0]
    held, add = [], frontier.Frontier.add
    monkeypatch.setattr(frontier, "_CHUNK", 4)

    def counting(self, cells):
        add(self, cells)
        held.append((self._bytes, len(self._stack)))

    monkeypatch.setattr(frontier, "MAX_BYTES", 5000)
    monkeypatch.setattr(frontier.Frontier, "add", counting)
    proof = fa_opt.certify(problem, 0.01)
    assert proof.proved
    assert proof.lower_bound <= record["best_known_mse"]
    in_order, overflow = np.max(held, axis=0)
    assert in_order < 7000
    assert overflow > 0


def test_where_the_relaxation_is_not_tight_it_stops_and_says_so():
    """Six users at the poles of the Bloch sphere: X = I serves them equally, but no beam does."""
    channel = np.array([[2**0.5, 0, 1, 1, 1, 1], [0, 2**0.5, 1, -1, 1j, -1j]])
    proof = fa_opt.certify(fa_opt.Problem.on_ports(channel, 2, 0.01), 0.1, None)
    assert (proof.proved, proof.status) == (False, "not_tight")
    assert proof.lower_bound == pytest.approx(6 / 601, rel=0.01)

    crowded = oracle.random_problem(0, antennas=2, users=40, paths=4, noise_power=0.01)
    assert fa_opt.certify(crowded, 0.01, None).status == "not_tight"


def test_with_errors_the_bound_stays_below_the_expected_mse():
    problem = varied(0, antennas=2).with_errors(angle_error=0.03, gain_error=0.1)
    proof = fa_opt.certify(problem, 0.01)
    assert 0.8 * proof.result.mse < proof.lower_bound < fa_opt.solve(problem).mse


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"problem": oracle.random_plane(0)}, "needs a line or ports"),
        ({"gap_db": 0}, "gap_db must be within"),
        ({"gap_db": "0.1"}, "gap_db must be a finite number"),
        ({"time_limit": -1}, "time_limit must be zero or more"),
        ({"result": "search"}, "and then a Result"),
    ],
)
def test_a_bad_request_names_its_cause(arguments, cause):
    with pytest.raises(fa_opt.InputError, match=cause):
        fa_opt.certify(**{"problem": HARD} | arguments)


def test_a_result_with_a_false_mse_is_refused():
    with pytest.raises(fa_opt.InputError, match="on this problem"):
        fa_opt.certify(HARD, result=replace(fa_opt.solve(HARD, "fpa"), mse=0.1))


def test_the_command_proves_and_reports_the_better_design(cli):
    command = "solve", oracle.ROOT / "benchmarks/examples/users.csv", "--snr-db", 80, "--antennas"
    searched = json.loads(cli(*command, 3, "--json").out)
    done = cli(*command, 3, "--solver", "fpa", "--certify", 0.01, "--json")
    found = json.loads(done.out)
    assert (found["proved"], found["solver"]) == (True, "fpa + certify")
    assert found["lower_bound"] <= searched["mse"] == pytest.approx(found["mse"], rel=0.003)
    assert "Proving 0.01 dB" in done.err

    assert (
        "stopped short at the time limit"
        in cli(*command, 13, "--certify", 0.01, "--time-limit", 0.4).out
    )
    assert "--certify must be within" in cli(*command, 3, "--certify", 0).err


def test_multipliers_do_not_stick_to_one_user_who_is_far_from_the_rest():
    problem = fa_opt.Problem(
        [1] * 6, np.arccos([0.95, -0.955, 0.32, -0.955, 0.986, 0.985]), 5, 10**0.5
    )
    assert fa_opt.certify(problem, 0.1, 30).cells < 100_000


@pytest.mark.parametrize("free", [0, 1e-8])
def test_a_free_length_that_is_only_rounding_is_no_obstacle(free):
    problem = oracle.random_problem(0, 4, 6, noise_power=0.1, length=0.9 + free, min_spacing=0.3)
    assert fa_opt.certify(problem, 0.001).proved


def test_an_array_too_large_to_check_still_gets_a_true_bound():
    problem = fa_opt.Scenario(num_antennas=200, num_users=8).draw()
    proof = fa_opt.certify(problem, 0.1, 0.5, result=fa_opt.solve(problem, "fpa"))
    assert (proof.status, 0 < proof.lower_bound < proof.result.mse) == ("time_limit", True)


@pytest.mark.parametrize("keys", [{"num_antennas": 9}, {"port_step": 0.25}])
def test_arrays_near_the_papers_size_are_proved(keys):
    problem = fa_opt.Scenario(**keys).draw(0, 2)
    proof = fa_opt.certify(problem, 0.1, None, result=fa_opt.solve(problem, "fpa"))
    assert proof.proved
    assert proof.lower_bound <= fa_opt.solve(problem).mse <= proof.lower_bound * 10**0.01
