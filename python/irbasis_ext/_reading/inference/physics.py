"""Checks of a reading against what every Green's function obeys."""

from __future__ import annotations

import numpy as np

from ..records import Array, Function, Notes, Settings, ambiguous
from .shapes import scatter_of

EXCHANGED = {"re": "im", "im": "re", "re_err": "im_err", "im_err": "re_err"}


def in_stretches(n: Array, *columns: Array) -> list[Array]:
    """The frequency 2n + 1 and the columns, as means over stretches of about 5 %, for n >= 0."""
    kept = n >= 0
    stretch = np.unique(np.floor(20 * np.log(2.0 * n[kept] + 1)), return_inverse=True)[1]
    return [
        np.bincount(stretch, one[kept]) / np.bincount(stretch) for one in (2.0 * n + 1, *columns)
    ]


def last_power(omega: Array, column: Array) -> float:
    """The power of omega that a column follows in its last octave; NaN if it changes sign."""
    last = omega >= min(omega[-1] / 2, omega[-2])
    if not (np.all(column[last] > 0) or np.all(column[last] < 0)):
        return np.nan
    return float(np.polyfit(np.log(omega[last]), np.log(np.abs(column[last])), 1)[0])


def is_real_part(column: Array, imaginary: Array) -> bool:
    """Whether a small, positive column falls as 1 / omega^2, far above the noise of the other."""
    half = len(column) // 2
    noise = np.median(np.abs(np.diff(imaginary[half:], 6))) / 20 if half > 8 else np.inf
    return bool(0.15 < column[-1] / column[half] < 0.4 and noise < 0.01 * column[-1])


def causal_misfit(omega: Array, real: Array, imaginary: Array) -> float:
    """The distance from any constant and spectrum of one sign, relative to the variation."""
    from scipy.optimize import nnls

    energies = np.geomspace(0.1, 3 * omega[-1], 50)
    poles = 1 / np.subtract.outer(1j * omega, np.r_[-energies, 0, energies])
    design = np.vstack([poles.real - poles.real.mean(axis=0), poles.imag])
    design /= np.linalg.norm(design, axis=0)
    values = np.r_[real - real.mean(), imaginary]
    values /= np.linalg.norm(values) + 1e-300
    try:
        return float(min(nnls(design, sign * values, maxiter=5000)[1] for sign in (1, -1)))
    except RuntimeError:
        return 0.0  # it only cycles where the misfit is rounding


def parts_stand_apart(columns: list[Array], roles: list[str], n: Array) -> bool:
    """Whether more causal functions come of pairing the two halves than of pairing neighbours."""
    half = len(columns) // 2
    if half < 2 or len(columns) % 2 or np.count_nonzero(n >= 0) < 8:
        return False

    def causal(pairs: list[tuple[int, int]]) -> int:
        means = [in_stretches(n, columns[i], columns[j]) for i, j in pairs]
        return sum(min(causal_misfit(w, a, b), causal_misfit(w, b, a)) < 0.02 for w, a, b in means)

    if set(roles) != {"re", "im"}:  # errors, which are like a real part that vanishes
        first = roles.index("re"), roles.index("im")
        return not causal([first]) and causal([(k, half + k) for k in range(2)]) == 2
    some = range(min(half, 4))
    as_neighbours = causal([(2 * k, 2 * k + 1) for k in some])
    return as_neighbours < len(some) and causal([(k, half + k) for k in some]) > as_neighbours


def check_parts(columns: list[Array], roles: list[str], n: Array) -> list[str]:
    """The roles of fermionic columns in frequency, with the two parts exchanged if the data say so.

    Im G is odd and decays, and Re G is even. With one sign of n that shows in the tail, and in the
    Kramers-Kronig relation.
    """
    real, imaginary = (
        [c for c, role in zip(columns, roles, strict=True) if role == part] for part in ("re", "im")
    )
    votes = set()
    for a, b in list(zip(real, imaginary, strict=False))[:16]:
        if np.count_nonzero(n >= 0) < 8 or not np.ptp(a) + np.ptp(b):
            continue
        omega, a, b = in_stretches(n, a, b)
        if len(omega) < 6:
            continue
        powers = last_power(omega, a), last_power(omega, b)
        has_tail = abs(powers[1] + 1) < 0.15 and not abs(powers[0] + 1) < 0.5
        # A large constant would make the two misfits unlike.
        has_constant = np.abs(a).max() > 2 * np.abs(b).max() and abs(powers[0]) < 0.05
        if has_tail and (powers[0] < -1.5 or has_constant):
            return roles
        as_read, exchanged = causal_misfit(omega, a, b), causal_misfit(omega, b, a)
        # A real part may pass through 1 / omega where a short grid ends.
        is_doubtful = not has_constant and as_read > max(10 * exchanged, 3e-3)
        if has_tail and not (is_doubtful and as_read > 0.02):
            return roles
        # A flat spectrum gives a constant imaginary part, so a constant there fits well too.
        is_flat = [abs(power) < 0.1 for power in powers]
        if has_tail:
            votes.add("unclear")
        elif abs(powers[0] + 1) < 0.15 and not abs(powers[1] + 1) < 0.5 and exchanged < 0.01:
            votes.add("exchanged")
        elif is_flat[1] and as_read > 0.01 and (is_flat[0] or exchanged > as_read / 3):
            votes.add("even")
        elif max(as_read, exchanged) < 0.01:  # few frequencies; at the lowest, Im G is the odd one
            rises = omega[1] == 3 and a[1] / a[0] > 2 and abs(b[1] / b[0] - 1) < 0.2
            if rises or is_doubtful:
                votes.add("unclear")
        elif as_read < exchanged / 3:
            return roles
        elif exchanged < min(0.1, as_read / 3):
            votes.add("exchanged")
    if "exchanged" in votes:
        return [EXCHANGED.get(role, role) for role in roles]
    if "unclear" in votes:
        raise ambiguous(
            "the column that should be a real part looks more like the imaginary one",
            "columns",
            "grid,re,im or grid,im,re",
        )
    if votes:
        raise ambiguous(
            "the column that should be an imaginary part tends to a constant, so these may be "
            "separate real functions",
            "columns",
            "such as grid,re,re",
        )
    return roles


