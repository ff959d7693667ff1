"""The built site, in a real browser."""

import json
import re
from pathlib import Path
from urllib.parse import unquote, urlparse

import numpy as np
import pandas as pd
import pytest

BOOK = Path(__file__).parents[2] / "book"
PAGES = sorted(path.stem for path in BOOK.iterdir() if path.suffix in (".md", ".ipynb"))
NOTEBOOKS = sorted(path.stem for path in BOOK.glob("*.ipynb"))


@pytest.mark.parametrize("name", PAGES)
def test_a_page_is_whole_and_self_contained(page, address, site, name):
    page.set_viewport_size({"width": 400, "height": 800})
    page.goto(f"{address}/book/{name}.html", wait_until="networkidle")
    if formulas := page.locator(".math").count():
        page.wait_for_function(
            f"document.querySelectorAll('.math mjx-container').length == {formulas}"
        )
    page.evaluate("document.querySelectorAll('article details').forEach(d => d.open = true)")

    assert page.locator("mjx-merror, mjx-mtext[style*='red']").count() == 0
    assert page.locator(".stderr, .traceback").count() == 0
    images = page.eval_on_selector_all(
        "article img", "all => all.map(i => [i.naturalWidth, i.alt])"
    )
    assert all(width > 0 and " " in alt for width, alt in images)
    assert page.evaluate("document.documentElement.scrollWidth") <= 400
    prose = "\n".join(page.locator("article p").all_inner_texts())
    assert not re.search(r"\bnan\b|\$|\*\*|np\.float", prose)
    for link in map(urlparse, page.eval_on_selector_all("a[href]", "all => all.map(a => a.href)")):
        if link.hostname == "127.0.0.1":
            target = (site / unquote(link.path[1:])).read_bytes()
            assert not link.fragment or f'id="{unquote(link.fragment)}"'.encode() in target, link
    assert page.problems == []


def test_the_front_door_leads_to_what_the_book_found(page, address):
    page.goto(f"{address}/index.html")
    page.wait_for_url("**/book/index.html")
    assert "Headline claims" in page.inner_text("article")


def test_search_finds_odoffna(page, address):
    page.goto(f"{address}/search.html?q=ODOFFNA")
    page.wait_for_selector("#search-results a[href*='odoffna_3ps']")
    assert page.problems == []


def test_solutions_are_folded_until_clicked(page, address):
    page.goto(f"{address}/book/primer.html")
    solution = page.locator(".tag_solution").first
    assert not solution.locator(".cell_output").is_visible()
    solution.locator("summary").click()
    assert solution.locator(".cell_output").is_visible()


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_the_download_button_gives_the_executed_notebook(site, name):
    assert f"_sources/book/{name}.ipynb" in (site / f"book/{name}.html").read_text(encoding="utf-8")
    notebook = json.loads((site / f"_sources/book/{name}.ipynb").read_text(encoding="utf-8"))
    assert all(cell["execution_count"] for cell in notebook["cells"] if cell["cell_type"] == "code")


def test_the_scorecard_file_is_consistent(site):
    rows = pd.read_csv(site / "scorecard.csv")
    assert (
        ",".join(rows) == "paper,source,quantity,published,replicated,tolerance,data,verdict,note"
    )
    assert not rows.duplicated(["paper", "source", "quantity"]).any()
    recorded = {p.parent.name: len(pd.read_csv(p)) for p in BOOK.parent.glob("data/*/verdicts.csv")}
    assert rows["paper"].value_counts().to_dict() == recorded
    assert rows["replicated"].isna().equals(rows["verdict"] == "not testable")
    within = (rows["published"] - rows["replicated"]).abs() <= rows["tolerance"] * (1 + 1e-6)
    np.testing.assert_array_equal(within, rows["verdict"].isin(["exact", "close"]))
    assert rows.loc[~within, "note"].notna().all()
