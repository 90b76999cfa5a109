from . import kernels
from .channels.files import read_users
from .channels.scenario import Scenario
from .channels.users import Users
from .errors import InputError, InputWarning
from .model.bounds import lower_bound
from .model.design import Design
from .model.problem import Problem
from .model.subproblem import Subproblem
from .solving.contract import ContractError, ContractWarning, check_solver
from .solving.contract_problems import contract_problems
from .solving.driver import solve
from .solving.registry import available_solvers, make_solver, register
from .solving.result import Fault, Rejection, Result, Round, Status
from .solving.solver import Solver
from .studies.run import run_studies
from .studies.study import Study, load_studies

__all__ = [
    "ContractError",
    "ContractWarning",
    "Design",
    "Fault",
    "InputError",
    "InputWarning",
    "Problem",
    "Rejection",
    "Result",
    "Round",
    "Scenario",
    "Solver",
    "Status",
    "Study",
    "Subproblem",
    "Users",
    "available_solvers",
    "check_solver",
    "contract_problems",
    "kernels",
    "load_studies",
    "lower_bound",
    "make_solver",
    "read_users",
    "register",
    "run_studies",
    "solve",
]
