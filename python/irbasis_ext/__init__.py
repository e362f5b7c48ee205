"""The intermediate representation (IR) of imaginary-time Green's functions, for any cutoff."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from . import _core
from ._core import (
    DLR,
    Accumulator,
    Basis,
    BasisErrors,
    CutoffCheck,
    FiniteTempBasis,
    FitResult,
    Lattice,
    LinearMap,
    MatsubaraSampling,
    Measurement,
    Mesh,
    SelfEnergy,
    TauSampling,
    database_groups,
    fit,
    generate,
    load,
    load_fit,
    num_threads,
    sampling_points_matsubara,
    sampling_points_x,
    sampling_points_y,
    save,
    save_fit,
    screen,
    set_num_threads,
    simd,
    suggest_wmax,
    verify,
)
from ._errors import (
    AccuracyWarning,
    ArgumentError,
    ArgumentIndexError,
    ArgumentTypeError,
    ConditioningWarning,
    FormatError,
)
from ._installation import database_path, get_include

if TYPE_CHECKING:
    from . import continuation, twoparticle
    from ._plots import plot_basis, plot_coefficients, plot_fit, plot_residuals
    from ._reading import Data, read

__version__: str = _core.__version__

basis = Basis

__all__ = [
    "DLR",
    "Accumulator",
    "AccuracyWarning",
    "ArgumentError",
    "ArgumentIndexError",
    "ArgumentTypeError",
    "Basis",
    "BasisErrors",
    "ConditioningWarning",
    "CutoffCheck",
    "Data",
    "FiniteTempBasis",
    "FitResult",
    "FormatError",
    "Lattice",
    "LinearMap",
    "MatsubaraSampling",
    "Measurement",
    "Mesh",
    "SelfEnergy",
    "TauSampling",
    "basis",
    "continuation",
    "database_groups",
    "database_path",
    "fit",
    "generate",
    "get_include",
    "load",
    "load_fit",
    "num_threads",
    "plot_basis",
    "plot_coefficients",
    "plot_fit",
    "plot_residuals",
    "read",
    "sampling_points_matsubara",
    "sampling_points_x",
    "sampling_points_y",
    "save",
    "save_fit",
    "screen",
    "set_num_threads",
    "simd",
    "suggest_wmax",
    "twoparticle",
    "verify",
]


# Tracebacks and pickles then name the public module.
for _public in (
    AccuracyWarning,
    ArgumentError,
    ArgumentIndexError,
    ArgumentTypeError,
    ConditioningWarning,
    FormatError,
):
    _public.__module__ = __name__


def _restore(type_name: str, state: bytes) -> object:
    """Pickles call this by name, so it stays here with this signature."""
    if type_name not in _core.readers:
        raise FormatError(f"the pickle holds a {type_name!r}; upgrade irbasis_ext")
    return _core.readers[type_name](state)


def _restore_array(npy: bytes) -> Any:
    """Pickles call this by name too."""
    import io

    import numpy as np

    return np.load(io.BytesIO(npy))


def _restore_subclass(kind: Any, plain: Any) -> Any:
    """An object of a subclass, from its base part. Pickles call this by name too."""
    made = kind.__new__(kind)
    type(plain).__init__(made, _value=plain)
    return made


if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        """The reader and the plots are loaded on first use, to keep the import short."""
        from importlib import import_module

        if name in ("continuation", "irbasis", "sparse_ir", "twoparticle"):
            return import_module(f".{name}", __name__)
        if name not in __all__:
            raise AttributeError(f"module 'irbasis_ext' has no attribute {name!r}")
        return getattr(
            import_module("._plots" if name.startswith("plot") else "._reading", __name__), name
        )

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
