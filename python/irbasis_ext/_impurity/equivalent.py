"""Blocks that are equal by symmetry, and their mean."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._base.doubts import doubt
from .._base.errors import ArgumentError, ArgumentTypeError
from .._data.data import Data
from .._reading.runs import BARE_TOLERANCE_OF_ITERATIONS, difference
from .bare import Bare, require_blocks
from .blocks import Block
from .tails import mean_tail

COMPARED = np.arange(16)  # the frequencies at which two G₀ differ most


def groups_of(equivalent: Any, names: Sequence[str]) -> list[list[str]]:
    """Every block is in one group. A plain list of names is one group."""
    given = [] if equivalent is None else equivalent
    if isinstance(given, list | tuple) and all(isinstance(one, str) for one in given):
        given = [given]
    if not isinstance(given, list | tuple) or not all(
        isinstance(one, list | tuple) for one in given
    ):
        raise ArgumentTypeError(
            f"equivalent = {equivalent!r:.60} must be a list of lists of blocks, as in "
            "[['up', 'down']]"
        )
    listed = [name for group in given for name in group]
    require_blocks("equivalent", listed, names)
    if twice := [name for name in listed if listed.count(name) > 1]:
        raise ArgumentError(
            f"equivalent names {twice[0]!r} twice; put all that equal it in one list"
        )
    return [list(group) for group in given if group] + [
        [name] for name in names if name not in listed
    ]


def mean_green(each: Sequence[Data]) -> Data:
    """Their noise is taken as independent, unless the solver has averaged them already."""
    first, count = each[0], len(each)
    if all(np.array_equal(one.values, first.values) for one in each):
        return first
    errors = covariance = None
    if all(one.errors is not None for one in each):
        parts = np.array([one.errors for one in each])
        real, imaginary = (np.linalg.norm(one, axis=0) / count for one in (parts.real, parts.imag))
        errors = real + 1j * imaginary if np.iscomplexobj(parts) else real
    if all(one.covariance is not None for one in each):
        covariance = np.array([one.covariance for one in each]).mean(axis=0) / count
    return replace(
        first,
        values=np.mean([one.values for one in each], axis=0),
        sigma=errors,
        covariance=covariance,
        doubts=list(dict.fromkeys(one for data in each for one in data.doubts)),
    )


def mean_block(blocks: dict[str, Block]) -> Block:
    (name, first), *others = blocks.items()
    doubts = list(
        dict.fromkeys(one for block in blocks.values() for one in block.doubts + block.g0.doubts)
    )
    for other_name, other in others:
        found = difference(first.g, other.g)
        if found or first.g.values.shape != other.g.values.shape:
            what, own, other_own = found or ("shape", first.g.values.shape, other.g.values.shape)
            raise ArgumentError(
                f"equivalent has {name!r} and {other_name!r}, which differ in {what}: {own} "
                f"and {other_own}"
            )
        own_g0 = first.g0.at(COMPARED)
        share = np.abs(other.g0.at(COMPARED) - own_g0).max() / np.abs(own_g0).max()
        if share > BARE_TOLERANCE_OF_ITERATIONS:
            message = (
                f"the G0 of {name} and {other_name} differ by {100 * share:.2g} %, and were "
                "averaged. If a symmetry is broken, leave out equivalent"
            )
            doubts.append(doubt("not_equivalent", message))
    each = list(blocks.values())
    return Block(
        mean_green([one.g for one in each]),
        Bare(lambda n: np.mean([one.g0.at(n) for one in each], axis=0)),
        mean_tail([one.tail for one in each]),
        doubts=doubts,
    )
