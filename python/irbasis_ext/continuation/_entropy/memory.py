"""The memory for continuing a matrix, which grows as the fourth power of its side."""

from __future__ import annotations

import numpy as np

from ... import _core
from ..._base.arguments import Array
from ..._base.errors import ArgumentError

MOST_BYTES = 4e9
# Of the Hessian, and of the unit matrices in the eigenbasis at each frequency, that exist at once.
HESSIAN_COPIES, UNIT_COPIES = 4, 3
FREQUENCIES: int = _core.maxent_tuning()["frequencies"]
FEW_EQUATIONS = 8  # for each real number of a matrix; noise of 1e-3 leaves about ten
ALWAYS_FITS = 12  # the side up to which no data have enough equations


def units_of(side: int, is_complex: bool) -> int:
    """The real numbers of a Hermitian matrix."""
    return side**2 if is_complex else side * (side + 1) // 2


def require_memory(side: int, is_complex: bool, equations: int) -> None:
    entries = FREQUENCIES * units_of(side, is_complex) * side**2 * (2 if is_complex else 1)
    needed = 8 * (HESSIAN_COPIES * equations**2 + UNIT_COPIES * entries)
    if needed > MOST_BYTES:
        raise ArgumentError(
            f"values hold a matrix of {side} connected orbitals, which would need at least "
            f"{needed / 1e9:.1f} GB of memory; the limit is {MOST_BYTES / 1e9:g} GB. Continue its "
            "diagonal elements as scalars, or its blocks in a basis where it has smaller ones"
        )


def is_smooth(values: Array) -> Array:
    """Along the first axis. The steps of noise have twice its variance, and these under half."""
    steps = np.sum(np.abs(np.diff(values, axis=0)) ** 2, axis=0)
    found: Array = steps < np.sum(np.abs(values - values.mean(axis=0)) ** 2, axis=0) / 2
    return found


def refuse_at_once(values: Array) -> None:
    """Before any work, if the matrices [point][i][j] plainly need too much. It counts only the
    links between orbitals that show to the eye, and few equations."""
    if values.shape[-1] <= ALWAYS_FITS:
        return
    from scipy.sparse.csgraph import connected_components

    def is_signal(part: Array) -> Array:
        """Rounding can be smooth too."""
        is_large: Array = np.abs(part).max(axis=0) > 1e-8 * np.abs(values).max()
        return np.where(is_large, is_smooth(part), False)

    labels = connected_components(is_signal(values), directed=False)[1]
    largest = np.flatnonzero(labels == np.bincount(labels).argmax())
    is_complex = bool(is_signal(values - values.swapaxes(1, 2))[np.ix_(largest, largest)].any())
    require_memory(len(largest), is_complex, FEW_EQUATIONS * units_of(len(largest), is_complex))
