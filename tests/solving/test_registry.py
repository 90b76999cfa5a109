from dataclasses import dataclass

import pytest

import fa_opt
from tests import oracle


@dataclass
class Typed(fa_opt.Solver):
    name = "typed"
    size: float = 0.01
    count: int | None = 1
    flag: bool = False
    text: str = ""
    steps: tuple[int, ...] = ()

    def step(self, sub):
        return sub.project(sub.positions - self.size * sub.gradient(sub.positions))


def test_options_are_parsed_by_their_types():
    fa_opt.register(Typed)
    solver = fa_opt.make_solver("typed[ size=1e-3, count=none, flag=true, text=12, steps=(1, 2)]")
    assert solver == Typed(1e-3, None, True, "12", (1, 2))
    assert fa_opt.make_solver("typed[text='a, b]']").text == "a, b]"
    assert "typed" in fa_opt.available_solvers()


def test_a_result_spells_its_solver_so_that_it_can_be_read_back():
    fa_opt.register(Typed)
    solver = Typed(size=0.02, text="a b", steps=(3,))
    assert fa_opt.make_solver(fa_opt.solve(oracle.random_problem(0), solver).solver) == solver


def test_options_are_never_evaluated(tmp_path):
    fa_opt.register(Typed)
    code = f"open({str(tmp_path / 'made')!r}, 'w')"
    assert fa_opt.make_solver(f"typed[text={code}]").text == code
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("pdpi", 'unknown solver "pdpi"; did you mean "pdip"'),
        ("sca[bakend=clarabel]", 'unknown option "bakend"; did you mean "backend"'),
        ("sca[backend=mosek]", "option backend is 'mosek'.*'cvxpy' or 'clarabel'"),
        ("sca[qps_per_round=0]", "qps_per_round is 0.*greater than or equal to 1"),
        ("sca[qps_per_round=1.5]", "qps_per_round is 1.5"),
        ("sca[qps_per_round=true]", "qps_per_round is 'true'"),
        ("pdip[centring=nan]", "centring is 'nan'"),
        ("sca[clarabel]", "as option=value"),
        ("sca[momentum=1, momentum=0]", "given twice"),
        ("sca[backend=clarabel", "cannot read the solver"),
    ],
)
def test_a_bad_solver_text_names_its_cause(spec, message):
    with pytest.raises(fa_opt.InputError, match=message):
        fa_opt.make_solver(spec)


def test_the_options_of_an_object_are_validated_too():
    with pytest.raises(fa_opt.InputError, match="option size is 'big'"):
        fa_opt.make_solver(Typed(size="big"))


def test_a_clash_of_names_names_both_sources():
    class Mine(Typed):
        name = "pdip"

    with pytest.raises(fa_opt.InputError, match=r"fa_opt_solvers\.pdip.*Mine in .*test_registry"):
        fa_opt.register(Mine)
