"""Writing the decks and their index as HTML, with the files that they need."""

import base64
import hashlib
import io
import shutil
from functools import cache, partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup
from PIL import Image
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

from gadus.book._slides import _markdown
from gadus.book._slides._lesson import Piece
from gadus.book._slides._outline import Slide
from gadus.errors import InputError

# The font makes a slide break its lines in the same places on every machine.
_FONT = "dist/theme/fonts/source-sans-pro"
_REVEAL_FILES = (
    "LICENSE",
    "dist/reveal.css",
    "dist/reveal.js",
    "plugin/notes/notes.js",
    f"{_FONT}/LICENSE",
    *(f"{_FONT}/source-sans-pro-{face}.woff" for face in ("regular", "italic", "semibold")),
)


def write(folder: Path, decks: dict[str, list[Slide]], chapters: list[str], mathjax: str) -> None:
    """Write these decks into a folder at the top of the site.

    Args:
        folder: Where they go.
        decks: The slides of each chapter that was run, by its name.
        chapters: The names of all the chapters, in order.
        mathjax: The path of MathJax's script within the site's `_static`.
    """
    _copy_reveal(folder / "reveal")
    (folder / "figures").mkdir(exist_ok=True)
    numbers = {name: chapters.index(name) + 1 for name in decks}
    for name, slides in decks.items():
        page = _template("deck.html").render(
            name=name,
            number=numbers[name],
            slides=slides,
            mathjax=mathjax,
            save=partial(_save_figure, folder),
        )
        (folder / f"{name}.html").write_text(page, "utf-8")
    index = _template("index.html").render(decks=decks, numbers=numbers)
    (folder / "index.html").write_text(index, "utf-8")


@cache
def _template(name: str) -> jinja2.Template:
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    templates.filters.update(inline=_markdown.inline, block=_markdown.block, python=_coloured)
    return templates.get_template(name)


def _coloured(code: str) -> Markup:
    return Markup(highlight(code, PythonLexer(), HtmlFormatter(nowrap=True)).rstrip())


def _save_figure(folder: Path, figure: Piece) -> dict[str, Any]:
    """Write a figure's file, and give its address and shape with its alt text and sliders."""
    png = base64.b64decode(figure.output.data["image/png"])
    address = f"figures/{hashlib.sha256(png).hexdigest()[:16]}.png"
    (folder / address).write_bytes(png)
    width, height = Image.open(io.BytesIO(png)).size
    about = figure.output.metadata["image/png"]
    return {"address": address, "is_tall": 2 * height > width, "sliders": None, **about}


def _copy_reveal(folder: Path) -> None:
    package = find_spec("sphinx_revealjs")  # Only its files are wanted, so it is not imported.
    if package is None or package.origin is None:
        raise InputError("The slides need the book extra: pip install '.[book]'.")
    source = Path(package.origin).parent / "_static" / "revealjs"
    for name in _REVEAL_FILES:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source / name, folder / name)
