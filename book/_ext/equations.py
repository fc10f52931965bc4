"""Each mention of an equation, such as "Eq. 7", becomes a link to the formula with that tag.

The sources stay plain text, which reads well in a notebook. Another chapter's equation is written
"the primer's Eq. 8" or "Chapter 4's Eq. 6". An equation of a paper that has no formula on the page
is given in words where it is first mentioned, and later mentions lead there.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from docutils import nodes
from plain_markdown import chapters, read
from sphinx.application import Sphinx
from sphinx.util import logging

_NUMBER = r"(?:[A-C]?\d+|[ivx]+)\b(?!\.\d|%)"
_MENTION = re.compile(
    r"(?:(?P<owner>primer|Chapter\s\d+)['\u2019]s\s)?"
    rf"(?P<words>(?:Eq\.|Equation)\s{_NUMBER}"
    rf"|(?:Eqs\.|Equations)\s{_NUMBER}(?:(?:,\s|,?\sand\s|\sto\s){_NUMBER})*)"
)
_NO_LINKS = (nodes.FixedTextElement, nodes.literal, nodes.math, nodes.reference, nodes.title)


def _numbers_in(formula: str) -> list[str]:
    """One tag may hold several: "9, 10", or a range."""
    found = []
    for tag in re.findall(r"\\tag\{(.*?)\}", formula):
        for part in tag.split(", "):
            ends = part.split("\N{EN DASH}")
            found += map(str, range(int(ends[0]), int(ends[1]) + 1)) if ends[1:] else ends
    return found


@cache
def _tagged(page: Path) -> list[str]:
    return _numbers_in(read(page))


def _pieces(text: str, page: Path) -> Iterator[tuple[str, Path | None, str]]:
    """The text in pieces. One that names an equation comes with that equation's page and number."""
    done = 0
    for mention in _MENTION.finditer(text):
        home, start = page, mention.start("words")
        if owner := mention["owner"]:
            home = chapters()[0 if owner == "primer" else int(owner.split()[1]) - 1]
        for k, number in enumerate(re.finditer(rf"\b{_NUMBER}", mention["words"])):
            first, last = start + number.start() * bool(k), start + number.end()
            yield text[done:first], None, ""
            yield text[first:last], home, number[0]
            done = last
    yield text[done:], None, ""


def _address(page: Path, home: Path, number: str) -> str:
    up = "../" * (page.parent != home.parent)  # from the reference to a chapter
    return f"{up}{home.stem}.html#eq-{number}"


def linked_table(table: str, page: Path) -> str:
    """The same links, in the HTML of a table that a page's code has made."""
    return "".join(
        f'<a href="{_address(page, home, number)}">{words}</a>'
        if home and number in _tagged(home)
        else words
        for words, home, number in _pieces(table, page)
    )


def _join_lines(paragraph: nodes.Element) -> None:
    """Each line of the source is a node, and a mention may run over two."""
    for place in range(len(paragraph) - 1, 0, -1):
        if all(isinstance(node, nodes.Text) for node in paragraph[place - 1 : place + 1]):
            paragraph[place - 1 : place + 1] = [nodes.Text(paragraph[place - 1] + paragraph[place])]


def _takes_links(node: nodes.Node) -> bool:
    return node is None or (not isinstance(node, _NO_LINKS) and _takes_links(node.parent))


def link_equations(app: Sphinx, tree: nodes.document) -> None:
    page = Path(app.env.doc2path(app.env.docname))
    for formula in tree.findall(nodes.math_block):
        formula["ids"] += [f"eq-{number}" for number in _numbers_in(formula.astext())]
    for output in tree.findall(nodes.raw):
        if "<table" in output.astext() and "<script" not in output.astext():
            output[:] = [nodes.Text(linked_table(output.astext(), page))]
    for paragraph in list(filter(_takes_links, tree.findall(nodes.TextElement))):
        _join_lines(paragraph)

    in_words: set[str] = set()
    for text in list(filter(_takes_links, tree.findall(nodes.Text))):
        linked: list[nodes.Node] = []
        for words, home, number in _pieces(str(text), page):
            if home is None:
                linked.append(nodes.Text(words))
            elif number in _tagged(home) or (home == page and number in in_words):
                address = _address(page, home, number)
                linked.append(nodes.reference("", words, refuri=address, internal=True))
            else:
                if not (number[0].isupper() or "paper" in text.parent.astext()):
                    message = f'"{words}" names no equation. Tag one, or say whose it is.'
                    logging.getLogger(__name__).warning(message, location=text.parent)
                in_words.add(number)
                linked.append(nodes.inline("", words, ids=[f"eq-{number}"]))
        if len(linked) > 1:
            text.parent.replace(text, linked)


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("doctree-read", link_equations)
    return {"parallel_read_safe": True}
