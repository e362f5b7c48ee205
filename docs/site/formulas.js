// Sphinx marks formulas as \( \) or \[ \] for MathJax; KaTeX, which is small, draws them instead.
window.addEventListener("load", () => {
  for (const formula of document.querySelectorAll(".math")) {
    const source = formula.textContent.trim().slice(2, -2);
    katex.render(source, formula, { displayMode: formula.tagName === "DIV" });
  }
});
