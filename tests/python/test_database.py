"""Database files: round trips, safe writing, and refusal of damaged ones."""

import os
import shutil
import signal
import subprocess
import sys
import time

import h5py
import irbasis_ext as ir
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import EXAMPLE, ROOT, python, row_error, run

GROUP = "basis_f-mp-Lambda10.0"
X = np.linspace(-1, 1, 101)
CAPS = "import resource; resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))\n"


@pytest.fixture
def database(tmp_path):
    ir.save(ir.load("F", 10), tmp_path / "bases.h5")
    return tmp_path / "bases.h5"


def test_any_lambda_round_trips_exactly_and_none_collide(tmp_path):
    cutoffs = [10.0, 10.04, np.nextafter(10, 11), 1e-8, 1 / 3, 1.2345e-5, 123456.789]
    bases = [ir.generate("FB"[i % 2 * (i > 2)], Lambda, 1e-13) for i, Lambda in enumerate(cutoffs)]
    for b in bases:
        ir.save(b, tmp_path / "a.h5")
    assert set(ir.database_groups(tmp_path / "a.h5")) == {
        f"basis_{b.statistics.lower()}-mp-Lambda{b.Lambda!r}" for b in bases
    }
    for b in bases:
        read = ir.load(b.statistics, b.Lambda, tmp_path / "a.h5")
        assert read.__reduce__() == b.__reduce__()
        assert_array_equal(read.compute_unl([0, 999]), b.compute_unl([0, 999]))


@pytest.mark.parametrize("statistics", "FB")
@pytest.mark.parametrize("Lambda", [10, 100, 1000, 10000])
def test_installed_database_is_what_the_generator_makes(statistics, Lambda):
    stored, made = ir.load(statistics, Lambda, ir.database_path()), ir.generate(statistics, Lambda)
    # Instruction sets differ in rounding.
    assert_allclose(stored.sl(), made.sl(), rtol=1e-13)
    assert row_error(stored.ulx(None, X), made.ulx(None, X)) < 1e-12
    assert row_error(stored.vly(None, X), made.vly(None, X)) < 1e-12


def test_missing_lambda_lists_what_is_there(database):
    with pytest.raises(ValueError, match=r"Lambda = 10.04; it holds F 10.0"):
        ir.load("F", 10.04, database)


def test_saving_keeps_all_else(database, tmp_path):
    with h5py.File(database, "a") as file:
        file["mine"] = [1, 2, 3]
        file.attrs["note"] = "keep"
    database.chmod(0o640)
    link = tmp_path / "link.h5"
    link.symlink_to(database)
    ir.save(ir.load("B", 3), link)
    ir.save(ir.load("F", 10), link)
    with pytest.raises(ValueError, match=r"dim = 19.*dim = 9.*overwrite"):
        ir.save(ir.generate("F", 10, 1e-5), link)
    assert ir.load("F", 10, database).dim() == 19
    ir.save(ir.generate("F", 10, 1e-5), link, overwrite=True)
    assert ir.load("F", 10, database).dim() == 9
    with h5py.File(database) as file:
        assert (list(file["mine"]), file.attrs["note"], len(file)) == ([1, 2, 3], "keep", 3)
    assert link.is_symlink()
    assert database.stat().st_mode & 0o777 == 0o640
    assert sorted(os.listdir(tmp_path)) == ["bases.h5", "link.h5"]


def test_a_file_of_another_kind_is_never_overwritten(tmp_path):
    (tmp_path / "thesis.h5").write_text("years of work")
    with pytest.raises(OSError, match="HDF5"):
        ir.save(ir.load("F", 10), tmp_path / "thesis.h5")
    assert (tmp_path / "thesis.h5").read_text() == "years of work"


WRITER = """
import sys, irbasis_ext as ir
for Lambda in range(int(sys.argv[2]), int(sys.argv[3])):
    ir.save(ir.generate("B", Lambda, 1e-4), sys.argv[1])
    print(flush=True)
"""


