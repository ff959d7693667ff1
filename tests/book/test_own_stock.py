"""After Run All, any cell of own_stock can be run again, and a user's files survive."""

import os
from contextlib import contextmanager

import nbformat
from nbclient import NotebookClient
from tests.book.conftest import ROOT

FOLDER_UNSET = 'my_folder = ""'


@contextmanager
def after_run_all(tmp_path, my_folder=""):
    """Yield the code cells, and a function that runs one of them again in the same kernel."""
    notebook = nbformat.read(ROOT / "book" / "own_stock.ipynb", 4)
    cells = notebook.cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    (setting,) = (cell for cell in cells if FOLDER_UNSET in cell.source)
    setting.source = setting.source.replace(FOLDER_UNSET, f"my_folder = {my_folder!r}")
    (tmp_path / "temporary").mkdir()
    variables = os.environ | {"TMPDIR": str(tmp_path / "temporary")}
    client = NotebookClient(notebook, timeout=600)

    def run(cell):
        client.execute_cell(cell, cells.index(cell))

    with client.setup_kernel(cwd=tmp_path, env=variables):
        for cell in cells:
            run(cell)
        yield cells, run


def results(cell):
    """The tables, sentences and figures that a cell shows."""
    return [output["data"] for output in cell.outputs if "data" in output]


def test_every_cell_runs_again_with_the_same_results_and_keeps_a_users_files(tmp_path):
    with after_run_all(tmp_path) as (cells, run):
        first = {cell.id: results(cell) for cell in cells}
        (folder,) = tmp_path.glob("temporary/gadus-*")
        mine = [folder / "notes.txt", folder / "results" / "notes.txt"]
        for path in [*mine, folder / "results" / "advice.csv"]:
            with path.open("a") as file:
                file.write("\n" if path.suffix == ".csv" else "mine")
        edited = (folder / "results" / "advice.csv").read_bytes()

        # Backwards, each cell follows all the later ones. Forwards, it follows all the earlier.
        for cell in [*reversed(cells), *cells]:
            run(cell)
            assert results(cell) == first[cell.id], cell.source

    # The kernel has stopped, which must not remove the folder either.
    assert list(tmp_path.glob("temporary/gadus-*")) == [folder]
    assert [path.read_text() for path in mine] == ["mine", "mine"]
    assert (folder / "results" / "replaced" / "advice.csv").read_bytes() == edited


def test_a_users_file_is_used_and_not_overwritten_by_the_example_of_the_same_name(tmp_path):
    folder = tmp_path / "my stock"
    with after_run_all(tmp_path, folder.name) as (cells, run):
        survey = folder / "survey.csv"
        survey.write_text(survey.read_text().replace("1970;1,19;", "1970;7,77;"))
        (folder / "weights.tsv").write_text("mine")
        (folder / "cod.xlsx").write_text("mine")
        before = {path: path.read_bytes() for path in folder.glob("*.*")}

        (reading,) = (cell for cell in cells if "gadus read survey.csv" in cell.source)
        for cell in cells[: cells.index(reading) + 1]:
            run(cell)

    assert len(before) == 3 and {path: path.read_bytes() for path in before} == before
    assert "1970,7.77," in "".join(output["text"] for output in reading.outputs)
