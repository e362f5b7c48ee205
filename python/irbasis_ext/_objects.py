"""What the extension leaves to Python: warnings, calls that do not match, and pickles."""

from __future__ import annotations

import copy
import difflib
import inspect
import types
import warnings
from typing import Any, NoReturn

from . import _core, _restore_array, _restore_subclass
from ._errors import AccuracyWarning, ArgumentTypeError


def warn(code: str, message: str) -> None:
    """Issues an `AccuracyWarning` at the first line outside the package."""
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").split(".")[0] == __package__:
        level, frame = level + 1, frame.f_back
    warning = AccuracyWarning(message)
    warning.code = code
    warnings.warn(warning, stacklevel=level)


def refuse_call(name: str, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> NoReturn:
    """Says in one line why a call does not match the function of this name."""
    name = name.removesuffix(".__init__")
    function: Any = _core
    for part in name.split("."):
        function = getattr(function, part)
    signature = inspect.signature(function)
    known = [one for one in signature.parameters.values() if one.name != "self"]
    if unknown := [word for word in keywords if word not in signature.parameters]:
        near = difflib.get_close_matches(unknown[0], [one.name for one in known], 1)
        fault = f"no argument is named {unknown[0]!r}" + "".join(f"; try {x!r}" for x in near)
    else:
        try:
            signature.bind(*arguments, **keywords)
            fault = f"self must be a {name.split('.')[0]}"
        except TypeError as error:
            fault = str(error)
    raise ArgumentTypeError(f"{name}{signature.replace(parameters=known)}: {fault}")


class PortableArray:
    """Unpickles as the array. It travels as .npy, since NumPy 1 cannot unpickle that of NumPy 2."""

    def __init__(self, values: Any) -> None:
        self.values = values

    def __reduce__(self) -> tuple[Any, ...]:
        from ._frozen import npy_bytes

        return _restore_array, (npy_bytes(self.values),)


def _state_of(one: Any) -> Any:
    if hasattr(one, "__getstate__"):  # always, from Python 3.11 on
        return one.__getstate__()
    slots = {
        name: getattr(one, name)
        for kind in type(one).__mro__
        for name, member in vars(kind).items()
        if isinstance(member, types.MemberDescriptorType) and hasattr(one, name)
    }
    return getattr(one, "__dict__", None), slots


def reduce_subclass(one: Any, plain: Any) -> tuple[Any, ...]:
    """`__reduce__` of an object of a subclass, whose base part is `plain`."""
    return _restore_subclass, (type(one), plain), _state_of(one)


def copy_subclass(one: Any, plain: Any, memo: dict[int, Any] | None) -> Any:
    """Its copy; a deep one if there is a `memo`."""
    other = _restore_subclass(type(one), plain)

    class Recipe:
        def __reduce__(self) -> tuple[Any, ...]:
            return lambda: other, (), _state_of(one)

    if memo is None:
        return copy.copy(Recipe())
    memo[id(one)] = other
    return copy.deepcopy(Recipe(), memo)
