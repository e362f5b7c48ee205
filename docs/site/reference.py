"""Writes the pages of the reference, from docstrings and from the comments of the sources.

Python goes through autodoc, and C++ and C through Doxygen and Breathe. Neither reads Fortran, whose
page quotes each comment of the module with the declarations under it.
"""

import inspect
import re
import shutil
import subprocess
import textwrap
from pathlib import Path
from xml.etree import ElementTree

import irbasis_ext as ir

ROOT = Path(__file__).parents[2]
XML = ROOT / "build/doxygen/xml"
LANGUAGES = ("python", "cpp", "c", "fortran")
MODULES = (ir.continuation, ir.twoparticle, ir.sparse_ir)
# These carry arguments and results, and share one page.
CPP_CONTAINERS = ("array", "view", "points", "input", "output", "optional_values", "estimate")


def page(title, *blocks):
    return "\n\n".join([f"{title}\n{'=' * len(title)}", *blocks]) + "\n"


def contents(names):
    return ".. toctree::\n   :maxdepth: 1\n\n" + "\n".join(f"   {name}" for name in names)


def python_pages():
    def entry(module, name):
        kind = "class" if inspect.isclass(getattr(module, name)) else "function"
        return f".. auto{kind}:: {module.__name__}.{name}"

    found = {name: getattr(ir, name) for name in ir.__all__ if name != "basis"}
    classes = [name for name, one in found.items() if inspect.isclass(one)]
    errors = [name for name in classes if issubclass(found[name], Exception)]
    functions = [name for name, one in found.items() if inspect.isroutine(one)]
    pages = {"functions": page("Functions", *(entry(ir, name) for name in functions))}
    pages |= {name: page(name, entry(ir, name)) for name in classes if name not in errors}
    pages["errors"] = page("Errors and warnings", *(entry(ir, name) for name in errors))
    for module in MODULES:
        title = module.__name__.partition(".")[2]
        pages[title] = page(title, module.__doc__, *(entry(module, one) for one in module.__all__))
    pages = {f"python/{name}": text for name, text in pages.items()}
    lead = "The examples assume `import irbasis_ext as ir` and `import numpy as np`."
    return pages | {"python": page("Python", lead, contents(pages))}


def free_members():
    """Breathe tells overloads apart by the types of their parameters."""
    members = ElementTree.parse(XML / "namespaceirbasis.xml").iter("memberdef")
    for one in sorted(members, key=lambda one: (one.get("kind"), one.findtext("name"))):
        types = ", ".join("".join(kind.itertext()) for kind in one.findall("param/type"))
        overload = f"({types})" if one.get("kind") == "function" else ""
        yield f".. doxygen{one.get('kind')}:: irbasis::{one.findtext('name')}{overload}"


def cpp_pages():
    def entry(name):
        return f".. doxygen{kinds[name]}:: irbasis::{name}\n   :members:\n   :undoc-members:"

    kinds = {
        one.findtext("name").removeprefix("irbasis::"): one.get("kind")
        for one in ElementTree.parse(XML / "index.xml").iter("compound")
        if one.get("kind") in ("class", "struct") and one.findtext("name").startswith("irbasis::")
    }
    groups = {
        "arrays": ("Arrays", CPP_CONTAINERS),
        "options": ("Options", [n for n in kinds if re.search("options|trunc|statistics", n)]),
        "errors": ("Errors and warnings", [n for n in kinds if re.search("error$|warning", n)]),
    }
    grouped = {name for _, names in groups.values() for name in names}
    pages = {"functions": page("Functions, types and constants", *free_members())}
    pages |= {name: page(name, entry(name)) for name in sorted(kinds.keys() - grouped)}
    pages |= {name: page(title, *map(entry, names)) for name, (title, names) in groups.items()}
    pages = {f"cpp/{name}": text for name, text in pages.items()}
    lead = (
        "All is in the namespace `irbasis`, from `irbasis.hpp`. An overload with an `output` "
        "fills that, in the place of a new array. The :doc:`Python reference <python>` has the "
        "same names, with the shape of each argument and examples."
    )
    return pages | {"cpp": page("C++", lead, contents(pages))}


def fortran_page():
    source = (ROOT / "cpp/fortran/irbasis_ext.f90").read_text(encoding="utf-8")

    def heading(name):
        """A procedure's first line, and the declarations of its arguments and its result."""
        start = rf"^ *(?!end)[\w()]* ?(?:subroutine|function) {name}\((?:.*&\n)*.*\n"
        first, body = re.search(rf"({start})((?:(?:.*::.*| *import)\n)*)", source, re.M).groups()
        words = set(re.findall(r"\w+", first))
        kept = [
            line
            for line in body.splitlines(keepends=True)
            if re.match(r" *(\w*)", line.partition("::")[2])[1] in words
        ]
        return textwrap.dedent(first + "".join(kept))

    blocks = [re.sub(r"^! ?", "", source.partition("\nmodule")[0], flags=re.M)]
    for comment, first in re.findall(r"((?:^ *!>.*\n)+)((?:.*&\n)*.*)", source, re.M):
        name = re.search(r"(?:::|interface|subroutine|function) (\w+)", first)[1]
        if "interface" in first:
            specific = re.search(rf"interface {name}\s+module procedure(.*?)end", source, re.S)[1]
            code = "\n".join(
                heading(one).replace(one, name) for one in re.findall(r"\w+", specific)
            )
        else:
            code = textwrap.dedent(first) if "::" in first else heading(name)
        blocks += [
            f"{name}\n{'-' * len(name)}",
            re.sub(r"^ *!> ", "", comment, flags=re.M),
            ".. code-block:: fortran\n\n" + textwrap.indent(code, "   "),
        ]
    return page("Fortran", *blocks)


def write(folder):
    shutil.rmtree(XML, ignore_errors=True)
    XML.mkdir(parents=True)
    subprocess.run(["doxygen", "docs/site/Doxyfile"], cwd=ROOT, check=True)
    pages = python_pages() | cpp_pages()
    pages |= {"c": page("C", ".. doxygenfile:: irbasis.h"), "fortran": fortran_page()}
    shutil.rmtree(folder, ignore_errors=True)
    for name, text in pages.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / f"{name}.rst").write_text(text, encoding="utf-8")
