import contextlib
import sqlite3
import time
from pathlib import Path

import numpy as np

import fa_opt

FAULTY = Path(__file__).with_name("faulty.py")
SMALL = {"num_antennas": 3, "num_users": 5}


def study(solvers, **more):
    return fa_opt.Study(**{"solvers": solvers, "trials": 4, "scenario": SMALL} | more)


def struck(trials):
    """The trials in which a solver of faulty.py shows its fault."""
    draws = (fa_opt.Scenario(**SMALL).draw(0, trial) for trial in range(trials))
    found = [trial for trial, problem in enumerate(draws) if problem.angles[0, 0] < np.pi / 2]
    assert 0 < len(found) < trials
    return found


def figures(results):
    """All that must be bit-identical between runs."""
    fields = "mse", "iterations", "rejected_steps", "status"
    return {(r["solver"], r["snr_db"], r["trial"]): [r[f] for f in fields] for r in results}


def stored(folder):
    """The number of trials that were ever computed into a folder."""
    with contextlib.closing(sqlite3.connect(Path(folder, "results.sqlite"))) as database:
        made = database.execute("SELECT 1 FROM sqlite_master").fetchone()
        return database.execute("SELECT count(*) FROM trials").fetchone()[0] if made else 0


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
