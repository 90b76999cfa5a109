"""Over-the-air computation with a fluid antenna array."""

from fa_opt.errors import InputError, InputWarning
from fa_opt.model.design import Design
from fa_opt.model.problem import Problem
from fa_opt.model.subproblem import Subproblem
from fa_opt.solving.driver import solve
from fa_opt.solving.registry import available_solvers, make_solver, register
from fa_opt.solving.result import Fault, Rejection, Result, Round, Status
from fa_opt.solving.solver import Solver

__all__ = [
    "Design",
    "Fault",
    "InputError",
    "InputWarning",
    "Problem",
    "Rejection",
    "Result",
    "Round",
    "Solver",
    "Status",
    "Subproblem",
    "available_solvers",
    "make_solver",
    "register",
    "solve",
]