def signed_weight(function: Function, values: Array) -> tuple[float, bool] | None:
    """The weight of a spectrum of one sign, and whether it is whole as that of a G is; None for a
    function with no such spectrum, as an off-diagonal element is."""
    if function.times is not None:
        g = (values.real * np.where(function.times < 0, -1, 1))[
            np.argsort(function.times % (1 + 1e-15))
        ]
        weight, largest = -float(g[0] + g[-1]), float(np.abs(g).max())
        if abs(weight) < 0.6 * largest or np.max(
            g * np.sign(weight)
        ) > 0.1 * largest + 5 * scatter_of(g):
            return None
        reach = min(np.abs(function.times).min(), 1) + 1 - np.abs(function.times).max()
        return weight, reach > 1e-9 or is_whole_weight(weight, 0.06)
    assert function.n is not None and function.stated.beta
    has_positive = np.count_nonzero(function.n >= 0) > 1
    n, g = (function.n, values) if has_positive else (-1 - function.n, values.conj())
    if np.count_nonzero(n >= 0) < 2 or len((means := in_stretches(n, g.real, g.imag))[0]) < 2:
        return None
    omega, real, imaginary = means
    moment = -omega * np.pi / function.stated.beta * imaginary  # it rises to the weight
    last, middle = float(np.median(moment[-3:])), np.searchsorted(omega, omega[-1] / 2, "right") - 1
    if abs(last) < 0.5 * np.abs(moment).max() or last * moment[0] <= 0:
        return None
    inverse = (1 / (real + 1j * imaginary)).imag  # of a G, it rises as omega / weight
    weight = (
        (omega[-1] - omega[middle]) * np.pi / function.stated.beta / (inverse[-1] - inverse[middle])
    )
    return last, is_whole_weight(last, 0.1) or (weight * last > 0 and is_whole_weight(weight, 0.2))


def is_whole_weight(weight: float, tolerance: float) -> bool:
    return bool(0.5 < abs(weight) < 1e6 and abs(weight - round(weight)) < tolerance)


def size_of_matrices(functions: list[Function], notes: Notes) -> int | None:
    """Of the bare columns of a fermionic G, only the diagonal of a matrix has a whole weight."""
    if any(
        one.sign is not None or one.values.ndim > 1 or one.stated.statistics != "F"
        for one in functions
    ):
        return None
    for size in (size for size in range(2, 33) if len(functions) % size**2 == 0):
        for k, one in enumerate(functions):
            weight, is_whole = signed_weight(one, one.values) or (0.0, False)
            is_diagonal = k // size % size == k % size
            if not (is_whole and abs(weight) > 0.5 if is_diagonal else abs(weight) < 0.2):
                break
        else:
            notes.assume(
                f"the functions fill {size} by {size} matrices, row by row, since only their "
                "diagonals have a weight",
                "matrix",
            )
            return size
    return None


def usual_sign(functions: list[Function], settings: Settings) -> tuple[int, Notes]:
    """Fermions have G(tau) < 0 and Im G(i omega_0) < 0. Only the diagonal of a G shows that."""
    notes, weights = Notes(), []
    for function in functions:
        if function.stated.statistics == "F" and function.quantity != "other":
            values = function.values.mean(axis=-1) if function.has_bins else function.values
            columns = values.reshape(len(values), -1).T[:64] * (settings.scale or 1)
            weights += [found for one in columns if (found := signed_weight(function, one))]
    is_reversed = sum(weight for weight, _ in weights) < 0
    if is_reversed and any(weight < 0 and is_whole for weight, is_whole in weights):
        notes.assume(
            "the values have the opposite of the usual sign, G(tau) < 0, and were multiplied by -1",
            "sign",
        )
        return -1, notes
    if is_reversed:
        notes.doubt(
            "the spectrum is negative, but without the weight of a Green's function, so the sign "
            "is kept. "
            "The file may hold minus the function, or its values at -i omega",
            "sign",
        )
    notes.assume("the sign is kept", "sign")
    return 1, notes
