"""What several commands take."""

import contextlib
import sys
from pathlib import Path
from typing import Annotated

from typer import Option

Plugins = Annotated[
    list[Path] | None,
    Option(metavar="FILE", help="A file that registers solvers; may be repeated."),
]


def use_plugins(files: list[Path] | None) -> None:
    from fa_opt.solving.plugins import load_plugins

    with contextlib.redirect_stdout(sys.stderr):
        load_plugins(files or ())
