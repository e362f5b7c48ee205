"""Writes the notebooks of the manual, beside the Markdown pages that they are made from."""

import re
from pathlib import Path

import jupytext

PAGES = [
    Path(__file__).parents[1] / f"{name}.md"
    for name in ("tutorial", "tutorial-spectrum", "two-particle")
]


def notebook_of(page):
    """As JSON, with no outputs. Figures that the page's own code draws are left to that code."""
    text = page.read_text(encoding="utf-8")
    for name in re.findall(r'savefig\("(.+?)"', text):
        text = re.sub(rf"^!\[.*\]\(figures/{name}\)\n\n?", "", text, flags=re.MULTILINE)
    notebook = jupytext.reads(re.sub(r"^\w+\.savefig\(.*", "plt.show()", text, flags=re.M), "md")
    notebook.metadata = {
        "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"}
    }
    for number, cell in enumerate(notebook.cells):
        cell.id, cell.metadata = f"cell-{number}", {}
    return jupytext.writes(notebook, "ipynb") + "\n"


if __name__ == "__main__":
    for page in PAGES:
        page.with_suffix(".ipynb").write_text(notebook_of(page), encoding="utf-8")
