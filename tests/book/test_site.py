"""The built site, in a real browser."""

import json
import pkgutil
import re
from importlib import import_module
from pathlib import Path
from urllib.parse import unquote, urlparse

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from tests.book.conftest import CHAPTERS

import gadus
from gadus.book._scorecard_pages import PAPERS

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
    assert not re.search(r"(?<!np\.)\bnan\b|\$|\*\*|np\.float", prose)
    for link in map(urlparse, page.eval_on_selector_all("a[href]", "all => all.map(a => a.href)")):
        if link.hostname == "127.0.0.1":
            target = (site / unquote(link.path[1:])).read_bytes()
            assert not link.fragment or f'id="{unquote(link.fragment)}"'.encode() in target, link
    assert page.problems == []


def test_the_front_door_leads_to_what_the_book_found(page, address):
    page.goto(f"{address}/index.html")
    page.wait_for_url("**/book/index.html")
    assert page.locator("article img").first.bounding_box()["y"] < 600
    assert page.locator("article img[src*='published-against-replicated']").count() == 1


@pytest.mark.parametrize("paper", PAPERS)
def test_a_paper_has_one_verdict_on_the_front_page_the_scorecard_and_its_report(
    page, address, paper
):
    page.goto(f"{address}/book/{paper}_report.html")
    opening = page.locator("article p").first.inner_text()
    verdict = re.fullmatch(r"The paper ((?:\w+ )*replicates?: .+)", opening)[1]
    for name in ("index", "scorecard"):
        page.goto(f"{address}/book/{name}.html")
        assert f"{PAPERS[paper]} {verdict}" in page.inner_text("article")
    page.goto(f"{address}/book/{paper}.html")
    assert page.locator(f"article a[href^='{paper}_report.html']").count()
    assert page.locator("article .tag_audit").count() == 0


@pytest.mark.parametrize("name", CHAPTERS)
def test_a_lesson_fits_in_twenty_screens(page, address, name):
    page.goto(f"{address}/book/{name}.html", wait_until="networkidle")
    # "About" twenty: a machine's fonts move the height by a few per cent.
    assert page.evaluate("document.documentElement.scrollHeight") < 1.05 * 20 * 900


@pytest.mark.parametrize("name", CHAPTERS)
def test_the_keyboard_moves_each_slider_to_another_frame(page, address, name):
    page.goto(f"{address}/book/{name}.html")
    figure, sliders = page.locator("div.sliders + img"), page.locator("div.sliders input").all()
    assert sliders
    for slider in sliders:
        ends = set()
        for key in ("Home", "End"):
            slider.press(key)
            figure.evaluate("image => image.decode()")
            ends.add((figure.get_attribute("src"), slider.get_attribute("aria-valuetext")))
        assert len({frame for frame, _ in ends}) == len({value for _, value in ends}) == 2
    assert page.problems == []


def test_a_slider_shows_the_frame_that_was_drawn_for_its_values(page, address, site):
    page.goto(f"{address}/book/primer.html")
    figure, slider = page.locator("div.sliders + img"), page.locator("div.sliders input").first
    still = figure.evaluate("image => image.src")
    slider.press("ArrowRight")
    moved = figure.evaluate("image => image.src")
    slider.press("ArrowLeft")
    back = figure.evaluate("image => image.src")
    still, moved, back = (
        np.asarray(Image.open(site / urlparse(url).path[1:]).convert("L"), dtype=int)
        for url in (still, moved, back)
    )
    assert np.abs(back - still).max() < 64 < np.abs(moved - still).max()


def test_without_scripts_the_figure_stands_still(browser, site):
    with browser.new_context(java_script_enabled=False, offline=True) as context:
        page = context.new_page()
        page.goto((site / "book" / "primer.html").as_uri())
        assert page.locator("div.sliders + img").is_visible()
        assert page.locator("div.sliders input").count() == 0


def test_verdicts_are_coloured_and_stay_on_a_phones_screen(page, address):
    page.set_viewport_size({"width": 400, "height": 800})
    page.goto(f"{address}/book/scorecard.html")
    cells = page.eval_on_selector_all(
        "section > div > table td.verdict",
        """all => all.map(cell => [cell.innerText.split(" (")[0].trim(),
            getComputedStyle(cell).backgroundColor, cell.getBoundingClientRect().right])""",
    )
    colours = {word: colour for word, colour, _ in cells}
    assert len({colours[word] for word in ("holds", "close", "fails", "not testable")}) == 4
    assert max(right for *_, right in cells) <= 400


def test_every_public_name_has_an_anchor_and_the_index_lists_it_with_the_glossary(site):
    reference, index = (
        (site / name).read_text(encoding="utf-8")
        for name in ("book/reference.html", "genindex.html")
    )
    anchors = {anchor.rpartition(".")[2] for anchor in re.findall(r'id="(gadus[\w.]+)"', reference)}
    for module in pkgutil.walk_packages(gadus.__path__, "gadus."):
        if "._" not in module.name and not module.name.startswith("gadus.book"):
            assert set(getattr(import_module(module.name), "__all__", [])) <= anchors, module.name
    assert "reference.html#gadus.models.Adapt" in index and "glossary.html#term-Cohort" in index
    # Napoleon takes what stands before a colon in an attribute's first line for its type.
    assert not re.search(r'<dt class="field-\w+">Type<', reference)
    assert "_modules/gadus/diagnostics.html#retrospective" in reference


def test_the_site_is_small(site):
    assert sum(path.stat().st_size for path in site.rglob("*") if path.is_file()) < 40e6


def test_search_finds_odoffna(page, address):
    page.goto(f"{address}/search.html?q=ODOFFNA")
    page.wait_for_selector("#search-results a[href*='odoffna_3ps.html']")
    page.wait_for_selector("#search-results a[href*='odoffna_3ps_report.html']")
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
    released = "paper,source,quantity,published,replicated,tolerance,data,verdict,note"
    assert ",".join(rows) == f"{released},claim,headline,robustness"
    assert set(rows["claim"]) == {"number", "conclusion"}
    assert set(rows["headline"].dropna()) == {"yes"}
    assert not rows.duplicated(["paper", "source", "quantity"]).any()
    recorded = {p.parent.name: len(pd.read_csv(p)) for p in BOOK.parent.glob("data/*/verdicts.csv")}
    assert rows["paper"].value_counts().to_dict() == recorded
    assert rows["replicated"].isna().equals(rows["verdict"] == "not testable")
    within = (rows["published"] - rows["replicated"]).abs() <= rows["tolerance"] * (1 + 1e-6)
    np.testing.assert_array_equal(within, rows["verdict"].isin(["exact", "close"]))
    assert rows.loc[~within, "note"].notna().all()
    swamped = rows.query("verdict == 'close' and tolerance > abs(published) / 2")
    assert swamped["robustness"].astype(str).str.startswith("Weak test").all()
