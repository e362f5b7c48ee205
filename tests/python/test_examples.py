"""The examples of both languages against `example_values`, which does not use this library.

Those values are good to about 1e-11, and must be met to 1e-10, relative where they exceed 1.
"""

import runpy
import sys

import diagram_cases
import irbasis_ext as ir
import numpy as np
import pytest
from example_values import SOURCES
from matplotlib.image import imread
from numpy.lib.stride_tricks import sliding_window_view
from scipy.optimize import brentq, least_squares
from scipy.special import expit
from support import ROOT, assert_close, mpirun, run

EXAMPLES = ROOT / "python/examples"


def assert_reports(done, name):
    pytest.importorskip("irbasis", reason="needs irbasis 2.2.3 as the peer")
    expected = SOURCES[name]()
    found = dict(line.split(" = ") for line in done.stdout.splitlines() if " = " in line)
    assert {key: float(found[key]) for key in expected} == pytest.approx(
        expected, abs=1e-10, rel=1e-10
    )


@pytest.mark.parametrize("name", SOURCES)
def test_python(name, tmp_path):
    assert_reports(
        run(sys.executable, "-W", "error::UserWarning", EXAMPLES / f"{name}.py", cwd=tmp_path), name
    )
    if name.startswith("paper") and name != "paper/api_tour":
        assert imread(tmp_path / f"{name.split('/')[1]}.png").std() > 0.05


@pytest.mark.parametrize("name", list(SOURCES)[:8])
def test_cpp(name, cpp_build):
    assert_reports(run(cpp_build / name.split("/")[1]), name)


@pytest.mark.parametrize("language", ["python", "cpp"])
def test_two_mpi_ranks_with_different_instruction_sets(language, cpp_build):
    program = (
        [sys.executable, EXAMPLES / "problems/susceptibility_mpi.py"]
        if language == "python"
        else [cpp_build / "susceptibility_mpi"]
    )
    done = mpirun(program, ["scalar", "avx512"])
    assert "scalar" in done.stderr
    assert_reports(done, "problems/susceptibility")


