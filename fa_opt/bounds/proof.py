"""Proving how far a design is from the best. docs/bounds.md has the proof."""

import contextlib
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np

from fa_opt.bounds import lower
from fa_opt.bounds.at_positions import relax
from fa_opt.bounds.branching.frontier import Cells, Frontier
from fa_opt.bounds.branching.trees import check_region, tree_of
from fa_opt.model.problem import Problem
from fa_opt.numerics.clock import working_time
from fa_opt.regions.region import Continuous, Points
from fa_opt.solving.driver import solve
from fa_opt.solving.result import Result
from fa_opt.validation.errors import InputError, real_number

DEFAULT_SECONDS = 60.0
_WORK_A_BATCH = 400_000_000
_ALONE_SECONDS = 5.0  # After this it is worth asking for the bound over all positions too.
_LOOSE_CHOICES = 200


class Ending(StrEnum):
    """Why the proof stopped."""

    PROVED = "proved"
    TIME_LIMIT = "time_limit"
    INTERRUPTED = "interrupted"
    NOT_TIGHT = "not_tight"
    """At some positions, the relaxation lies too far below any transceivers that were found."""


@dataclass(frozen=True)
class Proof:
    """The best design, and an MSE that no design can beat. That holds however it ended."""

    result: Result
    lower_bound: float
    status: Ending
    cells: int
    seconds: float

    @property
    def gap_db(self) -> float:
        ratio = self.result.mse / self.lower_bound if self.lower_bound else math.inf
        return max(10 * math.log10(ratio), 0.0)

    @property
    def proved(self) -> bool:
        """Whether the gap that was asked for is reached."""
        return self.status is Ending.PROVED


def check_request(problem: Problem, gap_db: float, name: str = "gap_db") -> None:
    if not isinstance(problem, Problem):
        raise InputError(f"problem must be a fa_opt.Problem, but is {type(problem).__name__}")
    check_region(problem.region)
    if not 1e-5 <= real_number(name, gap_db) <= 100:
        raise InputError(f"{name} must be within 1e-5 to 100 dB, but is {gap_db:g}")


def certify(
    problem: Problem,
    gap_db: float = 0.1,
    time_limit: float | None = DEFAULT_SECONDS,
    *,
    result: Result | None = None,
    seed: int = 0,
    progress: Callable[[Proof], object] = lambda proof: None,
) -> Proof:
    """Find the best design on a line or on ports, and prove it by branch and bound.

    At the time limit, and on Ctrl-C, it returns what is proved so far.

    Args:
        problem: what to solve.
        gap_db: how far above the optimum the design may be.
        time_limit: seconds, or None for no limit.
        result: the first design; by default that of `search`. A better one replaces it.
        seed: for that search.
        progress: called now and then with the proof so far.
    """
    check_request(problem, gap_db)
    unlimited = time_limit is None or time_limit == math.inf
    budget, began = math.inf if unlimited else real_number("time_limit", time_limit), working_time()
    if result is None:
        try:
            result = solve(problem, seed=seed, time_limit=budget / 2)
        except KeyboardInterrupt:
            result = solve(problem, "fpa", time_limit=0)
            bound = lower.with_allowance(problem, lower.by_trace(problem.normalised))
            return Proof(result, bound, Ending.INTERRUPTED, 0, working_time() - began)
    elif not (
        isinstance(result, Result)
        and problem.is_feasible(result.positions)
        and math.isclose(result.mse, problem.mse(*result.design), rel_tol=1e-6)
    ):
        raise InputError("result must be a Result of solve on this problem")
    search = _Search(problem, result, gap_db, began + budget)

    def so_far(status: Ending) -> Proof:
        bound = lower.with_allowance(problem, search.bound)
        reached = bound >= search.best.mse * 10 ** (-gap_db / 10)
        ending = Ending.PROVED if reached else status
        return Proof(
            search.best, min(bound, search.best.mse), ending, search.cells, working_time() - began
        )

    with contextlib.suppress(KeyboardInterrupt):
        alone_until = began + min(_ALONE_SECONDS, budget / 4)
        search.begin()
        while not search.is_done:
            if working_time() >= search.ends_at:
                return so_far(Ending.TIME_LIMIT)
            search.advance()
            progress(so_far(Ending.TIME_LIMIT))
            if working_time() >= alone_until and not search.is_done:
                alone_until = math.inf
                search.bound_everywhere(min(working_time() + budget / 2, search.ends_at))
        return so_far(Ending.NOT_TIGHT)
    return so_far(Ending.INTERRUPTED)


