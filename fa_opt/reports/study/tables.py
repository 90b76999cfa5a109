"""Tables of a study for people to read."""

from typing import NamedTuple

from fa_opt.numerics.intervals import Estimate, estimate
from fa_opt.reports.words import number, value_text
from fa_opt.studies.analysis.results import Results
from fa_opt.studies.analysis.sample import Sample
from fa_opt.studies.plan import Plan, Point

EFFORT = "ms", "rounds", "failed", "rejected"


class TextTable(NamedTuple):
    """Cells as text. The first `names` columns name the row; the others hold figures."""

    header: list[str]
    rows: list[list[str]]
    names: int


def effort(sample: Sample) -> list[str]:
    """The cells under `EFFORT`."""
    return [
        number(1000 * sample.mean("seconds"), ",.1f"),
        number(sample.mean("iterations"), ".0f"),
        str(sample.failures),
        str(sample.rejected_steps),
    ]


def gap_header(plan: Plan) -> list[str]:
    return ["above bound (dB)"] if plan.points[0].bound else []


def gap(results: Results, plan: Plan, point: Point, solver: str) -> list[str]:
    """The cell under `gap_header`, if the study has a bound."""
    mean = estimate(results.gaps_db(plan, point, solver)).mean
    return [number(mean, "z.2f")] if point.bound else []


def summary_table(results: Results, plan: Plan) -> TextTable:
    header = [*plan.swept, "solver", "trials", "mean MSE", "95% interval"]
    header += [*gap_header(plan), *EFFORT]
    rows = []
    for point in plan.points:
        for solver in plan.labels:
            sample = results.sample(plan, point, solver)
            mse = number(sample.mse.mean), interval(sample.mse, "#.4g")
            names = *map(value_text, point.swept.values()), solver
            rows.append(
                [
                    *names,
                    str(sample.finished),
                    *mse,
                    *gap(results, plan, point, solver),
                    *effort(sample),
                ]
            )
    return TextTable(header, rows, len(plan.swept) + 1)


def pairs_table(results: Results, plan: Plan) -> TextTable:
    header = [
        "solver",
        "against",
        "verdict",
        "difference (dB)",
        "95% interval",
        "wins",
        "ties",
        "losses",
        "corrected p",
    ]
    rows = [
        [
            *map(value_text, pair.point.swept.values()),
            pair.solver,
            pair.other,
            pair.verdict,
            number(pair.difference_db.mean, "+z.3f"),
            interval(pair.difference_db, "+z.3f"),
            *map(str, (pair.wins, pair.ties, pair.losses)),
            f"{pair.p_value:.3f}" if pair.p_value >= 0.001 else "< 0.001",
        ]
        for pair in results.comparisons(plan)
    ]
    return TextTable([*plan.swept, *header], rows, len(plan.swept) + 3)


def interval(estimate: Estimate, form: str) -> str:
    low, high = (number(value, form) for value in estimate[1:])
    return low if low == "–" else f"{low} to {high}"
