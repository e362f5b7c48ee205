"""What the shape of a column of values tells. Its points increase."""

from __future__ import annotations

import numpy as np

from ..records import Array


def scatter_of(g: Array) -> float:
    """Third differences of white noise have 20 times its variance, and those of a curve little."""
    return float(np.median(np.abs(np.diff(g, 3)))) / 3 if len(g) > 20 else 0.0


def turns_up(g: Array) -> bool:
    """G(tau) keeps its sign, and grows again toward beta."""
    g = g * np.sign(g[0])
    middle = g[len(g) // 3 : 2 * len(g) // 3 + 1]
    return bool(
        g[-1] > 0.02 * g[0]
        and g[0] > middle.mean()
        and g[-1] > 1.02 * middle.mean()
        and g.min() > -0.5 * g[0]
    )


def ends_flat(g: Array) -> bool:
    """As a symmetric function does at beta / 2."""
    reach = max(len(g) // 10, 1)
    return bool(abs(g[-1] - g[-1 - reach]) < 0.15 * abs(g[reach] - g[0]) + 2 * scatter_of(g))


def falls_as_a_power(g: Array, least: float = 0.15) -> bool:
    """From the middle of the grid to its end, 1/omega halves and 1/omega^2 quarters."""
    count = max(len(g) // 20, 1)
    late, early = g[-count:].mean(), g[len(g) // 2 - count // 2 :][:count].mean()
    return bool(
        least * abs(early) < late * np.sign(early) < 0.75 * abs(early) < 0.4 * np.max(np.abs(g))
    )


def has_whole_weight(g: Array, tolerance: float = 0.03) -> bool:
    weight = abs(float(g[0] + g[-1]))
    return weight > 0.5 and abs(weight - round(weight)) < tolerance


def has_exact_weight(g: Array) -> bool:
    """The weight is whole within the noise, which is largest at the ends."""
    ends = max(scatter_of(g[:24]), scatter_of(g[-24:]), scatter_of(g))
    return has_whole_weight(g, min(0.03, 1e-4 + 6 * ends))
