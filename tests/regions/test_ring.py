"""A fourth shape is one class, written with the public names alone."""

import json
from dataclasses import dataclass

import numpy as np
import pytest

import fa_opt
from tests import oracle


@dataclass(frozen=True)
class Ring(fa_opt.Area):
    name = "ring"
    inner: float
    outer: float
    min_spacing: float

    @property
    def box(self):
        return np.outer([-1, 1], [self.outer] * 2)

    def converted(self, convert):
        return Ring(convert(self.inner), convert(self.outer), convert(self.min_spacing))

    def clip(self, points):
        z = points @ [1, 1j]
        z = np.exp(1j * np.angle(z)) * np.clip(abs(z), self.inner, self.outer)
        return np.stack([z.real, z.imag], axis=1)

    def walls(self, points):
        """The inner circle's tangent, and a polygon in the outer one with a corner at the point."""
        turns = np.angle(points @ [1, 1j])[:, None] + np.pi / 12 * np.array(
            [12, -5, -3, -1, 1, 3, 5]
        )
        limits = np.broadcast_to([-self.inner, *[self.outer * np.cos(np.pi / 12)] * 6], turns.shape)
        return np.stack([np.cos(turns), np.sin(turns), limits], axis=-1)


@pytest.fixture(scope="module")
def problem():
    rays = oracle.random_paths_in_space(0, users=8, paths=2)
    return fa_opt.Problem.on_region(Ring(0.1, 0.14, 0.05), *rays, 5, 1.0, wavelength=0.1)


@pytest.mark.parametrize(
    "solver",
    ["joint", "pdip", "pgd", "sca[backend=clarabel]", "random", "pso[generations=10]", "grid"],
)
def test_the_solvers_improve_a_design_on_the_ring(problem, solver):
    fixed = fa_opt.solve(problem, "fpa")
    result = fa_opt.solve(problem, solver, max_iterations=40, start=fixed)
    radii = np.linalg.norm(result.positions, axis=1)
    assert 0.1 - 1e-9 <= radii.min() <= radii.max() <= 0.14 + 1e-9
    assert oracle.least_distance(result.positions) >= 0.05 - 1e-9
    assert (result.rejected_steps, result.mse) == (
        0,
        pytest.approx(oracle.mse(problem, *result.design)),
    )
    assert fa_opt.solve(problem).mse <= result.mse < 0.95 * fixed.mse


def test_everything_else_works_on_the_ring_too(problem, tmp_path):
    result = fa_opt.solve(problem)
    found = fa_opt.assess(problem, result, bound=True, simulate=True)
    assert found.bounds.anywhere <= result.mse < found.fixed.mse
    assert found.simulation.mse == pytest.approx(result.mse, rel=0.02)
    fa_opt.save_design(tmp_path / "ring.json", problem, result)
    assert json.loads((tmp_path / "ring.json").read_text())["region"] == "ring"
    assert len(fa_opt.plot_design(problem, result).axes[0].patches) == 5
    on_ports = fa_opt.solve(problem.at_ports(0.02), "search[effort=20]")
    assert problem.is_feasible(on_ports.positions)
