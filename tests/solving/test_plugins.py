import os
import re
import shutil
import subprocess
import sys

import pytest

import fa_opt
from tests.oracle import ROOT
from tests.studies.tools import FAULTY

PLUGIN = """
import fa_opt, numpy as np
{top}
@fa_opt.register
class Mine(fa_opt.Solver):
    name = "{name}"

    def step(self, sub):
        return {step}
"""


def plugin(path, name="mine", step="sub.positions", top=""):
    path.write_text(PLUGIN.format(name=name, step=step, top=top))
    return path


def test_a_broken_plugin_stays_listed_with_its_error_and_harms_no_other(cli, tmp_path):
    broken = plugin(tmp_path / "broken.py", "shaky", top="import no_such_library")
    done = cli("solvers", "--plugin", broken, "--plugin", plugin(tmp_path / "good.py"))
    assert done.code == 0
    assert (
        "shaky  cannot be loaded: ModuleNotFoundError: No module named 'no_such_library'"
        in done.out
    )
    assert 'broken.py", line 3' in cli("solvers", "shaky").out
    problem = fa_opt.Scenario().draw()
    assert fa_opt.solve(problem, "mine").mse == fa_opt.solve(problem, "fpa").mse
    with pytest.raises(fa_opt.InputError, match="no_such_library"):
        fa_opt.solve(problem, "shaky")
    assert fa_opt.load_plugin(plugin(broken, "shaky")) == ["shaky"]


def test_a_clash_between_files_names_both(cli, tmp_path):
    first, second = plugin(tmp_path / "a.py"), plugin(tmp_path / "b.py")
    assert cli("solvers", "--plugin", first, "--plugin", first).code == 0
    done = cli("solvers", "--plugin", first, "--plugin", second)
    assert (done.code, str(first) in done.err, str(second) in done.err) == (2, True, True)


def test_a_file_that_registers_nothing_says_so(tmp_path):
    (tmp_path / "empty.py").write_text("")
    with pytest.raises(fa_opt.InputError, match="registers no solver"):
        fa_opt.load_plugin(tmp_path / "empty.py")


def test_the_example_plugin_works_installed_beside_a_broken_one(tmp_path):
    source, site = (
        shutil.copytree(ROOT / "benchmarks/examples/plugin", tmp_path / "src"),
        tmp_path / "site",
    )
    pip = "-m pip install --quiet --no-deps --no-build-isolation --no-index --target"
    subprocess.run([sys.executable, *pip.split(), site, source], check=True)
    (info := site / "broken-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: broken\nVersion: 1\n")
    (info / "entry_points.txt").write_text(
        "[fa_opt.solvers]\nbroken = gone:Solver\npgd = gone:Pgd\n"
    )
    program = """
import fa_opt
from fa_opt.cli import main
fa_opt.check_solver("newton")
print("wins", fa_opt.run_study(fa_opt.Study(solvers=["newton", "fpa"], trials=3)).pairs[0]["wins"])
main(["solvers"])
"""
    environment = os.environ | {"PYTHONPATH": str(site)}
    out = subprocess.check_output([sys.executable, "-c", program], env=environment, text=True)
    assert "wins 3" in out
    assert "broken  cannot be loaded: ModuleNotFoundError: No module named 'gone'" in out
    assert re.search(r'two solvers are named "pgd".*package broken.*package\s+fa-opt', out, re.S)


@pytest.mark.parametrize(
    ("step", "message"),
    [
        ("sub.positions + 1", "infeasible"),
        ("sub.positions * np.nan", "not finite"),
        ("None", "malformed"),
        ("sub.positions[:1] + 0 * sub.positions[1]", '"one antenna": it raised IndexError'),
        (
            "sub.project(sub.positions + np.random.normal(0, 0.01, len(sub.positions)))",
            "not repeatable",
        ),
    ],
)
@pytest.mark.filterwarnings("ignore::fa_opt.ContractWarning")
def test_the_check_fails_a_bad_solver(tmp_path, step, message):
    fa_opt.load_plugin(plugin(tmp_path / "bad.py", step=step))
    with pytest.raises(fa_opt.ContractError, match=message):
        fa_opt.check_solver("mine")


def test_a_step_that_is_merely_worse_passes_with_a_warning(cli, tmp_path):
    path = plugin(
        tmp_path / "uphill.py",
        step="sub.project(sub.positions + sub.gradient(sub.positions) / 1e3)",
    )
    done = cli("check-solver", "mine", "--plugin", path)
    assert (done.code, "were worse" in done.out) == (0, True)
    with pytest.warns(fa_opt.ContractWarning, match="were worse"):
        fa_opt.check_solver("mine", "ordinary")


def test_the_command_prints_a_line_that_reproduces_a_failure(cli, tmp_path):
    path = plugin(tmp_path / "bad.py", step="sub.positions - (sub.problem.num_users == 1)")
    done = cli("check-solver", "mine", "--plugin", path)
    assert (done.code, re.findall("FAIL +(.*)", done.out)) == (1, ["one user"])
    line = re.search("import fa_opt.*", done.out)[0]
    again = subprocess.run(
        [sys.executable, "-c", line], capture_output=True, text=True, check=False
    )
    assert (again.returncode, "infeasible" in again.stderr) == (1, True)


def test_the_command_survives_a_solver_that_hangs(cli):
    done = cli(
        "check-solver", "faulty[fault=sleeps, always=true]", "--plugin", FAULTY, "--timeout", 0.5
    )
    assert (done.code, "timeout of 0.5 s" in done.out, "in sleeps" in done.out) == (1, True, True)


def test_two_plugins_with_helpers_of_one_name_are_refused(tmp_path):
    for name in "ab":
        (tmp_path / name).mkdir()
        (tmp_path / name / "their_helpers.py").write_text("")
        plugin(tmp_path / name / "p.py", name, top="import their_helpers")
    fa_opt.load_plugin(tmp_path / "a" / "p.py")
    with pytest.raises(fa_opt.InputError, match=r"a.their_helpers\.py, and .*b.their_helpers\.py"):
        fa_opt.load_plugin(tmp_path / "b" / "p.py")


def test_a_cached_kernel_follows_an_edit_to_a_kernel_in_the_file_beside_it(tmp_path):
    head = "from fa_opt.kernels import kernel\n"
    (tmp_path / "main.py").write_text(head + "from low import low\nprint(kernel(lambda: low())())")
    for value in "1", "22":
        (tmp_path / "low.py").write_text(head + f"@kernel\ndef low(): return {value}")
        assert (
            subprocess.check_output([sys.executable, tmp_path / "main.py"]).strip()
            == value.encode()
        )


def test_options_are_validated_beside_a_type_that_only_a_checker_knows(tmp_path):
    top = "import dataclasses, pydantic, typing\nclass Inner(pydantic.BaseModel): n: int = 1"
    fields = """
    mode: 'typing.Literal["a", "b"]' = "a"
    inner: Inner = dataclasses.field(default_factory=Inner)
    state: 'Unknown' = None
"""
    source = plugin(tmp_path / "p.py", top=top).read_text() + fields
    (tmp_path / "p.py").write_text(
        source.replace("class Mine", "@dataclasses.dataclass\nclass Mine")
    )
    fa_opt.load_plugin(tmp_path / "p.py")
    assert fa_opt.make_solver("mine[inner={'n': 3}]").inner.n == 3
    with pytest.raises(fa_opt.InputError, match="option mode is 'c'"):
        fa_opt.make_solver("mine[mode=c]")
