"""What is found in a solver's output, and how several runs become bins."""

import json
import re
import shutil
from types import SimpleNamespace

import h5py
import irbasis_ext as ir
import numpy as np
import pytest
from impurities import RUNS, SPINS, Embedded, N, block_gf, exact, gf, misses, rms, runs_of
from matplotlib.image import imread
from numpy.testing import assert_allclose, assert_array_equal
from support import command_line

FILES = runs_of("one_orbital")
PARTS = ("G_tau", "G0_iw", "Sigma_moments")


def answer(sigma):
    return np.array(sigma.at_matsubara(N))


def archive(path, *layouts):
    """The k-th run goes where the k-th layout says, by a name for each of its parts."""
    with h5py.File(path, "w") as target:
        for run, names in zip(FILES, layouts, strict=False):
            with h5py.File(run) as source:
                for part, name in zip(PARTS, names, strict=False):
                    source.copy(part, target, name)
    return path


def in_folder(folder):
    return [f"{folder}/{part}" for part in PARTS]


def changed(run, path, change):
    shutil.copy(run, path)
    with h5py.File(path, "a") as file:
        change(file)
    return path


def test_runs_become_bins():
    data, each = ir.read(FILES), [ir.read(one) for one in FILES]
    assert_array_equal(data.values, np.stack([one.values for one in each], axis=-1))
    assert (data.bin_axis, data.names) == (-1, each[0].names)
    assert data.blocks()["G0_iw/up"].bin_axis is None
    assert data.tails["Sigma_moments/up"].shape == (2, 1, 1, 8)
    assert_array_equal(ir.read(each).values, data.values)
    assert_array_equal(ir.read([ir.read(FILES[:3]), ir.read(FILES[3:])]).values, data.values)
    assert ir.read(FILES[:1]).bin_axis is None
    assert_array_equal(answer(ir.self_energies(data)["up"]), answer(ir.self_energies(FILES)["up"]))


def test_tables_and_arrays_become_bins(tmp_path, rng):
    model = Embedded(rng, 2)
    each = [model.noisy(rng, 1e-3) for _ in range(3)]
    data = ir.read(each)
    assert (data.values.shape, data.matrix) == ((401, 2, 2, 3), True)
    for k, one in enumerate(each):
        np.savetxt(tmp_path / f"{k}.dat", np.c_[one.tau, one.values[:, 0, 0]])
    assert_allclose(ir.read(sorted(tmp_path.iterdir())).values, data.values[:, 0, 0], rtol=1e-15)


def set_beta(file):
    for name in ("G_tau/up", "G_tau/down", "G0_iw/up", "G0_iw/down"):
        file[f"{name}/mesh/beta"][()] = 21


def halve_grid(file):
    for spin in SPINS[0]:
        file[f"G_tau/{spin}/data"] = file.pop(f"G_tau/{spin}/data")[::2]


def shift_g0(file, share=0.02):
    file["G0_iw/up/data"][...] *= 1 + share


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (set_beta, "differ in beta: 20 and 21"),
        (halve_grid, "differ in their grid: 2001 times from 0 to 20 and 1001"),
        (lambda file: file.move("G_tau/down", "G_tau/dn"), "differ in their blocks: only"),
        (shift_g0, "differ in G0 by 2 %, where 0.1 % is allowed"),
    ],
)
def test_another_problem_is_refused_by_name(tmp_path, change, message):
    other = changed(FILES[1], tmp_path / "other.h5", change)
    for call in (ir.read, ir.self_energies):
        with pytest.raises(ir.ArgumentError, match=re.escape(f"{FILES[0]} and {other} {message}")):
            call([FILES[0], other])


def test_the_same_run_is_refused(tmp_path):
    copy = changed(FILES[0], tmp_path / "copy.h5", lambda file: file.create_group("more"))
    for runs in (
        [*FILES[:3], copy],
        [ir.read(FILES[0])] * 2,
        [ir.read(FILES[:2]), ir.read(FILES[1:3])],
    ):
        with pytest.raises(ir.ArgumentError, match="the same run"):
            ir.read(runs)
    with pytest.raises(ir.ArgumentError, match="empty"):
        ir.read([])


