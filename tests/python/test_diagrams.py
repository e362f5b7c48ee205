"""`bubble`, `screened_interaction` and `exchange`, against sums over residues and LAPACK."""

import sys

import diagram_cases as cases
import irbasis_ext as ir
import numpy as np
import pytest
from impurities import Kanamori
from numpy.testing import assert_array_equal
from support import SIMD_PATHS, assert_close, hermitian, needs_simd, run

pytestmark = pytest.mark.filterwarnings("error")
mesh = ir.Mesh(beta=8, wmax=3)
IW, IV = mesh.iw("F"), mesh.iw("B")
STATIC = int(np.abs(IV).argmin())
# A hundred times the mesh's eps: two transforms lose a digit each.
TOLERANCE = 1e-10
SYMMETRIES = ["none", "hermitian", "real"]
# Even and odd sides, no k axis, an axis of one point, and more points than one block takes.
SIZES = [((4, 3), 2), ((), 3), ((2, 1, 3), 3), ((131,), 1)]


@pytest.mark.parametrize(("grid", "d"), SIZES)
@pytest.mark.parametrize("channel", ["ph", "pp"])
@pytest.mark.parametrize("symmetry", SYMMETRIES)
def test_bubbles(grid, d, channel, symmetry, rng):
    g = cases.random_poles(rng, grid, d, symmetry)
    for g2 in (g, *(cases.random_poles(rng, grid, d, kind) for kind in {symmetry, "hermitian"})):
        expected = cases.bubble(mesh.beta, IV, g, g2, channel)
        arguments = mesh, g.at(IW), None if g2 is g else g2.at(IW), channel
        assert_close(ir.bubble(*arguments), expected, TOLERANCE)
        assert_close(ir.bubble(*arguments, True), expected[..., :: d + 1, :: d + 1], TOLERANCE)


@pytest.mark.parametrize(("grid", "d"), SIZES)
@pytest.mark.parametrize("channel", ["ph", "pp", "anomalous"])
@pytest.mark.parametrize("symmetry", SYMMETRIES)
def test_exchanges(grid, d, channel, symmetry, rng):
    for side in {d, d * d}:
        plain = cases.random_poles(rng, grid, side, symmetry)
        for w in (plain, cases.with_crossing(plain, d if side > d else 0)):
            for kind in SYMMETRIES if d > 1 else [symmetry]:
                g = cases.random_poles(rng, grid, d, kind)
                expected = cases.exchange(mesh.beta, IW, w, g, channel)
                assert_close(ir.exchange(mesh, w.at(IV), g.at(IW), channel), expected, TOLERANCE)


def dynamic_part(chi0, u):
    return np.linalg.solve(np.eye(chi0.shape[-1]) - u @ chi0, u @ chi0 @ u)


def stoner_of(chi0, u):
    return max(0, np.linalg.eigvals((u @ chi0)[STATIC]).real.max())


@pytest.mark.parametrize(("grid", "d"), [*SIZES, ((2,), 5)])
@pytest.mark.parametrize("channel", ["ph", "pp"])
@pytest.mark.parametrize("symmetry", SYMMETRIES)
def test_screening(grid, d, channel, symmetry, rng):
    g = cases.random_poles(rng, grid, d, symmetry).at(IW)
    chi0, n = ir.bubble(mesh, g, channel=channel), d * d
    chi0 /= 4 * np.abs(np.linalg.eigvals(chi0[STATIC])).max()
    us, uc = cases.kanamori(d, 1, 0.15)
    retarded = np.multiply.outer(1 / (1 - IV**2), us).reshape(-1, *[1] * len(grid), n, n)
    lopsided = rng.normal(size=(n, n)) / n
    for u in (us, -us, hermitian(rng, n, n), hermitian(rng, *grid, n, n), lopsided, retarded):
        w, stoner = ir.screened_interaction(mesh, chi0, u)
        assert_close(w, dynamic_part(chi0, u), 1e-12)  # chi0 is symmetric to 1e-13
        assert stoner == pytest.approx(stoner_of(chi0, u), abs=1e-11)
    mean = (us + uc) / 2
    expected = 1.5 * dynamic_part(chi0, us) + 0.5 * dynamic_part(chi0, -uc) - mean @ chi0 @ mean
    w, _ = ir.screened_interaction(mesh, chi0, [(1.5, us), (0.5, -uc)], [(-1, mean)], out=chi0)
    assert w is chi0
    assert_close(w, expected, 1e-12)


