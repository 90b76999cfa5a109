"""The figures of a study."""

import textwrap
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fa_opt.reports import style, words
from fa_opt.studies.plan import Plan, Point
from fa_opt.studies.results import Results
from fa_opt.studies.statistics import Estimate, estimate

MAX_CURVE_FIGURES = 24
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
            yield Drawing(name, "Mean MSE, with 95% bands.", _curves(results, plan, points, across))
    middle = plan.points[len(plan.points) // 2]
    yield Drawing(
        f"{stem}.convergence" if plan.swept else stem,
        "Mean MSE after each round, with 95% bands. A solve that has stopped holds its last value.",
        _convergence(results, plan, middle),
    )


class _Chart:
    """One pair of axes, with the legend below it where it covers no curve."""

    def __init__(self, title: str, x_label: str, y_label: str) -> None:
        self.figure = Figure()
        self.axes: Axes = self.figure.add_subplot()
        self.axes.set_title(textwrap.fill(words.printable(title, 150), 52))
        self.axes.set(xlabel=words.printable(x_label, 50), ylabel=y_label)
        self._lines: list[Any] = []
        self._labels: list[str] = []

    def line(self, label: str, x: Any, y: Any, **look: Any) -> None:
        self._lines += self.axes.plot(x, y, **look)
        self._labels.append(words.printable(label, 48))

    def band(self, label: str, x: Any, estimates: list[Estimate], **look: Any) -> None:
        mean, low, high = np.array(estimates).reshape(-1, 3).T
        self.line(label, x, mean, **look)
        # A band that reaches zero has no lower edge on a logarithmic scale.
        low = np.maximum(low, mean / 10)
        self.axes.fill_between(x, low, high, color=look["color"], alpha=0.13, linewidth=0)

    def finish(self, *, log_x: bool = False, log_y: bool | None = None) -> Figure:
        """With `log_y` left out, values that span more than a decade get a logarithmic scale."""
        drawn = np.concatenate([[np.nan], *(line.get_ydata() for line in self._lines)])
        if (drawn > 0).any():
            if log_y or (log_y is None and np.nanmax(drawn) > 10 * np.nanmin(drawn)):
                style.logarithmic(self.axes.yaxis)
            if log_x:
                style.logarithmic(self.axes.xaxis)
        longest = max(map(len, self._labels), default=0)
        columns = min(max(58 // (longest + 9), 1), 4)
        self.figure.legend(
            self._lines, self._labels, loc="outside lower center", ncols=columns, columnspacing=1.2
        )
        self.figure.set_size_inches(3.5, 2.6 + 0.15 * -(-len(self._labels) // columns))
        return self.figure


def _curves(results: Results, plan: Plan, points: list[Point], across: str) -> Figure:
    title = words.setting(points[0].fields, points[0].swept, leave_out=across)
    chart = _Chart(title, words.AXIS_LABELS.get(across, across), "Mean MSE")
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
    figure = chart.finish(log_x=numeric and 0 < 50 * values[0] <= values[-1])
    if not numeric or len(points) <= 8:
        chart.axes.set_xticks(x, [_tick(value) for value in values])
    return figure


def _tick(value: Any) -> str:
    text = words.printable(words.value_text(value), 20)
    return text if isinstance(value, str) else text.replace("-", "−")


def _convergence(results: Results, plan: Plan, point: Point) -> Figure:
    chart = _Chart(words.setting(point.fields, point.swept), "Round", "Mean MSE")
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
    figure = chart.finish(log_x=last > 20)
    if last <= 20:
        chart.axes.xaxis.set_major_locator(ticker.MaxNLocator(integer=True))
    return figure
