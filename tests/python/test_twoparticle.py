"""Ladders and two-particle meshes, against the exact impurities of lehmann.py."""

import functools
import pickle
import runpy
import sys
import warnings

import irbasis_ext as ir
import numpy as np
import pytest
from irbasis_ext.twoparticle import FourPointMesh, Ladder, ThreePointMesh
from lehmann import Atom, Impurity
from numpy.testing import assert_allclose, assert_array_equal
from support import ROOT, assert_close, mpirun, run

RANDOM = np.random.default_rng(0)


@functools.cache
def model(beta=10, U=2):
    return Impurity(beta, U, 0.8, [0.3], [0.5])


def lattice_green(impurity, n, side=16):
    """The impurity's self-energy and mu on a square lattice, as [n][k_x][k_y]."""
    z, cosine = 1j * np.pi * (2 * n + 1) / impurity.beta, np.cos(2 * np.pi * np.arange(side) / side)
    return 1 / (
        (1 / impurity.green(n) + 0.25 / (z - 0.3))[:, None, None] + (cosine[:, None] + cosine) / 2
    )


def staggered_bubble(impurity, n, m):
    return -np.mean(
        lattice_green(impurity, n) * np.roll(lattice_green(impurity, n + m), 8, (1, 2)), axis=(1, 2)
    )


@pytest.mark.parametrize(
    ("beta", "spin", "m", "exact"),
    [(10, "m", 0, 6.51667532), (100, "m", 0, 0.28542342), (100, "d", 2, 0.176775462)],
)
def test_a_lattice_susceptibility(beta, spin, m, exact):
    """tests/reference/two_particle.py gives these from extrapolated boxes. They are rounded to
    eight decimals or more, which the tolerance allows for."""
    impurity, ladder = model(beta), Ladder(ir.Mesh(beta, 4, 1e-11), m)
    assert ladder.points.shape[1] <= 5000
    arguments = (
        ladder.operator(impurity.vertex(*ladder.points, m, spin)),
        staggered_bubble(impurity, ladder.n, m),
        impurity.bubble(ladder.n, m),
    )
    assert ladder.susceptibility(*arguments) == pytest.approx(exact, rel=1e-8, abs=5e-9)
    assert ladder.error(*arguments) < 1e-6 * exact


@pytest.mark.parametrize("eps", [1e-6, 1e-10])
@pytest.mark.parametrize(("spin", "m"), [("m", 0), ("d", 0), ("d", 3), ("m", -400)])
def test_the_impurity_itself(spin, m, eps):
    impurity, ladder = model(), Ladder(ir.Mesh(10, 4, eps), m)
    f, bubble = (
        ladder.operator(impurity.vertex(*ladder.points, m, spin)),
        impurity.bubble(ladder.n, m),
    )
    error = abs(ladder.susceptibility(f, bubble, bubble) - impurity.susceptibility(m, spin))
    assert error < 10 * eps
    assert error < 3 * ladder.error(f, bubble, bubble) + eps
    assert_close(
        bubble * ladder.vertex(f, bubble, bubble),
        impurity.three_point(ladder.n, m, spin),
        100 * eps,
    )


def pair_vertex(impurity, n, n2, m):
    return impurity.vertex(n, n2, m - n - n2 - 1, "m")


@pytest.mark.parametrize("m", [0, 2])
def test_pairs(m):
    """With b = -G G the ladder gives minus the pair susceptibility."""
    impurity, ladder = model(), Ladder(ir.Mesh(10, 4, 1e-10), m, "pp")
    pair = impurity._c[1] @ impurity._c[0]
    exact = impurity._ordered([pair, pair.T], [np.array(2 * m)])
    bubble = ladder.bubble(impurity.green(ladder.n), impurity.green(ladder.partner))
    f = ladder.operator(pair_vertex(impurity, *ladder.points, m))
    assert -ladder.susceptibility(f, bubble, bubble) == pytest.approx(exact, abs=1e-8)


