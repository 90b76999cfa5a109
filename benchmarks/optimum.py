"""How far the paper's solvers end from the optimum: python benchmarks/optimum.py"""

import numpy as np
from claims import SCA, interval
from common import print_table

import fa_opt

SECONDS = 10
ROWS = [  # Antennas, users, SNR in dB, trials, and the gap to prove.
    (4, 6, -5, 100, 0.01),
    (6, 6, -5, 50, 0.01),
    (10, 10, -10, 50, 0.1),
]


def row(antennas: int, users: int, snr_db: float, trials: int, gap_db: float) -> list[str]:
    """In dB above the best design, which is itself within the proved gap of the optimum."""
    scenario = fa_opt.Scenario(num_antennas=antennas, num_users=users, snr_db=snr_db)
    problems = [scenario.draw(0, trial) for trial in range(trials)]
    proofs = [fa_opt.certify(problem, gap_db, SECONDS) for problem in problems]
    gaps = [proof.gap_db for proof in proofs]
    cells = [f"{antennas}, {users}", f"{np.mean(gaps):.2f}, {max(gaps):.2f}"]
    for solver in "pdip", SCA, "pgd", "fixed", "search":
        mses = np.array([fa_opt.solve(problem, solver).mse for problem in problems])
        above = 10 * np.log10(mses / [proof.result.mse for proof in proofs]).clip(min=0)
        cells.append(f"{interval(above, 2)}; {np.mean(above <= 0.01):.0%}")
    return cells


if __name__ == "__main__":
    header = ["N, K", "proved gap: mean, most", "`pdip`", "`sca`", "`pgd`", "`fixed`", "`search`"]
    print_table(header, (row(*each) for each in ROWS))
