"""What `read` is told, and what it returns."""

from __future__ import annotations

import io
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._errors import ArgumentError, FormatError

Array = NDArray[Any]
PICKLE_VERSION = 1


@dataclass
class Settings:
    """The user's overrides, and the list of all that had to be inferred without them."""

    beta: float | None = None
    statistics: str | None = None
    grid: str | None = None
    columns: list[str] | None = None
    sign: int | None = None
    symmetric: bool | None = None
    assumptions: list[str] = field(default_factory=list)

    def assume(self, what: str, flag: str) -> None:
        note = f"{what} (--{flag})"
        if note not in self.assumptions:
            self.assumptions.append(note)


@dataclass
class Stated:
    """What a file says of itself."""

    beta: float | None = None
    statistics: str | None = None
    in_tau: bool = False
    symmetric: bool = False


def ambiguous(cause: str, flag: str, example: str) -> ArgumentError:
    return ArgumentError(f"{cause}; give --{flag} {example} (in Python, the argument {flag})")


@dataclass(frozen=True, eq=False, repr=False)
class Data:
    """Measured functions on one grid, ready for `fit`.

    Parameters
    ----------
    beta : float
        The inverse temperature.
    statistics : str
        "F" or "B".
    values : ndarray
        The points come first; then the components, if there are several; then any bins.
    names : tuple of str
        One for each component.
    tau, n : ndarray, optional
        The times, or the Matsubara indices. One of the two is None.
    sigma, covariance, bin_axis, symmetric : optional
        As `irbasis_ext.fit` takes them.
    assumptions : list of str, optional
        All that the reader inferred.
    others : tuple of Data, optional
        The functions of the file that are on another grid, or have another kind of error.
    """

    beta: float
    statistics: str
    values: Array
    names: tuple[str, ...]
    tau: Array | None = None
    n: Array | None = None
    sigma: Array | None = None
    covariance: Array | None = None
    bin_axis: int | None = None
    symmetric: bool | None = None
    assumptions: list[str] = field(default_factory=list)
    others: tuple[Data, ...] = ()

    def __post_init__(self) -> None:
        for member in fields(self):
            value = getattr(self, member.name)
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    def __getstate__(self) -> tuple[int, dict[str, Any]]:
        """Arrays go as .npy, because NumPy 1 cannot unpickle those of NumPy 2."""
        members = vars(self).copy()
        for name, value in members.items():
            if isinstance(value, np.ndarray):
                np.save(file := io.BytesIO(), value, allow_pickle=False)
                members[name] = file.getvalue()
        return PICKLE_VERSION, members

    def __setstate__(self, state: tuple[int, dict[str, Any]]) -> None:
        version, members = state
        if version != PICKLE_VERSION:
            raise FormatError(f"the pickle has format version {version}; upgrade irbasis_ext")
        for name, value in members.items():
            vars(self)[name] = np.load(io.BytesIO(value)) if isinstance(value, bytes) else value
        self.__post_init__()

    def __repr__(self) -> str:
        return (
            f"Data({self.statistics!r}, beta={self.beta}, {len(self.values)} points in "
            f"{'n' if self.tau is None else 'tau'}, names={self.names}, {len(self.others)} others)"
        )

    @property
    def _keywords(self) -> dict[str, Any]:
        names = ("tau", "n", "sigma", "covariance", "bin_axis", "symmetric")
        return {name: getattr(self, name) for name in names}

    def component(self, index: int) -> Data:
        """One of the components alone.

        Parameters
        ----------
        index : int
            Its place in `names`.

        Returns
        -------
        Data
        """
        name = self.names[index]
        if len(self.names) == 1:
            return replace(self, others=())
        sigma = None if self.sigma is None else self.sigma[:, index]
        return replace(self, values=self.values[:, index], sigma=sigma, names=(name,), others=())

    def suggest_wmax(self) -> float:
        """A round wmax that holds the spectrum.

        Returns
        -------
        float
        """
        return _core.suggest_wmax(self.statistics, self.beta, self.values, **self._keywords)

    def fit(self, basis: _core.FiniteTempBasis | None = None, **options: Any) -> _core.FitResult:
        """Fits these values.

        Parameters
        ----------
        basis : FiniteTempBasis, optional
            By default one that suits the data.
        **options
            Keywords of `irbasis_ext.fit`.

        Returns
        -------
        FitResult
            Labelled with the names and the assumptions.
        """
        if basis is None:
            basis = _core.FiniteTempBasis(self.statistics, self.beta, self.suggest_wmax(), 1e-12)
        if basis.statistics != self.statistics or not math.isclose(
            basis.beta, self.beta, rel_tol=1e-12
        ):
            raise ArgumentError(
                f"basis has statistics = {basis.statistics!r} and beta = {basis.beta}, "
                f"but the data have {self.statistics!r} and {self.beta}"
            )
        result = _core.fit(basis, self.values, **(self._keywords | options))
        return result.labelled(self.names, self.assumptions)


# Pickles then name the public module.
Data.__module__ = "irbasis_ext"


def combine(components: Sequence[Data], assumptions: list[str]) -> Data:
    """Single components as one `Data`, with those that share a grid side by side."""
    groups: dict[object, list[Data]] = {}
    for one in components:
        points = one.n if one.tau is None else one.tau
        assert points is not None
        alone = id(one) if one.covariance is not None else None
        kind = (one.tau is None, one.sigma is None, one.values.shape, one.symmetric, alone)
        groups.setdefault((one.beta, one.statistics, kind, points.tobytes()), []).append(one)
    merged = []
    for group in groups.values():
        first = replace(group[0], assumptions=assumptions)
        if len(group) > 1:
            values = np.stack([one.values for one in group], axis=1)
            errors = [one.sigma for one in group if one.sigma is not None]
            if any(np.iscomplexobj(error) for error in errors):
                errors = [e if np.iscomplexobj(e) else e * (1 + 1j) for e in errors]
            sigma = np.stack(errors, axis=1) if errors else None
            first = replace(
                first, values=values, sigma=sigma, names=tuple(one.names[0] for one in group)
            )
        merged.append(first)
    return replace(merged[0], others=tuple(merged[1:]))
