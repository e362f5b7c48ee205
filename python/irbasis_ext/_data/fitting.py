"""The fit of a `Data`."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from .. import _core
from .._base.arguments import flag, instance
from .._base.doubts import handed_on, issue_severe
from .._base.errors import ArgumentError
from .blocks import diagonal_of, flat_blocks, place_of
from .dlr import resampled
from .keywords import keywords_of, matrix_axes, require_keywords
from .summary import range_doubts

if TYPE_CHECKING:
    from .data import Data

EPS = 1e-12  # of the basis: below the noise of any measurement, and well above rounding


def suggest_wmax(data: Data) -> float:
    if data.wmax is not None:
        return data.wmax
    if data.poles is not None:
        return _core.round_up(float(abs(data.poles).max()))
    data = diagonal_of(data)  # which bounds the other elements of a matrix
    keywords = keywords_of(data, {}, data.shape)
    keywords["norm"] = None
    return _core.suggest_wmax(data.statistics, data.beta, **keywords)


def basis_for(data: Data, wmax: Any, basis: Any) -> _core.FiniteTempBasis:
    if basis is None and not isinstance(wmax, _core.FiniteTempBasis):
        window = suggest_wmax(data) if wmax is None else wmax
        return _core.FiniteTempBasis(data.statistics, data.beta, window, EPS)
    if basis is not None and wmax is not None:
        raise ArgumentError("give wmax or basis, but not both")
    own = instance("basis", wmax if basis is None else basis, _core.FiniteTempBasis)
    if own.statistics != data.statistics or not math.isclose(own.beta, data.beta, rel_tol=1e-12):
        raise ArgumentError(
            f"basis has statistics = {own.statistics!r} and beta = {own.beta}, "
            f"but the data have {data.statistics!r} and {data.beta}"
        )
    return own


def word_for_matrix(options: dict[str, Any]) -> str:
    """The spelling that the caller used."""
    return "hermitian" if options.get("hermitian") else "matrix"


def as_matrices(data: Data, options: dict[str, Any]) -> bool | None:
    """Takes `matrix`, in either spelling, out of the options. None leaves it to the data."""
    matrix, hermitian = options.pop("matrix", None), options.pop("hermitian", None)
    if matrix is not None:
        return flag("matrix", matrix)
    return data.matrix if hermitian is None else flag("hermitian", hermitian)


def fit_in_silence(
    data: Data, basis: _core.FiniteTempBasis, given: dict[str, Any]
) -> _core.FitResult:
    """The result has the shape of the data, and knows the size of their matrices."""
    data, lost = resampled(data, basis.eps)
    options = dict(given)
    require_keywords("fit", options, _core.fit)
    word = word_for_matrix(options)
    is_matrix = as_matrices(data, options)
    axes = matrix_axes(data)
    if is_matrix and axes is None and (any(data.elements) or len(data.names) > 1):
        raise ArgumentError(
            f"{word} needs whole matrices of one size, but the components are "
            f"{data.names[:9]}; use fit_all, select them, or give their size as the argument "
            "matrix of read"
        )
    if not data.matrix and (axes is None or axes[-1] == 1):
        axes = None
        if is_matrix:  # a Hermitian matrix of size one is real
            options["real"] = True
    keywords = keywords_of(data, options, axes or data.shape)
    as_one = bool(axes and is_matrix)
    result = _core.fit_in_silence(basis, **keywords, hermitian=as_one)
    notes = list(data.assumptions)
    if is_matrix is None and any(data.elements) and axes and "transpose" in result.warning_codes:
        result = _core.fit_in_silence(basis, **keywords, hermitian=True)
        notes.append(
            "the other sign of n follows from G(-i omega) = G(i omega)^dagger (--hermitian)"
        )
    side = 0 if data.matrix is False else None  # None leaves it to `self_energy`
    if axes and (as_one or any(data.elements)):
        side = axes[-1]
    result = _core.reshaped_fit(result, data.shape, side)
    more = [(0, one.code, one.message) for one in lost] + range_doubts(data, result)
    return _core.with_doubts(result, more).labelled(data.names, notes)


def fit(data: Data, basis: _core.FiniteTempBasis, given: dict[str, Any]) -> _core.FitResult:
    result = fit_in_silence(data, basis, given)
    issue_severe(result.doubts)
    # Those of the data were issued when they were made.
    earlier = [one for one in handed_on(data.doubts, result.doubts) if one not in result.doubts]
    more = [(place_of(one, data), one.code, one.message) for one in earlier]
    return _core.with_doubts(result, more)


def fit_all(
    data: Data, wmax: float | None, eps: float, step: Callable[[str], None], options: dict[str, Any]
) -> list[tuple[Data, _core.FitResult]]:
    windows: dict[tuple[str, float], float] = {}
    for group in (data, *data.others):
        wants_matrices = options.get("hermitian") or options.get("matrix")
        if wants_matrices and len(group.names) > 3 and not any(group.elements):
            raise ArgumentError(
                f"{word_for_matrix(options)} needs to know which of {group.names[:4]} form a "
                "matrix; give --matrix D to the reader, or 1 if none do (in Python, the argument "
                "matrix)"
            )
        step("choosing wmax")
        kind = group.statistics, group.beta
        own = suggest_wmax(group) if wmax is None else wmax
        windows[kind] = max(own, windows.get(kind, own))
    notes = list(data.assumptions)
    if wmax is None:
        listed = ", ".join(f"{window:g}" for window in windows.values())
        notes.append(f"wmax = {listed}, beyond which the fit gains nothing (--wmax)")
    blocks = [replace(block, assumptions=notes) for block in flat_blocks(data)]
    if data.matrix and "hermitian" not in options:
        options = {"matrix": True} | options
    fits = []
    for count, block in enumerate(blocks, start=1):
        step(f"fitting {block.names[0]}, {count} of {len(blocks)}")
        window = windows[block.statistics, block.beta]
        basis = _core.FiniteTempBasis(block.statistics, block.beta, window, eps)
        has_no_constant = block.n is None and options.get("constant") is True
        own_options = options | {"constant": None} if has_no_constant else options
        fits.append((block, fit(block, basis, own_options)))
    return fits
