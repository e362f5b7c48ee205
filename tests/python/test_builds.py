"""Building against the library, from C++ and from Cython."""

import json
import shutil
import sys

import irbasis_ext as ir
import numpy as np
import pytest
from support import REFERENCE_FILES, ROOT, command_line, python, run

CONSUMER = ROOT / "tests/consumer"
S_0 = "0.564450161038\n"  # of irbasis's database
WARNINGS = ["-Wall", "-Wextra", "-Wpedantic", "-Werror"]

pytestmark = pytest.mark.usefixtures("cpp_build")  # stands for the compilers, CMake and HDF5


WRONG_TYPES = ["int", "const double*", "std::vector<float>", "std::vector<std::vector<double>>"]


def config(*flags):
    return command_line("config", *flags).stdout


def build_consumer(folder, *definitions):
    run("cmake", "-S", CONSUMER, "-B", folder, "-G", "Ninja", *definitions)
    run("cmake", "--build", folder)
    return run(folder / "solver").stdout


def test_find_package_after_cmake_install(tmp_path):
    run("cmake", "-S", ROOT, "-B", tmp_path / "library", "-G", "Ninja")
    run("cmake", "--install", tmp_path / "library", "--prefix", tmp_path / "first")
    (tmp_path / "first").rename(tmp_path / "moved")
    assert (
        build_consumer(
            tmp_path / "build", f"-DCMAKE_PREFIX_PATH={tmp_path / 'moved'}", "-DWITH_FILES=ON"
        )
        == S_0
    )


def test_find_package_in_the_wheel_without_hdf5(tmp_path):
    assert (
        build_consumer(
            tmp_path,
            f"-Dirbasis_ext_DIR={config('--cmake-dir').strip()}",
            "-DCMAKE_DISABLE_FIND_PACKAGE_HDF5=ON",
        )
        == S_0
    )


def test_add_subdirectory(tmp_path):
    assert build_consumer(tmp_path, f"-DIRBASIS_SOURCE={ROOT}", "-DWITH_FILES=ON") == S_0


def test_flags_from_the_command(tmp_path):
    run(
        "g++",
        CONSUMER / "solver.cpp",
        "-DWITH_FILES",
        *config("--cflags", "--libs").split(),
        "-o",
        tmp_path / "solver",
    )
    assert run(tmp_path / "solver").stdout == S_0


def test_single_header_needs_no_library_unless_files_are_used(tmp_path):
    (tmp_path / "irbasis.hpp").write_text(config("--single-header"), encoding="utf-8")
    (tmp_path / "second.cpp").write_text('#include "irbasis.hpp"\n#include "irbasis.hpp"\n')
    sources = [shutil.copy(CONSUMER / "solver.cpp", tmp_path), tmp_path / "second.cpp"]
    hdf5_headers = run("pkg-config", "--cflags", "hdf5").stdout.split()
    for arguments in (sources[:1], [*hdf5_headers, *sources]):
        run("g++", "-std=c++17", "-pthread", *WARNINGS, *arguments, "-o", tmp_path / "solver")
        assert run(tmp_path / "solver").stdout == S_0
    refused = run(
        "g++",
        "-std=c++17",
        "-fsyntax-only",
        "-DWITH_FILES",
        "-DIRBASIS_NO_HDF5",
        sources[0],
        check=False,
    )
    assert "files need HDF5" in refused.stderr


@pytest.mark.compilers
@pytest.mark.parametrize(
    ("compiler", "standard"), [("g++", "c++20"), ("clang++", "c++17"), ("clang++", "c++20")]
)
def test_no_warning(compiler, standard):
    """The C++ tests use the whole interface; CMake builds them with g++ as C++17."""
    source = "".join(
        f'#include "{path}"\n' for path in sorted((ROOT / "tests/cpp").glob("*_test.cpp"))
    )
    run(
        compiler,
        *config("--cflags").split(),
        *run("pkg-config", "--cflags", "eigen3").stdout.replace("-I", "-isystem ").split(),
        f"-std={standard}",
        *WARNINGS,
        '-DTESTS_DIR=""',
        "-fsyntax-only",
        "-xc++",
        "-",
        input=source,
    )


@pytest.mark.compilers
@pytest.mark.parametrize(
    "command",
    [
        "g++ -O2 -march=native",
        "g++ -Ofast",
        "g++ -Ofast -march=native",
        "clang++ -O2",
        "clang++ -Ofast",
        "clang++ -Ofast -march=native",
    ],
)
def test_accuracy_with_the_flags_of_a_solver(tmp_path, command):
    run(
        *command.split(),
        *config("--cflags", "--no-hdf5").split(),
        *WARNINGS,
        "-Wno-deprecated",
        ROOT / "tests/cpp/accuracy.cpp",
        "-o",
        tmp_path / "accuracy",
    )
    for path in ("scalar", "avx2", "avx512"):
        assert run(tmp_path / "accuracy", *REFERENCE_FILES, env={"IRBASIS_SIMD": path}).stdout


USE_THE_EXTENSION = """
import json, numpy as np, irbasis_ext as ir, measurement
errors = []
for call in (lambda: measurement.sum_of_values(ir.load("F", 10), 0, np.array([2.0])),
             lambda: measurement.sum_of_values(ir.load("F", 10), 99, np.array([0.0])),
             lambda: measurement.measure(ir.load("F", 10), 0.5, 1, 1)):
    try: call()
    except Exception as error: errors.append(type(error).__name__)
total = measurement.sum_of_values(ir.load("F", 10), 3, np.array([0.1, 0.7]))
gl = measurement.measure(ir.FiniteTempBasis("F", 10, 1), 0.5, 4_000_000, 1)
print(json.dumps([gl, total, errors]))
"""


