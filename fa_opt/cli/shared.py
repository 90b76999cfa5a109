"""What several commands take."""

import contextlib
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Option
from typer.core import TyperCommand

PLUGIN_HELP = "A file that registers solvers; may be repeated."
Plugins = Annotated[list[Path] | None, Option(metavar="FILE", help=PLUGIN_HELP)]


def group(heading: str) -> Callable[..., Any]:
    """Makes options that stand under this heading in `--help`."""
    return lambda text, *names, **more: Option(*names, help=text, rich_help_panel=heading, **more)


class Grouped(TyperCommand):
    """Typer shows headings only in its boxed help, which needs a wide terminal and Unicode."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            if record := parameter.get_help_record(ctx):
                other = "Arguments" if parameter.param_type_name == "argument" else "Other"
                heading = getattr(parameter, "rich_help_panel", None) or other
                sections.setdefault(heading, []).append(record)
        for heading, records in sections.items():
            with formatter.section(heading):
                formatter.write_dl(records)


def use_plugins(files: list[Path] | None) -> None:
    from fa_opt.solving.plugins import load_plugins

    with contextlib.redirect_stdout(sys.stderr):
        load_plugins(files or ())
