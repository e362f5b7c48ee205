"""Wannier90's NAME_hr.dat and NAME_wsvec.dat.

The first has a comment, the number of orbitals, the number of lattice vectors, their degeneracies,
and then rows of R₁ R₂ R₃ m n Re Im. The second shifts each hopping by the vectors T of the
supercell that bring its two orbitals nearest, and shares it equally among those:

    H_mn(k) = Σ_R H_mn(R) / degeneracy(R) · mean over T of exp(2πi k·(R + T)).

See G. Pizzi and others, J. Phys.: Condens. Matter 32, 165902 (2020).
"""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._base.arguments import Array, flag
from .._base.errors import ArgumentError, ArgumentTypeError
from .._data.hoppings import Hoppings
from .records import Settings
from .source import opened

ROW = "R1 R2 R3 m n Re Im"
# As a `Lattice` has it: a share of the largest hopping, or the rounding of six decimals.
HERMITIAN_SHARE, HERMITIAN_ROUNDING = 1e-4, 2e-6


class Lines:
    """Those after the comment that hold anything, with their numbers."""

    def __init__(self, file_name: str) -> None:
        with opened(file_name, Settings()) as source:
            lines = source.text.split("\n")
        self.file_name = file_name
        kept = (k for k in range(1, len(lines)) if lines[k].lstrip()[:1] not in ("", "#", "!"))
        self.numbers = np.fromiter(kept, int) + 1
        self.texts = [lines[number - 1] for number in self.numbers]
        self.next = 0

    def fault(self, place: int, words: str) -> ArgumentError:
        return ArgumentError(f"{self.file_name}, line {self.numbers[place]}: {words}")

    def cut_short(self, lacking: str) -> ArgumentError:
        last = self.numbers[-1] if self.texts else 1
        return ArgumentError(
            f"{self.file_name} ends at line {last}, and lacks {lacking}; it was cut short, so "
            "write or copy it again"
        )

    def integers(self, what: str, count: int | None = None) -> list[int]:
        """Those of the next line."""
        if self.next == len(self.texts):
            raise self.cut_short(what)
        text, self.next = self.texts[self.next], self.next + 1
        words = re.split("[#!]", text)[0].split()
        if count not in (None, len(words)) or not all(
            re.fullmatch(r"[+-]?\d{1,9}", one) for one in words
        ):
            raise self.fault(self.next - 1, f"{text.strip()[:60]!r} should be {what}")
        return [int(word) for word in words]

    def counts(self, what: str, count: int | None = None) -> list[int]:
        found = self.integers(what, count)
        if min(found) < 1:
            raise self.fault(self.next - 1, f"{what} must be positive")
        return found

    def rows(self) -> Array:
        """All the remaining lines. If one is faulty, or has Fortran's D, each is read alone."""
        rest = self.texts[self.next :]
        try:
            rows = np.loadtxt(rest, comments=("#", "!"), ndmin=2) if rest else np.empty((0, 7))
            if rows.shape[1] == 7 and np.isfinite(rows).all():
                return rows
        except ValueError:
            pass
        return np.array([self.row(place) for place in range(self.next, len(self.texts))])

    def row(self, place: int) -> list[float]:
        words = re.split("[#!]", self.texts[place])[0].lower().replace("d", "e").split()
        try:
            if len(values := [float(word) for word in words]) == 7 and np.isfinite(values).all():
                return values
        except ValueError:
            pass
        raise self.fault(
            place, f"{self.texts[place].strip()[:80]!r} should be the seven numbers {ROW}"
        )


@dataclass(frozen=True)
class Table:
    """`places` has, for each element of `matrices`, the place of its line."""

    vectors: Array
    matrices: Array
    places: Array


def table_in(lines: Lines) -> Table:
    (d,) = lines.counts("the number of orbitals", 1)
    (count,) = lines.counts("the number of lattice vectors", 1)
    degeneracies: list[int] = []
    while len(degeneracies) < count:
        degeneracies += lines.counts(f"degeneracies, {count - len(degeneracies)} more of them")
    if len(degeneracies) > count:
        raise lines.fault(
            lines.next - 1,
            f"there are {len(degeneracies)} degeneracies for {count} lattice vectors",
        )
    rows, first, total = lines.rows(), lines.next, count * d * d
    if len(rows) < total:
        raise lines.cut_short(
            f"{total - len(rows)} of the {total} rows of {d} orbitals and {count} vectors"
        )
    if len(rows) > total:
        raise lines.fault(
            first + total, f"{d} orbitals and {count} lattice vectors have only {total} rows"
        )

    def refuse(is_faulty: Array, words: str) -> None:
        if is_faulty.any():
            raise lines.fault(first + int(is_faulty.argmax()), words)

    whole = np.clip(rows[:, :5], -1e9, 1e9).astype(np.int64)
    refuse(np.abs(whole - rows[:, :5]).max(axis=1) > 0, f"the first five of {ROW} must be integers")
    orbitals = whole[:, 3:]
    refuse(
        (orbitals.min(axis=1) < 1) | (orbitals.max(axis=1) > d), f"m and n must be from 1 to {d}"
    )
    # The degeneracies are in the order in which the vectors first appear.
    vectors, starts, which = np.unique(whole[:, :3], return_index=True, return_inverse=True, axis=0)
    which = np.argsort(np.argsort(starts))[which.ravel()]
    refuse(np.bincount(which)[which] < d * d / 2, "this lattice vector has too few rows")
    refuse(
        which >= count, f"this is a further lattice vector, beyond the {count} that were announced"
    )
    element = (which * d + whole[:, 3] - 1) * d + whole[:, 4] - 1
    places = np.zeros(total, int)
    places[element[::-1]] = np.arange(total)[::-1]
    refuse(places[element] != np.arange(total), "an earlier line has the same R, m and n")
    values = (rows[places, 5] + 1j * rows[places, 6]).reshape(count, d, d)
    matrices = values / np.reshape(degeneracies, (-1, 1, 1))
    return Table(vectors[np.argsort(starts)], matrices, first + places.reshape(count, d, d))


