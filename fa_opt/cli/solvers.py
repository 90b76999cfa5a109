"""`fa-opt solvers`."""

from typing import Annotated

from typer import Argument


def solvers(
    name: Annotated[str | None, Argument(help="Show only this one, in more detail.")] = None,
) -> None:
    """List the solvers and their options."""
    from fa_opt.reports.terminal import print_solver
    from fa_opt.solving import registry

    for each in [name] if name else registry.available_solvers():
        print_solver(registry.find(each), details=bool(name))
