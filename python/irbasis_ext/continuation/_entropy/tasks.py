"""The way through many functions: in chunks, here or on the workers of an executor."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ..._base.arguments import one_of, reals
from ..._base.errors import ArgumentError, ArgumentTypeError
from .element import Element
from .functions import Functions, elements_of
from .grids import Grid, widths_of

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future

# The elements of a function, or the reason why it has none.
Outcome = list[Element | None] | str

# The functions of a chunk, which then takes a few tenths of a second: long enough to be worth
# sending, and short enough for the progress to move.
QUICK_AT_ONCE = 32
SLOW_AT_ONCE = 2
STEPPED_SIDE = 4  # from this size on a matrix takes seconds, and tells of each of its elements


@dataclass(frozen=True)
class Way:
    """The choices of the caller that concern the method."""

    method: str
    expect: str | None
    edge_power: float | None

    @staticmethod
    def checked(method: Any, expect: Any, edge_power: Any, shape: tuple[int, ...]) -> Way:
        """`shape` is that of one function."""
        if one_of("method", method, "maxent", "spm") == "spm" and shape:
            raise ArgumentError("method = 'spm' takes scalars; for a matrix use 'maxent'")
        if expect is not None:
            one_of("expect", expect, "peak", "gap")
            if method != "maxent":
                raise ArgumentError(f"expect = {expect!r} needs method = 'maxent', not {method!r}")
            if shape not in ((), (1, 1)):
                raise ArgumentError(
                    f"expect = {expect!r} takes scalars, but the values are matrices of shape "
                    f"{shape}; continue their diagonal elements"
                )
        if edge_power is not None:
            power = reals("edge_power", edge_power)
            if expect != "gap" or power.ndim or not -1 < power <= 4:
                raise ArgumentError(
                    f"edge_power = {edge_power!r:.60} must be a number above -1 and up to 4, and "
                    "goes with expect = 'gap'"
                )
            edge_power = float(power)
        return Way(method, expect, edge_power)


@dataclass(frozen=True)
class Task:
    """All that a worker needs, beside its functions."""

    statistics: str
    beta: float
    wmax: float
    way: Way

    def solve(
        self, functions: Functions, step_done: Callable[[], None] = lambda: None
    ) -> list[Outcome]:
        try:
            found = elements_of(self.statistics, self.beta, self.wmax, functions)[1]
        except ArgumentError as error:
            if functions.count == 1:
                return [str(error)]
            singles = functions.usable[:, None]
            return [self.solve(functions.part(one), step_done)[0] for one in singles]
        return [self.finish(elements, step_done) for elements in found]

    def finish(self, elements: list[Element | None], step_done: Callable[[], None]) -> Outcome:
        """Gives the elements of one function their final masses."""
        way = self.way
        first = elements[0]
        is_fermionic = self.statistics == "F"
        if len(elements) > 1:
            from .matrix import solve_matrix

            solve_matrix(elements, Grid(self.beta, self.wmax), is_fermionic, step_done)
        elif first and way.expect:
            from .expectation import apply_expectation

            grid = Grid(self.beta, self.wmax)
            apply_expectation(first, grid, is_fermionic, way.expect, way.edge_power)
        elif first and way.method == "spm" and first.masses.any():
            from .sparse_modelling import sparse_masses

            first.masses = sparse_masses(first, widths_of(Grid(self.beta, self.wmax).omega))
            first.liquid_share = 0.0
        return elements


class Progress:
    """Counts functions. A large matrix counts as its pairs of orbitals, and as one more step for
    putting them together."""

    def __init__(self, report: Callable[[int, int], None] | None, functions: Functions) -> None:
        side = functions.own_shape[0] if functions.own_shape else 1
        self.steps = side * (side - 1) // 2 + 1 if side >= STEPPED_SIDE else 1
        self.report = report
        self.total = functions.count * self.steps
        self.done = self.steps * (functions.count - len(functions.usable))
        self.within = 0

    def step_done(self) -> None:
        self.within += 1
        if self.report and self.steps > 1:
            self.report(self.done + self.within, self.total)

    def functions_done(self, count: int) -> None:
        self.done += count * self.steps
        self.within = 0
        if self.report:
            self.report(self.done, self.total)


def require_helpers(executor: Any, progress: Any) -> None:
    can_submit = callable(getattr(executor, "submit", None)) and not isinstance(executor, type)
    if executor is not None and not can_submit:
        raise ArgumentTypeError(
            f"executor = {executor!r:.60} is no executor with a method submit; give one of "
            "concurrent.futures, such as ProcessPoolExecutor()"
        )
    if progress and not callable(progress):
        raise ArgumentTypeError(
            f"progress = {progress!r:.60} cannot be called; give a function of (done, total)"
        )


def solve_all(
    task: Task,
    functions: Functions,
    first: list[Element | None],
    executor: Executor | None,
    report: Callable[[int, int], None] | None,
) -> list[Outcome]:
    """`first` holds the unfinished elements of the first usable function."""
    at_once = SLOW_AT_ONCE if functions.own_shape or task.way.expect else QUICK_AT_ONCE
    usable = functions.usable
    progress = Progress(report, functions)
    chunks = [usable[start : start + at_once] for start in range(1, len(usable), at_once)]
    futures: list[Future[list[Outcome]]] = []
    found: list[Outcome] = ["the values or errors are not all finite"] * functions.count
    try:
        if executor:
            futures.extend(executor.submit(task.solve, functions.part(c)) for c in chunks)
        found[usable[0]] = task.finish(first, progress.step_done)
        progress.functions_done(1)
        for chunk, future in itertools.zip_longest(chunks, futures):
            solved = (
                future.result() if future else task.solve(functions.part(chunk), progress.step_done)
            )
            for place, outcome in zip(chunk, solved, strict=True):
                found[place] = outcome
            progress.functions_done(len(chunk))
    finally:
        for future in futures:
            future.cancel()
    return found
