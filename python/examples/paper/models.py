"""The paper's model metal and model insulator, at beta = 100."""

import numpy as np
from numpy.typing import NDArray

BETA = 100.0


def metal_spectrum(omega: NDArray[np.float64]) -> NDArray[np.float64]:
    return 2 / np.pi * np.sqrt(np.maximum(1 - omega**2, 0))


def insulator_tau(tau: NDArray[np.float64]) -> NDArray[np.float64]:
    """Poles of weight 1/2 at +1 and -1."""
    return -np.cosh(BETA / 2 - tau) / (2 * np.cosh(BETA / 2))
