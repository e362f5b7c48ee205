"""From the bytes of a text file to runs of numbers, however its author separated them."""

from __future__ import annotations

import codecs
import csv
import io
import math
import re
import unicodedata
from array import array
from dataclasses import dataclass, field
from typing import IO

import numpy as np

from .._errors import ArgumentError
from . import limits
from .data import Array

COMMENT = re.compile(r"#|!|%|//")
NUMBER = re.compile(r"([+-]?(?:\d+(?:\.\d*)?|\.\d+))(?:[eEdDqQ]([+-]?\d+)|([+-]\d{3}))?", re.ASCII)
NOT_FINITE = re.compile(r"[+-]?(?:nan|inf|infinity)|\*+", re.IGNORECASE)
# NumPy writes (1+2j), C++ and Fortran write (1,2).
COMPLEX = re.compile(r"\(?([+-]?[\d.]+(?:[eE][+-]?\d+)?)\+?([+-][\d.]+(?:[eE][+-]?\d+)?)j\)?")
IN_WORD = ~np.isin(np.arange(256), list(b" \t\r\n,;"))
PLUS_MINUS = re.compile(r"(?<=\s)\+/?-(?=\s)|±")  # between a value and its error
TYPOGRAPHY = str.maketrans({"\u2212": "-", "\u2013": "-", "\ufeff": None, "\x1a": None})


@dataclass
class Run:
    """Consecutive rows with the same number of columns, and the text that stood before them."""

    width: int
    first_line: int
    heading: list[str]
    numbers: array[float] = field(default_factory=lambda: array("d"))

    def __len__(self) -> int:
        return len(self.numbers) // self.width

    @property
    def rows(self) -> Array:
        return np.frombuffer(self.numbers).reshape(-1, self.width)


def to_number(word: str) -> float | None:
    """Also reads Fortran's 1.0D-3, and its 1.0-100, where the exponent has pushed out the E."""
    match = NUMBER.fullmatch(word)
    if match:
        return float(f"{match[1]}e{match[2] or match[3] or 0}")
    return float("nan") if NOT_FINITE.fullmatch(word) else None


class Splitter:
    """Cuts lines into fields. It remembers a decimal comma, which a single column does not show."""

    def __init__(self) -> None:
        self.decimal_comma = False

    def _decimal(self, cell: str) -> str:
        if "," in cell and "." in cell:  # the earlier of the two groups the thousands
            cell = cell.replace("," if cell.rindex(",") < cell.rindex(".") else ".", "")
        if "," in cell and NUMBER.fullmatch(cell.replace(",", ".")):
            self.decimal_comma = True
        return cell.replace(",", ".")

    def __call__(self, line: str) -> list[str]:
        if line.endswith(("j", ")")) or "(" in line:
            words = (
                COMPLEX.fullmatch(word.strip(",;")) or word
                for word in line.split()
                if len(word) < 200
            )
            line = " ".join(
                word if isinstance(word, str) else f"{word[1]} {word[2]}" for word in words
            )
            if "(" in line:
                return re.sub(r"[(),]", " ", line).split()
        spaced = line.split()
        if ";" in line or '"' in line:
            delimiter = next((mark for mark in ";\t" if mark in line), None) or (
                "," if re.search(r'",|,\s*"', line) else " "
            )
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
            cells = [self._decimal(cell.strip()) for cell in cells]
        elif "," not in line:
            cells = spaced
        elif (
            (len(spaced) > 1 or self.decimal_comma)
            and "." not in line
            and all(word.count(",") <= 1 and word.strip(",") == word for word in spaced)
        ):
            cells = [self._decimal(word) for word in spaced]
        else:
            cells = re.split(r" ?, ?| ", " ".join(spaced))
        filled = [i for i, cell in enumerate(cells) if cell]
        return cells[filled[0] : filled[-1] + 1] if filled else []


def check_size(stream: IO[bytes]) -> None:
    """Refuses a file beyond the limits, without keeping any of it."""
    limits.require_within("bytes", stream.seek(0, io.SEEK_END), limits.MAX_FILE_BYTES)
    stream.seek(0)
    feeds = returns = unfinished = words = 0
    while chunk := stream.read(limits.MAX_LINE_BYTES):
        feeds += chunk.count(b"\n")
        returns += chunk.count(b"\r")
        limits.require_within("lines", max(feeds, returns), limits.MAX_LINES)
        in_word = IN_WORD[np.frombuffer(chunk, dtype=np.uint8)]
        words += int(np.count_nonzero(in_word[:-1] > in_word[1:]))
        limits.require_within("values", words, limits.MAX_VALUES)
        ends = [end for end in (chunk.find(b"\n"), chunk.find(b"\r")) if end >= 0]
        limits.require_within(
            "bytes in a line", unfinished + min(ends, default=len(chunk)), limits.MAX_LINE_BYTES
        )
        last = max(chunk.rfind(b"\n"), chunk.rfind(b"\r"))
        unfinished = len(chunk) - 1 - last if ends else unfinished + len(chunk)
    stream.seek(0)


