"""What must fail the build, and what must never go stale, tried on a book of one notebook."""

import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_notebook
from tests.book.conftest import LEAVE_ROWS, ROOT

CHAPTER = f"value = float(open('value.txt').read()){LEAVE_ROWS}"


@pytest.fixture
def book(tmp_path):
    shutil.copy(ROOT / "_config.yml", tmp_path)
    shutil.copytree(ROOT / "book" / "_static", tmp_path / "book" / "_static")
    (tmp_path / "_toc.yml").write_text("format: jb-book\nroot: index\nchapters:\n- file: one\n")
    (tmp_path / "index.md").write_text("# Front\n\n<!-- scorecard: counts -->\n")
    (tmp_path / "value.txt").write_text("1.25")
    cells = [nbformat.v4.new_markdown_cell("# One"), new_code_cell(CHAPTER)]
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    nbformat.write(
        new_notebook(cells=cells, metadata={"kernelspec": kernel}), tmp_path / "one.ipynb"
    )
    return tmp_path


def build(book):
    program = shutil.which("jupyter-book", path=Path(sys.executable).parent)
    return subprocess.run(
        [program, "build", book, "-n", "-W", "--keep-going"], capture_output=True, text=True
    )


def test_a_changed_input_is_never_stale_and_a_failed_cell_fails_every_time(book):
    scorecard = book / "_build" / "html" / "scorecard.csv"
    for value in ("1.25", "1.375"):
        (book / "value.txt").write_text(value)
        result = build(book)
        assert result.returncode == 0, result.stdout + result.stderr
        assert value in scorecard.read_text()
    (book / "value.txt").write_text("not a number")
    assert build(book).returncode != 0 and build(book).returncode != 0
    assert not scorecard.exists()


def test_a_broken_link_fails(book):
    (book / "index.md").write_text("# Front\n\n[gone](gone.md)\n")
    result = build(book)
    assert result.returncode != 0 and "gone.md" in result.stdout + result.stderr


def test_audit_cells_make_a_page_of_their_own_which_must_be_listed(book):
    notebook = nbformat.read(book / "one.ipynb", 4)
    audit = {"tags": ["audit"]}
    notebook.cells.append(nbformat.v4.new_markdown_cell("# The report", metadata=audit))
    notebook.cells.append(new_code_cell("value * 1001", metadata=audit))
    nbformat.write(notebook, book / "one.ipynb")
    result = build(book)
    assert result.returncode != 0 and "must list one_report.md" in result.stdout + result.stderr

    (book / "one_report.md").write_text("# A placeholder\n")
    with (book / "_toc.yml").open("a") as contents:
        contents.write("- file: one_report\n")
    result = build(book)
    assert result.returncode == 0, result.stdout + result.stderr
    lesson, report, download = (
        (book / "_build" / "html" / name).read_text("utf-8")
        for name in ("one.html", "one_report.html", "_sources/one.ipynb")
    )
    assert "1251.25" in report and "1251.25" in download and "1251.25" not in lesson
    assert "_sources/one.ipynb" in report and "A placeholder" not in report
