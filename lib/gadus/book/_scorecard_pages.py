"""The parts of the front page and the scorecard page that are written from the chapters' rows."""

from collections.abc import Callable
from pathlib import Path

import pandas as pd
from sphinx.errors import SphinxError

from gadus._markdown import markdown_table
from gadus.scorecard import readable, tally

#: Each paper's key (its chapter and its data folder have that name) and title, in reading order.
PAPERS = {
    "production_2j3kl": "2J3KL surplus production",
    "adapt_4x": "4X ADAPT",
    "northern_cod": "Northern cod Δm tests",
    "odoffna_3ps": "3Ps ODOFFNA",
    "seals_4vsw": "4VsW grey seals",
}


def gather(folder: Path) -> pd.DataFrame:
    """The rows that the chapters left in this build."""
    if absent := [paper for paper in PAPERS if not (folder / f"{paper}.csv").exists()]:
        raise SphinxError(f"No scorecard came from {absent}: those chapters did not finish.")
    parts = [pd.read_csv(folder / f"{paper}.csv", dtype={"printed": str}) for paper in PAPERS]
    return pd.concat(parts, ignore_index=True).fillna({"note": ""})


def _counts(rows: pd.DataFrame, kind: str) -> str:
    counts = tally(rows[rows["kind"] == kind], ["paper"]).rename(index=PAPERS)
    counts.loc["All"] = counts.sum()
    return markdown_table(counts.rename_axis(kind.capitalize()), ",.0f")


def _headlines(rows: pd.DataFrame) -> str:
    return (
        f"This build's scorecard has {len(rows):,} rows, each a published number or conclusion. "
        f"These are its verdicts on the papers' main claims:\n\n{_counts(rows, 'headline claims')}"
    )


def _others(rows: pd.DataFrame) -> str:
    return f"{_counts(rows, 'other claims')}\n\n{_counts(rows, 'table cells')}"


def _with_footnotes(rows: pd.DataFrame) -> str:
    """A table whose notes, often shared by many rows, stand once below it."""
    table = readable(rows)
    numbers = {note: str(i) for i, note in enumerate(filter(None, table["Note"].unique()), 1)}
    table["Verdict"] += (" (" + table.pop("Note").map(numbers).astype("string") + ")").fillna("")
    notes = "\n".join(f"{number}. {note}" for note, number in numbers.items())
    return f"{markdown_table(table)}\n\n{notes}\n"


def _every_row(rows: pd.DataFrame) -> str:
    parts = []
    for paper, title in PAPERS.items():
        own = rows[rows["paper"] == paper]
        parts.append(f"## {title}\n\nFrom [the chapter]({paper}.ipynb).")
        for kind in ("headline claims", "other claims"):
            parts.append(f"**{kind.capitalize()}**\n\n{_with_footnotes(own[own['kind'] == kind])}")
        cells = own[own["kind"] == "table cells"]
        if len(cells):
            counts = tally(cells, ["source"]).rename_axis("Source")
            parts.append(f"**Table cells**\n\n{markdown_table(counts, ',.0f')}")
        for source, table in cells.groupby("source", sort=False):
            folded = f":::{{dropdown}} {source}: every cell\n{_with_footnotes(table)}\n:::"
            parts.append(f"::::{{only}} html\n{folded}\n::::")
    return "\n\n".join(parts)


SECTIONS: dict[str, Callable[[pd.DataFrame], str]] = {
    "headlines": _headlines,
    "others": _others,
    "rows": _every_row,
}
