import json

import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat

import fa_opt
from tests import oracle

SIZE = "--antennas", 3, "--snr-db", 3
AZIMUTH, ELEVATION = np.radians([20, 75, -50, 130]), np.radians([5, -20, 10, 30])
X, Y, Z = (
    np.cos(ELEVATION) * np.cos(AZIMUTH),
    np.cos(ELEVATION) * np.sin(AZIMUTH),
    np.sin(ELEVATION),
)
NUDGE = """
import dataclasses, fa_opt

@fa_opt.register
@dataclasses.dataclass
class Nudge(fa_opt.Solver):
    name = "nudge"
    {}

    def step(self, sub):
        return sub.project(sub.positions - 0.001 * sub.gradient(sub.positions))
"""


@pytest.fixture
def table(tmp_path):
    path = tmp_path / "users.csv"
    path.write_text("azimuth_deg,elevation_deg\n20,5\n75,-20\n-50,10\n130,30\n")
    return path


@pytest.mark.parametrize(
    ("flags", "edges"),
    [([], (Y, Z)), (["--axis", "z", "--second-axis", "-x"], (Z, -X)), (["--ports", "5mm"], (Y, Z))],
)
def test_a_plane_is_designed_saved_and_started_from(cli, table, tmp_path, flags, edges):
    command = "solve", table, *SIZE, "--plane", "3x2cm", "--frequency", "29.9792458GHz", *flags
    for suffix in "csv", "mat", "json":
        record = json.loads(cli(*command, "--json", "--out", tmp_path / f"design.{suffix}").out)
    problem = fa_opt.Problem.on_plane(np.ones(4), np.transpose(edges), 3, 10**-0.3, (3, 2))
    design = fa_opt.load_design(record)
    assert record["size"] == pytest.approx([3, 2])
    assert record["mse"] == pytest.approx(oracle.mse(problem, *design))
    assert record["gain_over_fixed_db"] == pytest.approx(
        10 * np.log10(record["fixed_mse"] / record["mse"])
    )
    assert record["mse"] < record["fixed_mse"] <= record["fpa_mse"]
    rows = pd.read_csv(tmp_path / "design.csv").query("kind == 'antenna'")
    np.testing.assert_allclose(rows[["position_1_m", "position_2_m"]], design.positions / 100)
    np.testing.assert_array_equal(loadmat(tmp_path / "design.mat")["positions"], design.positions)
    if "--ports" in flags:
        assert record["ports"] == pytest.approx(design.positions @ [2, 14])
    again = cli(*command, "--solver", "fixed", "--start", tmp_path / "design.json", "--simulate")
    assert f"{record['mse']:.5g}"[:5] in again.out
    assert f"dB over the fixed array (MSE {record['fixed_mse']:.7g})" in again.out


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--plane 4", "needs two sides"),
        ("--plane 30x20cm", "needs the frequency"),
        ("--plane 4x4 --length 4", "not both"),
        ("--plane 4x4 --axis z", "must be perpendicular"),
        ("--second-axis x", "add --plane"),
        ("--plane 0.3x0.3", "cannot fit"),
        ("--ports 0", "must be positive"),
        ("--ports 1e-9", "use a larger step"),
        ("--ports 0.25 --solver pdip", "cannot work on the ports"),
    ],
)
def test_bad_flags_are_named(cli, table, flags, message):
    done = cli("solve", table, *SIZE, *flags.split())
    assert (done.code, done.out, message in done.err) == (2, "", True)


def test_angles_from_one_axis_cannot_make_a_plane(cli, table):
    table.write_text("angle_deg\n60\n100\n")
    assert "azimuth_deg with" in cli("solve", table, *SIZE, "--plane", "4x4").err


def test_a_plugin_is_for_the_line_unless_it_says_otherwise(cli, table, tmp_path):
    plugin, study = tmp_path / "nudge.py", tmp_path / "study.toml"
    study.write_text('solvers = ["nudge"]\nplugins = ["nudge.py"]\n[scenario]\nregion = "plane"')
    command = "solve", table, *SIZE, "--plane", "2x2", "--plugin", plugin, "--solver", "nudge"
    plugin.write_text(NUDGE.format(""))
    for done in cli(*command), cli("run", study, "--out", tmp_path / "out"):
        assert (done.code, "supported_regions hold only the line" in done.err) == (2, True)
    assert not (tmp_path / "out").exists()
    plugin.write_text(NUDGE.format("supported_regions = (fa_opt.Plane,)"))
    assert cli(*command).code == 0
    assert {name.partition(":")[0] for name in fa_opt.contract_problems("nudge")} == {"plane"}


def test_a_study_compares_regions_on_the_same_users():
    sweep = {"region": ["line", "plane"], "port_step": [0, 0.5]}
    scenario = {"num_antennas": 3, "num_users": 4, "length": 2, "size": [2, 2]}
    study = fa_opt.Study(solvers=["search[effort=60]"], trials=3, scenario=scenario, sweep=sweep)
    rows = pd.DataFrame(fa_opt.run_study(study, jobs=1))
    mse = rows.pivot_table("mse", "trial", ["region", "port_step"])
    assert (mse["plane", 0] < mse["line", 0]).all()
    assert (mse["line", 0] <= mse["line", 0.5] + 1e-9).all()
    assert (mse["plane", 0] < mse["plane", 0.5]).all()
    line, plane = (fa_opt.Scenario(region=region).draw(1, 2) for region in sweep["region"])
    np.testing.assert_allclose(plane.cosines[..., 1], np.cos(line.angles))


@pytest.mark.parametrize("region", ["line", "plane", "grid", "measured", "in space"])
def test_the_figure_shows_every_antenna(region, tmp_path):
    channel = oracle.complex_normal(np.random.default_rng(0), 12, 4)
    problem = {
        "line": oracle.random_problem(0, 3),
        "plane": oracle.random_plane(0, 3),
        "grid": oracle.random_plane(0, 3).at_ports(0.25),
        "measured": fa_opt.Problem.on_ports(channel, 3, 1),
        "in space": fa_opt.Problem.on_ports(channel, 3, 1, 1, abs(channel[:, :3]) * [3, 3, 0.1]),
    }[region]
    result = fa_opt.solve(problem, "search[effort=10]")
    figure = fa_opt.plot_design(problem, result)
    (marks,) = (line for line in figure.axes[0].lines if line.get_marker() == "o")
    np.testing.assert_allclose(marks.get_xdata(), result.positions.reshape(3, -1)[:, 0])
    figure.savefig(tmp_path / "design.png", dpi=40)