def dense_gw(h, v, beta, filling, count):
    """The loop of gw.py on `count` even steps in tau, with errors of the order of 1 / count^2."""
    tau, one = np.linspace(0, beta, count + 1), np.eye(3)
    n = np.arange(-count // 2, count // 2)

    def matrices(zeta):
        """To frequency, exactly for a function that is linear between the times; and back."""
        w = (2 * n + zeta) * np.pi / beta
        waves, x = np.exp(1j * np.outer(w, tau)), w * tau[1] + 1e-9 * (w == 0)
        end = np.where(w == 0, 0.5, (1 + 1j * x - np.exp(1j * x)) / x**2)
        weights = np.outer(2 * end.real, np.ones(count + 1)) + 0j
        weights[:, 0], weights[:, -1] = end, end.conj()
        return tau[1] * weights * waves, waves.conj().T / beta, w[:, None, None, None]

    (to_fermions, from_fermions, w), (to_bosons, from_bosons, _) = matrices(1), matrices(0)

    def times(matrix, values):
        return np.tensordot(matrix, values, 1)

    def green(mu, static, sigma):
        """G(k, tau), with the part of the static Hamiltonian in closed form."""
        e, u = np.linalg.eigh(h + static - mu * one)
        rest = np.linalg.inv((1j * w[..., None] + mu) * one - h - static - sigma)
        rest -= np.einsum("xyal,nxyl,xybl->nxyab", u, 1 / (1j * w - e), u.conj())
        levels = -np.exp(-tau[:, None, None, None] * e) * expit(beta * e)
        return np.einsum("xyal,txyl,xybl->txyab", u, levels, u.conj()) + times(from_fermions, rest)

    def excess(mu, static, sigma):
        return (
            -2 * np.einsum("xyaa->", green(mu, static, sigma)[-1]).real / h[..., 0, 0].size
            - filling
        )

    static, sigma, mu = 0 * one, 0, brentq(excess, -9, 9, (0 * one, 0))
    for _ in range(200):
        g = np.fft.ifft2(green(mu, static, sigma), axes=(1, 2))
        back = np.roll(g[::-1, ::-1, ::-1], 1, (1, 2)).swapaxes(-1, -2)
        bubble = np.fft.fft2(2 * g * back, axes=(1, 2))
        chi0 = times(to_bosons, bubble)
        chi = bubble + times(from_bosons, np.linalg.solve(one + chi0 @ v, chi0) - chi0)
        sigma = times(
            to_fermions, np.fft.fft2(g * np.fft.ifft2(v @ chi @ v, axes=(1, 2)), axes=(1, 2))
        )
        density = -g[-1, 0, 0]
        fresh = np.diag(2 * v @ density.diagonal()) - v * density
        change = excess(mu, static, sigma)
        if abs(change) + np.abs(fresh - static).max() < 1e-10:
            break
        static, mu = (static + fresh) / 2, mu + np.trace(fresh - static).real / 6 - change / 1.5
    assert abs(change) < 1e-9
    return np.array([mu, *(2 * density.diagonal()), sigma[count // 2, 0, 0, 0, 0]])


def test_gw_against_a_dense_grid():
    path = EXAMPLES / "problems/gw.py"
    assert len(path.read_text(encoding="utf-8").splitlines()) < 100
    example = runpy.run_path(path)
    h = example["hamiltonian"](4)
    mesh, mu, occupations, sigma = example["solve"](h, beta=1)
    found = [mu, *occupations, mesh.at_matsubara(sigma, 0, "F")[0, 0, 0, 0]]
    coarse, fine = (dense_gw(h, example["V"], 1, example["FILLING"], count) for count in (64, 128))
    # Richardson's step removes the error in 1 / count^2, which is 1e-4, and leaves one in the cube.
    assert np.abs(found - (4 * fine - coarse) / 3).max() < 2e-6
    assert "mu =" in run(sys.executable, "-W", "error::UserWarning", path).stdout


def test_flex_and_its_gap_equation_against_dense_sums(cpp_build):
    """At the example's fixed point, with no FFT and no imaginary time."""
    path = EXAMPLES / "problems/flex.py"
    example = runpy.run_path(path)
    mesh, u = ir.Mesh(beta=1, wmax=200), example["U"]
    g, mu, stoner = example["flex"](mesh, 4)
    count, energies = 600, -2 * example["cosines"](4, 1).reshape(16)
    n = np.arange(-3 * count, 3 * count)
    dense = mesh.at_matsubara(g, n, "F").reshape(-1, 16)
    free = 1 / (1j * np.pi * (2 * n[:, None] + 1) + mu - energies)
    difference = diagram_cases.combined((4, 4), 1, -1)

    def correlation(x):
        """−(T/N) Σ x(k) x(k − q), at the bosonic indices from −count to count."""
        inner = x[2 * count : 4 * count]
        shifted = sliding_window_view(x[count : 5 * count], 2 * count, axis=0)[::-1]
        return -(shifted @ inner)[:, difference.T, range(16)].sum(2) / 16

    iv, levels = 2j * np.pi * np.arange(-count, count + 1), energies - mu
    chi0 = -diagram_cases.lindhard(1, iv, levels[difference.T], levels).mean(axis=2)
    chi0 += correlation(dense) - correlation(free)
    assert u * chi0[count].real.max() == pytest.approx(stoner, abs=1e-6)  # the sums' tails
    spin, charge = u**2 * chi0 / (1 - u * chi0), u**2 * chi0 / (1 + u * chi0)
    line = 1.5 * spin + 0.5 * charge - u**2 * chi0
    sigma = np.einsum("mq,mkq->k", line, dense[4 * count : 2 * count - 1 : -1][:, difference]) / 16
    assert_close(1 / free[3 * count] - 1 / dense[3 * count], sigma, 1e-5)

    # Eliashberg's kernel on 60 frequencies, for the gaps that are odd under x <-> y.
    kept = np.arange(-30, 30)
    kernel = (1.5 * spin - 0.5 * charge)[count + kept[:, None] - kept][:, :, difference]
    kernel = -kernel.real * np.abs(dense[3 * count + kept, None]) ** 2 / 16
    kernel = (kernel - kernel[:, :, np.arange(16).reshape(4, 4).T.ravel()]) / 2
    largest = np.linalg.eigvals(kernel.swapaxes(1, 2).reshape(960, 960)).real.max()
    assert example["pairing_eigenvalue"](mesh, g) == pytest.approx(largest, rel=1e-3)

    printed = [
        run(*command) for command in ([sys.executable, "-W", "error", path], [cpp_build / "flex"])
    ]
    ours, compiled = (
        [float(word) for word in one.stdout.split() if word[-1].isdigit()] for one in printed
    )
    assert len(ours) == 3 and printed[1].stderr == ""
    assert compiled == pytest.approx(ours, abs=1e-7)  # both stop at a change of 1e-9


def test_every_compiled_example_hears_warnings():
    for path in (ROOT / "cpp/examples").glob("*.[cf][p9][p0]"):
        assert "set_warning_handler" in path.read_text(), path


def test_ed_dmft_obeys_the_sum_rules():
    """At half filling, Sigma ~ U / 2 + U^2 / (4 i omega) for any bath."""
    example = runpy.run_path(EXAMPLES / "problems/ed_dmft.py")
    found, bath = example["found"], example["bath"]
    assert found.constant == pytest.approx(1, abs=1e-4)  # the symmetry holds as the loop converges
    assert found.weights.sum().real == pytest.approx(1, abs=1e-4)
    assert bath.energies == pytest.approx(-bath.energies[::-1], abs=1e-3)

    # No three sites do better: SciPy, from several starts, on the default 64 frequencies.
    mesh, n = example["cold"], np.arange(64)
    shifted = mesh.iw("F") + 1 - example["sigma"]
    delta = mesh.at_matsubara(0.5 / (shifted * (1 + np.sqrt(1 - shifted**-2))), n, "F")
    z = 1j * np.pi * (2 * n[:, None] + 1) / mesh.beta
    least = min(
        least_squares(lambda p: (np.sum(p[3:] ** 2 / (z - p[:3]), 1) - delta).view(float), p).cost
        for p in np.random.default_rng(0).normal(size=(10, 6))
    )
    # The bath is that of the step before, and the loop stops at 1e-5.
    assert bath.error == pytest.approx(np.sqrt(2 * least) / np.linalg.norm(delta), rel=1e-4)
