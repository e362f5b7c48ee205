"""The interface of sparse-ir 2.x and 1.x on irbasis_ext.

Write `import irbasis_ext.sparse_ir as sparse_ir`, or call `install()` before a package that imports
it.
"""

import sys

from . import abstract, adapter, augment, basis, basis_set, dlr, kernel, poly, sampling, sve
from .abstract import AbstractBasis
from .augment import (
    AbstractAugmentation,
    AugmentedBasis,
    AugmentedMatsubaraFunction,
    AugmentedTauFunction,
    MatsubaraConst,
    TauConst,
    TauLinear,
)
from .basis import FiniteTempBasis, finite_temp_bases
from .basis_set import FiniteTempBasisSet
from .dlr import DiscreteLehmannRepresentation
from .kernel import LogisticKernel, RegularizedBoseKernel
from .sampling import MatsubaraSampling, TauSampling
from .sve import SVEResult, compute, compute_sve

__version__ = "2.1.6"  # the release that this follows

__all__ = [
    "AbstractAugmentation",
    "AbstractBasis",
    "AugmentedBasis",
    "AugmentedMatsubaraFunction",
    "AugmentedTauFunction",
    "DiscreteLehmannRepresentation",
    "FiniteTempBasis",
    "FiniteTempBasisSet",
    "LogisticKernel",
    "MatsubaraConst",
    "MatsubaraSampling",
    "RegularizedBoseKernel",
    "SVEResult",
    "TauConst",
    "TauLinear",
    "TauSampling",
    "compute",
    "compute_sve",
    "finite_temp_bases",
]


def install() -> None:
    """Has every later `import sparse_ir` in this process give this package.

    Raises
    ------
    ImportError
        If sparse-ir itself has been imported already, since the two cannot share objects.
    """
    if sys.modules.setdefault("sparse_ir", sys.modules[__name__]) is not sys.modules[__name__]:
        raise ImportError("sparse_ir has been imported already; call install() before that")
    for module in abstract, adapter, augment, basis, basis_set, dlr, kernel, poly, sampling, sve:
        sys.modules[module.__name__.removeprefix("irbasis_ext.")] = module
