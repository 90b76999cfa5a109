from . import kernels
from .channels.files import read_users
from .channels.scenario import Scenario
from .channels.users import Users
from .errors import InputError, InputWarning
from .model.bounds import lower_bound
from .model.design import Design
from .model.problem import Problem
from .model.subproblem import Subproblem
from .reports.design_file import save_design
from .reports.folder import write_report
from .running import run_study
from .solving.contract import ContractError, ContractWarning, check_solver
from .solving.contract_problems import contract_problems
from .solving.driver import solve
from .solving.plugins import load_plugin
from .solving.registry import available_solvers, make_solver, register
from .solving.result import Fault, Rejection, Result, Round, Status
from .solving.saved_start import load_design
from .solving.solver import Solver
from .studies.results import Results
from .studies.simulation import Simulation, simulate
from .studies.store import load_results
from .studies.study import Study
from .studies.study_file import load_studies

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
    "Simulation",
    "Solver",
    "Status",
    "Study",
    "Subproblem",
    "Users",
    "available_solvers",
    "check_solver",
    "contract_problems",
    "kernels",
    "load_design",
    "load_plugin",
    "load_results",
    "load_studies",
    "lower_bound",
    "make_solver",
    "read_users",
    "register",
    "run_study",
    "save_design",
    "simulate",
    "solve",
    "write_report",
]
