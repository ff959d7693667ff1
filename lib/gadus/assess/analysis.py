"""Fitting a user's stock, running the checks, and working out the advice."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np
import pandas as pd
from scipy.special import ndtri

from gadus.advice import Fishery
from gadus.assess.inputs import Inputs
from gadus.diagnostics import Retrospective, bootstrap, retrospective, varied_starts
from gadus.errors import ConvergenceWarning, InputError
from gadus.fitting import Fit, Tables
from gadus.inference import TestResult, delta_method, likelihood_ratio_test
from gadus.resampling import Refits
from gadus.tukey import TukeyResult, log_table, tukey_test

STARTS = 20
RECENT_YEARS = 3
RECRUITMENT_YEARS = 10
PROJECTED_YEARS = 3

T = TypeVar("T")


@dataclass(frozen=True)
class Advice:
    """Reference points and projections."""

    fishery: Fishery
    recent_f: float
    #: Catch and biomass, by fishing rate and year.
    projection: pd.DataFrame


@dataclass
class Assessment:
    """A fit and its checks. A check that was not run is None, and `skipped` says why."""

    inputs: Inputs
    fit: Fit
    starts: Refits
    history: pd.DataFrame | None = None
    interval: tuple[pd.DataFrame, pd.DataFrame] | None = None
    replicates: Refits | None = None
    retrospective: Retrospective | None = None
    year_effects: TestResult | None = None
    non_additivity: TukeyResult | None = None
    advice: Advice | None = None
    skipped: dict[str, str] = field(default_factory=dict)


def analyse(inputs: Inputs, peels: int, replicates: int, seed: int) -> Assessment:
    """Fit, and if that converges, check the fit in every way that the data allow."""
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):  # all are reported
        fit = inputs.model.fit(inputs.stock)
        starts = varied_starts(fit, STARTS, seed, spread=1.0)
        best = starts.log_likelihood.max()
        if best > fit.log_likelihood + 0.01 or (not fit.converged and pd.notna(best)):
            start = starts.estimates.loc[starts.log_likelihood.idxmax()]
            fit = inputs.model.fit(inputs.stock, start)
        result = Assessment(inputs, fit, starts)
        if fit.converged:
            _check(result, peels, replicates, seed)
    return result


def _check(result: Assessment, peels: int, replicates: int, seed: int) -> None:
    fit, inputs = result.fit, result.inputs

    def attempt(name: str, check: Callable[[], T]) -> T | None:
        try:
            return check()
        except InputError as error:
            result.skipped[name] = str(error)
            return None

    result.history = _history(fit.tables, inputs)
    if replicates:
        result.replicates = bootstrap(fit, replicates, seed)
    result.interval = attempt("intervals", lambda: _interval(result))
    if peels:
        result.retrospective = attempt(
            "retrospective", lambda: retrospective(inputs.model, inputs.stock, peels)
        )
    result.year_effects = attempt("test for year effects", lambda: _year_effects(result))
    free_f = fit.fishing_mortality.iloc[:, : -1 - inputs.stock.plus_group]
    result.non_additivity = attempt(
        "test for non-additivity", lambda: tukey_test(log_table(free_f))
    )
    if inputs.weights is not None:
        weights = inputs.weights
        result.advice = attempt("projection", lambda: _advice(fit, inputs, weights))


def _history(tables: Tables, inputs: Inputs) -> pd.DataFrame:
    """The fit's history, with biomass over the ages that are estimated in the last year."""
    history = tables.history.copy()
    if inputs.weights is not None:
        biomass = (tables.numbers * inputs.weights).loc[:, tables.numbers.iloc[-1].notna()]
        history["biomass"] = biomass.sum(axis=1)
        if inputs.maturity is not None:
            history["spawning biomass"] = (biomass * inputs.maturity).sum(axis=1)
    return history


def _interval(result: Assessment) -> tuple[pd.DataFrame, pd.DataFrame]:
    """90% intervals: bootstrap percentiles, or else the delta method on the log scale."""
    history = result.history
    assert history is not None
    if result.replicates is None:
        logs = delta_method(result.fit, lambda tables: log_table(_history(tables, result.inputs)))
        margin = ndtri(0.95) * logs.standard_error.clip(upper=100)
        return history * np.exp(-margin), history * np.exp(margin)
    draws = result.replicates.evaluate(
        lambda tables: pd.Series(_history(tables, result.inputs).to_numpy().ravel())
    )
    low, high = np.quantile(draws, [0.05, 0.95], axis=0).reshape(2, *history.shape)
    return 0 * history + low, 0 * history + high


def _year_effects(result: Assessment) -> TestResult:
    model, stock = result.inputs.model, result.inputs.stock
    independent = replace(model, errors="independent").fit(stock, result.fit.estimates)
    correlated = replace(model, errors="correlated").fit(stock, independent.estimates)
    return likelihood_ratio_test(independent, correlated)


def _advice(fit: Fit, inputs: Inputs, weights: pd.DataFrame) -> Advice:
    def recent(table: pd.DataFrame) -> pd.Series:
        return table.apply(lambda column: column.dropna().tail(RECENT_YEARS).mean())

    recent_f = float(fit.history["fishing mortality"].tail(RECENT_YEARS).mean())
    weight = recent(weights)
    fishery = Fishery(
        recent(fit.fishing_mortality) / recent_f,
        weight,
        recent(fit.natural_mortality),
        inputs.stock.plus_group,
    )
    typical = np.exp(np.log(fit.numbers).apply(lambda c: c.dropna().tail(RECRUITMENT_YEARS).mean()))
    first = fit.survivors.reindex(typical.index).fillna(typical)
    rows = {}
    for name, f in {"F0.1": fishery.f01, "Recent F": recent_f}.items():
        numbers = first
        for ahead in range(1, PROJECTED_YEARS + 1) if np.isfinite(f) else ():
            outcome = fishery.project(numbers, typical.iloc[0], f=f)
            row = {"F": f, "biomass": numbers @ weight, "catch": outcome.catch}
            if inputs.maturity is not None:
                row["spawning biomass"] = numbers @ (weight * recent(inputs.maturity))
            rows[name, int(inputs.stock.years[-1]) + ahead], numbers = row, outcome.numbers
    projection = pd.DataFrame(rows).T.rename_axis(["fishing at", "year"])
    return Advice(fishery, recent_f, projection)
