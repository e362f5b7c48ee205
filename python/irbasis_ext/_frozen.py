"""Immutable objects whose state is arrays and plain values, and pickles with a version."""

from __future__ import annotations

import io
from typing import Any, ClassVar

import numpy as np

from . import _restore_array
from ._errors import FormatError


def npy_bytes(values: Any) -> bytes:
    np.save(file := io.BytesIO(), values, allow_pickle=False)
    return file.getvalue()


class Frozen:
    """Arrays go into a pickle as .npy, because NumPy 1 cannot unpickle those of NumPy 2."""

    _format_version: ClassVar[int] = 1

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    def __setattr__(self, name: str, value: object) -> None:
        if name in vars(self) and not name.startswith("_"):
            raise AttributeError(f"{name} cannot be changed; make a new {type(self).__name__}")
        super().__setattr__(name, value)

    def __getstate__(self) -> tuple[int, dict[str, Any]]:
        members = vars(self).copy()
        for name, value in members.items():
            if isinstance(value, np.ndarray):
                members[name] = npy_bytes(value)
            elif isinstance(value, np.generic):
                members[name] = value.item()
        return self._format_version, members

    def __setstate__(self, state: tuple[int, dict[str, Any]]) -> None:
        version, members = state
        if version != self._format_version:
            raise FormatError(f"the pickle has format version {version}; upgrade irbasis_ext")
        for name, value in members.items():
            vars(self)[name] = _restore_array(value) if isinstance(value, bytes) else value
        self.__post_init__()
