"""Checks that work on any model: retrospective, bootstrap, varied starts and self-test."""

import warnings
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any, cast

import numpy as np
import pandas as pd

from gadus._support.ranges import span
from gadus.errors import ConvergenceWarning, InputError
from gadus.fitting import Fit, Model
from gadus.resampling import Refits, refit, resample_residuals, simulate, whole_count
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
    _model_notes: tuple[str, ...] = field(default=(), repr=False)

    @property
    def has_power(self) -> bool:
        """Whether any peel lost a survey value. If none did, a small rho is no comfort."""
        return len(self._with_all_surveys) < len(self.fits) - 1

    @property
    def notes(self) -> tuple[str, ...]:
        """What to know before trusting Mohn's rho, in sentences."""
        notes = []
        if len(self.fits) == 1:
            notes.append("No peel could be fitted, so the retrospective tested nothing.")
        elif not self.has_power:
            notes.append(
                "The retrospective had no power: the surveys end early, so no peel removed any "
                "of their values. Use more peels."
            )
        elif self._with_all_surveys:
            notes.append(
                f"The peels ending in {span(self._with_all_surveys)} removed no survey value, "
                "so they test little."
            )
        return (*notes, *self._model_notes)

    @property
    def _with_all_surveys(self) -> list[int]:
        full, *peels = (
            (fit.problem.labels.get_level_values("source") != "catch").sum()
            for fit in self.fits.values()
        )
        return [year for year, n in zip(list(self.fits)[1:], peels, strict=True) if n == full > 0]

    def history(self, quantity: str) -> pd.DataFrame:
        """One column of the fits' histories: a row a year and a column a fit."""
        return pd.DataFrame({year: fit.history[quantity] for year, fit in self.fits.items()})

    @property
    def mohn_rho(self) -> pd.Series:
        """Mohn's rho for each quantity in the history but the catch.

        It leaves out peels that failed, and those with no estimate for their own last year.
        """
        rho = {}
        for quantity in next(iter(self.fits.values())).history.columns.drop(
            "catch", errors="ignore"
        ):
            table = self.history(quantity)
            peels = [year for year in table.columns[1:] if pd.notna(table.at[year, year])]
            # A history may run a year past the catch, with a survey. That year is not compared.
            ended = {year: table.loc[:year, year] for year in [table.columns[0], *peels]}
            rho[quantity] = mohn_rho(pd.DataFrame(ended))
        return pd.Series(rho, name="Mohn's rho")


def mohn_rho(estimates: pd.DataFrame) -> float:
    """The mean of (peel - full) / full, each taken in that peel's own last year.

    `estimates` has a row a year. Its first column is the full fit, and each other is a peel.

    Example:
        >>> import pandas as pd
        >>> from gadus.diagnostics import mohn_rho
        >>> full = {1990: 100, 1991: 80, 1992: 50}
        >>> peels = {1991: {1990: 105, 1991: 88}, 1990: {1990: 130}}
        >>> round(mohn_rho(pd.DataFrame({1992: full} | peels)), 2)  # the mean of 10% and 30%
        0.2
    """
    full, peels = estimates.iloc[:, 0], estimates.iloc[:, 1:]
    ends = {name: peel.last_valid_index() for name, peel in peels.items()}
    errors = [peels.at[year, name] / full[year] - 1 for name, year in ends.items()]
    return float(np.mean(errors)) if errors else np.nan


