"""Chapters as plain notebooks: the site's downloads, and handouts without the solutions.

They read well in any notebook viewer, since the book's own directives become ordinary Markdown.
Run as a script, with a folder, this writes the handouts there.
"""

from __future__ import annotations

import re
import sys
from itertools import count
from pathlib import Path
from typing import Any

import jupytext
import nbformat
from pybtex.database import parse_file
from sphinx.application import Sphinx

BOOK = Path(__file__).parents[1]

_SOLUTION = re.compile(r"(?s)```\{solution-start\}.*?```\n(.*?)```\{solution-end\}\n```\n")
_BOX = re.compile(
    r"(?ms)^(`{3,})\{(exercise|prf:algorithm|warning|note)\} *([^\n]*)\n(?::\w+:[^\n]*\n)*(.*?)^\1$"
)
_TITLES = {"prf:algorithm": "Algorithm", "warning": "Warning", "note": "Note"}


def _citation(match: re.Match[str], entries: Any) -> str:
    entry = entries[match[2]]
    authors = [
        re.sub(r"[{}]|\\.", "", " ".join(p.prelast_names + p.last_names))
        for p in entry.persons["author"]
    ]
    who = " and ".join(authors) if len(authors) < 3 else f"{authors[0]} et al."
    return (
        f"{who} ({entry.fields['year']})" if match[1] == "t" else f"({who}, {entry.fields['year']})"
    )


def plain_notebook(page: Path, with_solutions: bool) -> nbformat.NotebookNode:
    text = page.read_text(encoding="utf-8")
    figures = {name: n for n, name in enumerate(re.findall(r"(?m)^    name: (\S+)$", text), 1)}
    entries, exercises = parse_file(BOOK / "references.bib").entries, count(1)

    def box(match: re.Match[str]) -> str:
        title = _TITLES.get(match[2]) or f"Exercise {next(exercises)}"
        return f"**{title}{': ' * bool(match[3])}{match[3]}**\n\n{match[4].strip()}"

    blank = "```{code-cell} ipython3\n# Your answer\n```\n"
    text = _SOLUTION.sub(lambda m: f"**Solution**\n{m[1]}" if with_solutions else blank, text)
    text = _BOX.sub(box, text)
    text = re.sub(r"\{(?:num)?ref\}`\w+-ex-[\w-]+`", "one of the exercises", text)
    text = re.sub(r"\{numref\}`(.*?)`", lambda m: f"Figure {figures[m[1]]}", text)
    text = re.sub(r"\{cite:([pt])\}`(.*?)`", lambda m: _citation(m, entries), text)
    text = re.sub(r"\{prf:ref\}`.*?`", "the algorithm above", text)
    text = re.sub(r"\{ref\}`(.*?) <.*?>`", r"\1", text)
    text = re.sub(r"(?m)^\([\w-]+\)=\n", "", text)
    text = re.sub(r"\[([^\]]*)\]\(reference/[^)]*\)", r"\1", text)
    text = re.sub(r"\]\(([\w-]+)\.md\)", r"](\1.ipynb)", text)

    notebook = jupytext.reads(text, "myst")
    cells = []
    for cell in notebook.cells:
        figure = cell.metadata.get("mystnb", {}).get("figure")
        folded = any(tag.startswith("hide-") for tag in cell.metadata.get("tags", []))
        cell.metadata = {"jupyter": {"source_hidden": True}} if folded else {}
        cells.append(cell)
        if figure:
            caption = f"*Figure {figures[figure['name']]}.* {figure['caption']}"
            cells.append(nbformat.v4.new_markdown_cell(caption))
    return nbformat.v4.new_notebook(
        cells=cells, metadata={"kernelspec": notebook.metadata.kernelspec}
    )


def is_notebook(page: Path) -> bool:
    return page.suffix == ".md" and "```{code-cell}" in page.read_text(encoding="utf-8")


def write_handouts(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for page in sorted(BOOK.glob("*.md")):
        if "{exercise}" in page.read_text(encoding="utf-8"):
            target = folder / f"{page.stem}.ipynb"
            nbformat.write(plain_notebook(page, with_solutions=False), target)
            print(target)


def offer_download(
    app: Sphinx, name: str, template: str, context: dict[str, Any], tree: Any
) -> None:
    if tree is not None and is_notebook(page := Path(app.env.doc2path(name))):
        target = Path(app.outdir, "_sources", f"{name}.ipynb")
        target.parent.mkdir(parents=True, exist_ok=True)
        nbformat.write(plain_notebook(page, with_solutions=True), target)


def announce_download(
    app: Sphinx, name: str, template: str, context: dict[str, Any], tree: Any
) -> None:
    if tree is not None and is_notebook(Path(app.env.doc2path(name))):
        context["ipynb_source"] = f"{name}.ipynb"


def setup(app: Sphinx) -> dict[str, bool]:
    # The theme makes its buttons at 501. With a launch button it also copies the executed notebook
    # there, widget frames and all, which ours then replaces.
    app.connect("html-page-context", announce_download, priority=400)
    app.connect("html-page-context", offer_download, priority=600)
    return {"parallel_read_safe": True}


if __name__ == "__main__":
    write_handouts(Path(sys.argv[1]))
