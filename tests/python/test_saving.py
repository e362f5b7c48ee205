"""Nothing is lost to a save, and damage does not pass for numbers."""

import errno
import shutil
import subprocess
import sys

import h5py
import irbasis_ext as ir
import numpy as np
import pytest
from support import EXAMPLE, ROOT, command_line, python, run

FIXTURES = ROOT / "tests/fixtures"
SAVE = """
import sys, irbasis_ext as ir
for Lambda in sys.argv[2:]: ir.save(ir.generate("F", float(Lambda), 1e-3), sys.argv[1])
"""


@pytest.fixture(scope="module")
def result():
    return ir.load_fit(FIXTURES / "fit_v1.h5")


@pytest.mark.parametrize("locking", [None, False])
def test_a_file_that_is_open_for_writing_is_refused(tmp_path, result, locking):
    path = tmp_path / "open.h5"
    with h5py.File(path, "a", locking=locking) as file:
        file["before"] = 1
        file.flush()
        for save in (lambda: ir.save(ir.load("F", 1), path), lambda: ir.save_fit(result, path)):
            with pytest.raises(OSError, match=r"open for writing|locked by a writer"):
                save()
        file["after"] = 2
    ir.save_fit(result, path)
    with h5py.File(path) as file:
        assert set(file) == {"before", "after", "fit_result"}


def test_another_process_is_refused_in_both_languages(tmp_path, cpp_build):
    path = tmp_path / "open.h5"
    with h5py.File(path, "a"):
        assert "open for writing" in python(SAVE, path, 1, check=False).stderr
        copy = run(cpp_build / "file_tool", "copy", FIXTURES / "database_v1.h5", path, check=False)
        assert "open for writing" in copy.stderr


def test_an_open_file_is_refused_where_locks_are_off(tmp_path):
    code = f"import h5py, sys; file = h5py.File(sys.argv[1], 'a'); file.flush()\n{SAVE}"
    done = python(code, tmp_path / "a.h5", 1, env={"HDF5_USE_FILE_LOCKING": "FALSE"}, check=False)
    assert "open for writing" in done.stderr


@pytest.fixture(scope="module")
def without_flock(tmp_path_factory, cpp_build):
    """The environment of a process whose every flock fails with a code."""
    library = tmp_path_factory.mktemp("flock") / "flock.so"
    source = """#include <errno.h>
#include <stdlib.h>
int flock(int file, int kind) { errno = atoi(getenv("FLOCK_ERRNO")); return -1; }"""
    run("gcc", "-shared", "-fPIC", "-xc", "-", "-o", library, input=source)
    return lambda code: {"LD_PRELOAD": str(library), "FLOCK_ERRNO": str(code)}


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK, errno.ENOTSUP, 524])
def test_a_file_system_without_flock(tmp_path, without_flock, cpp_build, code):
    env = without_flock(code)
    python(SAVE, tmp_path / "a.h5", 1, 2, env=env)
    run(cpp_build / "file_tool", "copy", tmp_path / "a.h5", tmp_path / "b.h5", env=env)
    command_line(
        "fit",
        EXAMPLE,
        "--write",
        tmp_path / "g.dat",
        "--tau-points",
        9,
        "-o",
        tmp_path / "b.h5",
        env=env,
    )
    assert len(ir.database_groups(tmp_path / "b.h5")) == 2
    assert ir.load_fit(tmp_path / "b.h5").basis.beta == 20
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.h5", "b.h5", "g.dat"]


def test_writers_take_turns_without_flock(tmp_path, without_flock, monkeypatch):
    for name, value in without_flock(errno.ENOSYS).items():
        monkeypatch.setenv(name, value)
    writers = [
        subprocess.Popen(
            [sys.executable, "-c", SAVE, tmp_path / "a.h5", *map(str, range(i, 13, 3))]
        )
        for i in (1, 2, 3)
    ]
    assert [writer.wait(120) for writer in writers] == [0, 0, 0]
    assert len(ir.database_groups(tmp_path / "a.h5")) == 12


def test_the_locking_variable_of_hdf5(tmp_path, without_flock):
    demanded = without_flock(errno.ENOSYS) | {"HDF5_USE_FILE_LOCKING": "TRUE"}
    assert "demands it" in python(SAVE, tmp_path / "a.h5", 1, env=demanded, check=False).stderr
    python(
        SAVE,
        tmp_path / "a.h5",
        1,
        env=without_flock(errno.EIO) | {"HDF5_USE_FILE_LOCKING": "FALSE"},
    )


def sectors_of_values(path):
    """The first 512 bytes of every dataset of numbers, or all of a shorter one."""
    found = []

    def visit(name, node):
        if isinstance(node, h5py.Dataset) and node.dtype == float and np.any(node[()]):
            found.append((name, node.id.get_offset(), min(512, node.nbytes)))

    with h5py.File(path) as file:
        file.visititems(visit)
    return found


@pytest.mark.parametrize("kind", ["database", "fit"])
def test_a_zeroed_sector_is_noticed(tmp_path, result, kind):
    whole, damaged = tmp_path / "whole.h5", tmp_path / "damaged.h5"
    ir.save(ir.load("F", 10), whole) if kind == "database" else ir.save_fit(result, whole)
    load = (lambda path: ir.load("F", 10, path)) if kind == "database" else ir.load_fit
    assert len(sectors_of_values(whole)) > 10
    for name, offset, length in sectors_of_values(whole):
        shutil.copy(whole, damaged)
        with open(damaged, "r+b") as file:
            file.seek(offset)
            file.write(bytes(length))
        try:
            assert load(damaged) == load(whole), name  # nothing reads this one
        except ir.FormatError as error:
            assert str(damaged) in str(error)


def test_a_zeroed_sector_is_noticed_in_a_file_without_checksums(tmp_path):
    path = shutil.copy(FIXTURES / "database_v1.h5", tmp_path)
    offset = next(offset for name, offset, _ in sectors_of_values(path) if "ulx/data" in name)
    with open(path, "r+b") as file:
        file.seek(offset)
        file.write(bytes(512))
    with pytest.raises(ir.FormatError, match="damaged"):
        ir.load("B", 1.5, path)


def test_checksums_that_were_stored_still_hold(result):
    path = FIXTURES / "checksums_v1.h5"
    with h5py.File(path) as file:
        assert all("checksums" in group for group in file.values())
    assert ir.load("B", 1.5, path) == ir.load("B", 1.5, FIXTURES / "database_v1.h5")
    assert ir.load_fit(path) == result


def test_control_characters_stay_out_of_a_figure():
    from matplotlib.figure import Figure

    tau = np.linspace(0, 1, 50)
    data = ir.Data(1.0, "F", -0.5 + 1e-3 * np.cos(tau**2 * 999), ("G\x1b[31m",), tau=tau)
    assert ir.plot_fit(data, data.fit(), Figure().subplots()).get_title() == r"G\x1b[31m"
