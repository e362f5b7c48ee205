"""An open file, as the formats see it."""

from __future__ import annotations

import io
import os
import stat
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import IO, Any

from . import limits
from .records import Array, Notes, Settings

HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
HEAD = 1 << 16  # enough of a file to tell its format
# Python's Windows-1252 leaves five bytes undefined. Windows reads those as Latin-1 does.
ENCODINGS = ["utf_8", "utf_16", "cp1252", "latin_1"]


def decoded(contents: bytes) -> str:
    """Without a byte-order mark, and with every line ending in a line feed."""
    from charset_normalizer import from_bytes

    # It prefers the encoding in which a sample looks most like prose, and so takes the "β" of a
    # header for "Î²". With an empty sample it gives the first encoding that is valid.
    matches = from_bytes(
        contents, steps=1, chunk_size=0, cp_isolation=ENCODINGS, preemptive_behaviour=False
    )
    return str(matches.best()).replace("\r\n", "\n").replace("\r", "\n")


@dataclass
class Source:
    """`start` holds the first bytes, for the signature of a binary format. `root` is the open h5py
    file, if it is one, and `live` the caller's object, if it is no file at all."""

    path: str
    settings: Settings
    stream: IO[bytes] = field(default_factory=io.BytesIO)
    start: bytes = b""
    root: Any = None
    live: Any = None
    notes: Notes = field(default_factory=Notes)
    tails: dict[str, Array] = field(default_factory=dict)  # as `Data` has them
    budget: limits.Budget = field(default_factory=limits.Budget)

    @cached_property
    def text(self) -> str:
        """The whole file; empty for an archive or a live object."""
        if not self.start:
            return ""
        limits.require_within("bytes", self.stream.seek(0, io.SEEK_END), limits.MAX_FILE_BYTES)
        self.stream.seek(0)
        return decoded(self.stream.read())

    @property
    def head(self) -> str:
        """The start of the text, on which formats are matched."""
        return self.text[:HEAD]

    def beside(self, name: str) -> bytes:
        """A small plain file in the same folder; empty if there is none."""
        path = os.path.join(os.path.dirname(self.path), name)
        if not os.path.isfile(path):
            return b""
        with open(path, "rb") as file:
            return file.read(limits.MAX_SIDE_FILE_BYTES)

    def text_beside(self, name: str) -> str:
        return decoded(self.beside(name))


def is_hdf5(stream: IO[bytes]) -> bool:
    for offset in (0, 512, 1024, 2048, 4096):  # a user block may come first
        stream.seek(offset)
        if stream.read(8) == HDF5_SIGNATURE:
            return True
    return False


@contextmanager
def opened(what: Any, settings: Settings) -> Iterator[Source]:
    if not isinstance(what, str | bytes | os.PathLike):
        yield Source(f"the {type(what).__name__}", settings, live=what)
        return
    source = Source(os.fsdecode(what), settings)
    with open(source.path, "rb") as file, ExitStack() as stack:
        is_regular = stat.S_ISREG(os.fstat(file.fileno()).st_mode)
        source.stream = file if is_regular else io.BytesIO(file.read(limits.MAX_FILE_BYTES + 1))
        if is_regular and is_hdf5(file):
            from .._bridge.hdf5 import as_format_error, open_file

            stack.enter_context(
                as_format_error(
                    f"{source.path}: cannot be read as HDF5; it is damaged or truncated"
                )
            )
            source.root = stack.enter_context(open_file(source.path, "r"))
        else:
            source.stream.seek(0)
            source.start = source.stream.read(HEAD)
        source.stream.seek(0)
        yield source