def require_hermitian(table: Table, lines: Lines) -> None:
    """H(−R) is the adjoint of H(R)."""
    place_of = {tuple(vector): k for k, vector in enumerate(table.vectors.tolist())}
    allowed = max(HERMITIAN_SHARE * np.abs(table.matrices).max(), HERMITIAN_ROUNDING)
    for k, vector in enumerate(table.vectors):
        other = place_of.get(tuple(-vector))
        gaps = np.abs(table.matrices[k] - (0 if other is None else table.matrices[other].conj().T))
        if gaps.max() > allowed:
            m, n = np.unravel_index(gaps.argmax(), gaps.shape)
            partner = (
                "there is no -R"
                if other is None
                else f"line {lines.numbers[table.places[other, n, m]]} is not its conjugate"
            )
            raise lines.fault(
                table.places[k, m, n],
                f"H is not Hermitian, since {partner}; check both, and their degeneracies",
            )


def shifted_terms(table: Table, lines: Lines) -> Iterator[tuple[int, int, int, int, int]]:
    """R + T, the place of the element in the table, and the number of its shifts."""
    place_of = {tuple(vector): k for k, vector in enumerate(table.vectors.tolist())}
    d = table.matrices.shape[1]
    seen: set[int] = set()
    while lines.next < len(lines.texts) or len(seen) < table.matrices.size:
        x, y, z, m, n = lines.integers("the R1 R2 R3 m n of a hopping", 5)
        element = (place_of.get((x, y, z), -1) * d + m - 1) * d + n - 1
        if (x, y, z) not in place_of or not 1 <= min(m, n) <= max(m, n) <= d or element in seen:
            raise lines.fault(
                lines.next - 1,
                "this hopping comes twice, or is not in the file of hoppings. If the two are of "
                "different runs, give shifts=False",
            )
        seen.add(element)
        (count,) = lines.counts("the number of shifts", 1)
        for _ in range(count):
            along = lines.integers("a shift T1 T2 T3", 3)
            yield x + along[0], y + along[1], z + along[2], element, count


def with_shifts(table: Table, lines: Lines) -> Hoppings:
    terms = np.fromiter(shifted_terms(table, lines), np.dtype((np.int64, 5)))
    vectors, which = np.unique(terms[:, :3], return_inverse=True, axis=0)
    d = table.matrices.shape[1]
    matrices = np.zeros((len(vectors), d * d), complex)
    element, count = terms[:, 3:].T
    np.add.at(matrices, (which.ravel(), element % (d * d)), table.matrices.ravel()[element] / count)
    return Hoppings(vectors, matrices.reshape(-1, d, d))


def read_hoppings(file_name: str | os.PathLike[str], shifts: bool = True) -> Hoppings:
    """Reads the tight-binding Hamiltonian that Wannier90 writes to NAME_hr.dat.

    Parameters
    ----------
    file_name : path
        The file. Its rows may be in any order.
    shifts : bool, optional
        Whether to use NAME_wsvec.dat, if that lies beside it. Its shifts of the lattice vectors
        improve H(k) between the points of Wannier90's own grid.

    Returns
    -------
    Hoppings

    Raises
    ------
    ArgumentError
        If a file is cut short or contradicts itself. The message names the line.

    Examples
    --------
    >>> h = ir.read_hoppings("data/examples/wannier/two_sites_hr.dat").on_grid((8, 8, 1))
    >>> lattice = ir.Lattice(ir.Mesh(beta=20, wmax=10), h, degeneracy=2)
    >>> print(round(lattice.filling(lattice.chemical_potential(1.5)), 9))
    1.5
    """
    if not isinstance(file_name, str | bytes | os.PathLike):
        raise ArgumentTypeError(f"file_name = {file_name!r:.60} must be a path")
    path = os.fsdecode(file_name)
    lines = Lines(path)
    table = table_in(lines)
    require_hermitian(table, lines)
    beside = path.removesuffix("_hr.dat") + "_wsvec.dat"
    if flag("shifts", shifts) and path.endswith("_hr.dat") and os.path.isfile(beside):
        return with_shifts(table, Lines(beside))
    return Hoppings(table.vectors, table.matrices)
