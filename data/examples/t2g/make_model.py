"""Writes the two files beside this one: a three-band metal of our own making, and its noisy Σ.

The bands are those of the t2g orbitals xz, yz and xy on a square lattice, in eV. The self-energy of
each is a Fermi liquid in closed form, with −Im Σ = strength (ω² + π²T²) exp(−ω²/4).
"""

from pathlib import Path

import numpy as np
from scipy.special import wofz

BETA, HARTREE = 40, 2.0
STRENGTHS = np.array([1.0, 1.0, 1.5])
NOISE = 1e-4  # at low frequency. It grows as ω², as it does after Dyson's equation.


def exact_sigma(z):
    """At frequencies with Im z ≥ 0, as [frequency][orbital]."""
    z = np.asarray(z)[:, None]
    liquid = -1j * (z**2 + (np.pi / BETA) ** 2) * wofz(z / 2) - 2 * z / np.sqrt(np.pi)
    return HARTREE + STRENGTHS * liquid


def hopping(x, y):
    """H(R) to the cell at (x, y)."""
    h = np.zeros((3, 3))
    if x and y:
        h[2, 2] = -0.12
        h[0, 1] = h[1, 0] = 0.02 * x * y
    elif x or y:
        h[range(3), range(3)] = [-0.3, -0.04, -0.38] if x else [-0.04, -0.3, -0.38]
    else:
        h[2, 2] = -0.1
    return h


def write_hoppings(path):
    lines = ["t2g orbitals on a square lattice", "3", "9", "    1" * 9]
    for x, y, n, m in np.ndindex(3, 3, 3, 3):
        value = hopping(x - 1, y - 1)[m, n]
        lines.append(f"{x - 1:5}{y - 1:5}{0:5}{m + 1:5}{n + 1:5}{value:12.6f}{0:12.6f}")
    path.write_text("\n".join(lines) + "\n")


def write_sigma(path):
    omega = np.pi * (2 * np.arange(120) + 1) / BETA
    noise = np.random.default_rng(0).normal(size=(len(omega), 6)) * NOISE
    parts = exact_sigma(1j * omega).view(float) + noise * (1 + omega[:, None] ** 2)
    names = " ".join(f"{part}_{name}" for name in ("xz", "yz", "xy") for part in ("Re", "Im"))
    np.savetxt(path, np.c_[omega, parts], "%14.9f", header=f"omega_n {names}")


if __name__ == "__main__":
    write_hoppings(Path(__file__).with_name("t2g_hr.dat"))
    write_sigma(Path(__file__).with_name("sigma.dat"))