def test_flex_with_hartree_and_fock_is_exact_at_second_order():
    """The recipe of the manual, against exact diagonalisation of two orbitals and a bath site."""
    U, J = 1e-3, 2e-4
    model = Kanamori(mesh.beta, U, J, [[-0.2, 0.3], [0.3, 0.3]], [0.1], [[0.3], [-0.2]])
    g, (us, uc) = model.green(mesh.n("F")), cases.kanamori(2, U, J)
    channels, twice_counted = [(1.5, us), (0.5, -uc)], [(-0.75, us), (-0.25, uc)]
    w, _ = ir.screened_interaction(mesh, ir.bubble(mesh, g), channels, twice_counted)
    static = np.einsum("abcd,ac->bd", (1.5 * us - 0.5 * uc).reshape(2, 2, 2, 2), model.density())
    low = np.arange(5)
    dynamic = mesh.at_matsubara(ir.exchange(mesh, w, g), low, "F")
    assert_close(dynamic, model.sigma(low) - static, 1e-2)  # the third order is smaller by βU


@pytest.mark.parametrize("path", SIMD_PATHS)
def test_every_instruction_set(path):
    needs_simd(path)
    options = ["-q", "-p", "no:cacheprovider", "-k", "(hermitian or real) and ph and not grid3"]
    run(sys.executable, "-m", "pytest", __file__, *options, env={"IRBASIS_SIMD": path})


def square_lattice(side, d=1):
    k = 2 * np.pi * np.arange(side) / side
    return ir.Lattice(mesh, np.multiply.outer(np.add.outer(np.cos(k), np.cos(k)) / 2, np.eye(d)))


G = square_lattice(8).green(0.1)
CHI0 = ir.bubble(mesh, G)


def test_a_weak_interaction_keeps_its_digits_at_high_frequencies():
    w, _ = ir.screened_interaction(mesh, CHI0, 1e-9)
    expected = 1e-18 * CHI0 / (1 - 1e-9 * CHI0)
    assert np.abs(w / expected - 1)[:, 4, 4].max() < 1e-9  # the asymmetry of a small chi0


def test_two_equal_instabilities_warn_and_a_limit_scales_them_away():
    chi0 = ir.bubble(mesh, square_lattice(8, 2).green(0.1), density=True)
    u = 1.3 / CHI0[STATIC].real.max()
    with pytest.warns(ir.AccuracyWarning, match="Stoner factor is 1.3") as caught:
        ir.screened_interaction(mesh, chi0, u)
    assert caught[0].message.code == "instability"
    w, stoner = ir.screened_interaction(mesh, chi0, u, [(2, u)], limit=0.9)
    scaled = 0.9 / 1.3 * u * np.eye(2)
    assert stoner == pytest.approx(1.3)
    assert_close(w, dynamic_part(chi0, scaled) + 2 * scaled @ chi0 @ scaled, 1e-11)


def test_a_channel_of_no_weight_has_no_instability():
    w, stoner = ir.screened_interaction(mesh, CHI0, [(1, 0.1), (0, 99)], limit=0.9)
    assert_close(w, dynamic_part(CHI0, 0.1 * np.eye(1)), 1e-12)
    assert stoner == pytest.approx(0.1 * CHI0[STATIC].real.max())


def test_an_interrupted_fft_leaves_no_view_of_freed_memory(monkeypatch):
    def interrupted(*arguments, **options):
        raise KeyboardInterrupt

    monkeypatch.setattr("scipy.fft.ifftn", interrupted)
    with pytest.raises(KeyboardInterrupt) as caught:
        ir.bubble(mesh, G)
    assert [entry.frame.f_locals for entry in caught.traceback[1:]] == [{}, {}, {}]


