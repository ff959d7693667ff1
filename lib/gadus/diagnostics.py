"""Checks that work on any model: retrospective, bootstrap, varied starts and self-test."""

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from gadus.errors import ConvergenceWarning, InputError
from gadus.fitting import Fit, Model
from gadus.resampling import Refits, refit, resample_residuals, simulate
from gadus.stock import Stock

__all__ = [
    "Retrospective",
    "bootstrap",
    "mohn_rho",
    "retrospective",
    "self_test",
    "unrounded",
    "varied_starts",
]


@dataclass(frozen=True, eq=False)
class Retrospective:
    """The same model fitted to ever shorter data."""

    #: The fits that converged, by their last year. The first is the fit to all the data.
    fits: dict[int, Fit]
    #: Why each of the others failed, by its last year.
    failed: dict[int, str]

    def history(self, quantity: str) -> pd.DataFrame:
        """One column of the fits' histories: a row a year and a column a fit."""
        return pd.DataFrame({year: fit.history[quantity] for year, fit in self.fits.items()})

    @property
    def mohn_rho(self) -> pd.Series:
        """Mohn's rho for each quantity in the history.

        It leaves out peels that failed, and those with no estimate for their own last year.
        """
        rho = {}
        for quantity in next(iter(self.fits.values())).history:
            table = self.history(quantity)
            peels = [year for year in table.columns[1:] if pd.notna(table.at[year, year])]
            rho[quantity] = mohn_rho(table[[table.columns[0], *peels]])
        return pd.Series(rho, name="Mohn's rho")


def mohn_rho(estimates: pd.DataFrame) -> float:
    """The mean of (peel - full) / full, each taken in that peel's own last year.

    `estimates` has a row a year. Its first column is the full fit, and each other is a peel.
    """
    full, peels = estimates.iloc[:, 0], estimates.iloc[:, 1:]
    ends = {name: peel.last_valid_index() for name, peel in peels.items()}
    errors = [peels.at[year, name] / full[year] - 1 for name, year in ends.items()]
    return float(np.mean(errors)) if errors else np.nan


def retrospective(model: Model, data: Any, peels: int = 5) -> Retrospective:
    """Refit with the last 1, 2, ... `peels` years of catch and surveys removed."""
    if peels < 1:
        raise InputError(f"A retrospective needs 1 or more peels, not {peels}.")
    shorter = [data.peel(years) for years in range(1, peels + 1)]
    full = model.fit(data)
    full.require_convergence()
    fits, failed = {int(data.years[-1]): full}, {}
    for part in shorter:
        year = int(part.years[-1])
        try:
            with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
                fit = model.fit(part)
            fit.require_convergence()
            fits[year] = fit
        except InputError as error:
            failed[year] = str(error)
    return Retrospective(fits, failed)


def bootstrap(
    fit: Fit, replicates: int = 1000, seed: int = 0, by_age: bool = False, workers: int = -1
) -> Refits:
    """Refit to the fitted values plus resampled residuals; see `resample_residuals`."""
    return refit(fit, resample_residuals(fit, replicates, seed, by_age), workers=workers)


def self_test(fit: Fit, replicates: int = 100, seed: int = 0, workers: int = -1) -> Refits:
    """Refit to data simulated from the fit itself. A sound estimator gives the fit back.

    The refits begin at the model's own starting values, not at the truth.
    """
    starts = np.tile(fit.problem.start, (max(replicates, 0), 1))
    return refit(fit, simulate(fit, replicates, seed), starts, workers)


def varied_starts(
    fit: Fit, replicates: int = 20, seed: int = 0, spread: float = 0.5, workers: int = -1
) -> Refits:
    """Refit to the same data from the estimates plus normal noise of this standard deviation.

    A replicate with a higher log-likelihood than the fit's shows that the fit is a local optimum.
    """
    if replicates < 1:
        raise InputError(f"The number of starts must be 1 or more, not {replicates}.")
    problem = fit.problem
    starts = np.random.default_rng(seed).normal(
        fit.estimates, spread, (replicates, len(fit.estimates))
    )
    same = pd.DataFrame(np.tile(problem.observed, (replicates, 1)), columns=problem.labels)
    return refit(fit, same, starts, workers)


def unrounded(
    stock: Stock, replicates: int, *, catch: float, survey: float, seed: int = 0
) -> list[Stock]:
    """Stocks that would all print as this one does, given its tables' rounding units.

    Each positive cell moves at random by up to half a unit. Zeros stay, since how to treat them
    is a choice and not a matter of rounding.
    """
    rng = np.random.default_rng(seed)

    def blur(table: pd.DataFrame, unit: float) -> pd.DataFrame:
        values = table.to_numpy()
        moved = values + (values > 0) * rng.uniform(-unit / 2, unit / 2, values.shape)
        return pd.DataFrame(moved, table.index, table.columns)

    return [
        replace(
            stock,
            catch=blur(stock.catch, catch),
            surveys=[replace(one, index=blur(one.index, survey)) for one in stock.surveys],
        )
        for _ in range(replicates)
    ]
