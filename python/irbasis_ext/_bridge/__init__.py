"""All that the extension imports. It loads `hdf5`, `callbacks` and `foreign_arrays` on demand."""

from .._base.doubts import Doubt, warn
from .._base.errors import (
    ArgumentError,
    ArgumentIndexError,
    ArgumentTypeError,
    ConditioningWarning,
    FormatError,
)
from .diagrams import fft_in_place, weighted_terms
from .pickles import PortableArray, copy_subclass, reduce_subclass
from .real_axis import sigma_at
from .refused_calls import refuse_call

__all__ = [
    "ArgumentError",
    "ArgumentIndexError",
    "ArgumentTypeError",
    "ConditioningWarning",
    "Doubt",
    "FormatError",
    "PortableArray",
    "copy_subclass",
    "fft_in_place",
    "reduce_subclass",
    "refuse_call",
    "sigma_at",
    "warn",
    "weighted_terms",
]
