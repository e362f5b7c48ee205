"""G₀, from any of its forms to a function of the Matsubara indices."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .. import _core
from .._base.arguments import Array, numeric
from .._base.doubts import Doubt
from .._base.errors import ArgumentError, ArgumentTypeError
from .._base.frequencies import matsubara_frequencies
from .._data import fitting
from .._data.data import Data
from .._reading import read, read_runs
from .._reading.records import Settings
from .functions import Function, functions_in

# A weight is negative beyond so many errors, and beyond this share of the largest in its matrix.
SIGNIFICANT = 5
NEGLIGIBLE = 1e-3


@dataclass(frozen=True)
class Bare:
    """`at` gives (n, d, d). `doubts` are those of any fit that it evaluates."""

    at: Callable[[Array], Array]
    doubts: list[Doubt] = field(default_factory=list)


def mean_of_bins(data: Data) -> Data:
    return (
        data if data.bin_axis is None else replace(data, values=data.values.mean(-1), bin_axis=None)
    )


def known_of(name: str, data: Data) -> dict[str, Any]:
    """`name` is "g0", whose weight is 1, or "delta"."""
    known = {"norm": 1, "constant": None if data.n is None else False} if name == "g0" else {}
    return known | {"matrix": data.matrix_shape is not None}


def bare_fit(name: str, given: Any) -> _core.FitResult:
    """Of a `Data` or a Gf."""
    data = given if isinstance(given, Data) else read(given)
    return data.fit(**known_of(name, data))


def holds_values(given: Any) -> bool:
    """A Gf can also be called, but not with an array."""
    return isinstance(given, Data | str | os.PathLike) or hasattr(given, "mesh")


def functions_given(name: str, given: Any, beta: float) -> list[Function]:
    """Those that are named as G₀ or Δ; or else all, unless an archive names them otherwise."""
    is_file = isinstance(given, str | os.PathLike)
    if is_file:
        given = read_runs(given, Settings(beta, "F", for_dyson=True), None)
    found = functions_in(given if isinstance(given, Data) else read(given))
    named = [one for one in found if one.role.kind == {"g0": "G0", "delta": "Delta"}[name]]
    if not named and is_file and all(one.role.kind and one.role.block for one in found):
        raise ArgumentError(
            f"{name} is a file with {found[0].name}, which is named as {found[0].role.kind}. If "
            f"that is {name} all the same, give read(file, select=...)"
        )
    return named or found


def for_each_block(name: str, given: Any, blocks: Sequence[str], beta: float) -> dict[str, Any]:
    """`given` serves all blocks, or has one for each: by its name, or in a table by its place."""
    if isinstance(given, Mapping):
        require_blocks(name, list(given), blocks)
        return {
            block: for_each_block(name, one, [block], beta)[block] for block, one in given.items()
        }
    if not holds_values(given):
        return dict.fromkeys(blocks, given) if given is not None else {}
    found = functions_given(name, given, beta)
    named = {one.role.block or one.name.rpartition("/")[2]: one.data for one in reversed(found)}
    if len(named) == len(found) and all(block in named for block in blocks):
        return {block: named[block] for block in blocks}
    if len(found) == 1 or (len(found) == len(blocks) and not any("/" in one.name for one in found)):
        return {block: found[k % len(found)].data for k, block in enumerate(blocks)}
    raise ArgumentError(
        f"{name} has the blocks {[one.name for one in found][:20]}, but G has {list(blocks)}; give "
        "a dict with an entry for each block of G"
    )


def require_blocks(name: str, given: Sequence[Any], blocks: Sequence[str]) -> None:
    for one in given:
        if one not in blocks:
            raise ArgumentError(
                f"{name} names the block {one!r}, but the blocks are {list(blocks)}"
            )


def as_matrices(name: str, values: Any, count: int, side: int) -> Array:
    """Of this many points. A number is that multiple of the identity."""
    array = numeric(name, values)
    if array.shape[:1] != (count,) or array.size not in (count, count * side**2):
        raise ArgumentError(
            f"{name} has shape {array.shape[1:]} at each point, but G is a matrix of size {side}"
        )
    matrices: Array = array.reshape(count, 1, 1) * np.eye(side) if array.size == count else array
    return matrices.reshape(count, side, side)


def require_usable(name: str, result: _core.FitResult, g: Data) -> None:
    basis = result.basis
    if basis.statistics != "F" or not np.isclose(basis.beta, g.beta, 1e-6, 0):
        raise ArgumentError(
            f"{name} has statistics = {basis.statistics!r} and beta = {basis.beta}, but G has 'F' "
            f"and {g.beta}"
        )
    if {"few_points", "undetermined"} & set(result.warning_codes):
        raise ArgumentError(
            f"{name} is taken as exact, but its points do not determine it; give more of them"
        )
    weights, errors = (np.diagonal(np.atleast_2d(one)).real for one in result.norm())
    if np.any(weights < -SIGNIFICANT * errors - NEGLIGIBLE * np.abs(weights).max()):
        raise ArgumentError(
            f"{name} has the weight {weights.min():.3g}, so its sign is not that of G(tau) < 0; "
            "give read(file, sign=-1), or negate the table"
        )


def evaluated(name: str, given: Any, g: Data) -> Bare:
    """G₀ or Δ, from a function, a fit or a `Data`."""
    doubts: list[Doubt] = []
    if isinstance(given, Data):
        data, doubts = mean_of_bins(given), given.doubts
        basis = fitting.basis_for(data, None, None)
        given = fitting.fit_in_silence(data, basis, known_of(name, data))
    if isinstance(given, _core.FitResult):
        result = given
        require_usable(name, result, g)
        severe = (one for one in doubts + result.doubts if one.severe and one not in g.doubts)
        doubts = [replace(one, message=f"{name}: {one}", component=()) for one in severe]

        def given(n: Array) -> Any:
            return result.at_matsubara(n)[0]

    if not callable(given):
        raise ArgumentTypeError(
            f"{name} = {given!r:.40} must be a function of an array of n, a Gf, a BlockGf or a "
            "Data. For an array, give Data.in_frequency(values, n, beta, 'F', matrix=True)"
        )
    return Bare(lambda n: as_matrices(name, given(n), len(n), g.shape[0]), doubts)


def from_bath(delta: Any, level: Any, g: Data) -> Bare:
    """G₀⁻¹ = iω − level − Δ."""
    bath, side = evaluated("delta", delta, g), g.shape[0]
    levels = as_matrices("level", [level], 1, side)

    def at(n: Array) -> Array:
        z = 1j * matsubara_frequencies("F", g.beta, n)
        return np.linalg.inv(z[:, None, None] * np.eye(side) - levels - bath.at(n))

    return Bare(at, bath.doubts)
