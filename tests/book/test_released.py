"""The first promise: notebooks that students took from a release still run on this library."""

import re
import subprocess
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient
from tests.book.conftest import lacking

from gadus.cli import main

#: The commit of each release, and its notebooks.
RELEASES = {
    "21b9a96": "seals_4vsw adapt_4x northern_cod odoffna_3ps production_2j3kl synthesis primer "
    "own_stock library",
    "7357b65": "seals_4vsw adapt_4x northern_cod odoffna_3ps production_2j3kl synthesis primer "
    "state_space own_stock library",
}
NOTEBOOKS = [(commit, name) for commit, names in RELEASES.items() for name in names.split()]


def released(commit, name):
    command = ["git", "show", f"{commit}:book/{name}.ipynb"]
    result = subprocess.run(command, cwd=Path(__file__).parent, capture_output=True)
    if result.returncode:
        lacking(f"the git history lacks the release {commit}: fetch all of it")
    return result.stdout


@pytest.mark.parametrize(("commit", "name"), NOTEBOOKS)
def test_every_cell_but_the_closing_check_runs(commit, name, tmp_path):
    notebook = nbformat.reads(released(commit, name).decode(), 4)
    if "card.check()" in notebook.cells[-1].source:
        notebook.cells.pop()
    executed = NotebookClient(notebook, timeout=900).execute(cwd=tmp_path)
    assert all(cell.execution_count for cell in executed.cells if cell.cell_type == "code")
    for cell in executed.cells:
        if "solution" in cell.metadata.get("tags", []):
            marked = re.findall(r'\bcheck\(\s*"\w+/', cell.source)
            assert str(cell.outputs).count("**Right.**") == len(marked), cell.source


@pytest.mark.parametrize("commit", RELEASES)
def test_exporting_into_a_released_folder_neither_overwrites_nor_duplicates(commit, tmp_path):
    before = {f"{name}.ipynb": released(commit, name) for name in RELEASES[commit].split()}
    for name, content in before.items():
        (tmp_path / name).write_bytes(content)
    assert main(["notebooks", str(tmp_path), "--student"]) == 0
    assert {name: (tmp_path / name).read_bytes() for name in before} == before
    added = {path.name for path in tmp_path.glob("*.ipynb")} - set(before)
    assert "00_start_here.ipynb" in added
    assert not [new for new in added for old in before if old in new]
