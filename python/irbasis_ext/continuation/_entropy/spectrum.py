"""`spectrum`: its arguments, and its steps.

The method itself is in the core; spectra/maxent.hpp gives its outline.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..._base.arguments import errors_of, flag, numeric, positive, statistics_letter
from ..._base.doubts import issue_severe
from .assembly import assemble
from .functions import Functions
from .grids import Grid
from .memory import refuse_at_once
from .result import Spectrum
from .tasks import Task, Way, require_helpers, solve_all
from .verdict import doubts_of_spectrum
from .window import Continuation

if TYPE_CHECKING:
    from concurrent.futures import Executor


def spectrum(
    statistics: str,
    beta: float,
    values: ArrayLike,
    tau: ArrayLike | None = None,
    n: ArrayLike | None = None,
    sigma: ArrayLike | None = None,
    covariance: ArrayLike | None = None,
    bin_axis: int | None = None,
    wmax: float | None = None,
    constant: ArrayLike | None = None,
    matrix: bool = False,
    method: str = "maxent",
    *,
    norm: ArrayLike | None = None,
    symmetric: bool | None = None,
    legendre: bool = False,
    progress: Callable[[int, int], None] | None = None,
    errors: ArrayLike | None = None,
    moments: Sequence[ArrayLike | None] | None = None,
    expect: str | None = None,
    edge_power: float | None = None,
    executor: Executor | None = None,
) -> Spectrum:
    """The spectrum of noisy data, G(iω_n) = constant + ∫ A(ω)/(iω_n − ω) dω, with nothing to tune.

    Parameters
    ----------
    statistics : str
        "F" or "B".
    beta : float
        The inverse temperature.
    values : array_like
        The points first. Further axes are independent functions, such as momenta.
    tau, n : array_like, optional
        The times, or the Matsubara indices. Give one of them.
    sigma : array_like, optional
        The older spelling of `errors`.
    covariance, bin_axis : optional
        In the place of `errors`, as `irbasis_ext.fit` takes them.
    wmax : float, optional
        The spectrum lies within ±wmax. By default the data decide.
    constant : bool or array_like, optional
        Whether data in frequency hold a constant, or its value. By default they decide.
    matrix : bool, optional
        The last two axes are a Hermitian matrix, whose spectrum is positive semidefinite.
    method : str, optional
        "maxent", or "spm" for sparse modelling, which takes scalars.
    norm : array_like, optional
        The coefficient of 1/iω, if it is known.
    symmetric : bool, optional
        Whether G(β − τ) = G(τ). By default the data decide.
    legendre : bool, optional
        The values are Legendre coefficients, and there is no `tau` or `n`.
    progress : callable, optional
        Is told how many functions are done, and of how many. Matrices of four rows or more
        count in smaller steps.
    errors : array_like, optional
        Standard errors. By default the noise is estimated.
    moments : sequence, optional
        c_1, c_2 and so on in G ~ Σ_k c_k / (iω)^k, as `irbasis_ext.fit` takes them.
    expect : str, optional
        "peak" if you know that a scalar spectrum has sharp peaks, or "gap" if it has a gap around
        ω = 0. It sharpens what the data leave open, and so does harm where it is untrue.
    edge_power : float, optional
        With `expect="gap"`, the power p with which the spectrum starts as (ω − edge)^p. By default
        the data weigh −1/2, 0 and 1/2.
    executor : concurrent.futures.Executor, optional
        Spreads many functions over its workers, as those of mpi4py and Dask do on a cluster. The
        result is the same as without.

    Returns
    -------
    Spectrum
        Of many functions, one that cannot be continued is NaN, and has a warning.

    Raises
    ------
    ArgumentError
        If a matrix would need more than 4 GB, as about 25 connected orbitals do.

    Warns
    -----
    AccuracyWarning
        If no positive spectrum in the window fits, or the result misses the data. All doubts
        are in `Spectrum.doubts`.

    Examples
    --------
    >>> tau, values, errors = np.loadtxt("data/examples/gtau.dat", unpack=True)
    >>> s = ir.continuation.spectrum("F", 20, values, tau, errors=errors)
    >>> round(float(s.norm), 2), s.warnings
    (1.0, [])
    """
    kind, beta = statistics_letter(statistics), positive("beta", beta)
    noise = {"errors": errors_of(errors, sigma), "covariance": covariance, "bin_axis": bin_axis}
    known = {"constant": constant, "norm": norm, "moments": moments, "symmetric": symmetric}
    points = {"tau": tau, "n": n, "legendre": legendre}
    functions = Functions(values, flag("matrix", matrix), points | noise | known)
    way = Way.checked(method, expect, edge_power, functions.own_shape)
    require_helpers(executor, progress)
    if matrix:
        first_matrix = functions.listed["values"][functions.usable[0]]
        refuse_at_once(first_matrix if bin_axis is None else first_matrix.mean(axis=-1))
    job = Continuation(kind, beta, functions)
    window = job.window() if wmax is None else positive("wmax", wmax)
    # The first function shows an error that all share.
    omega, first = job.elements(window, functions.usable[:1])
    found = solve_all(Task(kind, beta, window, way), functions, first[0], executor, progress)
    if expect:
        from .expectation import on_common_grid

        solved = [one for own in found if not isinstance(own, str) for one in own if one]
        omega = on_common_grid(Grid(beta, window), solved)
    result = assemble(kind, beta, omega, found, functions.shape, matrix, method, expect)
    with np.errstate(all="ignore"):
        missed = doubts_of_spectrum(result, numeric("values", values, finite=False), points, noise)
    result = replace(result, doubts=result.doubts + missed)
    issue_severe(result.doubts, "spectrum")
    return result
