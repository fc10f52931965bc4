"""The ``scorecard`` directive, which is filled in from what the chapters computed in this build."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import nbformat
from docutils import nodes
from docutils.parsers.rst import Directive
from sphinx.application import Sphinx
from sphinx.transforms.post_transforms import SphinxPostTransform

from extinction_lib.notebook.claims import HEADINGS, claims_table

_PAPER_FIGURE = re.compile(r"[a-z]+-fig(\d+)")


class Placeholder(nodes.General, nodes.Element):
    """Stands in until every chapter has been run."""


class Scorecard(Directive):
    """With a chapter's name, its record; with ``total`` and several names, their sum."""

    required_arguments = 1
    final_argument_whitespace = True

    def run(self) -> list[nodes.Node]:
        return [Placeholder(words=self.arguments[0].split())]


@dataclass
class Record:
    page: str
    title: str
    figures: list[nodes.figure]
    claims: list[dict[str, Any]]
    remarks: list[nodes.paragraph]

    @property
    def differences(self) -> list[dict[str, Any]]:
        return [claim for claim in self.claims if claim["differs"]]


def _raw(html: str) -> nodes.raw:
    return nodes.raw("", f'<div class="cell_output">{html}</div>', format="html")


class FillScorecard(SphinxPostTransform):
    default_priority = 3  # before references are resolved, since the copied remarks hold some

    def run(self, **options: Any) -> None:
        for placeholder in list(self.document.findall(Placeholder)):
            first, *others = placeholder["words"]
            if first == "total":
                placeholder.replace_self(self.total([self.record(name) for name in others]))
            else:
                placeholder.replace_self(self.chapter(self.record(first)))

    def record(self, name: str) -> Record:
        page = f"book/{name}"
        tree = self.env.get_doctree(page)
        figures = [f for f in tree.findall(nodes.figure) if _PAPER_FIGURE.fullmatch(f["ids"][0])]
        notebook = nbformat.read(Path(self.env.mystnb_config.output_folder, f"{page}.ipynb"), 4)
        outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
        claims = [
            claim for output in outputs for claim in output.get("metadata", {}).get("claims", [])
        ]
        checked = next(s for s in tree.findall(nodes.section) if "what-was-checked" in s["ids"])
        last_cell = max(i for i, node in enumerate(checked) if isinstance(node, nodes.container))
        remarks = [node.deepcopy() for node in checked[last_cell + 1 :]]
        figures.sort(key=lambda figure: figure["ids"][0])
        return Record(page, self.env.titles[page].astext(), figures, claims, remarks)

    def total(self, records: list[Record]) -> nodes.Node:
        counts = [(len(r.figures), len(r.claims), len(r.differences)) for r in records]
        rows = [(record.title, *row) for record, row in zip(records, counts, strict=True)]
        rows.append(("In all", *map(sum, zip(*counts, strict=True))))
        headings = ("Chapter", "Figures of the paper", "Claims checked", "Of which differ")
        return _raw(claims_table(headings, [tuple(map(str, row)) for row in rows]))

    def chapter(self, record: Record) -> list[nodes.Node]:
        address = self.app.builder.get_relative_uri(self.env.docname, record.page)
        gallery = nodes.container(classes=["gallery"])
        for figure in record.figures:
            label = figure["ids"][0]
            link = nodes.reference(refuri=f"{address}#{label}", internal=True)
            link += next(figure.findall(nodes.image)).deepcopy()
            link += nodes.inline(text=f"Fig. {_PAPER_FIGURE.fullmatch(label)[1]}")
            gallery += nodes.paragraph("", "", link)
        for remark in record.remarks:
            for reference in remark.findall(nodes.Element):
                if "refdoc" in reference:
                    reference["refdoc"] = self.env.docname

        def table(claims: list[dict[str, Any]]) -> str:
            return claims_table(HEADINGS, [claim["cells"] for claim in claims])

        parts = [gallery, *record.remarks]
        if record.differences:
            parts += [nodes.rubric(text="Where we differ"), _raw(table(record.differences))]
        summary = f"<summary>All {len(record.claims)} claims that were checked</summary>"
        return [*parts, _raw(f"<details>{summary}{table(record.claims)}</details>")]


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_directive("scorecard", Scorecard)
    app.add_post_transform(FillScorecard)
    return {"parallel_read_safe": True}
