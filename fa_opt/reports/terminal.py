"""What the commands print. Users' text goes in as `Text`, so that it is never read as markup."""

from collections.abc import Iterable

from rich import box
from rich.console import Console
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from fa_opt.reports.words import printable
from fa_opt.solving import options, registry
from fa_opt.solving.support import supported_regions


def console(*, stderr: bool = False) -> Console:
    """A console that does not squeeze tables when its output goes to a file or a pipe."""
    found = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    if not found.is_terminal:
        found.width = 200
    return found


def print_table(header: list[str], rows: Iterable[list[str]], names: int = 0) -> None:
    """The first `names` columns are aligned left, and the rest right."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for index, name in enumerate(header):
        table.add_column(Text(name), justify="left" if index < names else "right", overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable(cell, 200)) for cell in row))
    console().print(table)


def print_solver(entry: registry.Entry, *, details: bool) -> None:
    out = console()
    if entry.solver is None or entry.error:
        out.print(Text.assemble((entry.name, "bold red"), f"  cannot be loaded: {entry.error}"))
        out.print(Padding(Text(f"from {entry.source}"), (0, 4), expand=False))
        if details:
            print(entry.traceback, end="")
        return
    summary = (entry.solver.__doc__ or "").strip().partition("\n")[0]
    default = " (default)" if entry.name == registry.DEFAULT_SOLVER else ""
    out.print(Text.assemble((entry.name, "bold"), f"{default}  {summary}"))
    lines = [Text(f"from {entry.source}")] if details else []
    lines.append(Text(f"for {supported_regions(entry.solver)}", "dim"))
    for option in options.options_of(entry.solver).values():
        value = "" if option.required else f"={options.text_of(option.default)}"
        about = f"  ({option.kind})  {option.description}".rstrip()
        lines.append(Text.assemble((option.name + value, "cyan"), about))
    for line in lines:
        out.print(Padding(line, (0, 0, 0, 4), expand=False))
