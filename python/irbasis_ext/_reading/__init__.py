"""Reading measured Green's functions. Layouts are recognised by their structure alone."""

from __future__ import annotations

import io
import numbers
import os
import stat
from collections.abc import Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from typing import IO

import numpy as np

from .. import _core
from .._errors import ArgumentError, ArgumentTypeError
from . import limits, numpy_files, text
from .columns import ROLES, components_of
from .data import Data, Settings, combine
from .grids import KINDS
from .table import Table, blocks_of, table_of

__all__ = ["Data", "read"]

HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"


def _is_hdf5(stream: IO[bytes]) -> bool:
    for offset in (0, 512, 1024, 2048, 4096):  # a user block may come first
        stream.seek(offset)
        if stream.read(8) == HDF5_SIGNATURE:
            return True
    return False


def _from_table(table: Table, settings: Settings) -> list[Data]:
    if table.rows.shape[1] == 1:
        settings.assume(
            "the file holds values alone, and the number of the row is the grid", "grid"
        )
        table.rows = np.column_stack([np.arange(len(table.rows)), table.rows])
    return [
        one for block in blocks_of(table, settings) for one in components_of(block, table, settings)
    ]


def _from_stream(stream: IO[bytes], settings: Settings) -> list[Data]:
    stream.seek(0)
    start = stream.read(6)
    stream.seek(0)
    if start == b"\x93NUMPY":
        return _from_table(
            numpy_files.table_in(numpy_files.ArrayLoader()(stream), settings), settings
        )
    if start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        arrays = numpy_files.load_archive(stream)
        if len(arrays) == 1:
            return _from_table(numpy_files.table_in(arrays.popitem()[1], settings), settings)
        return numpy_files.components_in(arrays, settings)
    return _from_table(table_of(text.parse(stream), settings), settings)


def _standard_sign(components: list[Data], settings: Settings) -> int:
    """Fermions have G(tau) < 0 and Im G(i omega_0) < 0. Diagonal elements outweigh the rest."""
    total = 0.0
    for one in components:
        values = one.values if one.bin_axis is None else one.values.mean(axis=-1)
        if one.statistics == "F" and one.tau is not None:
            total += float(np.mean(values.real * np.where(one.tau < 0, -1, 1)))
        elif one.statistics == "F" and one.n is not None:
            total += float(np.sum(values.imag / (2 * one.n + 1.0)))
    if total > 0:
        settings.assume(
            "the values have the opposite of the usual sign, G(tau) < 0, and were multiplied by -1",
            "sign",
        )
    else:
        settings.assume("the sign is kept", "sign")
    return -1 if total > 0 else 1


def _note_weights(components: list[Data], settings: Settings) -> None:
    weights = [
        -float(np.mean(one.values[0] + one.values[-1]).real)
        for one in components
        if one.statistics == "F"
        and one.tau is not None
        and one.tau[0] == 0
        and one.tau[-1] == one.beta
    ]
    largest = max(weights, key=abs, default=1.0)
    if abs(largest - 1) > 0.05:
        settings.assume(
            f"the weight -G(0) - G(beta) is {largest:.4g}, not 1, and is left so", "scale"
        )
    else:
        settings.assume("the normalisation is kept", "scale")


def _selected(components: list[Data], pattern: str) -> list[Data]:
    def matches(name: str) -> bool:
        return (
            name == pattern
            or name.startswith(tuple(pattern + mark for mark in "/[ "))
            or fnmatchcase(name, pattern)
        )

    chosen = [one for one in components if matches(one.names[0])]
    if not chosen:
        names = ", ".join(repr(one.names[0]) for one in components[:40])
        raise ArgumentError(f"select = {pattern!r} matches none of {names}")
    return chosen