def encoding_of(start: bytes) -> str:
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if b"\0" in start:
        raise ArgumentError(
            "the file is binary, and neither HDF5 nor .npy nor .npz; if it is compressed, unpack it"
        )
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8-sig"


@dataclass
class Suspect:
    """A line with both numbers and words: a heading, or a damaged row."""

    line: int
    cells: list[str]

    def refuse_if_data(self, width: int, has_begun: bool) -> None:
        is_number = [to_number(cell) is not None for cell in self.cells]
        is_label = not is_number[0] and all(cell.isdigit() for cell in self.cells[1:])
        is_setting = not is_number[0] and (
            "beta" in self.cells[0].lower() or self.cells[0].endswith(("=", ":"))
        )
        but_for_one = len(self.cells) in (width, width + 1) and is_number.count(False) == 1
        # ALF's header begins with two counts.
        counts = all(cell.isdecimal() and int(cell[:20]) > 1 for cell in self.cells[:2])
        if (has_begun and is_number[0]) or (but_for_one and not (is_label or is_setting or counts)):
            raise self.error()

    def error(self) -> ArgumentError:
        word = next(cell for cell in self.cells if to_number(cell) is None)
        return ArgumentError(
            f"line {self.line}: {word[:40]!r} is not a number; mend the line, or start it with #"
        )


class Parser:
    """Collects the runs of a file, line by line."""

    def __init__(self) -> None:
        self.runs: list[Run] = []
        self._heading: list[str] = []
        self._text_lines = 0
        self._suspect: Suspect | None = None
        self._split = Splitter()

    def _count_text_line(self) -> None:
        self._text_lines += 1
        limits.require_within("lines that are not data", self._text_lines, limits.MAX_TEXT_LINES)

    def _careful(self, line: str, number: int) -> list[float]:
        """The numbers of a line that is not plain; none if it is text."""
        line = unicodedata.normalize("NFKC", line).translate(TYPOGRAPHY).strip()
        content = COMMENT.split(line, maxsplit=1)[0].strip()
        try:
            cells = self._split(PLUS_MINUS.sub(" ", content))
        except csv.Error as error:
            raise ArgumentError(f"line {number}: {error}") from None
        numbers = [value for cell in cells if (value := to_number(cell)) is not None]
        if cells and len(numbers) == len(cells):
            return numbers
        if numbers:
            self._suspect = Suspect(number, cells)
            if self.runs:
                self._suspect.refuse_if_data(self.runs[-1].width, has_begun=len(self.runs[-1]) > 1)
        if cells or content != line:
            self._count_text_line()
            self._heading.append(line[:1000])
        return []

    def add(self, line: str, number: int) -> None:
        try:
            # `float` reads 1_000, which no data file means.
            numbers = self._careful(line, number) if "_" in line else list(map(float, line.split()))
        except ArgumentError:
            raise
        except ValueError:
            numbers = self._careful(line, number)
        if not numbers:
            return
        if self._heading or not self.runs or self.runs[-1].width != len(numbers):
            self._count_text_line()
            limits.require_within("columns", len(numbers), limits.MAX_COLUMNS)
            if self._suspect and self._suspect.line == number - 1:
                self._suspect.refuse_if_data(len(numbers), has_begun=False)
            self.runs.append(Run(len(numbers), number, self._heading))
            self._heading = []
        if not math.hypot(*numbers) < 1e150:
            raise ArgumentError(
                f"line {number} holds a value that is not finite, or is beyond 1e150: "
                f"{line.strip()[:60]!r}"
            )
        self.runs[-1].numbers.extend(numbers)

    def finish(self) -> list[Run]:
        if not self.runs:
            last = f" ({self._suspect.error()})" if self._suspect else ""
            raise ArgumentError(f"the file has no row of numbers alone{last}")
        return self.runs


def parse(stream: IO[bytes]) -> list[Run]:
    check_size(stream)
    parser = Parser()
    encoding = encoding_of(stream.read(65536))
    stream.seek(0)
    lines = io.TextIOWrapper(stream, encoding=encoding, errors="replace")
    for number, line in enumerate(lines, start=1):
        parser.add(line, number)
    lines.detach()
    return parser.finish()
