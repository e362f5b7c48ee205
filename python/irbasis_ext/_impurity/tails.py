"""The tail of Σ ~ Σ(∞) + Σ₁/(iω), as a solver or the caller gives it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.arguments import Array, numeric
from .._base.errors import ArgumentError

CONFIDENCE = 0.975  # the usual level of a test, on one side


@dataclass(frozen=True)
class Tail:
    """Each term is (bins, d, d), where one bin stands for none; or None if it is unknown.
    `open_by` is a further error of each element of Σ₁."""

    constant: Array | None = None
    weight: Array | None = None
    open_by: Array | None = None

    def terms(self) -> list[Array | None]:
        """As the core takes them."""
        return [
            one[0] if one is not None and len(one) == 1 else one
            for one in (self.constant, self.weight)
        ]


def stored_tail(terms: Array) -> Tail:
    """From an entry of `Data.tails`."""
    return Tail(*np.moveaxis(terms.reshape(*terms.shape[:3], -1), -1, 1)[:2])


def given_tail(name: str, given: Any, side: int) -> Tail:
    if isinstance(given, str) or not np.iterable(given) or len(list(given)) not in (1, 2):
        raise ArgumentError(
            f"{name} = {given!r:.60} must be [constant, coefficient of 1 / (i omega)], where None "
            "stands for one that is unknown"
        )
    terms: list[Array | None] = []
    for k, one in enumerate(given):
        term = None if one is None else numeric(f"{name}[{k}]", one)
        if term is not None and (term.ndim == 0 or (side == 1 and term.ndim == 1)):
            term = term.reshape(-1, 1, 1) * np.eye(side)
        if term is not None and (term.ndim > 3 or term.shape[-2:] != (side, side)):
            raise ArgumentError(
                f"{name}[{k}] has shape {term.shape}; give a number or the shape {(side, side)}, "
                "with any bins before that"
            )
        terms.append(None if term is None else term.reshape(-1, side, side))
    return Tail(*terms)


def holds_change(weights: Sequence[Array], changes: Sequence[Array]) -> bool | None:
    """Whether the bins of Σ₁ scatter less with `changes` than without; None if they cannot tell.

    They do if the slope of Σ₁ against −change exceeds ½. This is the test of E. Pitman, Biometrika
    31, 9 (1939). The elements share their noise, so all together count as one.
    """
    from scipy.special import stdtrit

    freedom = min(map(len, weights)) - 2
    y, x = (
        np.concatenate(
            [((one - one.mean(axis=0)) * (1 - np.eye(one.shape[-1]))).ravel() for one in each]
        )
        for each in (weights, changes)
    )
    if freedom < 1 or not x.any():
        return None
    slope = -np.vdot(x, y).real / np.vdot(x, x).real
    error = np.linalg.norm(y + slope * x) / np.linalg.norm(x) / np.sqrt(freedom)
    return bool(slope > 0.5) if abs(slope - 0.5) > stdtrit(freedom, CONFIDENCE) * error else None


def mended(tails: Sequence[Tail]) -> list[Tail]:
    """Σ₁ is a measured matrix less Σ(∞)². cthyb 3.3.0 squares each element, and not the matrix.

    No file says which version wrote it. But the right square cancels most of the noise of that
    measurement, so bins tell the formulas apart. Without them, Σ₁ is left open between the two.
    """
    pairs = [(one.constant, one.weight) for one in tails]
    known = [(a, b) for a, b in pairs if a is not None and b is not None]
    if not known or len(known) < len(tails):
        return list(tails)
    changes = [constant**2 - constant @ constant for constant, _ in known]
    is_wrong = holds_change([weight for _, weight in known], changes)
    if is_wrong is False:
        return list(tails)
    return [
        Tail(constant, weight + change, None if is_wrong else np.abs(change.mean(axis=0)))
        for (constant, weight), change in zip(known, changes, strict=True)
    ]


def mean_tail(tails: Sequence[Tail]) -> Tail:
    """Of equivalent blocks. It is Σ₁ + Σ(∞)² that is linear in the samples, and so is averaged."""

    def known(terms: Sequence[Array | None]) -> Array | None:
        found = [one for one in terms if one is not None]
        if len({len(one) for one in found}) > 1:
            found = [one.mean(axis=0, keepdims=True) for one in found]
        return np.array(found) if found else None

    constants, weights = (
        known([one.constant for one in tails]),
        known([one.weight for one in tails]),
    )
    if constants is not None and weights is not None and constants.shape == weights.shape:
        deviations = constants - constants.mean(axis=0)
        weights = weights + deviations @ deviations
    opens = known([one.open_by for one in tails])
    return Tail(*(None if one is None else one.mean(axis=0) for one in (constants, weights, opens)))
