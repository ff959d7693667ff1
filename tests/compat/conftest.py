import re
import subprocess

from nbclient import NotebookClient
from tests.book.conftest import ROOT, lacking

#: The commit of each release, and its notebooks.
RELEASES = {
    "21b9a96": "seals_4vsw adapt_4x northern_cod odoffna_3ps production_2j3kl synthesis primer "
    "own_stock library",
    "7357b65": "seals_4vsw adapt_4x northern_cod odoffna_3ps production_2j3kl synthesis primer "
    "state_space own_stock library",
}


def from_history(*arguments):
    """What a git command prints about a release."""
    result = subprocess.run(["git", *arguments], cwd=ROOT, capture_output=True)
    if result.returncode:
        lacking(f"git {' '.join(arguments)} failed: fetch all of the history")
    return result.stdout


def has(cell, tag):
    return tag in cell.metadata.get("tags", [])


def run_and_mark(notebook, folder):
    """Run every cell as a student would, and check that each solution is marked right."""
    NotebookClient(notebook, timeout=900).execute(cwd=folder)
    assert all(cell.execution_count for cell in notebook.cells if cell.cell_type == "code")
    for cell in notebook.cells:
        if has(cell, "solution"):
            marked = re.findall(r'\bcheck\(\s*"\w+/', cell.source)
            assert str(cell.outputs).count("**Right.**") == len(marked), cell.source