def test_poles_of_gamma_warn_and_a_core_cures_them():
    """The exact value is from tests/reference/two_particle.py. The core is βU/2, as advised."""
    atom, mesh = Atom(50, 2, "d"), ir.Mesh(50, 2.5, 1e-10)

    def three_point(ladder):
        bubble = atom.bubble(ladder.n, 1)
        return (
            bubble * ladder.vertex(ladder.operator(atom.irreducible(*ladder.points, 1)), bubble)
        )[ladder.n == 0]

    with pytest.warns(ir.AccuracyWarning, match="core of about beta U / 2"):
        three_point(Ladder(mesh, 1))
    assert three_point(Ladder(mesh, 1, core=50)) == pytest.approx(-0.9504989544384, abs=1e-8)


def test_too_small_a_window_warns():
    impurity, ladder = model(), Ladder(ir.Mesh(10, 0.7, 1e-10))
    bubble = impurity.bubble(ladder.n, 0)
    with pytest.warns(ir.AccuracyWarning, match="wmax"):
        ladder.susceptibility(
            ladder.operator(impurity.vertex(*ladder.points, 0, "m")), bubble, bubble
        )


@pytest.mark.parametrize("eps", [1e-7, 1e-10])
def test_a_ladder_warns_exactly_where_its_error_passes_the_stated_limit(eps):
    """The window grows towards the levels at ±2, so that the error crosses the limit."""
    limit, outcomes = max(1000 * eps, 1e-6), set()
    for wmax in np.arange(0.6, 2.2, 0.05):
        ladder = Ladder(ir.Mesh(10, wmax, eps))
        gamma = ladder.operator(np.full(ladder.points.shape[1], -0.4))
        bubble = 1 / ((np.pi * (2 * ladder.n + 1) / 10) ** 2 + 4)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            chi = ladder.susceptibility(gamma, bubble)
        assert bool(caught) == (ladder.error(gamma, bubble) > limit * abs(chi)), wmax
        outcomes.add(bool(caught))
    assert outcomes == {False, True}


def test_eigenvalues_and_many_momenta():
    """For a constant Gamma = -U the one eigenvalue is U chi0."""
    ladder, energies = Ladder(ir.Mesh(10, 4)), np.linspace(0.01, 3, 600).reshape(20, 30)
    z = 1j * np.pi * (2 * ladder.n[:, None, None] + 1) / 10
    bubble, free = -1 / (z - energies) / (z + energies), np.tanh(5 * energies) / (2 * energies)
    gamma = ladder.operator(np.full(ladder.points.shape[1], -0.3))
    assert_allclose(ladder.eigenvalues(gamma, bubble)[0], 0.3 * free, rtol=1e-9)
    assert_allclose(ladder.susceptibility(gamma, bubble), free / (1 - 0.3 * free), rtol=1e-9)
    assert ladder.susceptibility(gamma, bubble[:, :0]).shape == (0, 30)


def test_the_first_eigenvalue_is_that_of_a_large_box():
    impurity, ladder, n = model(), Ladder(ir.Mesh(10, 4, 1e-10)), np.arange(-30, 30)
    f = ladder.operator(impurity.vertex(*ladder.points, 0, "m"))
    found = ladder.eigenvalues(
        f, staggered_bubble(impurity, ladder.n, 0), impurity.bubble(ladder.n, 0)
    )
    box = (
        -impurity.vertex(n[:, None], n, 0, "m")
        * (staggered_bubble(impurity, n, 0) - impurity.bubble(n, 0))
        / 10
    )
    assert found[0].real == pytest.approx(
        np.linalg.eigvals(box).real.max(), abs=1e-3
    )  # the box's error


class TwoImpurities:
    """Two that do not interact, in a rotated and complex basis. Their pairs are (a, b) = 2 a +
    b."""

    def __init__(self):
        self.both = model(10, 2), model(10, 1)
        self.turn = np.linalg.qr(np.array([[1, 0.4 + 0.7j], [0.5j, -1]]))[0]
        self.pairs = np.kron(self.turn.conj(), self.turn)

    def rotated(self, elements):
        """From the elements 00, 01, 10 and 11 of a matrix that is diagonal in the pairs."""
        return (
            self.pairs
            @ (np.stack(np.broadcast_arrays(*elements), axis=-1)[..., None] * np.eye(4))
            @ self.pairs.conj().T
        )

    def green(self, n):
        return (
            self.turn
            @ (np.stack([one.green(n) for one in self.both], axis=-1)[..., None] * np.eye(2))
            @ self.turn.conj().T
        )

    def vertex(self, n, n2, m):
        first, second = (one.vertex(n, n2, m, "m") for one in self.both)
        return self.rotated([first, 0, 0, second])

    def susceptibility(self, m):
        mesh = ir.Mesh(10, 8)
        a, b = (mesh.to_tau(one.green(mesh.n("F")), "F") for one in self.both)
        mixed = [
            mesh.at_matsubara(mesh.to_matsubara(mesh.reflect(x) * y, "B"), m, "B")
            for x, y in ((a, b), (b, a))
        ]
        return self.rotated(
            [self.both[0].susceptibility(m, "m"), *mixed, self.both[1].susceptibility(m, "m")]
        )


