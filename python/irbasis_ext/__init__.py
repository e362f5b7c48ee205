"""The intermediate representation (IR) of imaginary-time Green's functions, for any cutoff."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from . import _core
from ._base import restoring as _restoring
from ._base.doubts import Doubt
from ._base.errors import (
    AccuracyWarning,
    ArgumentError,
    ArgumentIndexError,
    ArgumentTypeError,
    ConditioningWarning,
    FormatError,
)
from ._base.installation import database_path, get_include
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
    Mixer,
    SelfEnergy,
    TauSampling,
    bubble,
    convolution_matrix,
    database_groups,
    exchange,
    fit,
    generate,
    load,
    load_fit,
    load_self_energy,
    num_threads,
    product_sum,
    sampling_points_matsubara,
    sampling_points_x,
    sampling_points_y,
    save,
    save_fit,
    screen,
    screened_interaction,
    set_num_threads,
    simd,
    suggest_wmax,
    trace_log,
    verify,
)

if TYPE_CHECKING:
    from . import continuation, twoparticle
    from ._data.data import Data
    from ._data.hoppings import Hoppings
    from ._data.summary import Summary
    from ._impurity import self_energies
    from ._plots.bases import plot_basis
    from ._plots.fits import plot_coefficients, plot_fit, plot_residuals
    from ._reading import read
    from ._reading.wannier import read_hoppings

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
    "Doubt",
    "FiniteTempBasis",
    "FitResult",
    "FormatError",
    "Hoppings",
    "Lattice",
    "LinearMap",
    "MatsubaraSampling",
    "Measurement",
    "Mesh",
    "Mixer",
    "SelfEnergy",
    "Summary",
    "TauSampling",
    "basis",
    "bubble",
    "continuation",
    "convolution_matrix",
    "database_groups",
    "database_path",
    "exchange",
    "fit",
    "generate",
    "get_include",
    "load",
    "load_fit",
    "load_self_energy",
    "num_threads",
    "plot_basis",
    "plot_coefficients",
    "plot_fit",
    "plot_residuals",
    "product_sum",
    "read",
    "read_hoppings",
    "sampling_points_matsubara",
    "sampling_points_x",
    "sampling_points_y",
    "save",
    "save_fit",
    "screen",
    "screened_interaction",
    "self_energies",
    "set_num_threads",
    "simd",
    "suggest_wmax",
    "trace_log",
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
    Doubt,
    FormatError,
):
    _public.__module__ = __name__


# Pickles call these by name, so they stay here with their signatures.
_restore = _restoring.restore
_restore_array = _restoring.restore_array
_restore_subclass = _restoring.restore_subclass
for _function in (_restore, _restore_array, _restore_subclass):
    _function.__module__ = __name__
    _function.__qualname__ = f"_{_function.__name__}"

# These are loaded on first use, to keep the import short.
_SUBMODULES = ("continuation", "irbasis", "sparse_ir", "twoparticle")
_MODULE_OF = {
    "Data": "_data.data",
    "Summary": "_data.data",
    "read": "_reading",
    "Hoppings": "_data.hoppings",
    "read_hoppings": "_reading.wannier",
    "self_energies": "_impurity",
    "plot_basis": "_plots.bases",
    "plot_coefficients": "_plots.fits",
    "plot_fit": "_plots.fits",
    "plot_residuals": "_plots.fits",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        from importlib import import_module

        if name in _SUBMODULES:
            return import_module(f".{name}", __name__)
        if name not in _MODULE_OF:
            raise AttributeError(f"module 'irbasis_ext' has no attribute {name!r}")
        return getattr(import_module(f".{_MODULE_OF[name]}", __name__), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
