"""How the paper's solvers end a round.

Each works within a polytope of feasible layouts around the current one, on flattened positions.
"""

import fa_opt
from fa_opt.kernels import AnyPolytope, Points, Vector, WholeLine


def if_better(sub: fa_opt.Subproblem, polytope: AnyPolytope, flat: Vector, value: float) -> Points:
    """These positions, with any slight overlap mended, unless they are no step down."""
    positions = flat.reshape(sub.problem.shape)
    if not isinstance(polytope, WholeLine) and not sub.problem.region.contains(positions, 1e-12):
        positions = sub.project(positions)
        value = sub.value(positions)
    return positions if value < sub.mse else sub.positions
