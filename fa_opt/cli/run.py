"""`fa-opt run`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option


def run(
    sources: Annotated[list[str], Argument(metavar="STUDY...", help='TOML files, or "paper".')],
    out: Annotated[Path, Option(help="The folder for the results.")],
    trials: Annotated[int | None, Option(help="Trials a point, in place of the study's.")] = None,
    jobs: Annotated[int | None, Option(help="Worker processes; all cores by default.")] = None,
) -> None:
    """Run solvers head to head, and write tables and figures."""
    from fa_opt.reports.folder import write_report
    from fa_opt.reports.study_text import print_summary, progress_bar
    from fa_opt.studies.run import run_studies
    from fa_opt.studies.study import load_studies

    studies = [study for source in sources for study in load_studies(source)]
    if trials is not None:
        studies = [study.but(trials=trials) for study in studies]
    with progress_bar() as progress:
        results = run_studies(studies, jobs=jobs, progress=progress)
    write_report(results, out)
    print_summary(results)
    raise Exit(1 if results.failures else 0)
