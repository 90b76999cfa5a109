"""Forward selection: the usual baseline for choosing antennas or ports."""

from dataclasses import dataclass

import numpy as np

import fa_opt
from fa_opt.kernels import ComplexVector, Points

from ._parts.bfgs import Minimum
from ._parts.sites import Sites, best_first
from ._parts.transceivers import as_design, first_receive, tune, tune_fully
from .fixed import Fixed

_RANKING = 1e-5


@dataclass
class Greedy(fa_opt.Solver):
    """Add one port at a time: the one that leaves the least MSE, with m and b optimised for it."""

    name = "greedy"
    supported_regions = (fa_opt.Ports,)

    def step(self, sub: fa_opt.Subproblem) -> fa_opt.Design:
        if sub.iteration > 1:
            return sub.design
        positions, receive = self._choose(sub)
        mse, receive = tune_fully(sub, sub.problem.at(positions), receive)
        best = Fixed().improve(sub, [positions], Minimum(mse, positions, receive))
        return as_design(sub.problem, best) if best.mse < sub.mse else sub.design

    def _choose(self, sub: fa_opt.Subproblem) -> tuple[Points, ComplexVector]:
        problem, sites = sub.problem, Sites(sub.problem.rounded)
        chosen: list[int] = []
        receive = np.zeros(0, complex)
        while len(chosen) < problem.num_antennas:
            free = np.flatnonzero(problem.region.free(sites.points, sites.points[chosen]))
            if not len(free) or sub.out_of_time:  # The spacing can leave no room for the rest.
                wanted = np.concatenate([sites.points[chosen], sub.positions[len(chosen) :]])
                positions = sub.project(wanted)
                return positions, first_receive(problem.at(positions))
            trials = []
            for port in free.tolist():
                channel = sites.channel[[*chosen, port]]
                start = np.append(receive, 0) if receive.any() else first_receive(channel)
                if not chosen:  # One antenna has no phase to get wrong.
                    start = np.array(
                        [problem.weights.max() / (1 + np.linalg.norm(channel.mean))], complex
                    )
                trials.append(tune(sub, channel, start, _RANKING))
                if sub.out_of_time:
                    break
            best = best_first(-np.array([trial.mse for trial in trials]))[0]
            chosen.append(free[best])
            receive = trials[best].receive
        return sites.points[sorted(chosen)], receive[np.argsort(chosen)]