def test_writers_at_once_lose_nothing(database):
    writers = [
        subprocess.Popen(
            [sys.executable, "-c", WRITER, database, str(first), str(first + 15)],
            stdout=subprocess.DEVNULL,
        )
        for first in (1, 101, 201)
    ]
    assert [writer.wait(120) for writer in writers] == [0, 0, 0]
    assert len(ir.database_groups(database)) == 46


def test_a_killed_writer_leaves_the_file_whole(database, rng):
    for attempt in range(6):
        with subprocess.Popen(
            [sys.executable, "-c", WRITER, database, str(1000 * attempt + 1), "9999"],
            stdout=subprocess.PIPE,
        ) as writer:
            writer.stdout.readline()
            time.sleep(rng.uniform(0, 0.05))
            writer.send_signal(signal.SIGKILL)
        groups = ir.database_groups(database)
        assert len(groups) > attempt + 1
        assert all(ir.verify(ir.Basis(database, name)).ok for name in groups)
    ir.save(ir.load("F", 1), database)
    assert os.listdir(database.parent) == ["bases.h5"]


@pytest.mark.parametrize("arguments", [["generate", "F", "1e4"], ["fit", str(EXAMPLE)]])
def test_a_full_disk_leaves_the_file_whole(database, arguments):
    before = database.read_bytes()
    limit = len(before) + 20000
    done = python(
        f"import resource, sys; resource.setrlimit(resource.RLIMIT_FSIZE, ({limit}, {limit}))\n"
        "from irbasis_ext._cli import main; sys.exit(main())",
        *arguments,
        "-o",
        database,
        check=False,
    )
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert "cannot write" in done.stderr
    assert database.read_bytes() == before
    assert os.listdir(database.parent) == ["bases.h5"]


def replaced(name, value):
    def damage(group):
        new = value(group[name][()]) if callable(value) else value
        del group[name]
        group[name] = new

    return damage


def created(name, **options):
    def damage(group):
        del group[name]
        group.create_dataset(name, **options)

    return damage


def with_entry(index, value):
    def change(values):
        values[index] = value
        return values

    return change


def virtual(group):
    layout = h5py.VirtualLayout((19,), "f8")
    layout[:] = h5py.VirtualSource("other.h5", "x", (19,))
    del group["sl"]
    group.create_virtual_dataset("sl", layout)


def huge_claim(group):
    replaced("ulx/ns", 4096)(group)
    replaced("ulx/np", 64)(group)
    replaced("ulx/section_edges", np.linspace(0, 1, 4097))(group)
    replaced("ulx/section_edges_corr", np.zeros(4097))(group)


DAMAGE = {
    "missing": (lambda group: group.pop("vly/data"), "vly/data' is missing"),
    "shape": (replaced("ulx/data", lambda data: data[:-1]), "ulx/data' has shape"),
    "text": (replaced("sl", "nineteen"), "sl' does not hold"),
    "complex": (replaced("sl", lambda s: s + 0j), "sl' does not hold"),
    "single": (replaced("ulx/data", lambda data: data.astype("f4")), "ulx/data' does not hold"),
    "group": (lambda group: (group.pop("sl"), group.create_group("sl")), "sl' does not hold"),
    "nan": (replaced("vly/data", with_entry((1, 2, 3), np.nan)), "vly/data' holds nan"),
    "growing": (replaced("sl", lambda s: s[::-1]), "sl' holds"),
    "edges": (
        replaced("ulx/section_edges", with_entry(2, 0.99)),
        "section_edges' does not increase",
    ),
    "ends": (replaced("vly/section_edges", lambda edges: edges / 2), "not from 0 to 1"),
    "correction": (replaced("ulx/section_edges_corr", with_entry(2, 0.1)), "no rounding error"),
    "lambda": (replaced("info/Lambda", 11.0), "Lambda = 11.0, but the name"),
    "statistics": (replaced("info/statistics", 0), "statistics = 'B'"),
    "functions": (replaced("info/dim", 2**40), "from 1 to 1024"),
    "pieces": (replaced("ulx/ns", 2**31), "from 1 to 4096"),
    "order": (replaced("ulx/np", 10**6), "from 1 to 64"),
    "product": (huge_claim, "beyond the limits"),
    "sparse": (
        created("ulx/ref/data", shape=(2**40, 4), dtype="f8", chunks=(4, 4)),
        "beyond the limit",
    ),
    "sample": (replaced("ulx/ref/data", with_entry((0, 0), 1e9)), "does not exist"),
    "newer": (replaced("info/format_version", 2), "upgrade"),
    "unmarked": (
        lambda group: [
            group.pop(name)
            for name in ("info/format_version", "ulx/section_edges_corr", "vly/section_edges_corr")
        ],
        "not the powers of 1.x",
    ),
    "link": (replaced("ulx", h5py.ExternalLink("other.h5", "/")), "not followed"),
    "storage": (
        created("sl", shape=(19,), dtype="f8", external=[("other.bin", 0, 152)]),
        "not followed",
    ),
    "virtual": (virtual, "not followed"),
}