@pytest.mark.parametrize(
    "layout",
    [
        lambda k: in_folder(f"it_{k + 8}"),
        lambda k: in_folder(f"dmft/iterations/{k}"),
        lambda k: [f"G_tau-{k}", f"G0_iw-{k}", f"Sigma_moments-{k}"],
        lambda k: [
            f"DMFT_results/it_{k}/{name}_0" for name in ("Gimp_time", "G0_freq", "Sigma_moments")
        ],
    ],
)
def test_the_last_iterations_of_a_loop(tmp_path, layout):
    path = archive(tmp_path / "loop.h5", *map(layout, range(6)))
    for runs, count in ((FILES[5], None), (FILES[2:6], 4)):
        found = ir.self_energies(path, iterations=count)
        assert list(found) == ["down", "up"]
        assert_array_equal(answer(found["up"]), answer(ir.self_energies(runs)["up"]))
    assert_array_equal(ir.read(path, iterations=4).values, ir.read(FILES[2:6]).values)
    with pytest.raises(ir.ArgumentError, match="iterations = 7, but 6 were found"):
        ir.read(path, iterations=7)


def test_iterations_that_drift_are_doubted(tmp_path):
    path = archive(tmp_path / "loop.h5", *(in_folder(f"it_{k}") for k in range(4)))
    with h5py.File(path, "a") as file:
        shift_g0(file["it_0"], 0.05)
        shift_g0(file["it_1"], 0.005)
    assert ir.read(path, iterations=3).doubts == []
    for read in (
        lambda: ir.read(path, iterations=4),
        lambda: ir.read([path], select="it_[0-2]/*"),
        lambda: ir.read([ir.read(path, select=f"it_{k}") for k in range(4)]),
        lambda: ir.read(
            [changed(FILES[0], tmp_path / "first.h5", shift_g0), FILES[1]], iterations=2
        ),
    ):
        with pytest.warns(ir.AccuracyWarning, match="may still be drifting"):
            assert read().warning_codes == ["not_converged"]


def test_iterations_that_go_back_and_forth_are_not_doubted(tmp_path):
    path = archive(tmp_path / "loop.h5", *(in_folder(f"it_{k}") for k in range(5)))
    with h5py.File(path, "a") as file:
        for k, share in enumerate((0.015, 0.002, 0.012, 0.006)):
            shift_g0(file[f"it_{k}"], share)
    assert ir.read(path, iterations=5).doubts == []


def test_a_g_beside_a_stored_solver_is_passed_over(tmp_path):
    found = ir.self_energies(archive(tmp_path / "run.h5", in_folder("solver"), ["G_tau"]))
    assert_array_equal(answer(found["up"]), answer(ir.self_energies(FILES[0])["up"]))


@pytest.mark.parametrize(
    "names", [("out/G_tau", "out/G_0"), ("results/G", "input/G0_iw"), ("Gimp_tau", "Weiss_iw")]
)
def test_names_that_users_give(tmp_path, names):
    found = ir.self_energies(archive(tmp_path / "run.h5", names))["up"]
    assert "tail" in found.warning_codes
    assert np.abs(found.at_matsubara(N)[0] - exact("one_orbital").sigma(N)).max() < 0.3


@pytest.mark.parametrize("blocks", [("up-0", "up-1"), ("g", "e"), ("0", "1"), ("up_0", "up_1")])
def test_names_of_blocks(tmp_path, blocks):
    def rename(file):
        for part in PARTS:
            for spin, block in zip(SPINS[0], blocks, strict=True):
                file.move(f"{part}/{spin}", f"{part}/{block}")

    found = ir.self_energies(changed(FILES[0], tmp_path / "run.h5", rename))
    for spin, block in zip(SPINS[0], blocks, strict=True):
        assert_array_equal(answer(found[block]), answer(ir.self_energies(FILES[0])[spin]))


def test_the_impurity_is_preferred_to_the_lattice(tmp_path):
    path = archive(tmp_path / "run.h5", ["G"], ["Gimp", "G0_iw"])
    alone = archive(tmp_path / "alone.h5", [], ["Gimp", "G0_iw"])
    assert_array_equal(*(answer(ir.self_energies(one)["up"]) for one in (path, alone)))


@pytest.mark.filterwarnings("error")
def test_rounding_off_the_diagonal_of_g0_is_harmless(rng):
    """A sum over k leaves it where an element vanishes by symmetry."""
    n, levels = np.arange(-400, 400), np.array([0.1, -0.1])
    z = 1j * np.pi * (2 * n + 1) / 25
    for size in (1e-19, 1e-17, 1e-16, 1e-12, 1e-9):
        g0 = (1 / (z[:, None] - levels))[:, :, None] * np.eye(2)
        g0[:, 0, 1] = g0[:, 1, 0] = size * rng.normal(size=len(n)) / z
        result = ir.Data.in_frequency(g0, n, 25, "F", matrix=True).fit(norm=1, constant=False)
        assert "undetermined" not in result.warning_codes


