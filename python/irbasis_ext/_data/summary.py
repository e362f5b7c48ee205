"""What a physicist looks at first in a fit: the weight, the occupation and Z."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

from .. import _core
from .._base.arguments import instance
from .._base.doubts import Doubt
from .._base.errors import ArgumentError

if TYPE_CHECKING:
    from .data import Data

# These tell a function that its file does not name. They choose a label, and change no number.
SIGNIFICANT_CONSTANT = 0.02  # of |G(iω₀)|; a larger one makes it a self-energy
NEAR_WHOLE_WEIGHT = 0.05  # a weight this near to 0, 1 or 2, or within three errors, is that of a G
# An occupation may leave its range by this share of the weight, as at a coarse end point in τ, and
# by so many errors that noise never does it.
RANGE_SLACK = 0.02
RANGE_ERRORS = 5
ROUNDING = 1e-9


@dataclass(frozen=True)
class Summary:
    """One component of a fit. Each number is a pair of its value and its standard error.

    Attributes
    ----------
    name : str
        That of the component.
    quantity : str
        "G", "Sigma", "Delta", "chi" or "other": as the data say, or else as the fit shows. It is
        empty if neither tells.
    giw0, gtau0 : tuple of complex
        The function at the lowest Matsubara frequency, and at τ = 0⁺.
    norm, constant : tuple of complex
        The coefficient of 1/(iω), and the limit at infinite frequency.
    occupation : tuple of float or None
        −G(β⁻), for fermions.
    quasiparticle_weight : tuple of float or None
        Z = 1/(1 − Im Σ(iω₀)/ω₀), on the diagonal of a self-energy.
    doubts : list of Doubt
        Those of the fit that concern this component.

    Examples
    --------
    >>> data = ir.read("data/examples/gtau.dat")
    >>> summary = data.summary(data.fit())[0]
    >>> occupation, error = summary.occupation
    >>> print(summary.quantity, round(occupation, 3))
    G 0.374
    """

    name: str
    quantity: str
    giw0: tuple[complex, complex]
    gtau0: tuple[complex, complex]
    norm: tuple[complex, complex]
    constant: tuple[complex, complex]
    occupation: tuple[float, float] | None
    quasiparticle_weight: tuple[float, float] | None
    doubts: list[Doubt]


def is_diagonal(data: Data, place: int) -> bool:
    element = data.elements[place]
    return element is None or element[0] == element[1]


def quantity_of(
    data: Data, place: int, giw0: complex, norm: tuple[complex, complex], constant: complex
) -> str:
    named = data.quantities[place]
    if data.statistics == "B":
        return "chi"
    if named not in ("", "G") or (named == "G" and not constant):
        return named
    if abs(constant.real) > SIGNIFICANT_CONSTANT * abs(giw0):
        return "Sigma"
    weight, error = norm[0].real, norm[1].real
    is_whole = abs(weight - round(weight)) < NEAR_WHOLE_WEIGHT + 3 * error and round(weight) <= 2
    return "G" if named or is_whole or not is_diagonal(data, place) else ""


def range_doubts(data: Data, result: _core.FitResult) -> list[tuple[int, str, str]]:
    """The place, the code and the message where 0 ≤ occupation ≤ weight fails."""
    if data.statistics == "B":
        return []
    flat = _core.FitResult.concatenate([result])
    weights, weight_errors = (one.real for one in flat.norm())
    ends, end_errors = (one.real for one in flat.at_tau(result.basis.beta))
    doubts = []
    for k, (weight, occupation) in enumerate(zip(weights, -ends, strict=True)):
        if not is_diagonal(data, k) or data.quantities[k] == "other":
            continue
        slack = (
            RANGE_SLACK * abs(weight) + RANGE_ERRORS * (weight_errors[k] + end_errors[k]) + ROUNDING
        )
        if weight < -slack or (weight > slack and not -slack < occupation < weight + slack):
            message = (
                f"the weight is {weight:.3g}, of which {occupation:.3g} is occupied, as no "
                "positive spectrum gives. Unless this is an off-diagonal element, check --sign and "
                "--columns"
            )
            doubts.append((k, "range", message))
    return doubts


def summaries(data: Data, result: _core.FitResult) -> list[Summary]:
    if math.prod(instance("result", result, _core.FitResult).shape) != len(data.names):
        raise ArgumentError(f"result is {result!r}, which is no fit of {data!r}")
    flat = _core.FitResult.concatenate([result])
    columns = (
        flat.at_matsubara(0),
        flat.at_tau(0.0),
        flat.norm(),
        flat.constant(),
        flat.at_tau(flat.basis.beta),
    )
    doubts: dict[int, list[Doubt]] = {}
    for one in flat.doubts:
        doubts.setdefault(one.component[0] if one.component else 0, []).append(one)
    found = []
    for k, name in enumerate(data.names):
        giw0, gtau0, norm, constant, end = (
            (complex(values[k]), complex(errors[k])) for values, errors in columns
        )
        quantity = quantity_of(data, k, giw0[0], norm, constant[0])
        occupation = (-end[0].real, end[1].real) if data.statistics == "F" else None
        has_weight = quantity == "Sigma" and is_diagonal(data, k)
        weight = _core.quasiparticle_weight(flat, k) if has_weight else None
        if weight and weight[0] < 0:
            weight = None
        found.append(
            Summary(
                name, quantity, giw0, gtau0, norm, constant, occupation, weight, doubts.get(k, [])
            )
        )
    return found
