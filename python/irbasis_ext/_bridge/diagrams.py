"""What `bubble`, `screened_interaction` and `exchange` need from Python."""

from __future__ import annotations

from numbers import Number
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.errors import ArgumentError

# SciPy takes one axis after the other through all arrays of a call. So many values stay in the
# second cache meanwhile, which saves a quarter of the time.
CHUNK = 32768


def fft_in_place(values: NDArray[np.complex128], sign: int, threads: int) -> None:
    """Along all axes but the first, with exp(sign 2πi jk / N) and no normalisation."""
    from concurrent.futures import ThreadPoolExecutor

    from scipy import fft

    transform, norm = (fft.fftn, "backward") if sign < 0 else (fft.ifftn, "forward")

    def run(chunk: NDArray[np.complex128]) -> None:
        result = transform(chunk, axes=range(1, chunk.ndim), norm=norm, overwrite_x=True)
        if not np.may_share_memory(result, chunk):  # SciPy works in place, but does not promise it
            chunk[...] = result

    chunks = np.array_split(values, min(values.size // CHUNK + 1, len(values)))
    if threads == 1 or len(chunks) < 4:
        for chunk in chunks:
            run(chunk)
        return
    # SciPy's own `workers` wait for each other after every axis, and gain little.
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(run, chunks))


def weighted_terms(name: str, given: Any, side: int) -> list[Any]:
    """Pairs of a weight and an interaction, from a list of such pairs or from one interaction."""
    if not isinstance(given, list | tuple):
        return [(1.0, given)]
    are_pairs = all(
        isinstance(term, list | tuple) and len(term) == 2 and isinstance(term[0], Number)
        for term in given
    )
    if not are_pairs:
        return [(1.0, given)]
    if side == len(given) == 2 and all(isinstance(term[1], Number) for term in given):
        is_hermitian = given[0][1] == np.conj(given[1][0])
        if is_hermitian and all(isinstance(term, list) for term in given):
            return [(1.0, given)]
        raise ArgumentError(
            f"{name} = {given} may be one matrix, or two pairs of a weight and a number; give "
            "each matrix as a NumPy array"
        )
    return list(given)
