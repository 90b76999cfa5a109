"""The compiled building blocks, for solvers that write kernels of their own.

They take normalised data (`sub.problem.paths`, `*sub.design`) and do not check sizes.
"""

from fa_opt.model.channel import Paths, channel_at, channel_matrix, phasor
from fa_opt.model.objective import mse, mse_gradient, mse_hessian
from fa_opt.model.transceivers import (
    audible_transmit,
    invert_response,
    optimal_receive,
    optimal_transmit,
    update_transceivers,
)
from fa_opt.numerics import lanes
from fa_opt.numerics.arrays import ComplexMatrix, ComplexVector, Matrix, Vector
from fa_opt.numerics.compiled import inline_kernel, kernel
from fa_opt.numerics.linalg import abs2, gram, inner, solve_positive
from fa_opt.regions.line import project, slacks

__all__ = [
    "ComplexMatrix",
    "ComplexVector",
    "Matrix",
    "Paths",
    "Vector",
    "abs2",
    "audible_transmit",
    "channel_at",
    "channel_matrix",
    "gram",
    "inline_kernel",
    "inner",
    "invert_response",
    "kernel",
    "lanes",
    "mse",
    "mse_gradient",
    "mse_hessian",
    "optimal_receive",
    "optimal_transmit",
    "phasor",
    "project",
    "slacks",
    "solve_positive",
    "update_transceivers",
]
