from . import kernels
from .channels.files import read_users
from .channels.scenario import Scenario
from .channels.users import Users
from .errors import InputError, InputWarning
from .model.bounds import lower_bound
from .model.design import Design
from .model.problem import Problem
from .model.subproblem import Subproblem
from .reports.folder import write_report
from .running import run_study
from .solving.contract import ContractError, ContractWarning, check_solver
from .solving.contract_problems import contract_problems
from .solving.driver import solve
from .solving.plugins import load_plugin
from .solving.registry import available_solvers, make_solver, register
from .solving.result import Fault, Rejection, Result, Round, Status
from .solving.solver import Solver
from .studies.results import Results
from .studies.store import load_results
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
    "Results",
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
    "load_plugin",
    "load_results",
    "load_studies",
    "lower_bound",
    "make_solver",
    "read_users",
    "register",
    "run_study",
    "solve",
    "write_report",
]
