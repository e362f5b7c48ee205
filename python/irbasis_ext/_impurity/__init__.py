"""From the output of an impurity solver to its self-energy, and back into the solver's loop."""

from .bare import bare_fit
from .estimate import blocks_of, self_energies, solve_all
from .methods import fill, spectrum

__all__ = ["bare_fit", "blocks_of", "fill", "self_energies", "solve_all", "spectrum"]