@pytest.mark.parametrize("m", [0, 1])
def test_two_orbitals(m):
    two, ladder = TwoImpurities(), Ladder(ir.Mesh(10, 4, 1e-10), m, matrix=True)
    f = ladder.operator(two.vertex(*ladder.points, m))
    bubble = ladder.bubble(two.green(ladder.n), two.green(ladder.partner))
    assert_close(ladder.susceptibility(f, bubble, bubble), two.susceptibility(m), 1e-8)
    # Vertices that do not commute with the bubble: a constant Gamma has a closed form.
    gamma = 0.1 * (RANDOM.normal(size=(4, 4)) + 1j * RANDOM.normal(size=(4, 4)))
    free = ladder.susceptibility(ladder.operator(np.zeros((ladder.points.shape[1], 4, 4))), bubble)
    f = ladder.operator(np.broadcast_to(gamma, (ladder.points.shape[1], 4, 4)))
    found = ladder.susceptibility(f, np.stack([bubble, bubble], axis=1))
    assert_close(found[1], free @ np.linalg.inv(np.eye(4) + gamma @ free), 1e-9)


BOX = np.arange(-16, 16)


def noisy(values, sigma, random):
    return values + sigma * (random.normal(size=(*np.shape(values), 2)) @ [1, 1j])


@pytest.mark.parametrize("with_bins", [False, True])
def test_a_measured_box_has_honest_errors(with_bins):
    impurity, ladder, scores = model(), Ladder(ir.Mesh(10, 4, 1e-6)), []
    exact, bubble = impurity.g2(BOX[:, None], BOX, 0, "m"), staggered_bubble(impurity, ladder.n, 0)
    for seed in range(12):
        random = np.random.default_rng(seed)
        if with_bins:
            f = ladder.from_box(
                noisy(np.array([exact] * 16), 4e-3, random), impurity.green, "m", bin_axis=0
            )
        else:
            f = ladder.from_box(noisy(exact, 1e-3, random), impurity.green, "m", errors=1e-3)
        error = ladder.error(f, bubble)
        assert error < 0.02
        scores.append(abs(ladder.susceptibility(f, bubble) - 6.51667532) / error)
    assert 0.4 < np.sqrt(np.mean(np.square(scores))) < 1.5  # twelve draws leave 15 %


@pytest.mark.parametrize("noise", ["stated", "estimated", "bins"])
@pytest.mark.parametrize(("m", "side", "eps"), [(0, 32, 1e-6), (2, 24, 1e-6), (0, 12, 1e-8)])
def test_a_measured_box_does_not_depend_on_the_unit_of_energy(noise, m, side, eps):
    """G is an inverse energy, a bubble its square, G₂ its cube, and χ an inverse energy."""
    impurity, n = model(), np.arange(side) - side // 2
    exact = impurity.g2(n[:, None], n, m, "m")
    bins = noisy(np.array([exact] * 4), 1e-3, np.random.default_rng(1))

    def in_units(unit):
        ladder = Ladder(ir.Mesh(10 / unit, 4 * unit, eps), m)
        f = ladder.from_box(
            (bins if noise == "bins" else bins[0]) / unit**3,
            lambda n: impurity.green(n) / unit,
            "m",
            errors=1e-3 / unit**3 if noise == "stated" else None,
            bin_axis=0 if noise == "bins" else None,
        )
        bubble = staggered_bubble(impurity, ladder.n, m) / unit**2
        return unit * ladder.susceptibility(f, bubble), unit * ladder.error(f, bubble)

    chi, error = in_units(1)
    for unit in (1e-3, 13.6, 1e12):
        # Another sample of 48 draws would move the error by a tenth. Rounding moves far less.
        assert_allclose(in_units(unit), (chi, error), rtol=0, atol=1e-3 * error)


