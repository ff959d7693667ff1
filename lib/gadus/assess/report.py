"""Writing an assessment's tables, summary and self-contained report."""

import base64
import json
from argparse import Namespace
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from gadus import plots
from gadus._markdown import cell
from gadus._tables import span
from gadus.assess import analysis
from gadus.assess.analysis import Assessment
from gadus.assess.cautions import cautions
from gadus.readers import Table, to_csv


def write(result: Assessment, options: Namespace, folder: Path) -> None:
    """Write every output file. A fit that failed gets no tables of estimates."""
    summary = _summary(result, options)
    text = json.dumps(summary, indent=2, allow_nan=False)
    (folder / "summary.json").write_text(text + "\n", encoding="utf-8")
    for name in ("numbers", "fishing_mortality") if result.fit.converged else ():
        table = Table(getattr(result.fit, name), name, result.inputs.stock.plus_group)
        (folder / f"{name}.csv").write_text(to_csv(table), encoding="utf-8")
    pages = jinja2.Environment(
        loader=jinja2.PackageLoader("gadus.assess", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    pages.filters["number"] = cell
    page = pages.get_template("report.html").render(
        result=result, summary=summary, figures=_figures(result), analysis=analysis
    )
    (folder / "report.html").write_text(page, encoding="utf-8", errors="backslashreplace")


def _summary(result: Assessment, options: Namespace) -> dict[str, Any]:
    fit, stock, model = result.fit, result.inputs.stock, result.inputs.model
    settings = {
        "catch": options.catch,
        "survey": options.survey,
        "m": options.m,
        "weights": options.weights,
        "maturity": options.maturity,
        "years": span(stock.years),
        "ages": span(stock.ages),
        "plus_group": stock.plus_group,
        "timing": {survey.name: survey.timing for survey in stock.surveys},
        "oldest_f": span(model.oldest_f_ages or ()),
        "catch_equation": model.catch_equation,
        "errors": model.errors,
        "zeros": model.zeros,
        "zero_catch": model.zero_catch,
        "retro": options.retro,
        "bootstrap": options.bootstrap,
        "seed": options.seed,
    }
    summary = {
        "gadus_version": version("gadus"),
        "converged": fit.converged,
        "message": fit.convergence.message,
        "log_likelihood": fit.log_likelihood if fit.converged else None,
        "observations": fit.observations,
        "parameters": len(fit.estimates),
        "settings": settings,
        "survivors": fit.survivors.to_dict() if fit.converged else None,
        "mohn_rho": result.retrospective and result.retrospective.mohn_rho.to_dict(),
        "year_effects_p": result.year_effects and result.year_effects.p_value,
        "non_additivity_p": result.non_additivity and result.non_additivity.p_value,
        "f01": result.advice and result.advice.fishery.f01,
        "bootstrap_failures": result.replicates and result.replicates.failures,
        "warnings": cautions(result),
        "notes": [*result.inputs.notes, *fit.notes],
    }
    return _plain(summary)


def _plain(value: Any) -> Any:
    """The same value in JSON's own types, with null for a number that is not finite."""
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return float(value) if np.isfinite(value) else None
    return str(value) if isinstance(value, Path) else value


def _figures(result: Assessment) -> dict[str, Any]:
    """PNG images as text. Surveys' names stay out of them, since a font may lack their letters."""
    fit, stock = result.fit, result.inputs.stock
    figures: dict[str, Any] = {
        "catch": _bubbles(stock.catch / stock.catch.mean()),
        "surveys": {},
        "residuals": {},
    }
    for survey in stock.surveys:
        figures["surveys"][survey.name] = _bubbles(survey.index / survey.index.mean())
    if result.history is None:
        return figures

    for name, residuals in fit.residuals.groupby("source", sort=False):
        figures["residuals"][name] = _bubbles(residuals.droplevel("source").unstack())
    figure, axes = plots.panels((result.history.shape[1] + 1) // 2, 2)
    for ax, (name, column) in zip(axes, result.history.items(), strict=False):
        if result.interval:
            plots.band(ax, result.interval[0][name], result.interval[1][name])
        plots.lines(ax, column, title=str(name).capitalize())
    for ax in axes[result.history.shape[1] :]:
        ax.remove()
    figures["history"] = _encoded(figure)

    if result.retrospective:
        figure, axes = plots.panels(1, 3)
        for ax, name in zip(axes, fit.history, strict=True):
            plots.retrospective_lines(ax, result.retrospective, name, title=name.capitalize())
        figures["retrospective"] = _encoded(figure)
    if result.advice:
        figure, ax = plots.panels()
        rates = np.linspace(0, max(1, 1.2 * result.advice.recent_f), 100)
        curve = pd.Series(result.advice.fishery.yield_per_recruit(rates), rates)
        plots.lines(ax, curve, xlabel="F", ylabel="Yield per recruit")
        figures["yield"] = _encoded(figure)
    return figures


def _bubbles(table: pd.DataFrame) -> str:
    figure, ax = plots.panels(height=min(1 + 0.22 * table.shape[1], 6))
    plots.bubbles(ax, table)
    return _encoded(figure)


def _encoded(figure: Figure) -> str:
    return "data:image/png;base64," + base64.b64encode(plots.to_png(figure)).decode()