class _Search:
    """`best` and `bound` are true at every moment, so it can be stopped anywhere."""

    def __init__(self, problem: Problem, first: Result, gap_db: float, ends_at: float) -> None:
        self._problem, self._unit = problem, problem.normalised
        self.best, self.cells, self.ends_at = first, 0, ends_at
        self.bound = lower.by_trace(self._unit)
        self._share = 10 ** (-gap_db / 10) * (1 + 1e-9) / lower.with_allowance(problem, 1.0)
        self._provable = math.inf  # No μ can prove more than this everywhere.
        self._closed = math.inf  # The least bound of the cells that are done with.
        self._frontier, self._loose, self._batch = Frontier(), 0, 16

    @property
    def _wanted(self) -> float:
        return min(self.best.mse * self._share, self._provable)

    @property
    def is_done(self) -> bool:
        return self.bound >= self._wanted or not self._frontier

    def begin(self) -> None:
        self._heard, self._unheard = lower.heard_users(self._unit)
        if self._heard is None:
            return
        self._tree = tree_of(self._heard)
        self._probe(self._unit.region.clip(self.best.positions / self._problem.wavelength))
        start = 1 / np.maximum(lower.peaks(self._heard), 1e-100)
        self._frontier.add(Cells(np.array([self.bound]), self._tree.root, start[None]))

    def bound_everywhere(self, ends_at: float) -> None:
        self.bound = max(self.bound, lower.anywhere(self._unit, lambda: working_time() >= ends_at))

    def advance(self) -> None:
        """Split a batch of cells, and bound their parts."""
        tree = self._tree
        self._batch = max(min(2 * self._batch, _WORK_A_BATCH // tree.work), 1)
        parents = self._still_open(self._frontier.take(self._batch))
        cells, owners = tree.split(parents.cells)
        multipliers = parents.multipliers[owners]
        if len(cells):
            own = self._unheard + tree.bounds(cells, multipliers, self._wanted - self._unheard)
            children = Cells(np.maximum(own, parents.bounds[owners]), cells, multipliers)
            self._frontier.add(self._examined(self._still_open(children)))
        self.cells += len(cells)
        self.bound = max(self.bound, min(self._closed, self._frontier.lowest))

    def _still_open(self, cells: Cells) -> Cells:
        done = cells.bounds >= self._wanted
        self._closed = float(cells.bounds[done].min(initial=self._closed))
        return cells.take(~done)

    def _examined(self, cells: Cells) -> Cells:
        """Settle those that hold one layout, and look for a better design in the lowest other."""
        single = self._tree.is_single(cells.cells)
        for row in np.flatnonzero(single)[np.argsort(cells.bounds[single], kind="stable")]:
            bound, layout = cells.bounds[row], self._tree.layout(cells.cells[row])
            if bound < self._wanted and working_time() < self.ends_at and layout is not None:
                proved = self._probe(layout)
                bound = bound if isinstance(self._unit.region, Continuous) else max(bound, proved)
            self._closed = min(self._closed, float(bound))
        cells = cells.take(~single)
        layout = (
            self._tree.layout(cells.cells[cells.bounds.argmin()]) if len(cells.bounds) else None
        )
        if layout is not None:
            self._probe(layout)
        return cells

    def _probe(self, layout: Points) -> float:
        """The bound at one layout. If that leaves room for a better design, look for it."""
        unit, problem = self._unit, self._problem
        found = relax(
            unit.medium.mean_channel(layout),
            unit.weights,
            1e-7,
            self.best.mse,
            lambda: working_time() >= self.ends_at,
        )
        continuous = isinstance(unit.region, Continuous)
        if found.bound < self.best.mse * (1 - 1e-6):
            left = max(self.ends_at - working_time(), 0.0)
            other = solve(
                problem,
                "fixed",
                start=problem.region.clip(layout * problem.wavelength),
                time_limit=left,
            )
            other = solve(problem, "joint", start=other, time_limit=left) if continuous else other
            if other.mse < self.best.mse * (1 - 1e-7):
                self.best = replace(
                    other, solver=f"{self.best.solver.removesuffix(' + certify')} + certify"
                )
        if found.value < self._wanted * (1 + 1e-4 * continuous):
            self._loose += 1
            # On ports there is still a point in looking through the other choices.
            if continuous or self._loose > _LOOSE_CHOICES:
                self._provable = found.value * min(self._share, 0.995)
        return found.bound
