"""Formulas are typeset when the site is built, so that a page needs no script and no network.

LaTeX between dollar signs becomes MathML. The Unicode formulas of docstrings and tables, such as
a†_j h_r a_{j+r}, get their subscripts and superscripts.
"""

import re

from docutils import nodes
from latex2mathml.converter import convert

# An underscore after a word, as in ground_state, or before a long one, is no subscript.
SCRIPT = re.compile(
    r"(?<=\S)(\^|(?<![A-Za-z]{2})_)"
    r"(?:\{((?:[^{}]|\{[^{}]*\})*)\}|([A-Za-z]{1,6}(?![A-Za-z])|\d+|[α-ω±−+↑↓]+))|†"
)
VERBATIM = (nodes.literal, nodes.literal_block, nodes.doctest_block, nodes.math, nodes.math_block)


def with_scripts(text):
    start = 0
    for found in SCRIPT.finditer(text):
        yield nodes.Text(text[start : found.start()])
        kind = nodes.subscript if found[1] == "_" else nodes.superscript
        inside = with_scripts(found[2] or found[3] or "") if found[1] else [nodes.Text(found[0])]
        yield kind("", "", *inside)
        start = found.end()
    yield nodes.Text(text[start:])


def is_prose(node):
    while node := node.parent:
        if isinstance(node, VERBATIM) or node.tagname in (
            "desc_signature",
            "literal_strong",
            "raw",
        ):
            return False
    return True


def set_scripts(app, doctree):
    for node in list(doctree.findall(nodes.Text)):
        if SCRIPT.search(node.astext()) and is_prose(node):
            node.parent.replace(node, list(with_scripts(node.astext())))


def mathml(node, display):
    # A slash is set close, as TeX sets it.
    return convert(node.astext(), display=display).replace("<mo>&#x0002F;</mo>", "<mi>/</mi>")


def write_inline(writer, node):
    writer.body.append(mathml(node, "inline"))
    raise nodes.SkipNode


def write_display(writer, node):
    writer.body.append(mathml(node, "block"))
    raise nodes.SkipNode


def setup(app):
    app.connect("doctree-read", set_scripts)
    app.add_html_math_renderer("mathml", (write_inline, None), (write_display, None))
    return {"parallel_read_safe": True}
