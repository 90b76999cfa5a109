import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fa_opt
from fa_opt.bounds import relaxation, row_sums
from tests import oracle

FAST_SOLVERS = "search[effort=30]", "joint", "pdip", "fpa[layout=compact]", "random[layouts=5]"


@st.composite
def problems(draw):
    antennas, spacing = draw(st.integers(1, 5)), draw(st.sampled_from([0, 0.003, 0.31, 0.5, 2]))
    users = draw(st.integers(1, 8))
    return oracle.random_problem(
        draw(st.integers(0, 1000)),
        antennas,
        users,
        paths=draw(st.integers(1, 3)),
        noise_power=10 ** draw(st.floats(-6, 4)),
        max_power=draw(st.lists(st.sampled_from([0, 0.1, 1, 9]), min_size=users, max_size=users)),
        min_spacing=spacing,
        length=(antennas - 1) * spacing + draw(st.sampled_from([0, 0.1, 2, 300])),
    )


@settings(max_examples=15)
@given(problems())
def test_no_solver_beats_a_bound(problem):
    anywhere = fa_opt.lower_bound(problem)
    results = [fa_opt.solve(problem, solver) for solver in FAST_SOLVERS]
    assert 0 < anywhere <= min(result.mse for result in results)
    for result in results[::3]:
        assert 0 < fa_opt.lower_bound(problem, result.positions) <= result.mse


@pytest.mark.parametrize("noise", [1e-6, 1.0, 1e4])
def test_both_bounds_meet_the_closed_form_for_users_at_one_angle(noise):
    problem = fa_opt.Problem([1, 1j, -1, 0], [0.7] * 4, 5, noise, max_power=2, wavelength=0.1)
    least = 1 + 3 * noise / (noise + 3 * 5 * 2)
    for bound in fa_opt.lower_bound(problem), fa_opt.lower_bound(problem, np.arange(5) / 10):
        assert least * (1 - 1e-6) <= bound <= least


@pytest.mark.parametrize(("setting", "share"), [("base", 0.999), ("many_users", 0.98)])
def test_the_bounds_are_close_to_the_best_known_designs(setting, share):
    here, anywhere, best = np.transpose(
        [
            (
                fa_opt.lower_bound(p, r["best_known_positions"]),
                fa_opt.lower_bound(p),
                r["best_known_mse"],
            )
            for p, r in oracle.reference(setting)
        ]
    )
    assert (here <= best * (1 + 1e-8)).all()
    assert here.mean() >= share * best.mean()
    assert anywhere.mean() >= 0.65 * best.mean()


def test_the_method_for_large_problems_agrees_with_the_convex_program(monkeypatch):
    problem = oracle.random_problem(0, antennas=6, users=40, paths=2)
    convex = fa_opt.lower_bound(problem, problem.uniform_positions())
    monkeypatch.setattr(relaxation, "_LARGEST_SYSTEM", 0)
    assert fa_opt.lower_bound(problem, problem.uniform_positions()) == pytest.approx(convex, 1e-4)


def test_a_wrong_answer_from_the_convex_solver_cannot_break_the_bound(monkeypatch):
    problem = oracle.random_problem(0)
    result = fa_opt.solve(problem, "joint")
    wrong = relaxation.Iterate(1e3 * np.arange(-1, 10), np.ones((5, 1)))
    monkeypatch.setattr(relaxation, "by_interior_point", lambda *_: iter([wrong]))
    assert 0 < fa_opt.lower_bound(problem, result.positions) <= result.mse


@pytest.mark.parametrize("paths", [1, 3])
@pytest.mark.parametrize("width", [1 / 64, 0.3])
def test_ceilings_hold_for_layouts_between_the_grid_points(paths, width):
    problem = oracle.random_problem(paths, antennas=3, users=4, paths=paths, length=2.07)
    mu = np.array([1, 2, 0.5, 3])
    offsets = itertools.combinations_with_replacement(np.linspace(0, 1.07, 38), 3)
    channels = oracle.channel(problem, np.array(list(offsets)) + np.arange(3) / 2)
    worst_row = abs((channels * mu) @ channels.conj().mT).sum(axis=-1).max()
    by_position = row_sums.ByPosition(problem, width, 1000).largest(mu)[0]
    assert worst_row <= by_position <= worst_row * (1.05 if width < 0.1 else 5)
    if paths == 1:
        assert worst_row <= row_sums.ByDistance(problem).largest(mu)[0] <= 1.02 * worst_row
