"""The functions of a solver's output, each as one matrix and with its role."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from .._base.arguments import Array
from .._base.errors import ArgumentError
from .._data import blocks
from .._data.data import Data
from .._reading.roles import Role, is_w2dynamics, roles_of

SPINS = ("up", "down")


@dataclass(frozen=True)
class Function:
    name: str
    role: Role
    data: Data

    @property
    def side(self) -> int:
        return self.data.shape[0]


def as_matrix(block: Data) -> Data:
    """One scalar or matrix, with the two axes of a matrix."""
    if any(block.elements) and block.matrix_shape is None:
        raise ArgumentError(
            f"{block.names[0]} is part of a matrix, and Dyson's equation needs all of it; widen "
            "select"
        )
    return blocks.part(block, range(len(block.names)), (block.matrix_shape or (1, 1))[0])


def diagonal_matrix(elements: Data) -> Data:
    """From a list of the elements on the diagonal."""
    count = len(elements.names)

    def spread(array: Array) -> Array:
        flat = array.reshape(len(array), count, -1)
        matrices: Array = np.einsum("pib,ij->pijb", flat, np.eye(count))
        return matrices if elements.bin_axis else matrices[..., 0]

    errors = None if elements.errors is None else spread(elements.errors)
    return replace(
        elements,
        values=spread(elements.values),
        sigma=errors,
        matrix=True,
        names=("G",),
        quantities=(),
        norms=(),
    )


def spin_blocks(data: Data) -> Iterator[Function]:
    """w2dynamics has one matrix in band and spin, or its diagonal. The spins are blocks, unless it
    measured elements between them."""
    for group in (data, *data.others):
        stems = [name.partition("[")[0] for name in group.names]
        for stem, role in roles_of(dict.fromkeys(stems)).items():
            if not is_w2dynamics(role) or not role.kind:
                continue
            own = blocks.part(group, [k for k, one in enumerate(stems) if one == stem])
            whole = as_matrix(own) if any(own.elements) else diagonal_matrix(own)
            side = whole.shape[0]
            if whole.values[:, 0::2, 1::2].any():
                yield Function(stem, role, whole)
                continue
            for spin, word in enumerate(SPINS):
                places = np.arange(side**2).reshape(side, side)[spin::2, spin::2].ravel().tolist()
                yield Function(
                    stem, replace(role, block=word), blocks.part(whole, places, side // 2)
                )


def functions_in(data: Data) -> list[Function]:
    if found := list(spin_blocks(data)):
        return found
    named = data.blocks()
    return [Function(name, role, as_matrix(named[name])) for name, role in roles_of(named).items()]


def tails_in(data: Data) -> Iterator[tuple[Role, Array]]:
    for name, role in roles_of(data.tails).items():
        yield role, data.tails[name]
        for spin, word in enumerate(SPINS if is_w2dynamics(role) else ()):
            yield replace(role, block=word), data.tails[name][:, spin::2, spin::2]
