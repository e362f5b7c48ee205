"""Has Wannier90 write the files beside this one: python make_files.py PATH/wannier90.x

The model is two sites with complex hoppings on a square lattice. They reach far, and the 4 × 4 grid
is coarse, so that the shifts of two_sites_wsvec.dat matter. two_sites_band.dat has the bands that
Wannier90 itself interpolates, at the points of two_sites_band.kpt.
"""

import itertools
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

SITES = np.array([[0.05, 0.1, 0], [0.6, 0.45, 0]])
POINTS = np.array([(x / 4, y / 4, 0) for x, y in np.ndindex(4, 4)])
SETTINGS = """num_wann = 2
num_iter = 0
mp_grid = 4 4 1
write_hr = true
bands_plot = true
bands_num_points = 10
begin kpoint_path
G 0 0 0 X 0.5 0 0
X 0.5 0 0 K 0.3 0.45 0
end kpoint_path
begin unit_cell_cart
3 0 0
0 3 0
0 0 12
end unit_cell_cart
begin atoms_frac
H 0 0 0
end atoms_frac
begin projections
random
end projections
begin kpoints
{}
end kpoints
"""


def hamiltonian(k):
    h = np.diag([-0.4, 0.5]) + 0j
    for *cell, m, n in itertools.product(range(-3, 4), range(-3, 4), [0], range(2), range(2)):
        step = cell + SITES[n] - SITES[m]
        if step.any():
            hopping = -1.2 * np.exp(-1.5 * np.linalg.norm(step) + 0.4j * step[0])
            h[m, n] += hopping * np.exp(2j * np.pi * k @ cell)
    return h


def pairs(matrix):
    return [f"{z.real:.12f} {z.imag:.12f}" for z in matrix.T.ravel()]


def write_inputs(folder, program):
    """The energies, the projections on the sites, and the overlaps of neighbouring k-points."""
    (folder / "two_sites.win").write_text(
        SETTINGS.format("\n".join(f"{x} {y} 0" for x, y, _ in POINTS))
    )
    subprocess.run([program, "-pp", "two_sites"], cwd=folder, check=True)
    listed = (folder / "two_sites.nnkp").read_text().split("nnkpts")[1].splitlines()[2:-1]
    energies, states = np.linalg.eigh([hamiltonian(k) for k in POINTS])
    eig = [f"{b + 1} {k + 1} {energies[k, b]:.12f}" for k, b in np.ndindex(16, 2)]
    amn, mmn = ["", "2 16 2"], ["", f"2 16 {len(listed) // 16}"]
    for k, state in enumerate(states):
        amn += [
            f"{i % 2 + 1} {i // 2 + 1} {k + 1} {z}" for i, z in enumerate(pairs(state.conj().T))
        ]
    for line in listed:
        k, other, *shift = map(int, line.split())
        phases = np.exp(-2j * np.pi * SITES @ (POINTS[other - 1] + shift - POINTS[k - 1]))
        mmn += [line, *pairs(states[k - 1].conj().T * phases @ states[other - 1])]
    for end, lines in (("eig", eig), ("amn", amn), ("mmn", mmn)):
        (folder / f"two_sites.{end}").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        write_inputs(Path(name), sys.argv[1])
        subprocess.run([sys.argv[1], "two_sites"], cwd=name, check=True)
        for end in ("hr.dat", "wsvec.dat", "band.dat", "band.kpt"):
            shutil.copy(Path(name, f"two_sites_{end}"), Path(__file__).parent)
