"""The contract check in the terminal."""

import textwrap
from collections.abc import Iterable

from fa_opt.solving.contract import Finding
from fa_opt.solving.contract_problems import contract_problems


def print_check(solver: str, checked: Iterable[tuple[str, list[Finding]]]) -> bool:
    """Print each problem as it is checked. Returns whether the solver passed."""
    marks, traces = [], []
    for problem, findings in checked:
        marks.append("FAIL" if any(f.fatal for f in findings) else "warning" if findings else "ok")
        print(f"{marks[-1]:<9}{problem}", flush=True)
        for finding in findings:
            print(textwrap.indent(finding.message, " " * 11))
            traces.append(finding.traceback)
        if findings:
            print(f"{'':11}{findings[0].reproduction(solver)}", flush=True)
    if trace := next(filter(None, traces), ""):
        print(f"\n{trace.rstrip()}")
    failed, left = marks.count("FAIL"), len(contract_problems(solver)) - len(marks)
    outcome = f"breaks the contract on {failed} of" if failed else "keeps the contract on all"
    warned = f", with a warning on {marks.count('warning')}" if "warning" in marks else ""
    print(f"\n{solver} {outcome} {len(marks)} problems{warned}.")
    if left:
        print(f"{left} more were not checked, after the timeout; --timeout allows more time.")
    return not failed
