"""Tables as LaTeX, in which users' text stays text."""

import re

from fa_opt.reports.study.tables import TextTable

_LATEX = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    # After a line break these would be read as its options, and dashes would merge.
    **{sign: f"{{{sign}}}" for sign in "[]*-`"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "−": "$-$",
    "–": "--",
}


def latex(table: TextTable) -> str:
    """A `tabular` that needs no package."""
    header, *rows = (" & ".join(map(_escaped, row)) + r" \\" for row in (table.header, *table.rows))
    columns = "l" * table.names + "r" * (len(table.header) - table.names)
    lines = rf"\begin{{tabular}}{{{columns}}}", r"\hline", header, r"\hline", *rows, r"\hline"
    return "\n".join([*lines, r"\end{tabular}", ""])


def _escaped(text: str) -> str:
    """A sign that pdfLaTeX's fonts lack is written as its code point."""
    return "".join(
        _LATEX.get(sign)
        or (sign if re.fullmatch("[ -~À-ÏÑ-Ýß-ïñ-ý]", sign) else f"(U+{ord(sign):04X})")
        for sign in re.sub(r"\s", " ", text)
    )
