"""The window ±wmax of a spectrum, where the caller gives none.

It should be the narrowest that holds the spectrum, since the grid of frequencies has a fixed number
of points and the first default model is flat. It is found by trial, on a sample of the functions:
start from the window of their fit, widen it while weight piles up at its edge, and then trim it to
where the weight lies. The method is our own. Its numbers are round ones, which
tests/benchmarks/continuations.py bears out.
"""

from __future__ import annotations

import numpy as np

from ... import _core
from ..._base.arguments import Array
from .element import Element
from .functions import Functions, elements_of

PILOTS = 24  # the functions in the sample
WIDENING = 3  # the factor of each widening
MOST_WIDENINGS = 3
LARGEST_CUTOFF = 1e8  # of β wmax, beyond which nothing is widened
HELD_SHARE = 0.998  # of the weight; the rest is the default model's, spread over the window
MARGIN = 1.4  # over the frequency that holds that share
MARGIN_OF_A_SAMPLE = 2  # the same, for the functions that the sample left out
NARROWEST = 4  # in temperatures, since no data resolve less
WORTH_TRIMMING = 0.7  # a window that would shrink less than this is kept


class Continuation:
    def __init__(self, statistics: str, beta: float, functions: Functions) -> None:
        self.statistics, self.beta, self.functions = statistics, beta, functions
        self.tried: dict[float, tuple[Array, dict[int, list[Element | None]]]] = {}

    def pilot(self, wmax: float, which: Array) -> tuple[Array, list[list[Element | None]]]:
        """`elements`, which are kept in case this window is chosen."""
        omega, found = self.elements(wmax, which)
        self.tried[wmax] = omega, dict(zip(which.tolist(), found, strict=True))
        return omega, found

    def elements(self, wmax: float, which: Array) -> tuple[Array, list[list[Element | None]]]:
        """The grid, and each function's elements in row-major order."""
        if wmax in self.tried and self.tried[wmax][1].keys() >= set(which.tolist()):
            omega, known = self.tried[wmax]
            return omega, [known[place] for place in which.tolist()]
        return elements_of(self.statistics, self.beta, wmax, self.functions.part(which))

    def window(self) -> float:
        usable = self.functions.usable
        pilots = usable[np.unique(np.linspace(0, len(usable) - 1, PILOTS).astype(int))]
        wmax = _core.suggest_wmax(
            self.statistics, self.beta, **self.functions.part(pilots).keywords()
        )
        for widenings in range(MOST_WIDENINGS + 1):
            omega, found = self.pilot(wmax, pilots)
            solved = [one for function in found for one in function if one and len(one.masses)]
            is_last = widenings == MOST_WIDENINGS or self.beta * wmax > LARGEST_CUTOFF
            if is_last or not any(one.has("wmax") for one in solved):
                break
            wmax *= WIDENING
        reach = max((reach_of(omega, one.masses) for one in solved), default=0.0)
        reach *= MARGIN if len(pilots) == len(usable) else MARGIN_OF_A_SAMPLE
        narrow = float(f"{max(reach, NARROWEST / self.beta):.2g}")
        if reach == 0 or narrow > WORTH_TRIMMING * wmax:
            return wmax
        trimmed = (one for function in self.pilot(narrow, pilots)[1] for one in function if one)
        return wmax if any(one.has("wmax") for one in trimmed) else narrow


def reach_of(omega: Array, masses: Array) -> float:
    """The |ω| within which `HELD_SHARE` of the weight lies."""
    order = np.argsort(np.abs(omega))
    inside = np.cumsum(masses[order])
    return float(abs(omega[order[np.searchsorted(inside, HELD_SHARE * inside[-1])]]))