def retrospective(model: Model | Fit, data: Any = None, peels: int = 5) -> Retrospective:
    """Refit with the last 1, 2, ... `peels` years of catch and surveys removed.

    Call it as `retrospective(model, data, 5)`, or as `retrospective(fit, 5)` to compare the peels
    with that very fit. A model may fit its peels otherwise: see `Model.for_retrospective`.

    Example:
        >>> from gadus import datasets
        >>> from gadus.diagnostics import retrospective
        >>> from gadus.models import Adapt
        >>> fit = Adapt().fit(datasets.northern_cod())
        >>> result = retrospective(fit, 3)
        >>> list(result.fits)
        [1992, 1991, 1990, 1989]
        >>> round(float(result.mohn_rho["abundance"]), 2)
        0.98
    """
    full = None
    if isinstance(model, Fit):
        if isinstance(data, Real):
            data, peels = None, cast(int, data)
        if data is None or data is model.data:
            full, data = model, model.data
        model = model.model
    if not isinstance(model, Model) or not hasattr(data, "peel"):
        raise InputError(
            "Call it as retrospective(fit, peels) or retrospective(model, data, peels)."
        )
    shorter = [data.peel(years) for years in range(1, whole_count(peels, "peels") + 1)]
    full = model.fit(data) if full is None else full
    full.require_convergence()
    for_whole, for_peels, notes = model.for_retrospective([data, *shorter])
    if for_whole is not model:
        full = for_whole.fit(data, full.estimates)
    fits, failed = {int(data.years[-1]): full}, {}
    for part in shorter:
        year = int(part.years[-1])
        try:
            with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
                fit = for_peels.fit(part)
            fit.require_convergence()
            if "numbers" in dir(fit) and not fit.numbers.columns.equals(full.numbers.columns):
                raise InputError("The peel has lost the youngest age, so it cannot be compared.")
            fits[year] = fit
        except InputError as error:
            failed[year] = str(error)
    return Retrospective(fits, failed, tuple(notes))


def bootstrap(
    fit: Fit, replicates: int = 1000, seed: int = 0, by_age: bool = False, workers: int = -1
) -> Refits:
    """Refit to the fitted values plus resampled residuals; see `resample_residuals`.

    Example:
        >>> from gadus import datasets
        >>> from gadus.diagnostics import bootstrap
        >>> from gadus.models import Adapt
        >>> fit = Adapt().fit(datasets.northern_cod())
        >>> refits = bootstrap(fit, 100, workers=1)
        >>> [round(float(refits.quantile(p).at[1991, "fishing mortality"]), 2) for p in (0.1, 0.9)]
        [1.65, 1.99]
    """
    return refit(fit, resample_residuals(fit, replicates, seed, by_age), workers=workers)


def self_test(fit: Fit, replicates: int = 100, seed: int = 0, workers: int = -1) -> Refits:
    """Refit to data simulated from the fit itself. A sound estimator gives the fit back.

    The refits begin at the model's own starting values, not at the truth.

    Example:
        >>> from gadus import datasets
        >>> from gadus.diagnostics import self_test
        >>> from gadus.models import Adapt
        >>> fit = Adapt().fit(datasets.northern_cod())
        >>> median = self_test(fit, 100, workers=1).quantile(0.5)
        >>> round(float((median / fit.history).at[1992, "abundance"]), 2)
        1.06
    """
    starts = np.tile(fit.problem.start, (whole_count(replicates, "replicates"), 1))
    return refit(fit, simulate(fit, replicates, seed), starts, workers)


def varied_starts(
    fit: Fit, replicates: int = 20, seed: int = 0, spread: float = 0.5, workers: int = -1
) -> Refits:
    """Refit to the same data from the estimates plus normal noise of this standard deviation.

    A replicate with a higher log-likelihood than the fit's shows that the fit is a local optimum.

    Example:
        >>> from gadus import datasets
        >>> from gadus.diagnostics import varied_starts
        >>> from gadus.models import Adapt
        >>> fit = Adapt().fit(datasets.northern_cod())
        >>> refits = varied_starts(fit, 10, workers=1)
        >>> bool((refits.log_likelihood > fit.log_likelihood + 0.01).any())
        False
    """
    problem, replicates = fit.problem, whole_count(replicates, "starts")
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

    Example:
        >>> from gadus import datasets
        >>> from gadus.diagnostics import unrounded
        >>> stock = datasets.cod_4x()
        >>> [other] = unrounded(stock, 1, catch=1, survey=0.01)
        >>> other.catch.equals(stock.catch), other.catch.round().equals(stock.catch)
        (False, True)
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
        for _ in range(whole_count(replicates, "replicates"))
    ]
