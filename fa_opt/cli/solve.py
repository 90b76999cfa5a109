"""`fa-opt solve`."""

import json
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import fa_opt
from fa_opt.atomic import check_target
from fa_opt.cli.shared import Plugins, use_plugins


def solve(
    file: Annotated[Path, Argument(metavar="USERS", help="A table with a row for each path.")],
    antennas: Annotated[int, Option(help="The number of antennas.")],
    snr_db: Annotated[float, Option(help="P/σ² in dB, before the gains.")],
    solver: Annotated[str | None, Option(help="A name, with options in brackets.")] = None,
    users: Annotated[str | None, Option(help="Places in the file, such as 1-20,25.")] = None,
    length: Annotated[float | None, Option(help="In wavelengths; N by default.")] = None,
    min_spacing: Annotated[float | None, Option(help="In wavelengths; 0.5 by default.")] = None,
    seed: Annotated[int, Option(help="Fixes the solver's random numbers.")] = 0,
    max_iterations: Annotated[int, Option(help="The most rounds.")] = 500,
    tolerance: Annotated[float, Option(help="Stop at this relative gain a round.")] = 1e-6,
    time_limit: Annotated[float | None, Option(help="Seconds for the solver.")] = None,
    bound: Annotated[bool, Option("--bound", help="Prove how close the design is.")] = False,
    as_json: Annotated[bool, Option("--json", help="Print one JSON object.")] = False,
    plot: Annotated[Path | None, Option(help="Draw the design: .png, .pdf or .svg.")] = None,
    plugin: Plugins = None,
) -> None:
    """Optimise an array for the users in a file."""
    from fa_opt.reports.design_text import Bounds, design_record, print_design

    if plot:
        check_target(plot, (".png", ".pdf", ".svg"))
    use_plugins(plugin)
    found = fa_opt.read_users(file)
    problem = (found.select(users) if users else found).problem(
        antennas, snr_db, length, min_spacing
    )
    result = fa_opt.solve(
        problem,
        solver,
        seed=seed,
        max_iterations=max_iterations,
        tolerance=tolerance,
        time_limit=time_limit,
    )
    fixed = fa_opt.solve(problem, "fpa", max_iterations=max_iterations, tolerance=tolerance)
    bounds = Bounds.of(problem, result) if bound else None
    if as_json:
        print(json.dumps(design_record(problem, result, fixed, bounds)))
    else:
        print_design(problem, result, fixed, bounds)
    if plot:
        from fa_opt.reports.design_figure import plot_design

        plot_design(problem, result, fixed, plot)
