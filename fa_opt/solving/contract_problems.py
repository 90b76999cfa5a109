"""The awkward problems on which every solver must keep the contract."""

from typing import Any

import numpy as np

from fa_opt.model.problem import Problem


def contract_problems() -> dict[str, Problem]:
    """The problems, by name. They are the same on every call."""
    rng = np.random.default_rng(0)
    all_gains = rng.normal(size=(12, 3, 2)) @ [1, 1j] / np.sqrt(2)
    all_angles = rng.uniform(0, np.pi, (12, 3))

    def problem(users: int = 5, paths: int = 1, snr_db: float = 0, **changes: Any) -> Problem:
        usual = {
            "gains": all_gains[:users, :paths],
            "angles": all_angles[:users, :paths],
            "num_antennas": 4,
            "noise_power": 10 ** (-snr_db / 10),
        }
        return Problem(**usual | changes)

    return {
        "ordinary": problem(users=12, snr_db=-10, num_antennas=6),
        "several paths": problem(paths=3),
        "one antenna": problem(paths=2, num_antennas=1),
        "one user": problem(users=1),
        "more antennas than users": problem(users=3, num_antennas=9),
        "no slack": problem(length=1.5),
        "no least spacing": problem(min_spacing=0.0),
        "all users at 90 degrees": problem(angles=np.full((5, 1), np.pi / 2)),
        "a zero gain": problem(gains=all_gains[:5, :1] * [[1], [0], [1], [1], [1]]),
        "a zero power": problem(max_power=[1, 2, 0, 0.5, 1]),
        "nobody heard": problem(gains=np.zeros((5, 1))),
        "cancelling start": problem(gains=[1, -1], angles=[1.0, 1.0]),
        **{f"SNR {snr:+} dB": problem(snr_db=snr) for snr in (-40, -20, 20, 40, 60)},
    }
