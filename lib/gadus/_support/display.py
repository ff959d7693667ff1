"""Data objects as HTML, for JupyterLab."""

import html
from collections.abc import Mapping

import pandas as pd


def tables_html(title: str, tables: Mapping[str, pd.DataFrame], most_rows: int = 60) -> str:
    """A title and folded tables, the first of them open. All names stay text."""
    parts = [f"<p><strong>{html.escape(title)}</strong></p>"]
    for position, (name, table) in enumerate(tables.items()):
        body = table.to_html(na_rep="", float_format=_plain, max_rows=most_rows, border=0)
        parts.append(
            f"<details{' open' * (position == 0)}><summary>{html.escape(name)}</summary>"
            f'<div style="overflow-x: auto">{body}</div></details>'
        )
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _plain(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
