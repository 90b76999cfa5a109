"""One design in a picture: its positions, its beam pattern and its convergence."""

from pathlib import Path

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fa_opt.model.problem import Problem
from fa_opt.numerics.arrays import Vector
from fa_opt.reports import style
from fa_opt.solving.result import Result

_RANGE_DB = 35


def plot_design(problem: Problem, result: Result, fixed: Result, path: Path) -> None:
    """Draw `result` beside the fixed array's into a PNG, PDF or SVG file."""
    designs = {"fixed array": fixed, result.solver: result}
    with style.styled():
        figure = Figure(layout="constrained", figsize=(7, 4.2))
        axes = figure.subplot_mosaic("pp;bc", height_ratios=[1, 2.8], width_ratios=[1.7, 1])
        _positions(axes["p"], problem, designs)
        _beams(axes["b"], problem, designs)
        _convergence(axes["c"], designs)
        figure.legend(*axes["b"].get_legend_handles_labels(), loc="outside lower center", ncols=3)
        style.save(figure, path)


def _positions(axes: Axes, problem: Problem, designs: dict[str, Result]) -> None:
    for row, result in enumerate(designs.values()):
        axes.hlines(row, 0, problem.length / problem.wavelength, color="#bbbbbb", zorder=1)
        look = style.line_style(row, linestyle="none", markerfacecolor=None)
        axes.plot(result.positions / problem.wavelength, [row] * problem.num_antennas, **look)
    axes.set_yticks(range(len(designs)), [name.partition("[")[0] for name in designs])
    axes.set(xlabel="Position (wavelengths)", ylim=(-0.6, 1.6), title="Antenna positions")
    axes.grid(False)


def _pattern_db(problem: Problem, result: Result, angles: Vector) -> Vector:
    """The array gain |mᴴa(θ)|² / ‖m‖²."""
    steering = Problem(np.ones_like(angles), angles, 1, 1.0, wavelength=problem.wavelength)
    response = result.receive.conj() @ steering.channel(result.positions)
    norm = np.linalg.norm(result.receive) or 1.0
    return 20 * np.log10(np.maximum(np.abs(response) / norm, 1e-6))


def _beams(axes: Axes, problem: Problem, designs: dict[str, Result]) -> None:
    degrees = np.linspace(0, 180, 3601)
    for index, (name, result) in enumerate(designs.items()):
        look = {"color": style.COLOURS[1]} if index else {"color": "#888888", "dashes": (3, 1.5)}
        axes.plot(degrees, _pattern_db(problem, result, np.radians(degrees)), label=name, **look)
    top = 10 * np.log10(problem.num_antennas) + 2
    strongest = problem.angles[np.arange(problem.num_users), np.abs(problem.gains).argmax(axis=1)]
    axes.plot(
        np.degrees(np.arccos(np.cos(strongest))),
        np.full(problem.num_users, top - 0.8),
        "v",
        color=style.COLOURS[2],
        markersize=3.5,
        label="users" if problem.num_paths == 1 else "users' strongest paths",
    )
    axes.set(xlim=(0, 180), ylim=(top - _RANGE_DB, top), xticks=range(0, 181, 30))
    axes.set(xlabel="Angle from the axis (degrees)", ylabel="Array gain (dB)", title="Beam pattern")


def _convergence(axes: Axes, designs: dict[str, Result]) -> None:
    """A marker shows where a solve stopped, and its last value is held from there."""
    rounds = np.arange(max(result.iterations for result in designs.values()))
    for index, result in enumerate(designs.values()):
        look = style.line_style(
            index, markevery=[result.iterations - 1], linestyle="-" if index else "--"
        )
        axes.plot(rounds + 1, result.history.take(rounds, mode="clip"), **look)
    style.logarithmic(axes.yaxis)
    axes.xaxis.set_major_locator(ticker.MaxNLocator(5, integer=True))
    axes.set(xlabel="Round", ylabel="MSE", title="Convergence")
