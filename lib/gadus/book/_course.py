"""Writing the book's notebooks into a folder, for a lecturer or a student."""

import json
import re
from pathlib import Path
from typing import Any

from gadus._support.paths import ROOT

START = "00_start_here.ipynb"

_WELCOME = """\
# Start here

These are the chapters of *Gadus*, a course in fish stock assessment. Read them in this order.

{order}

The book ends by asking: [fishing, seals or cold water?](conclusion.md)
[Reading a real assessment](other-software.md), [your own stock](own_stock.ipynb) and
[the library](library.ipynb) are for afterwards. Keep the [glossary](glossary.md) and the
[notation](notation.md) to hand.

## How to work through a chapter

- **Run it first.** Choose *Run All Cells* from the *Run* menu, and read while it works. The
  figures, the tables and the sentences that report a result appear only then.
- **A line of grey text is folded code,** which only draws or prints. Click it to look inside.
- **Change an assumption.** They all stand in one cell near the top. Edit it, and run all cells
  again.
- **Do the exercises.** Put your answer in place of the `...`, and `check` tells you whether it is
  right.

The files are yours to edit. `gadus notebooks` never overwrites one, so to get a fresh copy of a
chapter, rename yours and run that command again.
"""


def write_notebooks(folder: Path, student: bool = False) -> tuple[list[str], list[str]]:
    """Write the notebooks and the pages that they link to: (files written, files left alone).

    A `student` gets no solutions and no reports. A file that already exists is never touched,
    since it may hold someone's work. For the same reason the files never change their names.
    """
    links = {name: f"[{title}]({name})" for name, title in _chapters().items()}
    notebooks = {
        path.name: json.loads(path.read_text(encoding="utf-8"))
        for path in sorted((ROOT / "book").glob("*.ipynb"))
    }
    left_out = {"solution", "audit"} if student else set()
    for notebook in notebooks.values():
        notebook["cells"] = [
            cell for cell in notebook["cells"] if not left_out & {*cell["metadata"].get("tags", [])}
        ]
    order = list(links)
    for place, name in enumerate(order):
        where = f"Chapter {place + 1} of {len(order)}. [Contents]({START})."
        if place + 1 < len(order):
            where += f" Next: {links[order[place + 1]]}."
        notebooks[name]["cells"].insert(0, _text_cell(where))
    welcome = _WELCOME.format(order="\n".join(f"{i}. {links[n]}" for i, n in enumerate(order, 1)))
    notebooks[START] = notebooks[order[0]] | {"cells": [_text_cell(welcome)]}

    files = {
        name: json.dumps(notebook, indent=1, ensure_ascii=False) + "\n"
        for name, notebook in sorted(notebooks.items())
    }
    while linked := set(re.findall(r"\]\(([\w-]+\.md)", "".join(files.values()))) - set(files):
        files |= {name: _page(name) for name in sorted(linked)}

    folder.mkdir(parents=True, exist_ok=True)
    written, kept = [], []
    for name, text in files.items():
        try:
            with (folder / name).open("x", encoding="utf-8") as file:
                file.write(text)
            written.append(name)
        except FileExistsError:
            kept.append(name)
    return written, kept


def _chapters() -> dict[str, str]:
    """The numbered entries of the table of contents. A plain install has no YAML parser."""
    contents = (ROOT / "_toc.yml").read_text(encoding="utf-8")
    entries = re.findall(r'file: book/(\w+), title: "\d+\. (.+)"', contents)
    return {f"{name}.ipynb": title for name, title in entries}


def _text_cell(text: str) -> dict[str, Any]:
    return {"cell_type": "markdown", "id": "reading-order", "metadata": {}, "source": [text]}


def _page(name: str) -> str:
    """A page as plain Markdown, without the parts that only the book's build understands."""

    def read(path: str) -> str:
        return (ROOT / "book" / path).read_text(encoding="utf-8")

    text = re.sub(r"```\{include\} (\S+)[^`]*```", lambda found: "#" + read(found[1]), read(name))
    text = re.sub(r"```\{eval-rst\}\n\.\. automodule:: (\S+)[^`]*```", r"Run `help(\1)`.", text)
    text = re.sub(r"```\{eval-rst\}[^`]*```", "Run `help(fit)`.", text)
    return text.replace("{.glossary}\n", "")
