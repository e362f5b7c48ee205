"""One module for each layout of a file. To add a format, add a module here that has

- `RANK`: of those that match, the lowest reads the file. 10 suits a binary layout that marks
  itself, and 30 one of text, so that no binary file is decoded;
- `matches(source)`: whether the file is of this layout, by a quick look;
- `entries(source)`: an `Entry` for each function, without reading its values;
- `load(source, entry)`: a list of `Function`, with what the file states;
- if a solver writes it, `tails(source, entries)`: what `Data.tails` holds for those entries.

A format reads HDF5 through `archives` and text as `source.text`, and leaves every guess to
`inference`.
"""

from __future__ import annotations

import pkgutil
from importlib import import_module
from types import ModuleType

from ..._base.errors import ArgumentError, ArgumentTypeError
from ..source import Source


def format_of(source: Source) -> ModuleType:
    modules = [import_module(f"{__name__}.{one.name}") for one in pkgutil.iter_modules(__path__)]
    for module in sorted(modules, key=lambda module: module.RANK):
        if module.matches(source):
            return module
    if source.live is not None:
        raise ArgumentTypeError(
            f"file_name = {source.live!r:.60} must be a path, or a Gf or BlockGf of TRIQS, or one "
            "of its solvers"
        )
    raise ArgumentError("the file is of no known layout")
