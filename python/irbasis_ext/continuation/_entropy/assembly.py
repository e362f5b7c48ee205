"""From the solved elements of all functions to one `Spectrum`."""

from __future__ import annotations

import math

import numpy as np

from ..._base.arguments import Array
from ..._base.doubts import doubt
from .element import Element
from .grids import widths_of
from .result import Spectrum


def index_of(place: int, shape: tuple[int, ...]) -> tuple[int, ...]:
    """The `component` of a doubt, from the row-major place."""
    return tuple(map(int, np.unravel_index(place, shape))) if math.prod(shape) > 1 else ()


def assemble(
    statistics: str,
    beta: float,
    omega: Array,
    functions: list[list[Element | None] | str],
    shape: tuple[int, ...],
    is_matrix: bool,
    method: str,
    expect: str | None,
) -> Spectrum:
    """A function is its elements on and above the diagonal, or the reason why it has none. With
    `expect`, `omega` is the grid of the fine masses."""
    count = math.prod(shape)
    side = shape[-1] if is_matrix else 1
    solved = [one for own in functions if not isinstance(own, str) for one in own if one]
    rows, size = max(one.visible for one in solved), len(solved[0].masses)
    masses = np.full((count, len(omega)), np.nan, complex)
    constant = np.full(count, np.nan, complex)
    sign, chi2, measurements, fermi_liquid = np.full((4, count), np.nan)
    kernels = np.zeros((count, rows, size))
    data = np.zeros((count, rows))
    alphas = np.full(count, 1e300)  # a part with no equations is known exactly
    doubts = []
    for number, function in enumerate(functions):
        corner = number * side**2
        if isinstance(function, str):
            doubts.append((corner, "failed", f"it was not continued: {function}"))
            continue
        for k, one in enumerate(function):
            if one is None:
                continue
            places = [corner + k, corner + k % side * side + k // side]
            parts = (one.fine_masses if expect else one.masses).reshape(-1, len(omega))
            value = np.array([1, 1j][: len(parts)]) @ parts
            masses[places] = [value, value.conj()]
            constant[places] = [one.constant(), one.constant().conjugate()]
            sign[places] = one.sign
            measurements[places] = one.count
            fermi_liquid[places] = one.liquid_share
            chi2[places] = one.rest + one.misfit() * one.noise_factor**2
            for part, place in enumerate(places[: len(parts)]):
                seen = slice(one.visible)
                kernels[place, seen] = one.kernel[seen, part * size : (part + 1) * size]
                data[place, seen] = one.sign * one.data[seen]
                alphas[place] = one.alpha
            doubts += [(places[0], code, text) for code, text in one.warnings]
    if not masses.imag.any() and not constant.imag.any():
        masses, constant = masses.real, constant.real
    return Spectrum(
        statistics,
        beta,
        method,
        omega,
        (masses / widths_of(omega)).T.reshape(len(omega), *shape),
        bool(is_matrix),
        sign.reshape(shape)[()],
        constant.reshape(shape)[()],
        chi2.reshape(shape)[()],
        measurements.reshape(shape)[()],
        [doubt(code, text, index_of(place, shape)) for place, code, text in doubts],
        kernels,
        data,
        alphas,
        fermi_liquid.reshape(shape)[()],
        expect,
    )
