"""From `Data` to the arguments of `fit` and `spectrum`: matrices, and the exact values of a DLR."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _core
from .._errors import ArgumentError
from .._objects import warn

if TYPE_CHECKING:
    from ..continuation import Spectrum
    from .data import Data


def keywords_of(data: Data) -> dict[str, Any]:
    names = ("tau", "n", "sigma", "covariance", "bin_axis", "symmetric", "legendre")
    return {name: getattr(data, name) for name in names}


def suggest_wmax(data: Data) -> float:
    if data.poles is None:
        return _core.suggest_wmax(data.statistics, data.beta, data.values, **keywords_of(data))
    highest = float(np.abs(data.poles).max())
    power = 10.0 ** math.floor(math.log10(highest))
    return next(step * power for step in (1, 2, 5, 10) if step * power >= highest)


def resampled(data: Data, eps: float) -> Data:
    """A DLR has one node for each pole, and so nothing to tell noise by. This solves for the poles,
    and gives their sum at four times as many points, without what a basis at `eps` lacks."""
    assert data.poles is not None
    basis = _core.FiniteTempBasis(data.statistics, data.beta, suggest_wmax(data), kernel="logistic")
    dlr = -basis.S[:, None] * basis.V(data.poles).T
    design = (
        basis.Uhat(data.n)
        if data.tau is None and data.n is not None
        else basis.U(np.asarray(data.tau))
    ) @ dlr
    lengths = np.linalg.norm(design, axis=1, keepdims=True)
    values = data.values.reshape(len(design), -1)
    gl = dlr @ np.linalg.lstsq(design / lengths, values / lengths, rcond=1e-15)[0]
    if np.abs(gl.imag).max() < 1e-13 * np.abs(gl).max():
        gl = gl.real
    nodes = np.r_[0, _core.TauSampling(basis).points, data.beta]
    tau = np.interp(np.arange(4 * len(nodes) - 3) / 4, np.arange(len(nodes)), nodes)
    beyond = (eps * basis.S[0] > basis.S)[:, None]
    lost = np.abs(basis.at_tau(gl * beyond, tau)).max() / max(
        np.abs(basis.at_tau(gl, tau)).max(), 1e-300
    )
    if lost > max(1e-6, 1e3 * eps):
        doubt = (
            f"the poles of {data.names[0].partition('[')[0]} cancel each other, so the basis "
            "misses "
            f"G(tau) by {lost:.0e} of its size, beyond the error bars (--eps)"
        )
        warn("reading", doubt)
        data.warnings.extend([doubt] * (doubt not in data.warnings))
    values = basis.at_tau(gl * ~beyond, tau).reshape(len(tau), *data.values.shape[1:])
    return replace(data, values=values, tau=tau, n=None, poles=None)


def per_component(name: str, value: Any, data: Data) -> Any:
    """A number stays off the other elements of a matrix, and one matrix serves all."""
    if value is None or isinstance(value, bool | np.bool_) or not any(data.elements):
        return value
    given, flat = (
        np.asarray(value),
        data.values.shape[1 : data.values.ndim - (data.bin_axis is not None)],
    )
    if (
        given.dtype.kind not in "iufc"
        or given.shape == flat != ()
        or (name == "constant" and given.ndim == 0 and given.dtype.kind in "iu" and given in (0, 1))
    ):
        return value
    if given.ndim == 0:
        return np.reshape([given * (not one or one[0] == one[1]) for one in data.elements], flat)
    if not all(one and given.shape == (one[2], one[2]) for one in data.elements):
        raise ArgumentError(
            f"{name} has shape {given.shape}; give a number, one for each of the "
            f"{len(data.names)} components, or one matrix of their size"
        )
    return np.reshape([given[one[:2]] for one in data.elements if one], flat)


def fit(data: Data, basis: _core.FiniteTempBasis, options: dict[str, Any]) -> _core.FitResult:
    """Matrices are fitted as such, and come back flat as the values are."""
    data = data if data.poles is None else resampled(data, basis.eps)
    options = keywords_of(data) | options
    if set(data.norms) - {None} and options.get("norm") is None and options.get("moments") is None:
        options["norm"] = np.squeeze(np.array(data.norms))
    for name in ("norm", "constant"):
        options[name] = per_component(name, options.get(name), data)
    if np.iterable(options.get("moments")):
        options["moments"] = [per_component("moments", one, data) for one in options["moments"]]
    shape = data.matrix_shape
    if options.get("hermitian") and shape is None:
        if any(data.elements) or len(data.names) > 1:
            raise ArgumentError(
                "hermitian needs whole matrices of one size, but the components are "
                f"{data.names[:9]}; use fit_all, or select them"
            )
        shape = (1, 1)
    if shape is None or shape == (1, 1):
        if options.pop("hermitian", False):
            options["real"] = True
        return _core.fit(basis, data.values, **options).labelled(data.names, data.assumptions)

    def as_matrices(value: Any, axis: int) -> Any:
        if np.shape(value)[axis : axis + 1] != (len(data.names),):
            return value
        return np.reshape(
            value, (*np.shape(value)[:axis], -1, *shape, *np.shape(value)[axis + 1 :])
        )

    options |= {
        name: as_matrices(options[name], axis)
        for name, axis in (("sigma", 1), ("norm", 0), ("constant", 0))
    }
    if np.ndim(options["covariance"]) > 2:
        options["covariance"] = as_matrices(options["covariance"], 0)
    if np.iterable(options.get("moments")):
        options["moments"] = [as_matrices(one, 0) for one in options["moments"]]
    options["bin_axis"] = options["bin_axis"] and -1
    result = _core.fit(basis, as_matrices(data.values, 1), **options)
    if "transpose" in result.warning_codes and options.get("hermitian") is None:
        options["hermitian"] = True
        result = _core.fit(basis, as_matrices(data.values, 1), **options)
        note = "the other sign of n follows from G(-i omega) = G(i omega)^dagger (--hermitian)"
        data.assumptions.extend([note] * (note not in data.assumptions))
    return _core.FitResult.concatenate([result]).labelled(data.names, data.assumptions)


def spectrum(data: Data, options: dict[str, Any]) -> Spectrum:
    from .. import continuation

    data = data if data.poles is None else resampled(data, 1e-12)
    shape = data.matrix_shape or (1, 1)
    options = keywords_of(data) | {"matrix": shape[0] > 1} | options
    if set(data.norms) - {None} and options.get("norm") is None:
        options["norm"] = np.squeeze(np.array(data.norms))
    values = data.values
    if options["matrix"]:
        if shape[0] == 1:
            raise ArgumentError(
                f"matrix needs whole matrices, but the components are {data.names[:9]}"
            )
        if len(data.names) > shape[0] ** 2:
            shape = (-1, *shape)  # type: ignore[assignment]
        values = values.reshape(len(values), *shape, *values.shape[2:])
        if np.ndim(options["sigma"]) == 2:
            options["sigma"] = np.reshape(options["sigma"], (len(values), *shape))
        if np.ndim(options.get("norm", 0)) == 1:
            options["norm"] = np.reshape(options["norm"], shape)
    return continuation.spectrum(data.statistics, data.beta, values, **options)
