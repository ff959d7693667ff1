"""Tables as Markdown, which reads the same in a notebook, on the site and in the PDF."""

from collections.abc import Hashable, Mapping

import numpy as np
import pandas as pd

from gadus._support.numbers import rounded

Formats = str | Mapping[Hashable, str]

# With these formats, a large number is written in full.
_DIGITS = {".3g": 3, ".4g": 4}


def cell(value: object, spec: str = ".3g") -> str:
    """One value as text. The format "p" is for p-values."""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if not isinstance(value, int | float | np.number):
        return "" if value is None else str(value).replace("|", r"\|").replace("<", r"\<")
    value = float(value)
    if np.isnan(value):
        return ""
    if spec == "p":
        return r"\<0.001" if value < 0.001 else f"{value:.3f}"
    text = rounded(value, _DIGITS[spec]) if spec in _DIGITS else format(value, spec)
    return text.replace("-", "−")


def markdown_table(table: pd.DataFrame | pd.Series, formats: Formats = ".3g") -> str:
    """A table with its row labels. `formats` is one format, or one for each column named."""
    table = pd.DataFrame(table)
    depth = table.index.nlevels
    header = [cell(str(name or "")) for name in table.index.names]
    header += [cell(str(name)) for name in table.columns]
    words = [
        table[name].map(lambda v: isinstance(v, str) and v[:1].isalpha()).any() for name in table
    ]
    rows = [header, [":--"] * depth + [":--" if text else "--:" for text in words]]
    specs = [formats if isinstance(formats, str) else formats.get(name, ".3g") for name in table]
    for label, *values in table.itertuples():
        labels = [cell(str(part)) for part in (label if depth > 1 else [label])]
        rows.append(labels + [cell(*pair) for pair in zip(values, specs, strict=True)])
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)