def test_boxes_of_each_kind():
    impurity, mesh = model(), ir.Mesh(10, 4, 1e-8)
    g, (n, n2) = impurity.green(mesh.n("F")), np.meshgrid(BOX, BOX, indexing="ij")
    for m in (0, 2):
        ladder = Ladder(mesh, m)
        f = ladder.from_box(noisy(impurity.g2(n, n2, m, "d"), 1e-6, RANDOM), g, "d")
        assert abs(ladder.susceptibility(f, f.inside) - impurity.susceptibility(m, "d")) < min(
            4 * ladder.error(f, f.inside), 1e-3
        )
    ladder = Ladder(mesh, 1, "pp")
    f = ladder.from_box(impurity.g2_pp(n, n2, 1, "m"), g, "m", errors=1e-6)
    exact = ladder.operator(pair_vertex(impurity, *ladder.points, 1))
    assert ladder.susceptibility(f, f.inside) == pytest.approx(
        ladder.susceptibility(exact, f.inside, f.inside), abs=1e-3
    )
    assert f.doubts == exact.doubts == []


def test_a_box_that_does_not_fit_is_doubted():
    impurity, ladder = model(), Ladder(ir.Mesh(10, 4, 1e-8), 3)
    other_convention = impurity.g2(BOX[:, None], BOX, -3, "d")
    with pytest.warns(ir.AccuracyWarning, match="convention") as caught:
        f = ladder.from_box(other_convention, impurity.green, "d", errors=1e-5)
    (warning,) = (one.message for one in caught)
    assert (warning.code, warning.cause) == ("two_particle", "misfit")
    for one in (f, pickle.loads(pickle.dumps(f))):
        assert one.doubts == [ir.Doubt("misfit", str(warning), severe=True)]
        assert (one.warning_codes, one.warnings) == (["misfit"], [str(warning)])


def test_sigma_is_the_older_spelling_of_errors():
    impurity, mesh = model(), ir.Mesh(10, 4, 1e-4)
    n, other = np.meshgrid(BOX[8:-8], BOX[8:-8], indexing="ij")
    g2, smooth = impurity.g2(n, other, 0, "m"), impurity.green(n)
    for call in (
        functools.partial(Ladder(mesh).from_box, g2, impurity.green, "m"),
        functools.partial(ThreePointMesh(mesh).fit, n, other, smooth),
        functools.partial(FourPointMesh(mesh).fit, n, other, smooth),
    ):
        found = np.asarray(call(errors=0.1))
        assert_array_equal(call(sigma=0.1), found)
        assert_array_equal(call(0.1), found)
        assert not np.array_equal(call(), found)
        with pytest.raises(ir.ArgumentError, match="give errors alone"):
            call(0.1, errors=0.1)
        for name in ("errors", "sigma"):
            with pytest.raises(ir.ArgumentError, match=f"{name} has shape"):
                call(**{name: -1})


def test_a_box_of_two_orbitals():
    two, ladder = TwoImpurities(), Ladder(ir.Mesh(10, 4, 1e-7), matrix=True)
    bubble, g = ladder.bubble(two.green(BOX), two.green(BOX)), two.green(BOX)
    connected = -bubble[:, None] @ two.vertex(BOX[:, None], BOX, 0) @ bubble
    # Wick's theorem for c_a^+ c_b c_c^+ c_d, with the rows (a, b) and the columns (d, c).
    free = np.einsum("nba,mdc->nmabdc", g, g) - np.einsum("nm,nda,nbc->nmabdc", np.eye(32), g, g)
    f = ladder.from_box(
        noisy(connected + 10 * free.reshape(32, 32, 4, 4), 1e-5, RANDOM),
        two.green,
        "orbitals",
        1e-5,
    )
    assert np.all(
        np.abs(ladder.susceptibility(f, f.inside) - two.susceptibility(0))
        < 4 * ladder.error(f, f.inside)
    )
    assert ladder.error(f, f.inside).max() < 3e-3


