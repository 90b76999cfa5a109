"""`fa-opt solve`."""

import contextlib
import json
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import fa_opt
from fa_opt.cli.shared import Plugins, use_plugins
from fa_opt.files.atomic import check_target


def solve(
    file: Annotated[
        Path, Argument(metavar="USERS", help="A table of paths, or a DeepMIMO folder.")
    ],
    antennas: Annotated[int, Option(help="The number of antennas.")],
    snr_db: Annotated[float | None, Option(help="P/σ² in dB, before the gains.")] = None,
    power_dbm: Annotated[float | None, Option(help="Each user's power limit.")] = None,
    noise_dbm: Annotated[float | None, Option(help="The noise power at each antenna.")] = None,
    frequency: Annotated[str | None, Option(help="The carrier, such as 3.5GHz.")] = None,
    length: Annotated[str | None, Option(help="In wavelengths (N by default), or as 30cm.")] = None,
    min_spacing: Annotated[str | None, Option(help="Likewise; 0.5 by default.")] = None,
    axis: Annotated[str | None, Option(help="The array's: x, y (default), z or 1,1,0.")] = None,
    users: Annotated[str | None, Option(help="Places in the file, such as 1-20,25.")] = None,
    base_station: Annotated[str | None, Option(help="Of a DeepMIMO scenario.")] = None,
    sheet: Annotated[str | None, Option(help="Of a workbook.")] = None,
    solver: Annotated[str | None, Option(help="A name, with options in brackets.")] = None,
    plugin: Plugins = None,
    start: Annotated[Path | None, Option(help="A design saved as JSON.")] = None,
    seed: Annotated[int, Option(help="Fixes the random numbers.")] = 0,
    max_iterations: Annotated[int, Option(help="The most rounds.")] = 500,
    tolerance: Annotated[float, Option(help="Stop at this relative gain a round.")] = 1e-6,
    time_limit: Annotated[float | None, Option(help="Seconds for the solver.")] = None,
    bound: Annotated[bool, Option("--bound", help="Prove how close the design is.")] = False,
    simulate: Annotated[bool, Option("--simulate", help="Measure the MSE with symbols.")] = False,
    angle_error: Annotated[str, Option(help="Simulate this deviation too, such as 1deg.")] = "0",
    position_error: Annotated[str, Option(help="Likewise: wavelengths, or as 1mm.")] = "0",
    as_json: Annotated[bool, Option("--json", help="Print one JSON object.")] = False,
    out: Annotated[Path | None, Option(help="Save the design: .json, .csv or .mat.")] = None,
    plot: Annotated[Path | None, Option(help="Draw the design: .png, .pdf or .svg.")] = None,
) -> None:
    """Optimise an array for the users in a file."""
    from fa_opt.channels import quantities
    from fa_opt.reports import design_file
    from fa_opt.reports.design import text as design_text
    from fa_opt.reports.solved import Bounds, Solved

    for target, suffixes in (out, design_file.SUFFIXES), (plot, (".png", ".pdf", ".svg")):
        if target:
            check_target(target, suffixes, keep=file)
    use_plugins(plugin)
    found = fa_opt.read_users(
        file, axis=axis, base_station=base_station, sheet=sheet, frequency=frequency
    )
    for note in found.notes:
        print(f"note: {note}", file=sys.stderr)
    found = found if users is None else found.select(users)
    problem = found.problem(
        antennas, snr_db, length, min_spacing, power_dbm=power_dbm, noise_dbm=noise_dbm
    )
    angles = quantities.radians("--angle-error", angle_error)
    positions = quantities.wavelengths("--position-error", position_error, found.frequency)

    with contextlib.redirect_stdout(sys.stderr):  # What a plugin prints is no result.
        result = fa_opt.solve(
            problem,
            solver,
            seed=seed,
            max_iterations=max_iterations,
            tolerance=tolerance,
            time_limit=time_limit,
            start=start,
        )
    fixed = fa_opt.solve(problem, "fpa", max_iterations=max_iterations, tolerance=tolerance)
    solved = Solved(problem, result, fixed, found, in_watts=noise_dbm is not None)
    if bound:
        solved.bounds = Bounds.of(problem, result)
    if simulate or angles or positions:
        solved.simulation = fa_opt.simulate(problem, result, seed=seed)
    if angles or positions:
        solved.imperfect = fa_opt.simulate(
            problem, result, seed=seed, angle_error=angles, position_error=positions
        )

    try:  # Each of the two happens even if the other fails, so that the design is not lost.
        print(json.dumps(solved.record())) if as_json else design_text.print_design(solved)
    finally:
        if out:
            design_file.write_design(out, solved)
    if plot:
        from fa_opt.reports.design.figure import plot_design

        plot_design(problem, result, fixed, plot)