def _checked_settings(
    beta: float | None,
    statistics: str | None,
    grid: str | None,
    columns: str | Sequence[str] | None,
    sign: int | None,
    symmetric: bool | None,
) -> Settings:
    beta, statistics = _core.checked_physics(beta, statistics)
    if grid is not None and grid not in KINDS:
        raise ArgumentError(f"grid = {grid!r} must be one of {', '.join(KINDS)}")
    if isinstance(columns, str):
        columns = columns.replace(",", " ").split()
    roles = None if columns is None else list(columns)
    for role in roles or ():
        if role not in ROLES:
            raise ArgumentError(f"columns holds {role!r}; the roles are {', '.join(ROLES)}")
    if sign not in (None, 1, -1):
        raise ArgumentError(f"sign = {sign!r} must be 1 or -1")
    if symmetric not in (None, True, False):
        raise ArgumentError(f"symmetric = {symmetric!r} must be True, False or None")
    return Settings(beta, statistics, grid, roles, sign, symmetric)


def read(
    file_name: str | os.PathLike[str],
    beta: float | None = None,
    statistics: str | None = None,
    *,
    grid: str | None = None,
    columns: str | Sequence[str] | None = None,
    sign: int | None = None,
    scale: float | None = None,
    errors: bool = True,
    symmetric: bool | None = None,
    select: str | None = None,
) -> Data:
    """Reads measured functions from text, a TRIQS archive, .npy or .npz.

    Each argument after the first overrides an inference.

    Parameters
    ----------
    file_name : path
        The file.
    beta : float, optional
        The inverse temperature.
    statistics : str, optional
        "F" for fermions or "B" for bosons.
    grid : str, optional
        What the first column holds: "tau", "tau/beta", "tau-index", "omega", "n", "n+1" or "2n+1".
    columns : str or sequence of str, optional
        A role for each column: "grid", "index", "skip", "re", "im", "err", "re_err" or "im_err".
    sign : int, optional
        1 or −1, which multiplies the values.
    scale : float, optional
        Multiplies the values and their errors.
    errors : bool, optional
        False drops the stated errors.
    symmetric : bool, optional
        Whether G(β − τ) = G(τ).
    select : str, optional
        Keeps the components with this name, prefix or shell pattern.

    Returns
    -------
    Data
        Its `assumptions` list all that was inferred.

    Raises
    ------
    ArgumentError
        If the file leaves something open. The message names the argument that settles it.

    Examples
    --------
    >>> ir.read("data/examples/gtau.dat").beta
    20.0
    """
    settings = _checked_settings(beta, statistics, grid, columns, sign, symmetric)
    if scale is not None and not (isinstance(scale, numbers.Real) and 1e-100 < scale < 1e100):
        raise ArgumentError(f"scale = {scale!r} must be positive and finite")
    if select is not None and not isinstance(select, str):
        raise ArgumentTypeError(f"select = {select!r} must be a string")
    path = os.fsdecode(file_name)
    try:
        with open(path, "rb") as file, np.errstate(all="ignore"):
            is_regular = stat.S_ISREG(os.fstat(file.fileno()).st_mode)
            stream: IO[bytes] = (
                file if is_regular else io.BytesIO(file.read(limits.MAX_FILE_BYTES + 1))
            )
            if is_regular and _is_hdf5(stream):
                from . import triqs

                if grid is not None or columns is not None:
                    raise ArgumentError(
                        "grid and columns do not apply to a TRIQS archive, which states its meshes"
                    )
                components = triqs.components_in(path, settings)
                sign = sign or 1
            else:
                components = _from_stream(stream, settings)
            sign = sign or _standard_sign(components, settings)
        if select is not None:
            components = _selected(components, select)
    except ArgumentError as error:
        raise ArgumentError(f"{path}: {error}") from None
    size = 1.0 if scale is None else scale
    components = [
        replace(
            one,
            values=one.values * (sign * size),
            symmetric=one.symmetric if symmetric is None else symmetric,
            sigma=one.sigma * size if errors and one.sigma is not None else None,
            covariance=one.covariance * size**2 if errors and one.covariance is not None else None,
        )
        for one in components
    ]
    if scale is None:
        _note_weights(components, settings)
    return combine(components, settings.assumptions)
