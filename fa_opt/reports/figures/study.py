"""The figures of a study."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from matplotlib import ticker
from matplotlib.figure import Figure

from fa_opt.numerics.arrays import Vector
from fa_opt.numerics.intervals import estimate
from fa_opt.reports import words
from fa_opt.reports.figures import style
from fa_opt.reports.figures.chart import Chart
from fa_opt.studies.analysis.comparison import TIE_DB
from fa_opt.studies.analysis.results import Results
from fa_opt.studies.plan import Plan, Point
from fa_opt.studies.trial import CURVE_TRIALS

MAX_CURVE_FIGURES = 12
_BOUND: dict[str, Any] = {"color": "#777777", "linewidth": 2.2}


class Drawing(NamedTuple):
    stem: str
    caption: str
    figure: Figure


def draw_study(results: Results, plan: Plan) -> Iterator[Drawing]:
    """The main figure bears the study's name: the sweep, or with no sweep the convergence."""
    stem = words.file_stem(plan.name)
    if plan.swept:
        across = max(plan.swept, key=lambda key: len({repr(p.swept[key]) for p in plan.points}))
        slices: dict[str, list[Point]] = {}
        for point in plan.points:
            others = {key: value for key, value in point.swept.items() if key != across}
            slices.setdefault(repr(others), []).append(point)
        for index, points in enumerate(list(slices.values())[:MAX_CURVE_FIGURES], start=1):
            name = stem if len(slices) == 1 else f"{stem}.{index}"
            caption = "Mean MSE, with 95% bands."
            if len(slices) > MAX_CURVE_FIGURES:
                caption += f" {MAX_CURVE_FIGURES} of {len(slices)} slices are drawn."
            yield Drawing(name, caption, _curves(results, plan, points, across))
    yield Drawing(
        f"{stem}.convergence" if plan.swept else stem,
        f"Mean MSE after each round, over the first {min(plan.trials, CURVE_TRIALS)} trials."
        " A solve that has stopped holds its last value.",
        _convergence(results, plan, plan.featured),
    )
    yield Drawing(
        f"{stem}.time",
        "Mean MSE, with its 95% interval, against the mean time of a solve.",
        _against_time(results, plan, plan.featured),
    )
    for figure, measure in ("mse", "MSE"), ("seconds", "time"):
        yield Drawing(
            f"{stem}.{measure.lower()}-profile",
            f"Performance profile: how often a solver's {measure} is within a factor of the best on"
            " the same instance, over all points. A failure never is.",
            _profile(results, plan, figure, measure),
        )


def _curves(results: Results, plan: Plan, points: list[Point], across: str) -> Figure:
    title = words.setting(points[0].fields, points[0].swept, leave_out=across)
    chart = Chart(title, words.AXIS_LABELS.get(across, across), "Mean MSE")
    numeric = all(type(point.swept[across]) in (int, float) for point in points)
    if numeric:
        points = sorted(points, key=lambda point: point.swept[across])
    values = [point.swept[across] for point in points]
    x = values if numeric else list(range(len(points)))
    for index, (solver, label) in enumerate(plan.labels.items()):
        estimates = [results.sample(plan, point, solver).mse for point in points]
        chart.band(label, x, estimates, **style.line_style(index))
    if points[0].bound:
        chart.band("lower bound", x, [estimate(results.bounds(plan, p)) for p in points], **_BOUND)
    log_x = numeric and 0 < 50 * values[0] <= values[-1]
    if not numeric or (
        len(points) <= 8 and not log_x and min(np.diff(x), default=1) * 10 >= np.ptp(x)
    ):
        chart.axes.set_xticks(x, [_tick(value) for value in values])
    return chart.finish(log_x=log_x)


def _tick(value: Any) -> str:
    text = words.printable(words.value_text(value), 20)
    return text if isinstance(value, str) else text.replace("-", "−")


def _convergence(results: Results, plan: Plan, point: Point) -> Figure:
    chart = Chart(words.setting(point.fields, point.swept), "Round", "Mean MSE")
    histories = [results.sample(plan, point, solver).histories() for solver in plan.labels]
    last = max(2, *(history.shape[1] for history in histories))
    rounds = np.unique(np.geomspace(1, last, 120).round().astype(int))
    for index, (label, history) in enumerate(zip(plan.labels.values(), histories, strict=True)):
        held = history.take(rounds - 1, axis=1, mode="clip") if history.size else history
        estimates = [estimate(column) for column in held.T]
        look = style.line_style(index, markevery=(0.03 * index, 0.18))
        chart.band(label, rounds[: len(estimates)], estimates, **look)
    if point.bound:
        chart.band("lower bound", [1, last], [estimate(results.bounds(plan, point))] * 2, **_BOUND)
    if last <= 20:
        chart.axes.xaxis.set_major_locator(ticker.MaxNLocator(integer=True))
    return chart.finish(log_x=last > 20)


def _against_time(results: Results, plan: Plan, point: Point) -> Figure:
    chart = Chart(words.setting(point.fields, point.swept), "Mean time (ms)", "Mean MSE")
    for index, (solver, label) in enumerate(plan.labels.items()):
        sample, look = (
            results.sample(plan, point, solver),
            style.line_style(index, linestyle="none"),
        )
        time = 1000 * sample.mean("seconds")
        chart.line(label, [time], [sample.mse.mean], **look)
        chart.axes.plot([time, time], sample.mse[1:], color=look["color"], linewidth=0.7)
    return chart.finish(log_x=True)


def _profile(results: Results, plan: Plan, figure: str, measure: str) -> Figure:
    def values(solver: str) -> Vector:
        samples = [results.sample(plan, point, solver) for point in plan.points]
        return np.concatenate([np.where(s.failed, np.inf, s.column(figure)) for s in samples])

    table = np.array([values(solver) for solver in plan.labels])
    table = table[:, ~np.isnan(table).any(axis=0)]
    factors = np.sort(table / table.min(axis=0).clip(1e-300, 1e300), axis=1)
    widest = max(factors[np.isfinite(factors)].max(initial=1), 1.01)
    limits = np.geomspace(1, widest**1.05, 200)
    chart = Chart(
        f"Performance profile of the {measure}",
        f"Factor above the best {measure}",
        "Share of instances (%)",
    )
    for index, (label, own) in enumerate(zip(plan.labels.values(), factors, strict=True)):
        within = np.searchsorted(own, limits * 10 ** (TIE_DB / 10), side="right")
        look = style.line_style(index, markevery=(0.03 * index, 0.18), drawstyle="steps-post")
        chart.line(label, limits, 100 * within / (len(own) or np.nan), **look)
    chart.axes.set_ylim(-3, 103)
    return chart.finish(log_x=True, log_y=False)
