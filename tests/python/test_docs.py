"""Every snippet of the manual runs. The blocks of a page share their variables and their folder."""

import json
import os
import re
import runpy
import sys
from decimal import Decimal

import irbasis_ext as ir
import pytest
from support import ROOT, command_line, python, run

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# These run this very suite, or install the package that it tests; tests/installs tries the second.
OUTER_COMMANDS = re.compile(r"^(tests/run.*\n|python3 -m venv.* && \.venv/bin/)", re.MULTILINE)
SNIPPET = re.compile(
    r"^```python\n(.*?)^```\n(?:\n```text\n(.*?)^```\n)?", re.MULTILINE | re.DOTALL
)
NUMBER = re.compile(r"([-+]?\d+\.?\d*(?:e[-+]?\d+)?)")


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL
    )


def pages_with(language):
    return pytest.mark.parametrize(
        "page", [page for page in PAGES if blocks(page, language)], ids=lambda page: page.name
    )


@pytest.fixture
def folder(tmp_path):
    """Stands for a checkout."""
    for name in ("data", "tests", "cpp"):
        (tmp_path / name).symlink_to(ROOT / name)
    return tmp_path


def assert_prints(found, shown):
    """The same words. Numbers may differ by 2 % or by two in their last place: fits to noise
    amplify the rounding, which differs between processors."""
    found, shown = (NUMBER.split(" ".join(text.split())) for text in (found, shown))
    assert [word.replace(" ", "") for word in found[::2]] == [
        word.replace(" ", "") for word in shown[::2]
    ]
    for value, expected in zip(found[1::2], shown[1::2], strict=True):
        place = (
            10.0 ** Decimal(expected).as_tuple().exponent
            if "." in expected or "e" in expected
            else 0
        )
        assert float(value) == pytest.approx(float(expected), rel=0.02, abs=2 * place), found


@pages_with("python")
def test_python(page, folder):
    """A block of text right after a snippet is what that snippet prints."""
    snippets = SNIPPET.findall(page.read_text(encoding="utf-8"))
    code = "".join(f"{snippet}print(end='\\f')\n" for snippet, _ in snippets)
    if "import sparse_ir" in code:
        pytest.importorskip("sparse_ir")
    done = python(code, cwd=folder, env={"PYTHONWARNINGS": "error::UserWarning"})
    assert done.stderr == "" or "font cache" in done.stderr
    for printed, (snippet, shown) in zip(done.stdout.split("\f"), snippets, strict=False):
        assert shown or not printed, f"show what this prints:\n{snippet}"
        assert_prints(printed, shown)
    for figure in folder.glob("*.png"):
        assert (ROOT / "docs/figures" / figure.name).exists()


@pages_with("sh")
def test_shell(page, folder, cpp_build):
    (folder / "solver.cpp").write_text((ROOT / "tests/consumer/solver.cpp").read_text())
    script = OUTER_COMMANDS.sub("", "".join(blocks(page, "sh")))
    run(
        "bash",
        "-euc",
        script,
        cwd=folder,
        env={"PATH": os.path.dirname(sys.executable) + os.pathsep + os.environ["PATH"]},
    )


def test_cpp(folder, cpp_build):
    """A block with no `main` is the body of one. All share one unit, since the header takes most of
    the time to compile, but each runs in a process of its own."""
    found = [block for page in PAGES for block in blocks(page, "cpp")]
    source = '#include "irbasis.hpp"\n'
    for k, block in enumerate(found):
        whole = block if "int main()" in block else f"int main() {{\n{block}}}\n"
        source += whole.replace("int main()", f"void snippet_{k}()")
    calls = "".join(f"case {k}: snippet_{k}(); break;\n" for k in range(len(found)))
    source += f"int main(int, char** words) {{ switch (std::stoi(words[1])) {{\n{calls}}} }}\n"
    flags = command_line("config", "--cflags", "--libs").stdout.split()
    run("g++", "-xc++", "-", *flags, "-o", "snippets", input=source, cwd=folder)
    for k in range(len(found)):
        run(folder / "snippets", k, cwd=folder)


@pages_with("cmake")
def test_cmake(page, folder, cpp_build):
    (folder / "solver.cpp").write_text((ROOT / "tests/consumer/solver.cpp").read_text())
    (folder / "CMakeLists.txt").write_text("".join(blocks(page, "cmake")))
    run(
        "cmake",
        "-B",
        "build",
        "-G",
        "Ninja",
        f"-Dirbasis_ext_DIR={command_line('config', '--cmake-dir').stdout.strip()}",
        cwd=folder,
    )
    run("cmake", "--build", "build", cwd=folder)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"^```.*?^```", "", page.read_text(encoding="utf-8"), flags=re.M | re.S)
    prose = re.sub(r"\$\$.*?\$\$", "", prose, flags=re.S)
    for target in re.findall(r"\]\((?!https?:)([^)#]+)", prose):
        assert (page.parent / target).exists(), target


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_no_table_is_empty(page):
    assert not re.search(r"^\|(---\|)+\n(?!\|.*\w)", page.read_text(encoding="utf-8"), re.MULTILINE)


def test_every_page_and_example_can_be_found():
    index, examples = (
        (ROOT / "docs" / name).read_text("utf-8") for name in ("index.md", "examples.md")
    )
    assert [page.name for page in PAGES[1:] if f"({page.name})" not in index] == ["index.md"]
    programs = [*ROOT.glob("python/examples/problems/*.py"), *ROOT.glob("cpp/examples/*.cpp")]
    assert [one for one in programs if one.relative_to(ROOT).as_posix() not in examples] == []


def test_the_notebooks_are_those_of_the_pages():
    pytest.importorskip("jupytext")
    maker = runpy.run_path(str(ROOT / "docs/site/notebooks.py"))
    for page in maker["PAGES"]:
        kept = page.with_suffix(".ipynb").read_text(encoding="utf-8")
        assert json.loads(kept) == json.loads(maker["notebook_of"](page)), (
            "run docs/site/notebooks.py"
        )


def test_versions_agree():
    assert f"\nversion: {ir.__version__}\n" in (ROOT / "CITATION.cff").read_text()
    hooks = re.findall(r"[\w-]+==[\d.]+", (ROOT / ".pre-commit-config.yaml").read_text())
    assert set() < set(hooks) <= set((ROOT / "tests/requirements.txt").read_text().split())
