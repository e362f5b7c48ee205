"""What a user expects of a spectrum: a sharp peak, or a gap.

Noisy data often cannot tell a line from a narrow Gaussian, or an edge from a slope. With nothing
declared the smoother one is taken. An expectation adds sharper forms to the average, and gives
them a head start in the evidence. The numbers were fitted on tests/python/real_axis_cases.py.
"""

from __future__ import annotations

import numpy as np

from ... import _core
from ..._base.arguments import Array
from .element import Element
from .evidence import NOTHING_TO_BEAT, Candidate, Problem, blend, maximum_entropy
from .gap import POWERS, with_gap
from .grids import Grid, binned, widths_of
from .inverse import fractions
from .lines import peaks_of, with_lines

# In the log weight: the head start of the expected forms, and the cost of a second line.
HEAD_START = {"peak": 3, "gap": 10}
FURTHER_LINE = 1
HOPELESS = 15  # a form this far behind the plain spectrum is not pursued
# Each further level of a continued fraction, and each further line, costs a whole search.
DEEPEST = 4
MOST_LINES = 2
NARROWINGS = (0.15, 0.5)  # the widths of a line, as shares of that of the plain peak
# The data speak against an expectation whose best form is this far behind the plain spectrum. True
# ones lead by more than 1. A fraction may be smooth, and counts as a peak only if it is SHARPER.
DOUBTFUL = 1.5
SHARPER = 1.5


def peak_forms(problem: Problem, plain: float) -> list[Candidate]:
    """`plain` is the log weight of the plain spectrum."""
    forms = []
    for level, one in enumerate(fractions(problem, DEEPEST)):
        forms.append(one)
        if level > 0 and one.log_weight < plain - HOPELESS:
            break
    peaks = peaks_of(problem)
    for level in range(min(len(peaks), MOST_LINES)):
        found = (with_lines(problem, peaks[: level + 1], share) for share in NARROWINGS)
        forms += [one.favoured_by(-FURTHER_LINE * level) for one in found if one]
    return forms


def has_line(problem: Problem) -> bool:
    """Whether the highest peak of the plain spectrum is already narrower than its grid."""
    omega = problem.grid.omega
    return any(
        peak.width < np.interp(peak.position, omega, widths_of(omega))
        for peak in peaks_of(problem)[:1]
    )


def apply_expectation(
    element: Element, grid: Grid, is_fermionic: bool, expect: str, edge_power: float | None
) -> None:
    """Gives the element its `fine_masses`."""
    element.fine_masses = grid.refined(element.masses)
    if not element.masses.any():
        return
    problem = Problem(grid, *element.visible_equations(), element.masses, is_fermionic)
    plain = maximum_entropy(grid, problem.kernel, problem.data).log_weight
    if expect == "peak":
        forms = peak_forms(problem, plain)
        steps = widths_of(grid.fine)
        least_height = SHARPER * np.max(element.fine_masses / steps)
        witnesses = [one.log_weight for one in forms if np.max(one.masses / steps) > least_height]
        if has_line(problem):
            witnesses.append(plain)
    else:
        powers = POWERS if edge_power is None else [edge_power]
        forms = list(with_gap(problem, powers, plain - HOPELESS))
        witnesses = [one.log_weight for one in forms]
    if not any(log_weight > plain - DOUBTFUL for log_weight in witnesses):
        what = "a sharp peak" if expect == "peak" else "a gap around omega = 0"
        element.doubt(
            "expectation",
            f"the data speak against expect = {expect!r}: a smooth spectrum explains them "
            f"better than one with {what}. Compare with the result that has no expect",
        )
    candidates = [one.favoured_by(HEAD_START[expect]) for one in forms]
    found = blend([Candidate(element.fine_masses, plain, element.liquid_share), *candidates])
    element.fine_masses, element.liquid_share = found.masses, found.liquid_share


def on_common_grid(grid: Grid, elements: list[Element]) -> Array:
    """The grid that resolves all `fine_masses`, to which those are moved.

    The move, and the widths that sharp forms were given, change the data a little. One more step
    of maximum entropy, with the spectrum as its own default model, takes that back.
    """
    omega = grid.thinned([one.fine_masses for one in elements])
    for one in elements:
        one.fine_masses = binned(grid.fine, one.fine_masses, omega)
        if one.fine_masses.any():
            kernel, data = one.visible_equations()
            one.fine_masses = _core.average_over_alpha(
                grid.kernel_at(kernel, omega), data, one.fine_masses, NOTHING_TO_BEAT
            )[0]
        one.masses = grid.equivalent(omega, one.fine_masses)
    return omega
