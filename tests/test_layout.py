"""The library's shape: what a chapter loads, and which way the imports point."""

import ast
import graphlib
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest

from gadus.book._scorecard_pages import PAPERS

ROOT = Path(__file__).parents[1]
NOT_FOR_CHAPTERS = ("readers", "assess", "book", "course", "cli", "_output", "models.state_space")


def module_name(path):
    return ".".join(path.relative_to(ROOT / "lib").with_suffix("").parts).removesuffix(".__init__")


MODULES = {module_name(path): path for path in (ROOT / "lib" / "gadus").rglob("*.py")}


def imports(source):
    return [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.ImportFrom)]


def test_what_the_papers_chapters_import_loads_no_tools_and_no_state_space_model():
    lines = {
        ast.unparse(node)
        for paper in PAPERS
        for cell in nbformat.read(ROOT / "book" / f"{paper}.ipynb", 4).cells
        if cell.cell_type == "code"
        for node in imports(cell.source)
        if node.module.startswith("gadus")
    }
    code = "\n".join([*sorted(lines), "import sys; print(*sys.modules)"])
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "gadus.models.adapt" in loaded
    assert not {f"gadus.{name}" for name in NOT_FOR_CHAPTERS} & set(loaded)


def test_no_modules_import_each_other_in_a_circle():
    def named(node):
        for alias in node.names:
            part = f"{node.module}.{alias.name}"
            yield part if part in MODULES else node.module

    graph = {
        name: {target for node in imports(path.read_text("utf-8")) for target in named(node)}
        for name, path in MODULES.items()
    }
    graphlib.TopologicalSorter(graph).prepare()


def test_a_misspelt_model_is_an_import_error():
    with pytest.raises(ImportError):
        from gadus.models import StateSpaces  # noqa: F401
