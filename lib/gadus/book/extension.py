"""The Sphinx extension that keeps the built book honest and gathers its scorecard."""

import json
import os
import re
import shutil
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment

from gadus.book import _pdf, _scorecard_pages
from gadus.scorecard import COLUMNS

_PLACEHOLDER = re.compile(r"<!-- scorecard: (\w+) -->")


def setup(app: Sphinx) -> dict[str, Any]:
    """Register with Sphinx."""
    app.connect("builder-inited", _start)
    app.connect("env-get-outdated", _everything)
    app.connect("env-before-read-docs", _notebooks_first)
    app.connect("source-read", _fill_in_scorecard)
    app.connect("doctree-read", _add_alt_text)
    app.connect("doctree-read", _pdf.unfold_solutions)
    app.connect("html-page-context", _drop_thebe)
    app.connect("doctree-resolved", _pdf.fit_tables)
    app.connect("build-finished", _finish)
    return {"parallel_read_safe": False}


def _rows_folder(app: Sphinx) -> Path:
    return Path(app.doctreedir) / "scorecard"


def _start(app: Sphinx) -> None:
    """Tell the chapters where to leave their rows, and remove those of any earlier build."""
    shutil.rmtree(_rows_folder(app), ignore_errors=True)
    _rows_folder(app).mkdir(parents=True)
    (Path(app.outdir) / "scorecard.csv").unlink(missing_ok=True)
    os.environ["GADUS_BUILD"] = str(_rows_folder(app))
    app.config.html_static_path.append(str(Path(app.srcdir) / "book" / "_static"))
    app.add_css_file("gadus.css")
    _pdf.prepare(app)


def _everything(app: Sphinx, env: BuildEnvironment, *_: set[str]) -> set[str]:
    """Sphinx cannot see a change in the library or the data, so every build runs every page."""
    return env.found_docs


def _notebooks_first(app: Sphinx, env: BuildEnvironment, pages: list[str]) -> None:
    pages.sort(key=lambda page: not str(env.doc2path(page)).endswith(".ipynb"))


def _fill_in_scorecard(app: Sphinx, page: str, source: list[str]) -> None:
    def section(match: re.Match[str]) -> str:
        return _scorecard_pages.SECTIONS[match[1]](_scorecard_pages.gather(_rows_folder(app)))

    source[0] = _PLACEHOLDER.sub(section, source[0])


def _executed(app: Sphinx, page: str) -> Path:
    return Path(app.outdir).parent / "jupyter_execute" / f"{page}.ipynb"


def _add_alt_text(app: Sphinx, tree: nodes.document) -> None:
    """MyST-NB ignores the alt text that an image output carries."""
    if not str(app.env.doc2path(app.env.docname)).endswith(".ipynb"):
        return
    cells = json.loads(_executed(app, app.env.docname).read_text(encoding="utf-8"))["cells"]
    outputs = [output for cell in cells for output in cell.get("outputs", [])]
    figures = [output for output in outputs if "image/png" in output.get("data", {})]
    drawn = [image for image in tree.findall(nodes.image) if "jupyter_execute" in image["uri"]]
    for image, output in zip(drawn, figures, strict=True):
        image["alt"] = output["metadata"].get("image/png", {}).get("alt", "")


def _drop_thebe(app: Sphinx, page: str, template: str, context: dict[str, Any], _: Any) -> None:
    """Jupyter Book adds these scripts twice, which is an error, for a feature that we leave off."""
    context["script_files"][:] = [
        script
        for script in context["script_files"]
        if "thebe" not in f"{script.filename} {script.attributes}"
    ]


def _finish(app: Sphinx, error: Exception | None) -> None:
    if error is not None or app.builder.format != "html":
        return
    site = Path(app.outdir)
    rows = _scorecard_pages.gather(_rows_folder(app))
    rows[COLUMNS].to_csv(site / "scorecard.csv", index=False, float_format="%.10g")
    # The download button points at a page's source, which is committed without outputs.
    for source in (site / "_sources").rglob("*.ipynb"):
        page = source.relative_to(site / "_sources").with_suffix("").as_posix()
        shutil.copyfile(_executed(app, page), source)
