"""Fitting one model to many data sets at once."""

import os
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from tqdm import tqdm

from gadus._optimiser import Status, log_likelihood, minimise, one_blas_thread
from gadus._year_effects import group_sums
from gadus.errors import InputError
from gadus.fitting import Fit, Tables
from gadus.problem import Problem

__all__ = ["Refits", "refit", "resample_residuals", "simulate"]

# A batch's Jacobians hold about this many numbers, which keeps its arrays in the cache.
_BATCH_CELLS = 300_000


@dataclass(frozen=True, eq=False, repr=False)
class Refits:
    """Replicates of a fit. Those that failed are counted, and left out of every summary."""

    fit: Fit
    #: The parameters, a row for each replicate that converged.
    estimates: pd.DataFrame
    #: The log-likelihood of every replicate; NaN where it failed.
    log_likelihood: pd.Series
    _observed: np.ndarray

    @property
    def failures(self) -> int:
        """How many replicates did not converge."""
        return int(self.log_likelihood.isna().sum())

    def evaluate(self, function: Callable[[Tables], Any]) -> pd.DataFrame | pd.Series:
        """A function of the tables that returns a number or a Series: one row a replicate."""
        values = [function(tables) for tables in self._tables]
        kind = pd.DataFrame if isinstance(values[0], pd.Series) else pd.Series
        return kind(values, self.estimates.index)

    def quantile(self, share: float, table: str = "history") -> pd.DataFrame | pd.Series:
        """One of the fit's tables, with each cell at this quantile of the replicates."""
        values = np.array([getattr(tables, table).to_numpy() for tables in self._tables])
        return 0 * getattr(self.fit, table) + np.quantile(values, share, axis=0)

    @cached_property
    def _tables(self) -> list[Tables]:
        if self.estimates.empty:
            raise InputError("No replicate converged, so there is nothing to summarise.")
        theta, observed = self.estimates.to_numpy(), self._observed[self.estimates.index]
        with np.errstate(all="ignore"):
            return [Tables(**tables) for tables in self.fit.problem.many_tables(theta, observed)]

    def __repr__(self) -> str:
        return f"{len(self.log_likelihood)} refits, of which {self.failures} failed"


def simulate(
    fit: Fit, replicates: int, seed: int = 0, parameters: pd.Series | None = None
) -> pd.DataFrame:
    """New observations on the fitted scale, a row a replicate, with the fit's normal errors.

    `parameters` replaces the estimates that it names.
    """
    rng, problem = _generator(fit, replicates, seed), fit.problem
    theta = fit.estimates
    if parameters is not None:
        if unknown := set(parameters.index) - set(theta.index):
            raise InputError(f"The model has no parameter {sorted(unknown)}.")
        theta = parameters.reindex(theta.index).fillna(theta)
    errors = rng.normal(0, fit.residual_variance**0.5, (replicates, fit.observations))
    if (sizes := problem.groups) is not None:
        effects = rng.normal(0, fit.year_variance**0.5, (replicates, len(sizes)))
        errors += np.repeat(effects, sizes, axis=1)
    expected = problem.predict(theta.to_numpy(), problem.observed)
    return pd.DataFrame(expected + errors, columns=problem.labels)


def resample_residuals(
    fit: Fit, replicates: int, seed: int = 0, by_age: bool = False
) -> pd.DataFrame:
    """The fitted values plus residuals drawn with replacement, a row a replicate.

    Residuals are drawn within each source, or each source and age, after centring them there and
    scaling them to the fit's variance. With correlated errors, each year's mean residual is drawn
    whole, apart from the rest.
    """
    rng, problem = _generator(fit, replicates, seed), fit.problem
    residuals, errors = fit.residuals, np.zeros((replicates, fit.observations))
    if (sizes := problem.groups) is not None:
        means = group_sums(residuals.to_numpy(), sizes) / sizes
        residuals = residuals - np.repeat(means, sizes)
        effects = _scaled(means - means.mean(), fit.year_variance)
        errors += np.repeat(rng.choice(effects, (replicates, len(sizes))), sizes, axis=1)
    if by_age and "age" not in problem.labels.names:
        raise InputError("This model's residuals have no ages to be drawn within.")
    pools = residuals.groupby(level=["source", "age"] if by_age else "source", sort=False)
    centred = _scaled((residuals - pools.transform("mean")).to_numpy(), fit.residual_variance)
    for cells in pools.indices.values():
        errors[:, cells] += rng.choice(centred[cells], (replicates, len(cells)))
    return pd.DataFrame(fit.fitted.to_numpy() + errors, columns=problem.labels)


def refit(
    fit: Fit, observations: pd.DataFrame, starts: np.ndarray | None = None, workers: int = -1
) -> Refits:
    """Fit the same model to each row of `observations`, from the estimates or from `starts`.

    Batches run on `workers` threads (-1: one a core), or on the back end chosen with
    `joblib.parallel_config`. Results do not depend on either.
    """
    problem, count = fit.problem, len(observations)
    if not count or not observations.columns.equals(problem.labels):
        raise InputError("The observations must have a row a replicate, and the fit's labels.")
    observed = np.ascontiguousarray(observations.to_numpy())
    starts = np.tile(fit.estimates, (count, 1)) if starts is None else starts
    size = max(1, _BATCH_CELLS // (starts.shape[1] * observed.shape[1]))
    jobs = (
        delayed(_fit_batch)(problem, starts[i : i + size], observed[i : i + size])
        for i in range(0, count, size)
    )
    done = []
    # A notebook paints standard error red, and a log file has no use for a progress bar.
    stream = sys.stdout if "ipykernel" in sys.modules else sys.stderr
    quiet = "GADUS_BUILD" in os.environ or not (stream is sys.stdout or stream.isatty())
    with (
        one_blas_thread(),
        tqdm(total=count, unit="fit", delay=2, leave=False, file=stream, disable=quiet) as progress,
    ):
        for batch in Parallel(workers, prefer="threads", return_as="generator")(jobs):
            done.append(batch)
            progress.update(len(batch[0]))
    theta, likelihood = map(np.concatenate, zip(*done, strict=True))
    index = pd.RangeIndex(count, name="replicate")
    estimates = pd.DataFrame(theta, index, problem.names)[~np.isnan(likelihood)]
    return Refits(fit, estimates, pd.Series(likelihood, index, name="log-likelihood"), observed)


def _fit_batch(
    problem: Problem, starts: np.ndarray, observed: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    point, status, _ = minimise(problem, starts, observed)
    likelihood = log_likelihood(point.cost, observed.shape[1])
    return point.theta, np.where(status == Status.CONVERGED, likelihood, np.nan)


def _generator(fit: Fit, replicates: int, seed: int) -> np.random.Generator:
    fit.require_convergence()
    if replicates < 1:
        raise InputError(f"The number of replicates must be 1 or more, not {replicates}.")
    return np.random.default_rng(seed)


def _scaled(values: np.ndarray, variance: float) -> np.ndarray:
    return values * np.sqrt(variance / np.mean(values**2)) if values.any() else values
