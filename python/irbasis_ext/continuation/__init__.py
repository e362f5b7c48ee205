"""From the imaginary axis to real frequencies, to a bath of poles, and to another temperature."""

from ._bath import Bath, bath
from ._plots import plot_map, plot_residuals, plot_spectrum
from ._poles import Poles, poles
from ._result import Spectrum
from ._spectrum import spectrum
from ._storage import load, save
from ._transfer import transfer

__all__ = [
    "Bath",
    "Poles",
    "Spectrum",
    "bath",
    "load",
    "plot_map",
    "plot_residuals",
    "plot_spectrum",
    "poles",
    "save",
    "spectrum",
    "transfer",
]

# Pickles then name the public module.
for _public in (Bath, Poles, Spectrum):
    _public.__module__ = __name__
