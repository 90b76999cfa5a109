"""A global search: basin hopping around `joint`, with restarts."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

import fa_opt
from fa_opt.kernels import ComplexVector

from ._parts.bfgs import Minimum
from ._parts.moves import Start
from ._parts.terrain import TERRAINS, Terrain, terrain
from ._parts.transceivers import as_design, first_receive
from .fixed import Fixed
from .joint import Joint

_USUAL_EFFORT = 500
_ROUGH = 3e-4  # Enough to rank minima. Only record holders are descended to the end.
_ROUGH_STEPS = 1000


@dataclass
class Search(fa_opt.Solver):
    """Global search: hops between the local minima that `joint` finds."""

    name = "search"
    supported_regions = tuple(TERRAINS)
    effort: Annotated[
        int | None,
        Field(ge=0, le=10**15, description="Hops: by default 500, adjusted to the problem's size."),
    ] = None

    def step(self, sub: fa_opt.Subproblem) -> fa_opt.Design:
        if sub.iteration > 1:
            return sub.design
        local = Joint()
        exact = terrain(sub, sub.problem, local.max_steps)
        best = local.minimise(exact)
        for start in self._promising_starts(exact):
            found = exact.finish(*start)
            # A gain that later rounds could undo might make more effort give a worse result.
            if found.mse < best.mse * (1 - sub.tolerance):
                best = found
        best = Fixed().improve(sub, list(sub.problem.layouts.values()), best)
        return as_design(sub.problem, best)

    def _promising_starts(self, exact: Terrain) -> Iterator[Start]:
        """Where `fpa` ends, then each record of the walk. More effort only adds to this list."""
        sub = exact.sub
        if sub.out_of_time:
            return
        yield sub.design.positions, _alternated(sub)
        record = math.inf
        for found in itertools.islice(_walk(sub), self._hops(exact)):
            if found.mse < record:
                record = found.mse
                yield found.positions, found.receive

    def _hops(self, exact: Terrain) -> int:
        if self.effort is not None:
            return self.effort
        problem = exact.problem
        terms = problem.num_users * problem.num_paths
        work_per_step = problem.num_antennas * (terms + 4 * problem.num_antennas)
        usual = _USUAL_EFFORT * exact.ruggedness
        return min(round(usual), 40_000_000 // work_per_step)


def _alternated(sub: fa_opt.Subproblem) -> ComplexVector:
    """The receive vector of `fpa`."""
    (positions, transmit, receive), mse = sub.design, sub.mse
    for _ in range(sub.max_iterations):
        if sub.out_of_time:
            break
        previous, (transmit, receive, mse) = mse, sub.problem.medium.alternate(positions, transmit)
        if previous - mse <= sub.tolerance * mse:
            break
    return receive


def _walk(sub: fa_opt.Subproblem) -> Iterator[Minimum]:
    """Local minima, one for each hop, until the time is up."""
    if sub.out_of_time:
        return
    problem = sub.problem.rounded
    rough = terrain(sub, problem, _ROUGH_STEPS)
    positions = rough.rounded_start()
    receive = first_receive(problem.at(positions))
    moves = rough.moves(rough.explore(positions, receive, _ROUGH))
    lowest, fruitless = moves.origin.mse, 0
    while not sub.out_of_time:
        restart = fruitless == rough.patience
        start = moves.restart() if restart else moves.hop()
        found = rough.explore(*start, _ROUGH)
        yield found
        if restart or found.mse < lowest * (1 - 3 * _ROUGH):
            lowest, fruitless = found.mse, 0
        else:
            fruitless += 1
        if restart or found.mse < moves.origin.mse * (
            1 + rough.temperature * sub.rng.exponential()
        ):
            moves.move_to(found)
