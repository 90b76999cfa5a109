"""`fa-opt solve`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from fa_opt.cli.shared import PLUGIN_HELP, group, use_plugins

users_, power, array = group("Users"), group("Power"), group("Array")
solving, checks, output = group("Solver"), group("Checks"), group("Output")
errors = group("Errors in the channel")
Text = str | None
Number = float | None


def solve(
    file: Annotated[
        Path, Argument(metavar="USERS", help="A table of paths, a DeepMIMO folder or a matrix.")
    ],
    antennas: Annotated[int, array("The number of antennas.")],
    length: Annotated[Text, array("Of a line: in wavelengths (N by default), or as 30cm.")] = None,
    plane: Annotated[Text, array("A rectangle in place of the line: 4x4, or 30x20cm.")] = None,
    ports: Annotated[Text, array("Only the points of a grid with this step, such as 0.25.")] = None,
    min_spacing: Annotated[Text, array("In wavelengths (0.5 by default), or as 5mm.")] = None,
    axis: Annotated[
        Text, array("The line, or the plane's first edge: x, y (default), z or 1,1,0.")
    ] = None,
    second_axis: Annotated[Text, array("The plane's other edge; z by default.")] = None,
    snr_db: Annotated[Number, power("P/σ² in dB, before the gains.")] = None,
    power_dbm: Annotated[Number, power("Each user's power limit.")] = None,
    noise_dbm: Annotated[Number, power("The noise power at each antenna.")] = None,
    users: Annotated[Text, users_("Places in the file, such as 1-20,25.")] = None,
    base_station: Annotated[Text, users_("Which one, if the file has several.")] = None,
    column: Annotated[
        list[str] | None,
        users_(
            "Read the file's column as ours, such as azimuth_deg=aodAz; may be repeated.",
            metavar="OURS=THEIRS",
        ),
    ] = None,
    channel_matrix: Annotated[
        bool, users_("The file holds a complex matrix of ports × users.", "--channel-matrix")
    ] = False,
    variable: Annotated[Text, users_("Which matrix, if it holds several.")] = None,
    sheet: Annotated[Text, users_("Of a workbook.")] = None,
    frequency: Annotated[Text, users_("The carrier, such as 3.5GHz.")] = None,
    solver: Annotated[Text, solving("A name, with options in brackets.")] = None,
    plugin: Annotated[list[Path] | None, solving(PLUGIN_HELP, metavar="FILE")] = None,
    start: Annotated[Path | None, solving("A design saved as JSON.")] = None,
    seed: Annotated[int, solving("Fixes the random numbers.")] = 0,
    max_iterations: Annotated[int, solving("The most rounds.")] = 500,
    tolerance: Annotated[float, solving("Stop at this relative gain a round.")] = 1e-6,
    time_limit: Annotated[
        Number, solving("Seconds for the solver and the proof. A proof has 60 by default.")
    ] = None,
    bound: Annotated[bool, checks("Prove how close the design is.", "--bound")] = False,
    certify: Annotated[
        Number, checks("Find the best design, and prove it to this gap, such as 0.1.", metavar="DB")
    ] = None,
    simulate: Annotated[bool, checks("Measure the MSE with symbols.", "--simulate")] = False,
    angle_error: Annotated[str, errors("The angles' standard deviation, such as 1deg.")] = "0",
    position_error: Annotated[str, errors("The positions': wavelengths, or as 1mm.")] = "0",
    gain_error: Annotated[str, errors("The gains', as a share: 0.1 or 10%.")] = "0",
    robust: Annotated[
        bool, errors("Design for these errors. Without it they are only simulated.", "--robust")
    ] = False,
    as_json: Annotated[bool, output("Print one JSON object.", "--json")] = False,
    out: Annotated[Path | None, output("Save the design: .json, .csv or .mat.")] = None,
    plot: Annotated[Path | None, output("Draw the design: .png, .pdf or .svg.")] = None,
) -> None:
    """Optimise an array for the users in a file."""
    flags = dict(locals())
    from fa_opt.workflows.designing import Request, design_array

    use_plugins(flags.pop("plugin"))
    design_array(Request(**flags))
