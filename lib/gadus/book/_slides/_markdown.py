"""A lesson's Markdown, read as the book reads it and written as a slide's HTML."""

import html
import re

from markdown_it import MarkdownIt
from markupsafe import Markup
from mdit_py_plugins.dollarmath import dollarmath_plugin

PARSER = MarkdownIt("commonmark", {"html": False}).enable("table")
PARSER.use(dollarmath_plugin, renderer=lambda tex, _: html.escape(tex))
# A link keeps only its words, since a stray click would take a lecturer out of the talk.
PARSER.add_render_rule("link_open", lambda *_: "")
PARSER.add_render_rule("link_close", lambda *_: "")
# A line must not break between a formula and its stop, or between a number and its tonnes.
_UNBROKEN = re.compile(r'<span class="math inline">[^<]*</span>[.,;:?)]*|\d[\d,]* t\b')


def inline(text: str) -> Markup:
    """A line of Markdown as HTML. Its TeX stays in elements of the class `math`."""
    return Markup(_UNBROKEN.sub(r'<span class="unbroken">\g<0></span>', PARSER.renderInline(text)))


def block(text: str) -> Markup:
    """A table or a displayed equation as HTML."""
    return Markup(PARSER.render(text))
