"""What the results of a continuation share: their doubts, and their form in a file.

docs/formats.md has the layout.
"""

from __future__ import annotations

import json
import os
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._base.arguments import indices
from .._base.doubts import Doubted, doubts_in_words, from_rows, to_rows
from .._base.errors import ArgumentError, ArgumentTypeError, FormatError
from .._base.frequencies import matsubara_frequencies
from .._base.frozen import Frozen, Members, from_members, members_of

# Version 2 is that of a spectrum on a refined grid, which a reader of version 1 would misread.
FORMAT_VERSIONS = (1, 2)
GROUP = "continuation"
KINDS: dict[str, type[Result]] = {}


class Result(Frozen, Doubted):
    """A function on the real axis: a `Spectrum`, a `Poles` or a `Bath`."""

    statistics: str
    beta: float | None

    # The members that the files of release 1.1 lack.
    _optional: ClassVar[tuple[str, ...]]

    def __init_subclass__(cls) -> None:
        if Result in cls.__bases__:
            KINDS[cls.__name__] = cls

    def _to_members(self) -> Members:
        return super()._to_members() | {"doubts": to_rows(self.doubts)}

    def _from_members(self, members: Members) -> None:
        own: Members = {"beta": None} | members
        texts, codes = own.pop("warnings", []), own.pop("warning_codes", [])
        doubts = from_rows(own["doubts"]) if "doubts" in own else doubts_in_words(texts, codes)
        super()._from_members(own | {"doubts": doubts})

    def green(self, z: ArrayLike) -> Any:
        raise NotImplementedError

    def at_matsubara(self, n: ArrayLike) -> Any:
        """The function at Matsubara frequencies, to compare with the data.

        Parameters
        ----------
        n : array_like of int
            Matsubara indices, with ω_n = (2n + 1)π/β for fermions and 2nπ/β for bosons.

        Returns
        -------
        ndarray
            The axes of `n`, and then those of the data.
        """
        if self.beta is None:
            raise ArgumentError(
                f"this {type(self).__name__} was made or stored without beta; give the "
                "frequencies themselves to green"
            )
        return self.green(1j * matsubara_frequencies(self.statistics, self.beta, indices("n", n)))

    def save(self, file_name: str | os.PathLike[str]) -> None:
        """Writes it to an HDF5 file, for `load`. The file's other contents are kept.

        Parameters
        ----------
        file_name : path
            The file.
        """
        save(self, file_name)


def save(result: Result, file_name: str | os.PathLike[str]) -> None:
    """Writes a result to a new or existing HDF5 file, in the place of any earlier one.

    Parameters
    ----------
    result : Spectrum, Poles or Bath
        What to store.
    file_name : path
        The file.

    Examples
    --------
    >>> mesh = ir.Mesh(beta=10, wmax=2)
    >>> bath = ir.Data.on_mesh(mesh, 1 / (mesh.iw("F") - 0.5), "F").bath(sites=1)
    >>> ir.continuation.save(bath, "bath.h5")  # the same as bath.save("bath.h5")
    >>> print(ir.continuation.load("bath.h5").energies.round(4))
    [0.5]
    """
    if type(result) not in KINDS.values():
        raise ArgumentTypeError(f"result = {result!r:.60} must be a Spectrum, a Poles or a Bath")
    version = 2 if getattr(result, "expect", None) else 1
    members: dict[str, Any] = {"format_version": version, "kind": type(result).__name__}
    for name, value in members_of(result).items():
        if value is None:
            continue
        if isinstance(value, str | list | bool | int):
            members[name] = json.dumps(value)
            continue
        members[name] = np.nan_to_num(np.real(value))
        if np.iscomplexobj(value):
            members[f"{name}.imag"] = np.nan_to_num(np.imag(value))
        if np.isnan(value).any():
            members[f"{name}.missing"] = np.isnan(value).astype(float)
    _core.save_group(file_name, GROUP, members)


def load(file_name: str | os.PathLike[str]) -> Any:
    """Reads what `save` wrote.

    Parameters
    ----------
    file_name : path
        The file.

    Returns
    -------
    Spectrum, Poles or Bath

    Raises
    ------
    FormatError
        If the file holds no such result, or is damaged.

    Examples
    --------
    >>> mesh = ir.Mesh(beta=10, wmax=2)
    >>> ir.Data.on_mesh(mesh, 1 / (mesh.iw("F") - 0.5), "F").bath(sites=1).save("bath.h5")
    >>> print(ir.continuation.load("bath.h5").energies.round(4))
    [0.5]
    """
    members = _core.load_group(file_name, GROUP)

    def member(name: str) -> Any:
        value = members[name]
        if isinstance(value, str):
            return json.loads(value)
        if f"{name}.imag" in members:
            value = value + 1j * members[f"{name}.imag"]
        value = np.where(members.get(f"{name}.missing", 0), np.nan, value)
        return value if value.ndim else value.item()

    try:
        if (version := member("format_version")) in FORMAT_VERSIONS:
            kind = KINDS[members["kind"]]
            names = [name for name in kind._stored if name in members or name not in kind._optional]
            return from_members(kind, {name: member(name) for name in names})
    except (KeyError, TypeError, ValueError, RecursionError) as error:
        raise FormatError(f"{os.fspath(file_name)}: '{GROUP}' is damaged ({error!r:.80})") from None
    raise FormatError(
        f"{os.fspath(file_name)}: '{GROUP}' has format version {version}; upgrade irbasis_ext"
    )
