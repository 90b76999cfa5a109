"""Federated averaging over the air: python benchmarks/examples/federated.py [FIGURE]

Twenty users train a softmax classifier on scikit-learn's handwritten digits. Their shares of the
data differ in size and in which digits they hold. Each round, their updates are summed by the
channel. It needs scikit-learn.
"""

import sys
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from scipy import special, stats
from sklearn.datasets import load_digits

import fa_opt
from fa_opt.kernels import Indices, Matrix, Vector

USERS, ROUNDS, LOCAL_STEPS, STEP_SIZE = 20, 40, 3, 0.5
SEEDS, SNRS_DB, FEATURED_DB = 12, [-30, -25, -20, -15, -10, 0, 10], -20
LINKS = {"perfect link": None, "best fixed array": "fixed", "movable array": "search[effort=100]"}
Link = Callable[[Matrix, int], Vector]


class Data(NamedTuple):
    features: Matrix
    labels: Indices


def split(seed: int) -> tuple[list[Data], Data]:
    """Each user's share, with each digit dealt out unevenly; and a test set of a quarter."""
    digits, rng = load_digits(), np.random.default_rng(seed)
    features = np.hstack([digits.data / 16, np.ones((len(digits.data), 1))])
    test, train = np.split(rng.permutation(len(features)), [len(features) // 4])
    chances = rng.dirichlet(np.full(USERS, 0.3), size=10)[digits.target[train]]
    owners = (chances.cumsum(axis=1) > rng.random((len(train), 1))).argmax(axis=1)
    owners[:USERS] = np.arange(USERS)  # Nobody is left without data.
    rows = [train[owners == user] for user in range(USERS)]
    shares = [Data(features[own], digits.target[own]) for own in rows]
    return shares, Data(features[test], digits.target[test])


def local_update(model: Matrix, data: Data) -> Vector:
    local = model.copy()
    for _ in range(LOCAL_STEPS):
        errors = special.softmax(data.features @ local, axis=1) - np.eye(10)[data.labels]
        local -= STEP_SIZE * data.features.T @ errors / len(errors)
    return (local - model).ravel()


def train(shares: list[Data], test: Data, weights: Vector, link: Link) -> tuple[list[float], float]:
    """The test accuracy after each round, and the link's error over the largest variance sent."""
    model, accuracies, errors = np.zeros((test.features.shape[1], 10)), [], []
    for number in range(ROUNDS):
        updates = np.array([local_update(model, share) for share in shares])
        estimate = link(updates, number)
        errors.append(np.mean((estimate - weights @ updates) ** 2) / updates.var(axis=1).max())
        model += estimate.reshape(model.shape)
        accuracies.append(100 * np.mean((test.features @ model).argmax(axis=1) == test.labels))
    return accuracies, float(np.mean(errors))


def trial(seed: int, snr_db: float, solver: str | None) -> list[float]:
    """The accuracies, then the predicted and the measured MSE."""
    shares, test = split(seed)
    sizes = np.array([len(share.labels) for share in shares])
    weights = sizes / sizes.sum()
    if solver is None:
        return [*train(shares, test, weights, lambda updates, _: weights @ updates)[0], 0, 0]
    scenario = fa_opt.Scenario(
        num_antennas=4,
        num_users=USERS,
        snr_db=snr_db,
        region="plane",
        gains="rayleigh",
        num_paths=3,
    )
    problem = scenario.draw(0, seed).with_weights(weights)
    design = fa_opt.solve(problem, solver)

    def link(updates: Matrix, number: int) -> Vector:
        return fa_opt.aggregate(problem, design, updates, seed=seed * ROUNDS + number)

    accuracies, measured = train(shares, test, weights, link)
    return [*accuracies, design.mse, measured]


def interval(values: Any) -> tuple[Any, Any]:
    """The mean over the seeds, which are the first axis, and half of its 95% interval."""
    return values.mean(axis=0), stats.t.ppf(0.975, len(values) - 1) * stats.sem(values)


def draw(found: dict[str, Any]) -> Figure:
    figure = Figure(figsize=(8, 3.3), layout="constrained")
    by_round, by_snr = figure.subplots(1, 2, sharey=True)
    for (name, values), colour, dashes in zip(
        found.items(), ["k", "C0", "C1"], [":", "--", "-"], strict=True
    ):
        for axes, x, y in (
            (by_round, np.arange(1, ROUNDS + 1), values[:, SNRS_DB.index(FEATURED_DB), :ROUNDS]),
            (by_snr, SNRS_DB, values[:, :, ROUNDS - 1]),
        ):
            mean, half = interval(y)
            axes.plot(x, mean, dashes, color=colour, label=name)
            axes.fill_between(x, mean - half, mean + half, color=colour, alpha=0.15, linewidth=0)
            axes.grid(alpha=0.3)
    by_round.set(xlabel="Round", ylabel="Test accuracy (%)", title=f"At an SNR of {FEATURED_DB} dB")
    by_snr.set(xlabel="SNR (dB)", title=f"After {ROUNDS} rounds")
    by_snr.legend(loc="lower right")
    return figure


def main(path: str = "federated.png") -> None:
    found = {
        name: np.array(
            [[trial(s, snr, solver) for snr in (SNRS_DB if solver else [0])] for s in range(SEEDS)]
        ).repeat(1 if solver else len(SNRS_DB), axis=1)
        for name, solver in LINKS.items()
    }
    perfect, fixed, movable = found.values()
    print(
        "| SNR (dB) | perfect (%) | fixed (%) | movable (%) | movable − fixed | MSE, fixed |"
        " MSE, movable |"
    )
    print("|---" * 7 + "|")
    for place, snr_db in enumerate(SNRS_DB):
        ends = (each[:, place, ROUNDS - 1] for each in (perfect, fixed, movable, movable - fixed))
        cells = ["{:z.1f} ± {:.1f}".format(*interval(end)) for end in ends]
        cells += [
            "{:.2g}, {:.2g}".format(*each[:, place, ROUNDS:].mean(0)) for each in (fixed, movable)
        ]
        print(f"| {snr_db} | {' | '.join(cells)} |")
    draw(found).savefig(path, dpi=150)


if __name__ == "__main__":
    main(*sys.argv[1:])