def far_points(count):
    """Many lie on or beside the diagonals."""
    n = np.rint(
        RANDOM.choice([-1, 1], (2, count)) * np.exp(RANDOM.uniform(0, 7, (2, count)))
    ).astype(int)
    n[1, ::2] = RANDOM.choice([-1, 1], count // 2) * n[0, ::2] + RANDOM.integers(-6, 6, count // 2)
    return n


def test_three_points():
    impurity, mesh = model(20), ir.Mesh(20, 5, 1e-10)
    three, (n, m) = ThreePointMesh(mesh), far_points(2000)
    values = impurity.three_point(*three.points, "m")
    assert len(values) <= 1000
    error = (
        np.abs(three.at_matsubara(values, n, m) - impurity.three_point(n, m, "m")).max()
        / np.abs(values).max()
    )
    assert error < 1e-10
    assert error / 10 < three.error(values) < 1e-8
    assert_close(three.matsubara_sum(values), impurity.susceptibility(mesh.n("B"), "m"), 1e-8)
    with pytest.warns(ir.AccuracyWarning, match="decay"):
        three.matsubara_sum(values + 1)
    with pytest.warns(ir.AccuracyWarning, match="noisy"):
        three.at_matsubara(noisy(values, 1e-3, RANDOM), 0, 0)


def test_three_points_of_pairs_and_with_noise():
    mesh = ir.Mesh(10, 2, 1e-8)
    three = ThreePointMesh(mesh, "pp")

    def legs(n, m):
        z = 1j * np.pi * (2 * n[..., None] + 1) / 10
        return 1 / (z - [0.3, 1]) / (2j * np.pi * m[..., None] / 10 - z + 0.5)

    exact = -(np.tanh([1.5, 5]) + np.tanh(-2.5)) / 2 / (mesh.iw("B")[:, None] - [0.3, 1] + 0.5)
    assert_close(three.matsubara_sum(legs(*three.points)), exact, 1e-5)  # 1000 eps
    n, m = np.meshgrid(BOX, BOX)
    fitted = three.fit(n, m, noisy(legs(n, m), 1e-3, RANDOM), 1e-3)
    assert np.std(three.at_matsubara(fitted, n, m) - legs(n, m)) < 0.4 * 1.4e-3


@pytest.mark.parametrize(("m", "channel"), [(0, "ph"), (5, "ph"), (-2, "pp"), (300, "ph")])
def test_four_points_and_their_product(m, channel):
    impurity, four = model(), FourPointMesh(ir.Mesh(10, 4, 1e-10), m, channel)

    def vertex(n, n2, spin="m"):
        return impurity.vertex(n, n2, m if channel == "ph" else m - n - n2 - 1, spin)

    def bubble(n):
        return -impurity.green(n) * impurity.green(n + m if channel == "ph" else m - 1 - n)

    a, b, (n, n2) = vertex(*four.points), vertex(*four.points, "d"), far_points(400)
    assert np.abs(four.at_matsubara(a, n, n2) - vertex(n, n2)).max() < 1e-7 * np.abs(a).max()
    # The sum for one pair of outer frequencies, extrapolated from boxes about the middle.
    middle, inner = m // 2 * (-1 if channel == "ph" else 1), np.arange(-4000, 4000)
    terms = (
        vertex(2, inner + middle) * bubble(inner + middle) * vertex(inner + middle, -3, "d") / 10
    )
    sizes = np.array([1000, 1500, 2000, 3000, 4000])
    exact = np.polyfit(1e3 / sizes, [terms[4000 - size : 4000 + size].sum() for size in sizes], 4)[
        -1
    ]
    product = four.product(a, bubble, b)
    assert abs(four.at_matsubara(product, 2, -3) - exact) < 1e-6 * np.abs(product).max()
    assert_array_equal(four.product(a, bubble(four.points[1]), b), product)


def magnetic_vertex(n, n2, m, channel):
    return model().vertex(n, n2, m, "m") if channel == "ph" else pair_vertex(model(), n, n2, m)


@pytest.mark.parametrize(("wmax", "eps"), [(4, 1e-4), (4, 1e-7), (4, 1e-10), (1, 1e-10)])
@pytest.mark.parametrize(("m", "channel"), [(0, "ph"), (2, "pp")])
@pytest.mark.filterwarnings("ignore::irbasis_ext.AccuracyWarning")  # wmax = 1 is too small
def test_the_error_of_four_points_is_the_distance_from_the_exact_vertex(m, channel, wmax, eps):
    four = FourPointMesh(ir.Mesh(10, wmax, eps), m, channel)
    values = magnetic_vertex(*four.points, m, channel)
    axis = np.r_[-1000, -100, -30, -12:12, 29, 99, 999]
    exact = magnetic_vertex(axis[:, None], axis, m, channel)
    distance = np.abs(four.at_matsubara(values, axis[:, None], axis) - exact).max()
    error = distance / np.abs(values).max()
    # The estimate gives the digit. It compares with fewer points, and so leans to the large side.
    assert error / 3 < four.error(values) < 10 * error


@pytest.mark.parametrize(("m", "channel"), [(0, "ph"), (2, "pp")])
def test_a_fit_of_four_points_removes_noise_and_fills_holes(m, channel):
    four, random = FourPointMesh(ir.Mesh(10, 4, 1e-7), m, channel), np.random.default_rng(0)
    n, n2 = np.meshgrid(BOX, BOX)
    exact = magnetic_vertex(n, n2, m, channel)
    is_seen = random.random(n.shape) < 0.8
    measured = n[is_seen], n2[is_seen], noisy(exact[is_seen], 0.01, random)
    fitted = four.at_matsubara(four.fit(*measured, errors=0.01), n, n2)
    left = np.abs(fitted - exact) / (0.01 * np.sqrt(2))
    # A fit with p parameters keeps √(p/N) of the noise. 820 values decide fewer than 250.
    assert np.sqrt(np.mean(left[is_seen] ** 2)) < 0.55
    # A hole on a ridge has few neighbours, and may be worse. The typical one is not.
    assert np.median(left[~is_seen]) < 0.55
    with pytest.warns(ir.AccuracyWarning, match="times their errors") as caught:
        four.fit(*measured, errors=0.001)
    assert caught[0].message.cause == "misfit"


@pytest.mark.parametrize("m", [0, 1])
def test_the_full_vertex_from_gamma(m):
    atom, four = Atom(5, 2, "m"), FourPointMesh(ir.Mesh(5, 2, 1e-10), m)
    found = four.bethe_salpeter(atom.irreducible(*four.points, m), atom.bubble(four.n, m))
    assert_close(found, Impurity(5, 2, 1).vertex(*four.points, m, "m"), 1e-8)


def test_the_full_vertex_of_two_orbitals():
    atoms, two, four = (
        (Atom(5, 2, "m"), Atom(5, 1, "m")),
        TwoImpurities(),
        FourPointMesh(ir.Mesh(5, 2, 1e-10)),
    )
    (a, b), (c, d) = zip(
        *((atom.irreducible(*four.points, 0), atom.bubble(four.n, 0)) for atom in atoms),
        strict=True,
    )
    exact = [Impurity(5, U, U / 2).vertex(*four.points, 0, "m") for U in (2, 1)]
    found = four.bethe_salpeter(two.rotated([a, 0, 0, b]), two.rotated([c, c, d, d]), matrix=True)
    assert_close(found, two.rotated([exact[0], 0, 0, exact[1]]), 1e-8)
    # Factors that do not commute. The sum of the bubble is beta / 4.
    x, y, z = RANDOM.normal(size=(3, 1, 2, 2))
    ones, bubble = (
        np.ones((four.points.shape[1], 1, 1)),
        y / (np.pi * (2 * four.n[:, None, None] + 1) / 5) ** 2,
    )
    assert_close(
        four.product(x * ones, bubble, z * ones, matrix=True), 1.25 * x @ y @ z * ones, 1e-8
    )


def test_a_singular_equation_is_an_error():
    four = FourPointMesh(ir.Mesh(5, 2, 1e-10))
    with pytest.raises((ir.ArgumentError, ir.AccuracyWarning), match="Ladder"):
        four.bethe_salpeter(
            np.full(four.points.shape[1], -0.8), 1 / (np.pi * (2 * four.n + 1) / 5) ** 2
        )


def test_bad_input():
    mesh = ir.Mesh(5, 2, 1e-6)
    ladder = Ladder(mesh)
    f = ladder.operator(np.ones(ladder.points.shape[1]))
    for call, message in [
        (lambda: Ladder(mesh, 0.5), "m = 0.5"),
        (lambda: Ladder(mesh, channel="x"), "channel = 'x'"),
        (lambda: Ladder(mesh, core=5000), "GB"),
        (lambda: FourPointMesh(ir.Mesh(1e8, 10, 1e-15)), "GB"),
        (lambda: ThreePointMesh(mesh, memory=1e3), "memory = 1000"),
        (lambda: ladder.operator(np.ones(7)), "vertex_at_points has shape"),
        (lambda: ladder.operator(np.ones((ladder.points.shape[1], 4, 4))), "matrix=True"),
        (lambda: ladder.susceptibility(f, ladder.n * np.nan), "bubble_q"),
        (lambda: Ladder(mesh, 1).susceptibility(f, ladder.n), "another ladder"),
        (lambda: ladder.from_box(np.ones((8, 6)), 1 / mesh.iw("F"), "m"), "g2 has shape"),
    ]:
        with pytest.raises(ir.ArgumentError, match=message):
            call()


def test_pickles_of_format_version_1_still_open():
    stored = pickle.loads((ROOT / "tests/fixtures/twoparticle_v1.pickle").read_bytes())
    for ladder, f, three, four in (stored, pickle.loads(pickle.dumps(stored))):
        z = 1j * np.pi * (2 * ladder.n + 1)
        assert ladder.susceptibility(f, -1 / z**2) == pytest.approx(0.25 / 1.25, 1e-3)
        assert f.doubts == []
        for mesh in (three, four):
            assert mesh.at_matsubara(1 / (2 * mesh.points[0] + 1), 3, 9) == pytest.approx(
                1 / 7, abs=1e-3
            )


def test_the_example_on_one_rank_and_on_two(tmp_path, monkeypatch):
    pytest.importorskip("mpi4py")
    monkeypatch.chdir(tmp_path)
    path = ROOT / "python/examples/problems/hubbard_susceptibility.py"
    example = runpy.run_path(path)
    beta, U, n = example["BETA"], example["U"], np.arange(-128, 128)
    atom, bubble = (
        Atom(beta, U, "m"),
        example["lattice_bubble"](n, [(example["SIDE"] // 2,) * 2])[:, 0],
    )
    # The dual equation on a box, whose error falls as the cube of its size.
    local, excess = atom.chi(n[:, None], n, 0), 1 / bubble - 1 / atom.bubble(n, 0)
    full = local @ np.linalg.inv(np.eye(256) + excess[:, None] * local / beta)
    expected = atom.susceptibility(0) + (full - local).sum().real / beta**2
    outputs = (
        run(sys.executable, path).stdout,
        mpirun([sys.executable, path], ["avx2", "scalar"]).stdout,
    )
    for output in outputs:
        assert float(output.split("=")[1]) == pytest.approx(expected, 2e-2)
    assert outputs[0] == outputs[1]
    assert (tmp_path / "hubbard_susceptibility.png").exists()


def test_a_ladder_cannot_be_changed():
    with pytest.raises(AttributeError, match="make a new Ladder"):
        Ladder(ir.Mesh(1, 1, 1e-4)).m = 3


def test_a_ladder_warns_beyond_an_instability():
    """With a constant Γ the eigenvalue is −Γ Σ b, and Σ b = tanh(1)/0.4 at the third momentum."""
    ladder = Ladder(ir.Mesh(beta=10, wmax=4, eps=1e-10))
    z, levels = 1j * np.pi * (2 * ladder.n[:, None] + 1) / 10, np.array([1, 2, 0.2, 3, 1, 2, 3])
    bubbles = ladder.bubble(1 / (z - levels), 1 / (z + levels))
    weak, strong = (ladder.operator(np.full(ladder.points.shape[1], -u)) for u in (0.5, 0.8))
    assert ladder.susceptibility(weak, bubbles).real.min() > 0
    with pytest.warns(ir.AccuracyWarning, match="leading eigenvalue is 1.52") as caught:
        ladder.susceptibility(strong, bubbles)
    assert caught[0].message.code == "instability"