def test_a_coarse_histogram_of_triqs(rng):
    """Its bins average G over 0.2, which uncorrected puts Σ six errors off."""
    model, tau = Embedded(rng, 1, beta=100.0), np.linspace(0, 100, 501)
    edges = np.clip(np.r_[tau - 0.1, 101], 0, 100)
    fine = edges[:-1, None] + np.outer(np.diff(edges), np.arange(20) + 0.5) / 20
    histogram = model.in_tau(fine.ravel()).reshape(501, 20, 1, 1).mean(axis=1)
    g0 = block_gf(up=gf("ImFreq", 100.0, model.g0(np.arange(500)), np.arange(500)))
    each = [histogram + 2e-4 * rng.normal(size=histogram.shape) for _ in range(8)]
    runs = (
        SimpleNamespace(G0_iw=g0, G_tau=block_gf(up=gf("ImTime", 100.0, one, tau))) for one in each
    )
    sigma = ir.self_energies(runs, tail=model.tail())["up"]
    assert sigma.doubts == []
    assert rms(misses(sigma.at_matsubara(N), model.sigma(N))) < 2
    assert misses(sigma.density(), model.density()) < 3


def test_several_impurities_keep_their_own_parts(tmp_path):
    path = archive(tmp_path / "sites.h5", in_folder("out/Ni"), in_folder("out/Cu"))
    found = ir.self_energies(path)
    assert sorted(found) == ["Cu/down", "Cu/up", "Ni/down", "Ni/up"]
    assert_array_equal(answer(found["Cu/up"]), answer(ir.self_energies(FILES[1])["up"]))
    with pytest.raises(ir.ArgumentError, match="G_tau/down comes with no G0; give --g0"):
        ir.self_energies(archive(tmp_path / "bare.h5", PARTS[:1]))


def test_a_live_solver():
    data = ir.read(RUNS / "run_0.h5")
    blocks = data.blocks()

    def function(name, scheme, points):
        return block_gf(
            **{s: gf(scheme, 10.0, blocks[f"{name}/{s}"].values, points) for s in SPINS[0]}
        )

    solver = SimpleNamespace(
        G_tau=function("G_tau", "ImTime", data.tau),
        G0_iw=function("G0_iw", "ImFreq", np.arange(-100, 100)),
        G_l=None,
        Sigma_moments={spin: data.tails[f"Sigma_moments/{spin}"] for spin in SPINS[0]},
    )
    found = ir.self_energies(solver)
    assert list(found) == ["up", "down"]
    assert_array_equal(answer(found["up"]), answer(ir.self_energies(RUNS / "run_0.h5")["up"]))
    solver.last_solve_parameters = {"measure_density_matrix": False}  # so the moments are old
    assert "tail" in ir.self_energies(solver)["up"].warning_codes


def test_the_tail_of_a_stored_solver_is_that_of_cthyb_when_mended():
    tails, model = ir.read(RUNS / "solver.h5").tails, exact("two_orbitals")
    with h5py.File(RUNS / "solver.h5") as file:
        constant, weight = file["peer/moments/up"][..., 0]
    weight = (weight + weight.T) / 2 + constant**2 - constant @ constant
    assert_allclose(tails["S/Sigma_tail/up"], [constant, weight], atol=1e-12)
    assert_allclose(tails["S/level/up"][0], model.h, atol=1e-12)
    sigma = ir.self_energies(RUNS / "solver.h5", equivalent=SPINS)["up"]
    assert rms(sigma.at_matsubara(N)[0] - model.sigma(N)) < 0.04  # thrice that of a usual run


@pytest.mark.parametrize("is_mended", [False, True])
@pytest.mark.parametrize("count", [1, 3, 8])
def test_either_formula_of_cthyb_gives_the_true_tail(tmp_path, count, is_mended):
    """The two differ by 0.06 off the diagonal, which is 30 errors of eight runs."""

    def mend(file):
        for moments in file["Sigma_moments"].values():
            constant = moments[0, ..., 0]
            moments[1, ..., 0] += is_mended * (constant**2 - constant @ constant)

    runs = [changed(one, tmp_path / one.name, mend) for one in runs_of("two_orbitals")[:count]]
    values, errors = ir.self_energies(runs, equivalent=SPINS)["up"].at_matsubara(10_000)
    truth = exact("two_orbitals").tail()[1][0, 1] / (np.pi * 20_001 / 10)
    assert abs(values[0, 1].imag + truth) < 3 * errors[0, 1].imag


