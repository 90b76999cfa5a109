"""This checkout beside an earlier release: python benchmarks/release.py PYTHON [NEW_YORK]

PYTHON is an interpreter that has the other release installed. Both stay running and take turns, and
the fastest turn of each counts, since a shared machine only ever adds time. NEW_YORK is a DeepMIMO
folder.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import psutil
from common import SETTINGS, print_table, verdict

SERVER = """
import sys, time, warnings, fa_opt
warnings.simplefilter("ignore")
for line in sys.stdin:
    problem, solver, seed = eval(line)
    began = time.perf_counter()
    mse = fa_opt.solve(problem, solver, seed=seed).mse
    print(mse, time.perf_counter() - began, flush=True)
"""


class Release:
    def __init__(self, python: str) -> None:
        self._process = subprocess.Popen(
            [python, "-c", SERVER],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            cwd=tempfile.gettempdir(),
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        )

    def run_on(self, cores: list[int]) -> None:
        """No cores means all. Those of a virtual machine differ in speed."""
        if hasattr(psutil.Process, "cpu_affinity"):
            psutil.Process(self._process.pid).cpu_affinity(cores)

    def solve(self, problem: str, solver: str, seed: int = 0) -> tuple[float, float]:
        """The MSE and the seconds, for a problem given as Python."""
        assert self._process.stdin
        assert self._process.stdout
        print(f"{problem}, {solver!r}, {seed}", file=self._process.stdin, flush=True)
        mse, seconds = map(float, self._process.stdout.readline().split())
        return mse, seconds


def ratios(both: list[Release], problems: list[str], solver: str, turns: int) -> list[float]:
    """Ours over theirs: the mean MSE, and the time."""
    totals = [[0.0, 0.0], [0.0, 0.0]]
    for problem in problems:
        runs = [[release.solve(problem, solver) for release in both] for _ in range(turns)]
        for total, own in zip(totals, zip(*runs, strict=True), strict=True):
            total[0] += own[0][0]
            total[1] += min(seconds for _, seconds in own)
    return [ours / theirs for ours, theirs in zip(*totals, strict=True)]


def on_the_line(both: list[Release]) -> Iterator[list[str]]:
    for release in both:
        release.run_on([0])
    for solver in "fpa", "pdip", "pgd", "sca[backend=clarabel]", "joint", "search":
        found = []
        for scenario in SETTINGS.values():
            keys = scenario.model_dump(exclude_unset=True)
            problems = [f"fa_opt.Scenario(**{keys}).draw(1, {trial})" for trial in range(6)]
            found.append(ratios(both, problems, solver, 5 if solver[0] == "s" else 25))
        cells = [f"{mse - 1:+z.1%}, {seconds:.2f}" for mse, seconds in found]
        yield [f"`{solver}`", *cells, verdict(max(seconds for _, seconds in found) <= 1.1)]


def at_scale(both: list[Release], scene: str | None) -> Iterator[list[str]]:
    """`search` on large problems: three instances of each size, and three seeds on the scene."""
    for release in both:
        release.run_on([])
    cases = {
        f"N = {n}, K = {k:,}": [
            (f"fa_opt.Scenario(num_antennas={n}, num_users={k}).draw(0, {t})", 0) for t in range(3)
        ]
        for n, k in ((128, 100), (10, 10_000))
    }
    if scene:
        problem = f"fa_opt.read_users({str(Path(scene).resolve())!r}).problem(8, 110)"
        cases["New York"] = [(problem, seed) for seed in range(3)]
    runs = (both[1], "search"), (both[0], "search"), (both[0], "search[threads=2]")
    for name, own in cases.items():
        found = [[r.solve(problem, solver, seed) for r, solver in runs] for problem, seed in own]
        then, now, two = np.mean(found, axis=0)
        mse, seconds = now / then
        yield [
            name,
            *(f"{each[0]:#.4g}, {each[1]:.1f}" for each in (then, now)),
            f"{mse - 1:+.1%}, {seconds:.2f}, {verdict(mse <= 1.005 and seconds <= 0.5)}",
            f"{now[1] / two[1]:.2f}×, {verdict(now[1] >= 1.6 * two[1] and now[0] == two[0])}",
        ]


def first_solve(python: str) -> tuple[float, float]:
    """Seconds for `fa-opt solve` with an empty cache, and then with the cache that it left."""
    users = Path(__file__).resolve().parent / "examples" / "users.csv"
    command = [python, "-m", "fa_opt", "solve", str(users), "--antennas", "8", "--snr-db", "80"]
    with tempfile.TemporaryDirectory() as cache:
        times = [time.perf_counter()]
        for _ in range(2):
            environment = os.environ | {"NUMBA_CACHE_DIR": cache, "OPENBLAS_NUM_THREADS": "1"}
            subprocess.run(command, env=environment, cwd=cache, capture_output=True, check=True)
            times.append(time.perf_counter())
    return times[1] - times[0], times[2] - times[1]


def compiling(pythons: list[str]) -> Iterator[list[str]]:
    turns = np.array([[first_solve(python) for python in pythons] for _ in range(4)])
    cold, warm = turns.min(axis=0).T
    for name, (ours, theirs) in {"first solve": cold, "of that, compiling": cold - warm}.items():
        yield [
            name,
            f"{ours:.1f}",
            f"{theirs:.1f}",
            f"{ours / theirs:.2f}",
            verdict(ours <= theirs / 2),
        ]


if __name__ == "__main__":
    pythons = [sys.executable, sys.argv[1]]
    print_table(["seconds", "now", "then", "ratio", "0.5"], compiling(pythons))
    both = list(map(Release, pythons))
    print_table(["MSE, time ratio", *(f"`{name}`" for name in SETTINGS), "1.1"], on_the_line(both))
    header = ["`search`", "then: MSE, s", "now", "ratios (+0.5%, 0.5)", "two threads (1.6×)"]
    print_table(header, at_scale(both, sys.argv[2] if len(sys.argv) > 2 else None))
