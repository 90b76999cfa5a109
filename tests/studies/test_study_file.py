import pytest

import fa_opt
from tests.studies.tools import stored, study

CLEAN = """title = "Fée – 1"
solvers = ["fpa"]
[scenario]
num_users = 3
[sweep]
snr_db = [-5, 0]  # − stays a comment
"""
TYPED = """Title = "Fée – 1"
SOLVERS = [“fpa”]
[Scenario]
Num-Users\xa0= 3
[Sweep]
"SNR (dB)" = [−5, 0]
"""


@pytest.mark.filterwarnings("ignore::fa_opt.InputWarning")
@pytest.mark.parametrize(
    "data",
    [
        TYPED.encode(),
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace("\n", "\r\n").encode("utf-16"),
        CLEAN.replace("\n", "\r").replace("−", "-").encode("cp1252"),
    ],
)
def test_a_study_file_as_people_save_it_reads_like_a_clean_one(tmp_path, data):
    (tmp_path / "s.toml").write_bytes(data)
    expected = {"scenario": {"num_users": 3}, "sweep": {"snr_db": [-5, 0]}, "title": "Fée – 1"}
    assert fa_opt.load_studies(tmp_path / "s.toml") == [
        fa_opt.Study(name="s", solvers=["fpa"], **expected)
    ]


def test_a_study_draws_from_a_file_whose_content_decides_what_is_recomputed(tmp_path, no_report):
    path, table, out = tmp_path / "s.toml", tmp_path / "paths.csv", tmp_path / "out"
    path.write_text(
        'solvers = ["fpa"]\ntrials = 2\n[scenario]\nchannels = "paths.csv"\n'
        "num_users = 1\nnum_antennas = 2\nsnr_db = 0"
    )
    for text, mse, count in (
        ("angle_deg,gain\n30,1\n60,1", 1 / 3, 2),
        ("Angle (deg);Gain\n30;1,0\n60;1,0", 1 / 3, 2),
        ("angle_deg,gain\n30,2\n60,2", 1 / 9, 4),
    ):
        table.write_text(text)
        assert [row["mse"] for row in fa_opt.run_study(path, out, jobs=1)] == pytest.approx(
            [mse] * 2
        )
        assert stored(out) == count


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        ({"channels": "a.csv", "num_users": 3}, "num_users is 3, but a.csv has 2 users"),
        ({"channels": "b.csv"}, "cannot read b.csv"),
        ({"channels": "a.csv", "num_users": 1, "gains": "rayleigh"}, "gains has no effect"),
        ({"rician_factor_db": 3}, 'needs gains = "rician"'),
        ({"axis": "x"}, "axis has no effect: it needs channels"),
        ({"sector_deg": [-30, 30]}, "broadside is 90"),
        ({"distance_m": [50, 10]}, "the nearer first"),
    ],
)
def test_a_bad_scenario_names_its_cause(tmp_path, monkeypatch, scenario, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.csv").write_text("angle_deg\n30\n60")
    with pytest.raises(fa_opt.InputError, match=message):
        fa_opt.run_study(study(["fpa"], scenario=scenario))
