"""How Sphinx turns the manual into a site. `tests/run docs` runs it."""

import re
import shutil
import sys
from pathlib import Path

import irbasis_ext
from docutils import nodes

sys.path.insert(0, str(Path(__file__).parent))
import reference

KATEX = Path("/usr/share/javascript/katex")  # Debian's libjs-katex: the site needs no network

project, release = "irbasis_ext", irbasis_ext.__version__
copyright = "2026, the irbasis_ext developers"
extensions = [
    "breathe",
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.mathjax",
    "sphinx.ext.napoleon",
    "sphinx_copybutton",
]
exclude_patterns = ["site"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
smartquotes_action = "D"  # dashes only, so that "F" can be copied

default_role = "code"
autodoc_default_options = {"members": True, "member-order": "bysource"}
autodoc_typehints = "none"  # the docstrings give types with their shapes
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"
breathe_projects = {project: str(reference.XML)}
breathe_default_project = project
breathe_domain_by_extension = {"h": "c"}
breathe_show_include = False

html_theme = "furo"
html_title = f"{project} {release}"
html_static_path = ["formulas.js", "layout.css"]
html_css_files = ["katex/katex.min.css", "layout.css"]
html_js_files = ["katex/katex.min.js"]
mathjax_path = "formulas.js"
copybutton_prompt_text = ">>> "


def add_navigation(app, name, source):
    """The sidebar is index.md's own sections and links, so that the Markdown needs no directive."""
    if name != "index":
        return
    seen = set()
    for section in source[0].split("\n## ")[1:]:
        caption = section.partition("\n")[0]
        pages = [p for p in dict.fromkeys(re.findall(r"\]\((\S+)\.md\)", section)) if p not in seen]
        seen.update(pages)
        if "api" in pages:
            pages[pages.index("api") + 1 : 0] = [f"reference/{one}" for one in reference.LANGUAGES]
        source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n"
        source[0] += "\n".join(pages) + "\n```\n"


def keep_as_text(app, what, name, found, options, lines):
    """A bar is an absolute value, and a type with its shape names no object to link to."""
    for number, line in enumerate(lines):
        if not line.lstrip().startswith((">>>", "...")):
            lines[number] = re.sub(r"^(:type \S+:) (.+)", r"\1 *\2*", line.replace("|", r"\|"))


def lower_indices(app, tree):
    """G_l and ω_n, which read well as plain text, get true subscripts."""
    for text in list(tree.findall(nodes.Text)):
        pieces = re.split(r"(?:(?<=\b\w)|(?<=\biω))_(\w|nl|[a-d]{2})\b", text.astext())
        if len(pieces) > 1 and type(text.parent) is nodes.paragraph:
            kinds = [nodes.Text, lambda index: nodes.subscript(text=index)]
            text.parent.replace(text, [kinds[k % 2](one) for k, one in enumerate(pieces)])


def keep_figures_whole(app, tree):
    """A browser would break 1e-15 at its sign."""
    for cell in tree.findall(nodes.entry):
        if len(cell.astext()) < 10:
            cell["classes"].append("short")


def prepare(app):
    reference.write(app.srcdir / "reference")
    shutil.copytree(KATEX, app.outdir / "_static/katex", dirs_exist_ok=True)


def setup(app):
    app.connect("builder-inited", prepare)
    app.connect("autodoc-process-docstring", keep_as_text, priority=600)  # after napoleon
    app.connect("doctree-read", keep_figures_whole)
    app.connect("doctree-read", lower_indices)
    app.connect("source-read", add_navigation)
