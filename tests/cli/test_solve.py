import json

import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat

import fa_opt
from tests import oracle

FACTORY = oracle.SHARED / "data" / "factory_60ghz"
SIZE = "--antennas", 4, "--snr-db", 3


@pytest.fixture
def table(tmp_path):
    path = tmp_path / "users.csv"
    path.write_text("user,angle_deg,gain_db,phase_deg\n1,60,0,90\n2,100,-20,0\n1,30,-20,180\n")
    return path


def test_json_holds_a_design_with_the_mse_that_it_states(cli, table):
    done = cli("solve", table, *SIZE, "--json")
    record = json.loads(done.out)
    angles = np.radians([[60, 30], [100, 0]])
    problem = fa_opt.Problem([[1j, -0.1], [0.1, 0]], angles, 4, 10**-0.3)
    transceivers = (np.array(record[key]) @ [1, 1j] for key in ("transmit", "receive"))
    assert (done.code, record["num_users"]) == (0, 2)
    assert record["mse"] == pytest.approx(oracle.mse(problem, record["positions"], *transceivers))
    fixed = fa_opt.solve(problem, "fpa").mse
    assert record["gain_db"] == pytest.approx(10 * np.log10(fixed / record["mse"]))


def test_text_and_plot(cli, table, tmp_path):
    done = cli("solve", table, *SIZE, "--users", "2", "--plot", tmp_path / "new" / "design.png")
    assert f"{1 / (1 + 4 * 10**0.3 * 0.01):.6f}" in done.out
    assert "dB over the fixed array" in done.out
    assert (tmp_path / "new" / "design.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--solver", "pdpi"], 'did you mean "pdip"'),
        (["--users", "1-3"], "within 1-2"),
        (["--users", "1,1"], "twice"),
        (["--length", 1], "need a length of 1.5"),
        (["--plot", "design.doc"], "must end in .png"),
        (["--snr-db", "nan"], "snr_db"),
    ],
)
def test_bad_input_exits_with_2_and_one_message(cli, table, arguments, message):
    done = cli("solve", table, *SIZE, *arguments)
    assert (done.code, done.out, done.err.count("\n")) == (2, "", 1)
    assert message in done.err


@oracle.needs_shared
def test_the_factory_gains_from_moving_antennas(cli):
    command = "solve", FACTORY / "line_of_sight.csv", "--antennas", 8, "--snr-db", 80, "--json"
    assert json.loads(cli(*command, "--solver", "fpa").out)["mse"] == pytest.approx(1.945445, 1e-6)
    assert json.loads(cli(*command).out)["mse"] < 1.15


def test_solvers_are_listed_with_their_options(cli):
    out = cli("solvers").out
    assert all(name in out for name in fa_opt.available_solvers())
    assert "backend=cvxpy  (cvxpy | clarabel)" in out
    assert "pdip" not in cli("solvers", "sca").out


def test_the_bound_is_reported_on_request(cli, table):
    record = json.loads(cli("solve", table, *SIZE, "--bound", "--json").out)
    assert record["lower_bound"] <= record["lower_bound_at_positions"] <= record["mse"]
    gap = 10 * np.log10(record["mse"] / record["lower_bound"])
    assert gap <= record["within_db"] <= gap + 0.01
    text = cli("solve", table, *SIZE, "--bound").out
    assert f"within {record['within_db']:.2f} dB of the best possible" in text


def test_the_output_echoes_physical_units(cli, table):
    units = "--frequency", "3.5GHz", "--length", "30cm", "--power-dbm", 20, "--noise-dbm", 17
    done = cli("solve", table, "--antennas", 4, *units, "--position-error", "1mm")
    for words in (
        "3.5 GHz",
        "85.65 mm",
        "3.50242 wavelengths (0.3 m)",
        "20.0 dBm",
        "= 3.0 dB",
        "cost",
    ):
        assert words in done.out
    physical = json.loads(cli("solve", table, "--antennas", 4, *units, "--json").out)
    plain = json.loads(cli("solve", table, *SIZE, "--length", physical["length"], "--json").out)
    assert physical["mse"] == pytest.approx(plain["mse"])
    np.testing.assert_allclose(
        physical["positions_m"], np.multiply(physical["positions"], 0.085655), 1e-5
    )


def test_a_design_is_saved_in_three_formats_and_json_is_a_start(cli, table, tmp_path):
    command = "solve", table, *SIZE, "--json", "--simulate"
    for suffix in "json", "csv", "mat":
        record = json.loads(cli(*command, "--out", tmp_path / f"design.{suffix}").out)
    receive = np.array(record["receive"]) @ [1, 1j]
    assert record["simulation"]["mse"] == pytest.approx(record["mse"], rel=0.02)
    saved = loadmat(tmp_path / "design.mat", squeeze_me=True)
    assert (saved["mse"], saved["receive"].tolist()) == (record["mse"], receive.tolist())
    rows = pd.read_csv(tmp_path / "design.csv").query("kind == 'antenna'")
    np.testing.assert_allclose(rows.position, record["positions"])
    np.testing.assert_allclose(rows.re + 1j * rows.im, receive)

    again = cli(
        *command, "--solver", "fpa", "--start", tmp_path / "design.json", "--max-iterations", 1
    )
    assert json.loads(again.out)["mse"] == pytest.approx(record["mse"])
    users = fa_opt.read_users(table)
    in_metres = fa_opt.Problem(users.gains, users.angles, 4, 10**-0.3, wavelength=0.05)
    assert fa_opt.solve(in_metres, "fpa", start=record).mse == pytest.approx(record["mse"])


def test_a_failed_write_keeps_the_old_file_and_the_input_is_never_overwritten(
    cli, table, tmp_path, monkeypatch
):
    assert "it is the input" in cli("solve", table, *SIZE, "--out", table).err

    def full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "old.json").write_text("old")
    monkeypatch.setattr("os.fsync", full)
    done = cli("solve", table, *SIZE, "--out", tmp_path / "old.json")
    assert (done.code, "No space left" in done.err, "MSE" in done.out) == (2, True, True)
    assert {path.name: path.read_text()[:3] for path in tmp_path.iterdir()} == {
        "old.json": "old",
        "users.csv": "use",
    }
