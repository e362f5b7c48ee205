"""What the ends of a function of time tell.

The anticommutator gives −G(0) − G(β) = 1 for fermions, and the commutator G(β) − G(0) = 1 for
bosons. A sum over spins or orbitals has a whole number in its place.
"""

from __future__ import annotations

import numpy as np

from ..records import Array
from .physics import DECISIVE, noise_at_the_ends, scatter_of

# A histogram's first and last bins miss the ends by about this share of the weight.
BINNED_ENDS = 0.03
PRINTED_ENDS = 1e-4  # four decimals
NOISE_BOUND = 6  # standard deviations of one end, which are four of the sum of both


def tolerance_of(g: Array) -> float:
    return PRINTED_ENDS + NOISE_BOUND * noise_at_the_ends(g)


def has_whole_weight(g: Array, tolerance: float = BINNED_ENDS) -> bool:
    weight = abs(float(g[0] + g[-1]))
    return weight > 0.5 and abs(weight - round(weight)) < tolerance


def has_exact_weight(g: Array) -> bool:
    return has_whole_weight(g, min(BINNED_ENDS, tolerance_of(g)))


def has_no_weight(g: Array) -> bool:
    """As an element of G off the diagonal has none."""
    return bool(abs(g[0] + g[-1]) < min(BINNED_ENDS * np.abs(g).max(), tolerance_of(g)))


def turns_up(g: Array) -> bool:
    """Whether it keeps its sign and grows again toward the end, as G does toward beta."""
    g = g * np.sign(g[0])
    middle = g[len(g) // 3 : 2 * len(g) // 3 + 1].mean()
    return bool(g[0] > middle and g[-1] > max(0.02 * g[0], 1.02 * middle) and g.min() > -g[0] / 2)


def ends_flat(g: Array) -> bool:
    """Whether its last tenth changes far less than its first, as at beta / 2 if it is symmetric."""
    reach = max(len(g) // 10, 1)
    return bool(abs(g[-1] - g[-1 - reach]) < 0.15 * abs(g[reach] - g[0]) + 2 * scatter_of(g))


def defect_of(g: Array) -> float:
    """How far evenly spaced values with both ends are from a weight of 1 or 2, or from a mirror."""
    weight = abs(float(g[0] + g[-1]))
    near = slice(1, 1 + max(len(g) // 10, 1))
    asymmetry = max(abs(g[0] - g[-1]), np.abs(g - g[::-1])[near].max())
    return float(min(abs(weight - 1), abs(weight - 2), abs(abs(g[0] - g[-1]) - 1), asymmetry))


def continued(g: Array) -> Array:
    """With one more step, by the exponential through the last two values if they allow one.

    On a coarse grid that misses the end. If the values are symmetric, their mirror then gives it.
    """
    ratio = g[-1] / g[-2] if g[-2] else 0.0
    end = g[-1] * ratio if 0.2 < ratio < 5 else 2 * g[-1] - g[-2]
    is_symmetric = DECISIVE * np.abs(g[1:] - g[:0:-1]).max() < np.abs(g - g[::-1]).max()
    if is_symmetric and turns_up(g) and abs(end - g[0]) > BINNED_ENDS * abs(g[0]):
        end = g[0]
    return np.append(g, end)


def lacks_its_end(g: Array) -> bool:
    """Whether a sum rule or the mirror fails as it stands, and holds with one more step."""
    defect = defect_of(g)
    return defect > tolerance_of(g) and DECISIVE * defect_of(continued(g)) < defect


def has_both_ends(g: Array) -> bool:
    return defect_of(g) <= tolerance_of(g) or has_exact_weight(g)
