"""Writing a run's folder."""

import os
from pathlib import Path

from fa_opt.files.atomic import write_text
from fa_opt.files.csv_rows import write_csv
from fa_opt.reports import words
from fa_opt.reports.figures import style
from fa_opt.reports.figures.study import draw_study
from fa_opt.reports.study import exports, page, tables
from fa_opt.studies.analysis.results import Results
from fa_opt.studies.plan import Plan


def write_report(results: Results, folder: str | os.PathLike[str]) -> None:
    """Write `report.html`, the CSV files, `figures/` and `tables/` into a folder."""
    folder = Path(folder)
    write_csv(folder / "trials.csv", results)
    write_csv(folder / "summary.csv", results.summary)
    write_csv(folder / "pairs.csv", results.pairs)
    sections = [_write_study(results, plan, folder) for plan in results.plans]
    downloads = [folder / "summary.csv", folder / "pairs.csv"]
    write_text(folder / "report.html", page.render(results, sections, downloads))


def _write_study(results: Results, plan: Plan, folder: Path) -> page.Section:
    section = page.Section(plan, [], [])
    with style.styled():
        for stem, caption, figure in draw_study(results, plan):
            for suffix in "pdf", "png":
                style.save(figure, folder / "figures" / f"{stem}.{suffix}")
            section.figures.append((caption, folder / "figures" / f"{stem}.png"))
    for kind, make in ("summary", tables.summary_table), ("pairs", tables.pairs_table):
        table, path = (
            make(results, plan),
            folder / "tables" / f"{words.file_stem(plan.name)}.{kind}.tex",
        )
        if table.rows:
            write_text(path, exports.latex(table))
            section.tables.append((kind, table, path))
    return section