def w2dynamics(path, rng, model, name, iterations):
    """Band and spin are the two pairs of axes of a name that ends in -full."""
    n, edges = np.arange(-400, 400), np.linspace(0, model.beta, 201)
    fine = model.in_tau((edges[:-1, None] + edges[1] * (np.arange(20) + 0.5) / 20).ravel())
    histogram = -fine.reshape(200, 20, *fine.shape[1:]).mean(axis=1)

    def stored(matrices, noise=0.0):
        both = np.einsum("pab,st->asbtp", matrices, np.eye(2))
        both = both + noise * rng.normal(size=both.shape) * (both != 0)
        return both if name.endswith("-full") else np.einsum("asasp->asp", both)

    with h5py.File(path, "w") as file:
        file.attrs["outfile-version"] = [2, 2]
        file.create_group(".axes")
        file.create_group(".config").attrs["general.beta"] = model.beta
        end = "-full" * name.endswith("-full")
        for k in range(1, iterations + 1):
            site = file.create_group(f"stat-{k:03}/ineq-001")
            site[f"{name}/value"] = stored(histogram if "tau" in name else model.green(n), 1e-4)
            site[f"{name}/error"] = stored(
                np.full_like(histogram if "tau" in name else model.green(n), 1e-4).real
            )
            site[f"g0iw{end}/value"] = stored(model.g0(n))
            site[f"smom{end}/value"] = stored(np.array(model.tail()) * [[[1]], [[-1]]])
    return path


@pytest.mark.parametrize(
    ("name", "d"), [("gtau", 1), ("gtau-full", 2), ("giw", 1), ("giw-full", 2)]
)
def test_w2dynamics(tmp_path, rng, name, d):
    model = Embedded(rng, d)
    path = w2dynamics(tmp_path / "run.hdf5", rng, model, name, 10)
    for count in (None, 10):
        found = ir.self_energies(path, iterations=count)
        assert list(found) == ["up", "down"]
        assert found["down"].warning_codes.count("lower_bound") == (count is None)
        assert not {"tail", "misfit"} & set(found["down"].warning_codes)
        assert rms(misses(found["down"].at_matsubara(N[:20]), model.sigma(N[:20]))) < 2


def test_the_command(tmp_path):
    files, table, image = runs_of("two_orbitals"), tmp_path / "out.dat", tmp_path / "sigma.png"
    flags = ["--equivalent", "up,down", "--write", table, "--plot", image]
    flags += ["--write-green", tmp_path / "real.dat"]
    report = json.loads(command_line("self-energy", *files, *flags, "--json").stdout)
    sigma = ir.self_energies(files, equivalent=SPINS)["up"]
    entry = report["blocks"][1]
    assert (entry["name"], entry["size"]) == ("up", 2)
    assert_array_equal(np.array(entry["density"]).view(complex)[..., 0], sigma.density()[0])
    assert entry["interaction_energy"] == sigma.interaction_energy()[0]
    assert imread(image).std() > 0.05

    omega, *parts = np.loadtxt(tmp_path / "real.dat", unpack=True)
    assert_allclose(parts[-2] + 1j * parts[-1], sigma.spectrum().green(omega)[:, 1, 1], rtol=1e-9)
    written = ir.read(table).blocks()["up"]
    assert (written.matrix, written.quantities[0], written.doubts) == (True, "Sigma", [])
    assert_allclose([written.values, written.errors], sigma.at_matsubara(written.n), rtol=1e-15)
    assert "up[0,1]" in command_line("spectrum", table).stdout
    assert "independent runs" in command_line("self-energy", files[0]).stdout


def test_the_command_on_the_tables_of_another_code(tmp_path, rng):
    model = Embedded(rng, 1)
    data, z = model.noisy(rng, 1e-4), model.z(N).ravel()
    np.savetxt(tmp_path / "g.dat", np.c_[data.tau, data.values[:, 0, 0]])
    for name, values in (("g0", model.g0(N).ravel()), ("delta", model.delta(N).ravel())):
        np.savetxt(tmp_path / f"{name}.dat", np.c_[z.imag, values.real, values.imag])
    tail = ",".join(str(one.item()) for one in model.tail())
    for flags in (
        ["--g0", "g0.dat", "--tail", tail],
        ["--delta", "delta.dat", f"--level={model.h.item()}", "--beta", 10],
    ):
        done = command_line("self-energy", "g.dat", *flags, "--json", cwd=tmp_path)
        (entry,) = json.loads(done.stdout)["blocks"]
        found = [complex(*entry[key][0][0]) for key in ("sigma_iw0", "sigma_iw0_error")]
        assert misses(found, model.sigma([0])) < 4
    refused = command_line("self-energy", "g.dat", cwd=tmp_path, check=False)
    assert (refused.returncode, "give --g0" in refused.stderr) == (1, True)