@pytest.fixture(scope="module")
def damaged(tmp_path_factory):
    folder = tmp_path_factory.mktemp("damaged")
    ir.save(ir.load("F", 10), folder / "whole")
    expected = {}
    for name, (damage, message) in DAMAGE.items():
        shutil.copy(folder / "whole", folder / name)
        with h5py.File(folder / name, "a") as file:
            damage(file[GROUP])
        expected[folder / name] = message
    (folder / "truncated").write_bytes((folder / "whole").read_bytes()[:30000])
    (folder / "prose").write_text("not HDF5")
    os.mkfifo(folder / "pipe")
    return expected | {
        folder / "truncated": "HDF5",
        folder / "prose": "HDF5",
        folder / "pipe": "regular",
        folder / "absent": "No such file",
        folder: "directory",
    }


def assert_all_refused(done, damaged):
    assert done.stderr == ""
    for line, (path, message) in zip(done.stdout.splitlines(), damaged.items(), strict=True):
        assert str(path) in line
        assert message in line


def test_damage_is_refused_quickly_in_python(damaged):
    code = """
import sys, irbasis_ext as ir
for name in sys.argv[1:]:
    try: ir.load("F", 10, name)
    except OSError as error: print(error)
"""
    assert_all_refused(
        python(CAPS + code, *damaged, timeout=10, env={"OPENBLAS_NUM_THREADS": "1"}), damaged
    )


def test_damage_is_refused_quickly_in_cpp(damaged, cpp_build):
    assert_all_refused(
        run(
            "sh",
            "-c",
            'ulimit -v 2097152; exec "$@"',
            "-",
            cpp_build / "file_tool",
            "load",
            *damaged,
            timeout=10,
        ),
        damaged,
    )


def test_each_language_reads_what_the_other_wrote(database, cpp_build):
    fixture = ROOT / "tests/fixtures/fit_v1.h5"
    ir.save_fit(ir.load_fit(fixture), database)
    run(cpp_build / "file_tool", "copy", database, database.with_name("copy.h5"), "fit")
    assert (
        ir.load("F", 10, database.with_name("copy.h5")).__reduce__()
        == ir.load("F", 10).__reduce__()
    )
    assert (
        ir.load_fit(database.with_name("copy.h5")).__reduce__() == ir.load_fit(fixture).__reduce__()
    )


def test_cpp_reads_every_published_group_as_python_does(
    published_1, published_2, cpp_build, tmp_path
):
    for version, published in enumerate((published_1, published_2)):
        copy = tmp_path / f"{version}.h5"
        run(cpp_build / "file_tool", "copy", published, copy)
        assert len(ir.database_groups(copy)) == 14
        for name in ir.database_groups(published):
            b = ir.Basis(published, name)
            assert (
                row_error(ir.load(b.statistics, b.Lambda, copy).ulx(None, X), b.ulx(None, X))
                < 1e-14
            )


def test_a_missing_file_is_a_file_not_found_error(tmp_path):
    with pytest.raises(FileNotFoundError):
        ir.load("F", 10, tmp_path / "absent.h5")
