import json

import numpy as np
import pandas as pd
import pytest

import fa_opt

ANGLES, WEIGHTS = [20, 55, 80, 100, 140, 165], [1, 2, 0.5, 1, 3, 1]


@pytest.fixture
def table(tmp_path):
    pd.DataFrame({"angle_deg": ANGLES, "Weight": WEIGHTS}).to_csv(tmp_path / "a.csv", index=False)
    return tmp_path / "a.csv"


def test_errors_are_only_simulated_unless_the_design_is_to_be_robust(cli, table):
    command = (
        "solve",
        table,
        "--antennas",
        5,
        "--length",
        12,
        "--snr-db",
        10,
        "--angle-error",
        "2deg",
        "--gain-error",
        "5%",
    )
    exact = fa_opt.Problem(np.ones(6), np.radians(ANGLES), 5, 0.1, length=12).with_weights(WEIGHTS)
    problem = exact.with_errors(np.radians(2), gain_error=0.05)
    assert "add --robust" in cli(*command).out
    runs = cli(*command, "--json"), cli(*command, "--json", "--robust")
    blind, robust = (json.loads(done.out) for done in runs)
    assert ["--robust" in done.err for done in runs] == [True, False]
    assert blind["mse"] == pytest.approx(exact.mse(*fa_opt.load_design(blind)))
    assert robust["mse"] == pytest.approx(problem.mse(*fa_opt.load_design(robust)))
    assert robust["mse"] <= robust["fixed_mse"] < blind["mse_with_errors"]
    assert robust["simulation_with_errors"]["mse"] == pytest.approx(robust["mse"], rel=0.1)
    assert "2° in angle, 5% in gain" in cli(*command, "--robust").out
    assert "--robust needs" in cli(*command[:-4], "--robust").err


def test_a_study_judges_a_blind_design_with_the_errors(table):
    scenario = fa_opt.Scenario(channels=table, num_antennas=4, num_users=4, snr_db=10, length=9)
    study = fa_opt.Study(
        solvers=["joint"],
        as_if_exact=["joint"],
        trials=2,
        scenario=scenario,
        sweep={"angle_error_deg": [0, 2]},
    )
    rows = pd.DataFrame(fa_opt.run_study(study, jobs=1))
    mse = rows.pivot_table("mse", "trial", ["angle_error_deg", "solver"])
    assert mse[0, "joint"].tolist() == mse[0, "joint as if exact"].tolist()
    assert (mse[2, "joint"] < mse[2, "joint as if exact"]).all()
    problem = scenario.but(angle_error_deg=2).draw(0, 1)
    blind = fa_opt.solve(problem.with_errors(), "joint")
    assert mse[2, "joint as if exact"][1] == pytest.approx(problem.mse(*blind.design))
    assert (set(problem.weights) != {1}, set(rows.failure_mse)) == (True, {15})


@pytest.mark.parametrize(
    ("text", "message"),
    [("user,angle_deg,weight\na,9,1\na,20,2", "2 differs"), ("angle_deg,weight\n9,-1", "negative")],
)
def test_a_bad_weight_is_named(table, text, message):
    table.write_text(text)
    with pytest.raises(fa_opt.InputError, match=f"column weight: .*{message}"):
        fa_opt.read_users(table)
