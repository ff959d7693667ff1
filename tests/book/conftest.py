import os
import re
import shutil
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import nbformat
import pytest
from playwright.sync_api import sync_playwright

from gadus.book._scorecard_pages import PAPERS

ROOT = Path(__file__).parents[2]
CHAPTERS = re.findall(r'file: book/(\w+), title: "\d', (ROOT / "_toc.yml").read_text("utf-8"))
#: A cell that leaves a one-row scorecard for each paper, as the chapters do in a build.
LEAVE_ROWS = (
    f"\nPAPERS = {list(PAPERS)}"
    + """
import os, pathlib
header = "paper,source,quantity,kind,data,published,replicated,tolerance,printed,verdict,note"
for paper in PAPERS:
    row = f"{paper},Text,x,headline claims,printed,1,{value},0.5,1,exact,,number,yes,"
    path = pathlib.Path(os.environ["GADUS_BUILD"], f"{paper}.csv")
    path.write_text(f"{header},claim,headline,robustness\\n{row}\\n")
    path.with_suffix(".txt").write_text("it is a test.")
"""
)


def read(name, folder=ROOT / "book"):
    return nbformat.read(folder / f"{name}.ipynb", 4)


def has(cell, tag):
    return tag in cell.metadata.get("tags", [])


def tagged(notebook, tag):
    return [cell for cell in notebook.cells if has(cell, tag)]


def checked(cell):
    return re.findall(r'\bcheck\(\s*"\w+/(\w+)"', cell.source)


def lacking(reason):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


@pytest.fixture(scope="session")
def site():
    folder = ROOT / "_build" / "html"
    if not (folder / "scorecard.csv").exists():
        lacking("the book is not built: run make book")
    return folder


@pytest.fixture(scope="session")
def address(site):
    class Quiet(SimpleHTTPRequestHandler):
        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Quiet, directory=site)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


@pytest.fixture(scope="module")
def browser():
    names = ("chromium", "chromium-browser", "google-chrome")
    program = next(filter(None, map(shutil.which, names)), None) or lacking("no chromium on PATH")
    with sync_playwright() as playwright:
        options = ["--disable-quic", "--disable-gpu"]
        browser = playwright.chromium.launch(executable_path=program, args=options)
        yield browser
        browser.close()


@pytest.fixture(scope="module")
def window(browser):
    """Tests share a window, which is slow to open, and each has a tab of its own."""
    with browser.new_context(viewport={"width": 1300, "height": 900}) as context:
        yield context


@pytest.fixture
def page(window):
    """A browser tab that blocks every outside request, and keeps a list of all that went wrong."""
    page = window.new_page()
    page.problems = []

    def block(route):
        page.problems.append(f"outside request: {route.request.url}")
        route.abort()

    page.route(lambda url: not url.startswith("http://127.0.0.1:"), block)
    page.on("pageerror", lambda error: page.problems.append(f"script error: {error}"))
    page.on("response", lambda r: r.status < 400 or page.problems.append(f"{r.status}: {r.url}"))
    yield page
    page.close()
