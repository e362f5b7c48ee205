"""Reasons not to trust a result: one kind of record, and one way to issue the severe ones."""

from __future__ import annotations

import inspect
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from .. import _core
from .errors import AccuracyWarning


@dataclass(frozen=True)
class Doubt:
    """A reason not to trust a result. Every result lists its own in `doubts`.

    Attributes
    ----------
    code : str
        A word for the cause that stays the same from release to release, such as "wmax".
    message : str
        The cause and the remedy, in words.
    component : tuple of int
        The index of the component that it concerns, in the shape of the result. It is empty for a
        single function, and where all components are concerned.
    severe : bool
        Whether the result may be wrong beyond its error bars. Such a doubt is also issued as an
        `AccuracyWarning`, when the result is made.

    Examples
    --------
    Four bins are too few for good error bars:

    >>> tau = np.linspace(0, 10, 101)
    >>> bins = -0.5 + 1e-3 * np.random.default_rng(0).normal(size=(101, 4))
    >>> result = ir.Data.in_tau(bins, tau, beta=10, statistics="F", bin_axis=1).fit()
    >>> for doubt in result.doubts:
    ...     print(doubt.code, doubt.severe)
    few_bins False
    """

    code: str
    message: str
    component: tuple[int, ...] = ()
    severe: bool = False

    def __str__(self) -> str:
        return f"component {self.component}: {self.message}" if self.component else self.message


class Doubted:
    """Gives a class that has `doubts` the two views of them."""

    doubts: list[Doubt]

    @property
    def warnings(self) -> list[str]:
        """Each of `doubts` in words."""
        return [str(one) for one in self.doubts]

    @property
    def warning_codes(self) -> list[str]:
        """The code of each of `doubts`."""
        return [one.code for one in self.doubts]


def doubt(code: str, message: str, component: tuple[int, ...] = ()) -> Doubt:
    """A record, with the severity that the core's table gives its code."""
    return Doubt(code, message, component, _core.is_severe(code))


def handed_on(earlier: Iterable[Doubt], own: list[Doubt]) -> list[Doubt]:
    """The doubts of a result: the severe ones of what it was made from, and then its own. A cause
    that both have is given once."""
    causes = {(one.code, one.component) for one in own}
    return [one for one in earlier if one.severe and (one.code, one.component) not in causes] + own


def doubts_in_words(texts: Iterable[str], codes: Iterable[str]) -> list[Doubt]:
    """The records of `warnings` and `warning_codes`, which are all that release 1.1 stored."""
    doubts = []
    for text, code in zip(texts, codes, strict=True):
        labelled = re.fullmatch(r"component \(([\d, ]+)\): (.*)", text, re.DOTALL)
        index, message = labelled.groups() if labelled else ("", text)
        doubts.append(doubt(code, message, tuple(map(int, re.findall(r"\d+", index)))))
    return doubts


def to_rows(doubts: Iterable[Doubt]) -> list[list[Any]]:
    """The stored form, of plain values."""
    return [[one.code, one.message, list(one.component), one.severe] for one in doubts]


def from_rows(rows: Iterable[list[Any]]) -> list[Doubt]:
    return [Doubt(code, message, tuple(index), severe) for code, message, index, severe in rows]


def warn(code: str, message: str, cause: str | None = None) -> None:
    """Issues an `AccuracyWarning` at the first line outside the package."""
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").split(".")[0] == "irbasis_ext":
        level += 1
        frame = frame.f_back
    warning = AccuracyWarning(message)
    warning.code = code
    warning.cause = cause or code
    warnings.warn(warning, stacklevel=level)


@contextmanager
def collected() -> Iterator[list[Doubt]]:
    """On leaving, the list holds the accuracy warnings from within, which are then not shown."""
    doubts: list[Doubt] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", AccuracyWarning)
        yield doubts
    found = (one.message for one in caught)
    doubts += [doubt(one.cause, str(one)) for one in found if isinstance(one, AccuracyWarning)]


def issue_severe(doubts: Iterable[Doubt], family: str | None = None) -> None:
    """One warning for each cause, since thousands of components may share it.

    `family` is the `code` of those warnings, where a release has fixed it.
    """
    by_cause: dict[str, list[Doubt]] = {}
    for one in doubts:
        if one.severe:
            by_cause.setdefault(one.code, []).append(one)
    for cause, (first, *others) in by_cause.items():
        more = f" (and {len(others)} more)" if others else ""
        warn(family or cause, f"{first}{more}", cause)
