"""Showing figures, tables and sliders in a notebook. Needs the `book` extra."""

import inspect
import os
from collections.abc import Callable

import pandas as pd
from IPython.display import Image, Markdown, display
from matplotlib.figure import Figure

from gadus._markdown import Formats, markdown_table
from gadus.plots import to_png

__all__ = ["explore", "show_figure", "show_table"]


def show_figure(figure: Figure, caption: str, alt: str, stamp: str | None = None) -> None:
    """Show a figure with its caption, alt text and, for data that are not the paper's, a stamp."""
    display(Image(to_png(figure, stamp), alt=alt), _caption(caption))


def show_table(
    table: pd.DataFrame | pd.Series, formats: Formats = ".3g", caption: str = ""
) -> None:
    """Show a table. `formats` is one number format, or one a column; "p" suits p-values."""
    if caption:
        display(_caption(caption))
    display(Markdown(markdown_table(table, formats)))


def explore(
    draw: Callable[..., Figure],
    caption: str,
    alt: str,
    stamp: str | None = None,
    **ranges: tuple[float, float, float],
) -> None:
    """Redraw a figure as its sliders move. Each range is (lowest, highest, step).

    The sliders start at `draw`'s default arguments. The built book shows that still figure.
    """
    if "GADUS_BUILD" in os.environ:
        show_figure(draw(), f"{caption} In JupyterLab this figure has sliders.", alt, stamp)
        return
    import ipywidgets

    defaults, sliders = inspect.signature(draw).parameters, {}
    for name, (low, high, step) in ranges.items():
        slider = ipywidgets.IntSlider if isinstance(step, int) else ipywidgets.FloatSlider
        sliders[name] = slider(
            defaults[name].default,
            min=low,
            max=high,
            step=step,
            description=name.replace("_", " "),
            continuous_update=False,
            style={"description_width": "12em"},
            layout={"width": "32em"},
        )
    output = ipywidgets.interactive_output(
        lambda **values: show_figure(draw(**values), caption, alt, stamp), sliders
    )
    display(ipywidgets.VBox([*sliders.values(), output]))


def _caption(text: str) -> Markdown:
    return Markdown(f"*{' '.join(text.split())}*")
