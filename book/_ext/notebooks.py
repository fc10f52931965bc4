"""Chapters as plain notebooks: the site's downloads, and handouts without the solutions.

They read well in any notebook viewer, since the book's own directives become ordinary Markdown.
Run as a script, with a folder, this writes the handouts there.
"""

from __future__ import annotations

import re
import sys
from pathlib import Path
from typing import Any

import jupytext
import nbformat
import yaml
from pybtex.database import parse_file
from sphinx.application import Sphinx

BOOK = Path(__file__).parents[1]

_SOLUTION = re.compile(r"(?s)```\{solution-start\}.*?```\n(.*?)```\{solution-end\}\n```\n")
_BOX = re.compile(
    r"(?ms)^(`{3,})\{(exercise|prf:algorithm|warning|note)\} *([^\n]*)\n(?::\w+:[^\n]*\n)*(.*?)^\1$"
)
_FIGURE_LABEL = re.compile(r"(?m)^    name: (\S+)$")
_EXERCISE_LABEL = re.compile(r"\{exercise\}.*\n:label: (\S+)")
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


def numbers_on_the_site() -> dict[str, str]:
    """What the site calls each labelled figure and exercise of the course, as in "Exercise 2.4"."""
    parts = yaml.safe_load((BOOK.parent / "_toc.yml").read_text(encoding="utf-8")).get("parts", [])
    numbered = [entry for part in parts if part.get("numbered") for entry in part["chapters"]]
    names = {}
    for chapter, entry in enumerate(numbered, 1):
        text = (BOOK.parent / f"{entry['file']}.md").read_text(encoding="utf-8")
        for kind, pattern in (("Fig.", _FIGURE_LABEL), ("Exercise", _EXERCISE_LABEL)):
            for n, label in enumerate(pattern.findall(text), 1):
                names[label] = f"{kind} {chapter}.{n}"
    return names


def plain_notebook(page: Path, with_solutions: bool) -> nbformat.NotebookNode:
    text = page.read_text(encoding="utf-8")
    names, entries = numbers_on_the_site(), parse_file(BOOK / "references.bib").entries

    def box(match: re.Match[str]) -> str:
        title = _TITLES.get(match[2]) or names[_EXERCISE_LABEL.findall(match[0])[0]]
        return f"**{title}{': ' * bool(match[3])}{match[3]}**\n\n{match[4].strip()}"

    blank = "```{code-cell} ipython3\n# Your answer\n```\n"
    text = _SOLUTION.sub(lambda m: f"**Solution**\n{m[1]}" if with_solutions else blank, text)
    text = _BOX.sub(box, text)
    text = re.sub(r"\{(?:num)?ref\}`([\w-]+)`", lambda m: names[m[1]], text)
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
            caption = f"*{names.get(figure['name'], 'Figure')}.* {figure['caption']}"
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
