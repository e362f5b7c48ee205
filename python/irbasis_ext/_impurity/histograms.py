"""From a solver's histogram of G(τ) to the values at its points.

The mean over a bin of width h exceeds the value at its centre by h² G″ / 24. On a coarse grid that
is far above the noise, and Σ would take it for spectral weight.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._base.arguments import Array
from .._data.data import Data
from .._reading.roles import is_w2dynamics
from .functions import Function

LEAST_POINTS = 16


def is_noisy(values: Array) -> bool:
    """Neighbouring fourth differences of noise have the correlation −4/5, so their signs differ at
    four of five points. Those of a smooth function hardly ever do."""
    fourth = np.diff(values.reshape(len(values), -1)[:, 0].real, 4)
    return bool(np.mean(fourth[1:] * fourth[:-1] < 0) > np.mean(fourth[1:] * fourth[:-1] > 0))


def at_centres(data: Data) -> Data:
    """Differences over two steps add only 2 % to the noise. At the ends, G″ is extrapolated."""
    values = data.values
    second = np.empty_like(values)
    second[2:-2] = (values[4:] - 2 * values[2:-2] + values[:-4]) / 4
    for side, own in ((values, second), (values[::-1], second[::-1])):
        near, far = np.diff(side[:4], 2, axis=0)
        own[:2] = 2 * near - far, near
    return replace(data, values=values - second / 24)


def without_ends(data: Data) -> Data:
    """TRIQS's bins at 0 and β are half as wide, and are shifted to obey the sum rule."""
    tau, errors = (None if one is None else one[1:-1] for one in (data.tau, data.errors))
    return replace(data, values=data.values[1:-1], tau=tau, sigma=errors)


def at_points(g: Function) -> Data:
    """w2dynamics's gtau is a histogram, and so is a block of TRIQS unless it was smoothed."""
    data = g.data
    if data.tau is None or len(data.tau) < LEAST_POINTS or data.covariance is not None:
        return data
    if is_w2dynamics(g.role):
        return at_centres(data)
    is_of_triqs = g.name.endswith(f"/{g.role.block}") and data.poles is None
    is_even = np.allclose(np.diff(data.tau), data.beta / (len(data.tau) - 1))
    return (
        at_centres(without_ends(data))
        if is_of_triqs and is_even and is_noisy(data.values)
        else data
    )
