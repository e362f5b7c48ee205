"""What the parts of the reader tell each other."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field
from typing import Any

from .._base.arguments import Array as Array
from .._base.errors import ArgumentError


@dataclass(frozen=True)
class Settings:
    """The caller's overrides."""

    beta: float | None = None
    statistics: str | None = None
    grid: str | None = None
    columns: list[str] | None = None
    sign: int | None = None
    symmetric: bool | None = None
    scale: float | None = None
    select: str | None = None
    dataset: str | None = None
    axis: int | None = None
    bin_axis: int | None = None
    matrix: int | None = None
    grid_dataset: str | None = None
    errors: bool = True
    iterations: int | None = None  # of an archive that has several, so many of the last
    for_dyson: bool = False  # only G and what gives G₀; a given beta is then that of G


@dataclass
class Notes:
    """What had to be inferred, and where the data leave a doubt. Each names its flag."""

    assumptions: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    def assume(self, what: str, flag: str) -> None:
        self.extend(Notes([f"{what} (--{flag})"]))

    def doubt(self, what: str, flag: str) -> None:
        self.extend(Notes([], [f"{what} (--{flag})"]))

    def extend(self, other: Notes) -> None:
        """A file of thousands of functions says each thing once, and at most 200 things."""
        for own, new in ((self.assumptions, other.assumptions), (self.doubts, other.doubts)):
            own += [note for note in new if note not in own and len(own) < 200]


@dataclass
class Stated:
    """What a file says of itself, and where."""

    beta: float | None = None
    statistics: str | None = None
    in_tau: bool = False
    symmetric: bool = False
    hint: str | None = None  # a statistics that its prose suggests
    where: str = "the header"
    in_frequency: bool = False
    grid: str | None = None  # as the argument of that name
    quantity: str = ""
    has_usual_sign: bool = False
    has_positive_g: bool = False  # whether its code has G(tau) > 0


@dataclass
class Entry:
    """A function that a file holds, as far as that is known without reading its values.

    `problem` says why it cannot be loaded. One that is not `is_default`, or is of an iteration
    before the latest, must be selected. `key` is whatever its format needs to find it again. A
    table has one entry with no name.
    """

    name: str
    domain: str = ""
    points: int = 0
    shape: tuple[int, ...] = ()
    quantity: str = ""
    is_default: bool = True
    problem: str = ""
    key: Any = None
    is_latest: bool = True


@dataclass
class Function:
    """Values with their points first and their bins last, and all that is known of them.

    The points are `times`, as fractions of beta; or `n`; or, with neither, Legendre's l. The last
    `matrix_axes` of the components are a matrix. `poles` are beta times the energies of a DLR.
    """

    name: str
    values: Array
    stated: Stated
    times: Array | None = None
    n: Array | None = None
    sigma: Array | None = None
    covariance: Array | None = None
    has_bins: bool = False
    matrix_axes: int = 0
    quantity: str = ""
    poles: Array | None = None
    symmetric: bool | None = None
    norm: float | None = None  # the weight of a diagonal element, where the layout fixes it
    sign: int | None = 1  # that gives the usual one; None if the data must tell
    may_be_bosonic: bool = False  # taken as fermions, by a sum rule that bosons obey too
    is_settled: bool = False  # whether `stated` has the overrides in it already
    is_optional: bool = False  # left out, unless selected, if it holds no measurement


def ambiguous(cause: str, flag: str, example: str) -> ArgumentError:
    argument = flag.replace("-", "_")
    return ArgumentError(f"{cause}; give --{flag} {example} (in Python, the argument {argument})")


def refuse_flags(settings: Settings, names: str, what: str) -> None:
    """A flag that has no effect would let the caller believe that it had one."""
    for name in names.split():
        if (value := getattr(settings, name)) is not None:
            shown = ",".join(value) if isinstance(value, list) else value
            raise ArgumentError(f"{name} = {shown!r} does not apply to {what}; leave it out")


def settle(stated: Stated, settings: Settings) -> tuple[float | None, str | None, Notes]:
    """Beta and the statistics: as given, else as stated, else left to be inferred."""
    notes = Notes()
    beta, statistics = settings.beta, settings.statistics
    if stated.beta is not None and not 1e-50 < stated.beta < 1e50 and beta is None:
        raise ambiguous(f"{stated.where} has beta = {stated.beta}", "beta", "B")
    if stated.beta and beta is None:
        beta = stated.beta
        notes.assume(f"beta = {beta:.12g}, from {stated.where}", "beta")
    elif stated.beta and beta and not math.isclose(stated.beta, beta, rel_tol=1e-5):
        if settings.for_dyson:
            raise ArgumentError(
                f"{stated.where} has beta = {stated.beta:.12g}, but G has {beta:.12g}"
            )
        notes.assume(
            f"beta = {beta:.12g} as given, though {stated.where} says {stated.beta:.12g}", "beta"
        )
    if stated.statistics and statistics is None:
        statistics = stated.statistics
        notes.assume(f"{particles(statistics)}, since {stated.where} says so", "statistics")
    elif stated.statistics and statistics != stated.statistics:
        notes.assume(
            f"statistics = {statistics} as given, though {stated.where} says {stated.statistics}",
            "statistics",
        )
    return beta, statistics, notes


def particles(statistics: str) -> str:
    return "fermions" if statistics == "F" else "bosons"


def words_in(name: str) -> list[str]:
    """In lower case, cut at punctuation and where a capital starts a new word."""
    return [word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|[^\W\d_]", name)]


QUANTITIES = {
    "Sigma": r"sigma|sig|siw|sw|sgm|self|selfenergy|σ",
    "Delta": r"delta|hyb|hybridi[sz]ation|δ",
    "chi": r"chi|susc|susceptibility|χ",
    "G": r"g|gf|green|greens|gfun|giw|gtau|gloc|grn",
}


def quantity_named(name: str) -> str:
    """What the last telling part of a path calls its function; empty if nothing."""
    for part in reversed(name.split("/")):
        words = ["sigma"] if re.fullmatch("S_(iw|tau|l)", part) else words_in(part)
        for quantity, pattern in QUANTITIES.items():
            if any(re.fullmatch(pattern, word) for word in words):
                return quantity
    return ""