def test_a_seed_that_breaks_a_symmetry_is_kept(rng):
    g = cases.random_poles(rng, (4,), 2, "real")
    seed = cases.random_poles(rng, (4,), 2, "none")
    seeded = g.at(IW) + 1e-9 * seed.at(IW)
    change = (ir.bubble(mesh, seeded) - ir.bubble(mesh, g.at(IW))) / 1e-9
    expected = sum(cases.bubble(mesh.beta, IV, *pair, "ph") for pair in ((g, seed), (seed, g)))
    assert_close(change, expected, 1e-3)  # rounding, over the seed


def test_any_strides_and_threads_give_the_same_bits(rng):
    g = cases.random_poles(rng, (24, 20), 2, "real").at(IW)

    def loop(g, order):
        chi0 = ir.bubble(mesh, g, out=np.empty((len(IV), 24, 20, 4, 4), complex, order))
        w, stoner = ir.screened_interaction(mesh, chi0, 0.01, out=chi0[::-1])
        return stoner * ir.exchange(mesh, w, g, out=g)

    threads = ir.num_threads()
    try:
        ir.set_num_threads(1)
        expected = loop(g.copy(), "C")
        ir.set_num_threads(3)
        assert_array_equal(loop(np.asfortranarray(g), "F"), expected)
    finally:
        ir.set_num_threads(threads)


def test_real_arrays_and_nested_lists_are_taken():
    chi0 = np.multiply.outer(1 / (4 - IV**2).real, np.eye(2))
    u = [[1.0, 0.5], [0.5, 1.0]]
    assert_close(ir.screened_interaction(mesh, chi0, u)[0], dynamic_part(chi0, np.array(u)), 1e-14)


def pole(energy):
    return 1 / (IW[:, None, None] - energy)


@pytest.mark.parametrize(
    ("call", "code"),
    [
        (lambda: ir.bubble(mesh, pole(9)), "window"),
        (lambda: ir.bubble(mesh, pole(2.9), pole(-2.9)), "window"),  # their difference
        (lambda: ir.exchange(mesh, CHI0 + 1, G), "constant"),
        (lambda: ir.bubble(mesh, G[..., 0, 0], density=True), "grid"),
        (lambda: ir.screened_interaction(mesh, CHI0[..., 0, 0], 0.01), "grid"),
        (lambda: ir.exchange(mesh, CHI0[..., 0, 0], G[..., 0, 0]), "grid"),
    ],
)
def test_warnings(call, code):
    with pytest.warns(ir.AccuracyWarning) as caught:
        call()
    assert caught[0].message.code == code


SPOILT = np.where(np.arange(8)[:, None, None] == 5, np.nan, G)
PAIR = np.ones((len(IV), 2, 2))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: ir.bubble(mesh, G[:, 0, 0, 0, 0]), "g has shape .* add two last axes"),
        (lambda: ir.bubble(mesh, G[1:]), "fermionic frequencies"),
        (lambda: ir.bubble(mesh, G[:, :0]), "g has shape"),
        (lambda: ir.bubble(mesh, G, G[:, 1:]), "g2 has shape"),
        (lambda: ir.bubble(mesh, G, channel="hp"), "channel = 'hp'"),
        (lambda: ir.bubble(mesh, SPOILT), r"g holds nan at index \(0, 0, 5, 0, 0\)"),
        (lambda: ir.bubble(mesh, G, out=CHI0.real), "out is real"),
        (lambda: ir.exchange(mesh, CHI0[:, 1:], G), "w must have the shape"),
        (lambda: ir.screened_interaction(mesh, CHI0, np.eye(2)), r"u has shape \(2, 2\)"),
        (lambda: ir.screened_interaction(mesh, CHI0, np.ones((8, 8))), r"\(8, 8, 1, 1\)"),
        (lambda: ir.screened_interaction(mesh, CHI0, [(np.inf, 1)]), "weight inf"),
        (lambda: ir.screened_interaction(mesh, CHI0, 1, limit=1), "limit = 1.0"),
        (lambda: ir.screened_interaction(mesh, PAIR, [(1, 2), (2, 1)]), "may be one matrix"),
        (lambda: ir.screened_interaction(mesh, PAIR, [[1.5, 2], [0.5, -2]]), "may be one matrix"),
        (lambda: ir.screened_interaction(mesh, PAIR * (IV != 0)[:, None, None], 0.5), "singular"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(ir.ArgumentError, match=words):
        call()
