"""Bounds and proofs: python benchmarks/proofs.py [PART ...] [--fresh SEED]

It needs the extra `bench`. The part `largest` takes up to ten minutes, and runs only if named.
"""

import argparse
import itertools
import time
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, TypeVar

import numpy as np
import peer_methods
from common import SETTINGS, instances, print_table
from threadpoolctl import threadpool_limits

import fa_opt

Value = TypeVar("Value")
_SCIP_SECONDS = 60
_PLANE = {"region": "plane", "size": (4, 4)}


def timed(work: Callable[[], Value]) -> tuple[Value, float]:
    began = time.perf_counter()
    return work(), time.perf_counter() - began


def drawn(count: int, fresh: int | None, **keys: Any) -> list[fa_opt.Problem]:
    return [fa_opt.Scenario(**keys).draw(fresh or 0, trial) for trial in range(count)]


def small(antennas: int, count: int, fresh: int | None, **keys: Any) -> list[fa_opt.Problem]:
    """The setting `small`, with another number of antennas."""
    return drawn(count, fresh, num_antennas=antennas, num_users=6, snr_db=-5, **keys)


def bounds(fresh: int | None) -> None:
    def row(name: str, problems: list[fa_opt.Problem]) -> list[str]:
        results = [fa_opt.solve(problem) for problem in problems]
        best = np.mean([result.mse for result in results])
        here = [fa_opt.lower_bound(p, r.positions) for p, r in zip(problems, results, strict=True)]
        found, seconds = np.transpose([timed(partial(fa_opt.lower_bound, p)) for p in problems])
        shares = f"{np.mean(here) / best:.1%}", f"{found.mean() / best:.1%}"
        return [name, *shares, f"{seconds.max():.1f}"]

    def rows() -> Iterator[list[str]]:
        for name in SETTINGS:
            yield row(f"`{name}`", instances(name, fresh)[: 12 if name == "base" else 4])
        yield row("`base` on ports", [p.at_ports(0.25) for p in instances("base", fresh)[:4]])
        yield row("three paths, line", drawn(4, fresh, num_paths=3))
        yield row("one path, 4 × 4 plane", drawn(4, fresh, **_PLANE))
        yield row("three paths, 4 × 4 plane", drawn(4, fresh, num_paths=3, **_PLANE))
        yield row("three paths, its ports", drawn(4, fresh, num_paths=3, port_step=0.25, **_PLANE))
        many_ports = drawn(1, fresh, num_antennas=100, length=749.75, port_step=0.25)
        yield row("100 of 3,000 ports", many_ports)
        yield row("512 antennas", drawn(1, fresh, num_antennas=512))

    print_table(
        ["bound over `search`", "at its positions", "over all positions", "longest (s)"], rows()
    )


def print_proofs(rows: Iterable[tuple[str, list[fa_opt.Problem], float]]) -> None:
    def row(name: str, problems: list[fa_opt.Problem], gap_db: float) -> list[str]:
        found, seconds = zip(
            *(timed(partial(fa_opt.certify, p, gap_db)) for p in problems), strict=True
        )
        proved = f"{sum(proof.proved for proof in found)} of {len(found)}"
        left = ", ".join(f"{proof.gap_db:.2f}" for proof in found if not proof.proved)
        times = f"{np.median(seconds):.2f}", f"{max(seconds):.2f}"
        return [name, str(gap_db), proved + (f"; the rest to {left} dB" if left else ""), *times]

    header = ["`certify`", "gap (dB)", "proved in a minute", "median (s)", "longest (s)"]
    print_table(header, itertools.starmap(row, rows))


def proofs(fresh: int | None) -> None:
    print_proofs(
        [
            ("`small`, N = 4", instances("small", fresh), 0.01),
            ("N = 6", small(6, 12, fresh), 0.1),
            ("N = 8", small(8, 12, fresh), 0.1),
            ("N = 4, three paths", small(4, 12, fresh, num_paths=3), 0.1),
            ("N = 6, three paths", small(6, 12, fresh, num_paths=3), 0.1),
            ("`base` on 41 ports", [p.at_ports(0.25) for p in instances("base", fresh)], 0.01),
        ]
    )


def ports(fresh: int | None) -> None:
    def row(paths: int) -> list[str]:
        same, times = 0, []
        for problem in drawn(12, fresh, num_antennas=4, length=10, port_step=0.25, num_paths=paths):
            proof, ours = timed(partial(fa_opt.certify, problem, 0.001))
            best, theirs = timed(partial(fa_opt.solve, problem, "exhaustive"))
            found = proof.lower_bound <= best.mse and proof.result.mse <= best.mse * (1 + 1e-6)
            same += proof.proved and found
            times.append((ours, theirs))
        return [str(paths), f"{same} of 12", *(f"{t:.3f}" for t in np.median(times, axis=0))]

    header = ["paths", "proved, and equal to `exhaustive`", "median (s)", "`exhaustive` (s)"]
    print_table(header, map(row, (1, 3)))


def scip(fresh: int | None) -> None:
    def rows() -> Iterator[list[str]]:
        for antennas, count in (2, 8), (3, 2), (4, 1):
            for problem in small(antennas, count, fresh):
                proof, ours = min(
                    (timed(partial(fa_opt.certify, problem, 0.01)) for _ in range(3)),
                    key=lambda pair: pair[1],
                )
                (mse, bound), theirs = timed(
                    partial(peer_methods.scip, problem, 0.01, _SCIP_SECONDS)
                )
                finished = theirs < _SCIP_SECONDS
                yield [
                    str(antennas),
                    f"{proof.result.mse:.5f}, {1000 * ours:.1f}",
                    f"{mse:.5f}, {1000 * theirs:,.0f}",
                    f"{bound / proof.result.mse:.1%}",
                    f"{theirs / ours:,.0f}×" if finished else "",
                ]

    print_table(["N", "`certify`: MSE, ms", "SCIP: MSE, ms", "SCIP's bound", "speed-up"], rows())


def largest(fresh: int | None) -> None:
    larger = [(f"N = {size}", drawn(4, fresh, num_antennas=size), 0.1) for size in (11, 12)]
    print_proofs([("`base`, N = 10", instances("base", fresh), 0.1), *larger])


if __name__ == "__main__":
    parts = {part.__name__: part for part in (bounds, proofs, ports, scip, largest)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    parser.add_argument("--fresh", type=int, metavar="SEED", help="draw new instances")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"no part is named {', '.join(unknown)}")
    line = small(3, 1, None)[0]
    for warm_up in line, line.at_ports(0.25):
        fa_opt.certify(warm_up)
        fa_opt.lower_bound(warm_up)
    fa_opt.solve(line.at_ports(0.25), "exhaustive")
    with threadpool_limits(1):
        for name in arguments.parts or list(parts)[:-1]:
            parts[name](arguments.fresh)