def test_the_cython_example(tmp_path):
    shutil.copytree(ROOT / "python/examples/cython", tmp_path, dirs_exist_ok=True)
    run(sys.executable, "setup.py", "build_ext", "--inplace", cwd=tmp_path)
    gl, total, errors = json.loads(python(USE_THE_EXTENSION, cwd=tmp_path).stdout)
    # A step has a weight of 2 and U of about 0.4, and some four steps are correlated: 1e-3 each.
    assert np.abs(gl - ir.FiniteTempBasis("F", 10, 1).from_poles(0.5, 1)).max() < 5e-3
    assert total == ir.load("F", 10).ulx(3, [0.1, 0.7]).sum()
    assert errors == ["ValueError", "IndexError", "TypeError"]


def test_every_cython_declaration_compiles(tmp_path):
    """A call of each function in cpp.pxd, on arguments of the declared types."""
    declarations = (ROOT / "python/irbasis_ext/cpp.pxd").read_text()
    lines = ["# distutils: language = c++", "from irbasis_ext.cpp cimport *"]
    owner = None
    for line in declarations.splitlines():
        if "cppclass" in line:
            owner = line.split()[-1].rstrip(":")
        elif "except +" in line:
            head, parameters = line.strip().split(")")[0].split("(")
            name = head.split()[-1]
            is_member = line.startswith(" " * 8)
            target = (
                f"new {name}"
                if is_member and name == owner
                else f"self.{name}"
                if is_member
                else name
            )
            names = [parameter.split()[-1] for parameter in parameters.split(",") if parameter]
            signature = ", ".join(filter(None, [f"{owner}* self" if is_member else "", parameters]))
            lines.append(
                f"cdef void call_{len(lines)}({signature}):\n    {target}({', '.join(names)})"
            )
    (tmp_path / "calls.pyx").write_text("\n".join(lines) + "\n")
    run(sys.executable, "-m", "cython", "-3", "--cplus", "calls.pyx", cwd=tmp_path)
    include = python("import sysconfig; print(sysconfig.get_path('include'))").stdout.strip()
    run(
        "g++",
        *config("--cflags").split(),
        f"-I{include}",
        "-fsyntax-only",
        "calls.cpp",
        cwd=tmp_path,
    )
    assert len(lines) > 50


def test_find_package_leaves_the_callers_hdf5_alone(tmp_path):
    (tmp_path / "CMakeLists.txt").write_text("""
cmake_minimum_required(VERSION 3.20)
project(solver LANGUAGES C CXX)
find_package(HDF5 REQUIRED COMPONENTS CXX)
find_package(irbasis_ext REQUIRED COMPONENTS hdf5)
add_executable(solver solver.cpp)
target_include_directories(solver PRIVATE ${HDF5_INCLUDE_DIRS})
target_link_libraries(solver PRIVATE ${HDF5_LIBRARIES} irbasis_ext::hdf5)
""")
    source = '#include <H5Cpp.h>\nint main() { H5::H5File("made.h5", H5F_ACC_TRUNC); }\n'
    (tmp_path / "solver.cpp").write_text(source)
    package = f"-Dirbasis_ext_DIR={config('--cmake-dir').strip()}"
    run("cmake", "-S", tmp_path, "-B", tmp_path / "build", "-G", "Ninja", package)
    run("cmake", "--build", tmp_path / "build")
    run(tmp_path / "build/solver", cwd=tmp_path)
    assert (tmp_path / "made.h5").exists()


def test_parallel_hdf5_without_mpi_and_the_standard_headers_of_irbasis(tmp_path):
    (tmp_path / "H5pubconf.h").write_text("#define H5_HAVE_PARALLEL 1\n")
    (tmp_path / "hdf5.h").write_text('#include "H5pubconf.h"\n#include <mpi.h>\n')
    source = """#include "irbasis.hpp"
int main() { std::ofstream("a") << std::setprecision(9); assert(std::set<int>().empty()); }
"""
    flags = ["-std=c++17", f"-I{ir.get_include()}", f"-I{tmp_path}", "-fsyntax-only", "-xc++", "-"]
    assert run("g++", *flags, input=source).stderr == ""


def test_a_team_of_openmp_starts_no_more_threads(tmp_path):
    source = """#include "irbasis/core/threads.hpp"
int main() {
  int inside = 0;
#pragma omp parallel num_threads(2) reduction(+ : inside)
  inside += irbasis::num_threads();
  std::printf("%d %d", inside, irbasis::num_threads());
}
"""
    flags = ["-std=c++17", "-fopenmp", f"-I{ir.get_include()}", "-xc++", "-"]
    run("g++", *flags, "-o", tmp_path / "team", input=source)
    assert run(tmp_path / "team", env={"IRBASIS_NUM_THREADS": "5"}).stdout == "2 5"


def test_a_wrong_type_of_data_gets_a_message_that_lists_the_right_ones(tmp_path):
    calls = "".join(f"void f{i}({kind} x) {{ take(x); }}\n" for i, kind in enumerate(WRONG_TYPES))
    source = '#include "irbasis/core/strided.hpp"\nvoid take(const irbasis::input&);\n' + calls
    flags = ["-std=c++17", "-fsyntax-only", f"-I{ROOT}/cpp/include", "-xc++", "-"]
    said = run("g++", *flags, input=source, check=False).stderr
    assert said.count("failed: irbasis::input takes a double") == len(WRONG_TYPES)
