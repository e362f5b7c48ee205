"""Where the installed headers, CMake package and database are."""

from __future__ import annotations

import os
import sys


def installed(*parts: str) -> str:
    """A file of the package. An editable install spreads those over several folders."""
    for root in sys.modules["irbasis_ext"].__path__:
        path = os.path.join(root, *parts)
        if os.path.exists(path):
            return os.path.abspath(path)
    raise FileNotFoundError(f"{'/'.join(parts)} is missing from irbasis_ext; reinstall the package")


def get_include() -> str:
    """The folder of irbasis.hpp, for a compiler's include path.

    Returns
    -------
    str

    Examples
    --------
    >>> from pathlib import Path
    >>> Path(ir.get_include(), "irbasis.hpp").is_file()
    True
    """
    return os.path.dirname(installed("include", "irbasis.hpp"))


def database_path() -> str:
    """The installed database of the paper's eight bases: Λ = 10 to 1e4, for both statistics.

    Returns
    -------
    str

    Examples
    --------
    >>> b = ir.load("F", 1000, ir.database_path())
    >>> print(b.Lambda, round(b.sl(0), 6))
    1000.0 0.069368
    """
    return installed("share", "irbasis_ext", "irbasis.h5")
