"""The first promise: notebooks that students took from a release still run on this library."""

import nbformat
import pytest
from tests.compat.conftest import RELEASES, from_history, run_and_mark

from gadus.cli import main

NOTEBOOKS = [(commit, name) for commit, names in RELEASES.items() for name in names.split()]


def released(commit, name):
    return from_history("show", f"{commit}:book/{name}.ipynb")


@pytest.mark.parametrize(("commit", "name"), NOTEBOOKS)
def test_every_cell_but_the_closing_check_runs(commit, name, tmp_path):
    notebook = nbformat.reads(released(commit, name).decode(), 4)
    if "card.check()" in notebook.cells[-1].source:
        notebook.cells.pop()
    run_and_mark(notebook, tmp_path)


@pytest.mark.parametrize("commit", RELEASES)
def test_exporting_into_a_released_folder_neither_overwrites_nor_duplicates(
    commit, tmp_path, capsys
):
    before = {f"{name}.ipynb": released(commit, name) for name in RELEASES[commit].split()}
    for name, content in before.items():
        (tmp_path / name).write_bytes(content)
    assert main(["notebooks", str(tmp_path), "--student"]) == 0
    assert {name: (tmp_path / name).read_bytes() for name in before} == before
    newer = capsys.readouterr().err.partition("newer versions")[2]
    assert all(name in newer for name in before)
    added = {path.name for path in tmp_path.glob("*.ipynb")} - set(before)
    assert "00_start_here.ipynb" in added
    assert not [new for new in added for old in before if old in new]
