"""A finished `Spectrum` at the points of its data, for the check of _check.py."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ..._base.arguments import Array
from ..._base.doubts import Doubt
from ..._base.frequencies import zeta_of
from .._check import NOISY, asymmetry, doubts_of_asymmetry, doubts_of_misfit
from .assembly import index_of
from .grids import widths_of
from .result import Spectrum

MOST_POINTS = 256  # chosen: the result is smooth, so a miss shows on any that cover the range
# With these doubts the core has said that it took a systematic error as noise. Only a miss by this
# share of the data, which is chosen, is then news.
EXPLAINED = {"misfit", "correlated", "smooth", "seam", "fitted_tail"}
GROSS_MISS = 0.05


def at_legendre(result: Spectrum, count: int) -> Array:
    """√(2l + 1) ∫ P_l(2τ/β − 1) G(τ) dτ. For e^(−ωτ) that is a modified Bessel function."""
    from scipy.special import ive

    l = np.arange(count)[:, None]
    a = np.abs(result.beta * result.omega / 2) + 1e-100
    bessel = np.sqrt(np.pi / (2 * a)) * ive(l + 0.5, a) * np.where(result.omega > 0, -1.0, 1) ** l
    is_fermionic = result.statistics == "F"
    factor = result.beta / (1 + np.exp(-2 * a)) if is_fermionic else -2 * a / np.expm1(-2 * a)
    kernel = -np.sqrt(2 * l + 1) * bessel * factor * widths_of(result.omega)
    values: Array = result.sign * np.tensordot(kernel, result.density, 1)
    return values


def chosen_points(points: Array, is_matsubara: bool) -> Array:
    """Places of the points, in their order. Frequencies are thinned alike for both signs."""
    order = np.argsort(points, kind="stable")
    if len(order) <= MOST_POINTS:
        return order
    if not is_matsubara:
        return order[:: math.ceil(len(order) / MOST_POINTS)]
    ranks = np.unique(np.abs(points[order]), return_inverse=True)[1]
    kept = np.geomspace(1, ranks.max() + 1, MOST_POINTS).round() - 1
    return order[np.isin(ranks, kept)]


def stated_noise(result: Spectrum, values: Array, noise: dict[str, Any]) -> tuple[Array, Array]:
    """The means over any bins, and for each element the standard error that was stated."""
    errors = 0.0
    if noise["bin_axis"] is not None:
        bins = np.moveaxis(values, noise["bin_axis"], -1)
        return bins.mean(axis=-1), bins.std(axis=-1).max(axis=0) / math.sqrt(bins.shape[-1])
    if noise["covariance"] is not None:
        errors = math.sqrt(np.nanmax(np.abs(noise["covariance"])))
    elif noise["errors"] is not None:
        errors = float(np.nanmedian(np.abs(noise["errors"])))
    return values, np.full(result.density.shape[1:], errors)


def doubts_of_spectrum(
    result: Spectrum, given: Array, points: dict[str, Any], noise: dict[str, Any]
) -> list[Doubt]:
    """`points` and `noise` hold the arguments of `spectrum`, which the core has accepted."""
    values, errors = stated_noise(result, given, noise)
    zeta, n = zeta_of(result.statistics), None
    if points["legendre"]:
        fitted = at_legendre(result, len(values))
    elif points["n"] is not None:
        n = np.asarray(points["n"]).astype(np.int64)
        chosen = chosen_points(2 * n + zeta, True)
        n, values = n[chosen], values[chosen]
        fitted = result.at_matsubara(n)
    else:
        chosen = chosen_points(np.asarray(points["tau"]), False)
        values = values[chosen]
        fitted = result.at_tau(np.asarray(points["tau"])[chosen])

    shape = result.density.shape[1:]
    side = shape[-1] if result.is_matrix else 1
    blocks = (len(values), -1, side, side)
    signal = fitted - (0 if n is None else result.constant)
    values, fitted, signal = (one.reshape(blocks) for one in (values, fitted, signal))
    known: dict[int, list[Doubt]] = {}
    for one in result.doubts:
        place = int(np.ravel_multi_index(one.component, shape)) if one.component else 0
        known.setdefault(place // side**2, []).append(one)

    doubts = []
    for k, error in enumerate(errors.reshape(-1, side**2).max(axis=1)):
        earlier = known.get(k, [])
        if any(one.code in ("failed", "transpose") for one in earlier):
            continue
        residuals = values[:, k] - fitted[:, k]
        if points["legendre"]:  # neighbours differ, but most coefficients are only noise
            error = max(error, np.median(np.abs(residuals)))
        standard = replace(NOISY, is_rough=not points["legendre"])
        size = np.abs(signal[:, k]).max() or np.abs(residuals).max()
        index = index_of(k * side**2, shape)
        halves = None if n is None else asymmetry(n, values[:, k], zeta)
        found = [] if halves is None else doubts_of_asymmetry(halves, error, size, standard, index)
        if found:
            doubts += found
        elif not any(one.severe or one.code == "no_signal" for one in earlier):
            if any(one.code in EXPLAINED for one in earlier):
                standard = replace(standard, negligible=GROSS_MISS)
            doubts += doubts_of_misfit(residuals, error, size, standard, index)
    return doubts
