"""Functions of two particles on sparse frequencies, and the Bethe-Salpeter equation."""

from ._four_point import FourPointMesh
from ._ladder import Ladder
from ._operator import Operator
from ._three_point import ThreePointMesh

__all__ = ["FourPointMesh", "Ladder", "Operator", "ThreePointMesh"]

# Pickles then name the public module.
for _public in (FourPointMesh, Ladder, Operator, ThreePointMesh):
    _public.__module__ = __name__
