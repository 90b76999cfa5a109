"""The measurements behind docs/paper-claims.md: python benchmarks/claims.py"""

from collections.abc import Iterator

import numpy as np
from common import print_table

import fa_opt
from fa_opt.kernels import Vector
from fa_opt.numerics.intervals import estimate
from fa_opt.studies.analysis.results import Results
from fa_opt.studies.plan import Plan

TRIALS = 200
SCA = "sca[backend=clarabel]"
PLAIN_SCA = "sca[backend=clarabel, qps_per_round=1]"
RIVALS = {
    "iterations": ["fpa", "fixed", "pgd", SCA, PLAIN_SCA],
    "snr": ["fpa", "fixed"],
    "antennas": ["fpa", "fixed"],
    "users": ["fpa", "fixed", SCA, PLAIN_SCA],
}


def interval(values: Vector, digits: int = 3) -> str:
    return "{1:.{0}f} [{2:.{0}f}, {3:.{0}f}]".format(digits, *estimate(values))


def convergence(results: Results, plan: Plan) -> Iterator[list[str]]:
    pdip = results.sample(plan, plan.points[0], "pdip").scores
    for solver in plan.labels:
        sample = results.sample(plan, plan.points[0], solver)
        near = (sample.histories() <= 1.01 * sample.scores[:, None]).argmax(axis=1) + 1
        yield [
            f"`{solver}`",
            interval(sample.scores),
            "" if solver == "pdip" else interval(sample.scores - pdip),
            interval(near, 0),
            interval(sample.column("iterations"), 0),
        ]


def sweep(results: Results, plan: Plan) -> Iterator[list[str]]:
    before = None
    for point in plan.points:
        pdip, fpa, fixed, *others = (results.sample(plan, point, s).scores for s in plan.labels)
        now = np.array([pdip, fpa - pdip])
        changes = ["", ""] if before is None else [interval(row) for row in now - before]
        before = now
        yield [
            *map(str, point.swept.values()),
            *(f"{pdip.mean():.3f}", changes[0], interval(fpa - pdip), changes[1]),
            interval(10 * np.log10(fpa / pdip), 2),
            interval(10 * np.log10(fixed / pdip), 2),
            *(interval(other - pdip) for other in others),
        ]


if __name__ == "__main__":
    studies = [
        study.but(trials=TRIALS, solvers=["pdip", *RIVALS[study.name]], labels={})
        for study in fa_opt.load_studies("paper")
    ]
    results = fa_opt.run_study(studies)
    first, *sweeps = results.plans
    header = ["solver", "MSE", "minus `pdip`", "rounds to within 1%", "rounds to stop"]
    print_table(header, convergence(results, first))
    for plan in sweeps:
        header = [
            "`pdip` MSE",
            "its change",
            "gap to `fpa`",
            "its change",
            "gap in dB",
            "over `fixed` (dB)",
        ]
        others = [f"gap to `{solver}`" for solver in list(plan.labels)[3:]]
        print_table([*plan.swept, *header, *others], sweep(results, plan))
