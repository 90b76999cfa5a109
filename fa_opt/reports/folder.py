"""Writing a run's folder."""

from pathlib import Path

from fa_opt.reports import style, tables
from fa_opt.reports.study_figures import draw_study
from fa_opt.studies.results import Results


def write_report(results: Results, folder: Path) -> None:
    """Write the tables and the figures."""
    tables.write_csv(folder / "trials.csv", results.iter_rows())
    tables.write_csv(folder / "summary.csv", results.summary)
    with style.styled():
        for plan in results.plans:
            for drawing in draw_study(results, plan):
                for suffix in ("pdf", "png"):
                    style.save(drawing.figure, folder / "figures" / f"{drawing.stem}.{suffix}")
