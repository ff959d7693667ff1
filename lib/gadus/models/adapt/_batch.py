"""Fitting ADAPT at once to many simulated futures of one stock, each with a catch of its own.

The VPA, the starting values, the bounds and the optimiser are those of a single fit. The batch is
quicker because it searches only for the log survivors (the best log q is the mean of log I - log N
at its age), and because it writes out the derivatives.

All of a cohort's cells follow from one number, its *handle*. That is its log survivors, or else
the F that is assumed at its end. Under Pope's approximation, a relative change in a cohort shrinks
at each step back, to the share that escaped the fishery::

    d log N[y, a] = exp(-F[y, a]) d log N[y + 1, a + 1]
    d F[y, a]     = d log N[y, a] - d log N[y + 1, a + 1]

An assumed F is the mean F of younger cohorts, so each handle follows in turn from theirs.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gadus.derivatives import linearise, log
from gadus.errors import InputError
from gadus.fitting._optimiser import Batch, Point, Status, minimise
from gadus.models.adapt._assumptions import Assumptions
from gadus.models.adapt._cohorts import Cohorts
from gadus.models.adapt._problem import AdaptProblem
from gadus.models.adapt._vpa import Run
from gadus.stock import Stock

_ONLY_DEFAULTS = (
    "catch_equation",
    "errors",
    "tuning",
    "winter_change",
    "change_from",
    "assumed_survivors",
)


def require_batch_settings(model: Assumptions) -> None:
    """Refuse what the derivatives above do not cover, and what holds for one year alone."""
    for name in _ONLY_DEFAULTS:
        if getattr(model, name) != (default := getattr(Assumptions, name)):
            raise InputError(f"ADAPT in a closed loop needs {name}={default!r}.")


@np.errstate(all="ignore")  # a run with no catch fails, and is reported so
def assess_many(
    model: Assumptions, past: Stock, catch: np.ndarray, index: np.ndarray
) -> np.ndarray:
    """Each run's estimate of the numbers at the start of its next year; NaN if its fit failed.

    Args:
        past: The real data, with one survey, that all runs share.
        catch: The catch in numbers that follows, with the axes (run, year, age).
        index: The survey on the same axes, with NaN at the ages that it does not cover.
    """
    layout = AdaptProblem(model, _extended(past, years=catch.shape[1], index=index))
    shared_years = len(past.years)
    shared_catch = np.tile(layout.cohorts.vpa.catch[:shared_years], (len(catch), 1, 1))
    cohorts = layout.cohorts.with_catch(np.concatenate([shared_catch, catch], axis=1))

    observed = np.tile(layout.observed, (len(catch), 1))
    new = layout.row >= shared_years
    observed[:, new] = np.log(index[:, layout.row[new] - shared_years, layout.column[new]])

    limits = layout.start_and_bounds(cohorts, observed)
    start, lower, upper = (values[:, : layout.n_survivors] for values in limits)
    batch = _Futures(layout, cohorts, lower, upper)
    best, status, _ = minimise(batch, start, observed)
    numbers = layout.results.next_numbers(np.exp(batch.run(best.theta).log_n))
    numbers[status != Status.CONVERGED] = np.nan
    return numbers


def _extended(past: Stock, years: int, index: np.ndarray) -> Stock:
    """The stock with ones in the new years, which serves to lay out the parameters and data."""
    new_years = pd.RangeIndex(years) + past.years[-1] + 1
    new_catch = pd.DataFrame(1.0, new_years, past.ages)
    new_index = new_catch.loc[:, ~np.isnan(index).all(axis=(0, 1))]
    (survey,) = past.surveys
    survey = replace(survey, index=pd.concat([survey.index, new_index]))
    return Stock(pd.concat([past.catch, new_catch]), [survey], plus_group=past.plus_group)


@dataclass(frozen=True)
class _Futures(Batch):
    """What the optimiser searches. The parameters are the log survivors, a row for each run."""

    layout: AdaptProblem
    cohorts: Cohorts
    lower: np.ndarray
    upper: np.ndarray

    def run(self, theta: np.ndarray) -> Run:
        return self.cohorts.run(np.exp(theta), change_in_m=np.array(0.0))

    def evaluate(self, theta: np.ndarray, observed: np.ndarray) -> Point:
        """The cost r'r / 2, the gradient J'r and the information J'J, without ever forming J.

        Let G hold the slope of each observation in its cohort's handle, by age and cohort, and D
        the slopes of the handles in the parameters. With n observations at an age::

            J'J = D' diag(Σ G²) D - Σ (G D)' (G D) / n,    summing over ages
        """
        run, layout = self.run(theta), self.layout
        row, column, age = layout.row, layout.column, layout.data.catchability
        log_n, z = (np.moveaxis(table, 0, -1) for table in (run.log_n, run.z))
        counts = layout.design.sum(axis=1, keepdims=True)

        log_alive, alive_by_z = self._log_share_alive(z[row, column])
        log_ratio = observed.T - log_n[row, column] - log_alive
        residuals = log_ratio - (layout.design @ log_ratio / counts)[age]

        d_log_n, d_f = self._slopes_in_handles(z[:-1] - run.m[..., None], run.m[..., None])
        slopes = d_log_n[row, column] + alive_by_z * d_f[row, column]
        d = self._slopes_of_handles(d_f)
        cohort = self._handles()[row, column]
        of_cohort = np.eye(d.shape[1])[cohort]
        g = np.zeros((len(theta), len(counts), d.shape[1]))
        g[:, age, cohort] = slopes.T
        gd = g @ d

        squares = (slopes**2).T @ of_cohort
        information = (d.mT * squares[:, None]) @ d - gd.mT @ (gd / counts)
        pull = (slopes * residuals).T @ of_cohort
        gradient = -(pull[:, None] @ d)[:, 0]
        cost = (residuals**2).sum(axis=0) / 2
        return Point.of(theta, cost, gradient, information, ratio=np.zeros(len(theta)))

    def of_rows(self, rows: np.ndarray) -> "_Futures":
        cohorts = self.cohorts.with_catch(self.cohorts.vpa.catch[rows])
        return _Futures(self.layout, cohorts, self.lower[rows], self.upper[rows])

    def _log_share_alive(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray | float]:
        """The log of the share that the survey can find, and its slope in Z."""
        timing = self.layout.data.timing[0]
        if not np.isnan(timing):
            return -timing * z, -timing
        deaths_per_survivor = np.exp(z) - 1
        return np.log(deaths_per_survivor / z) - z, 1 / deaths_per_survivor - 1 / z

    def _handles(self) -> np.ndarray:
        """Each cell's cohort, by year and age. A plus group shares the oldest true age's F."""
        years, ages = self.cohorts.vpa.catch.shape[1:]
        years_before_last = np.arange(years)[::-1, None]
        return np.minimum(np.arange(ages), self.cohorts.vpa.oldest) + years_before_last

    def _slopes_in_handles(self, f: np.ndarray, m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The slopes of log N and F in each cell's own handle, with the axes (year, age, run)."""
        vpa, tied, oldest = self.cohorts.vpa, self.cohorts.tied, self.cohorts.vpa.oldest

        def log_n_by_f(f: np.ndarray, m: np.ndarray) -> np.ndarray:
            def log_n(stepped: np.ndarray) -> np.ndarray:
                return log(vpa.numbers_given_f(np.array(1), stepped, m[..., None, None]))

            return linearise(log_n, f[..., None])[1][..., 0, 0]

        escaped = np.exp(-f[:, :oldest])
        d_log_n, d_f = np.empty(f.shape), np.ones(f.shape)
        d_log_n[:, oldest:] = log_n_by_f(f[:, oldest:], m[:, oldest:])
        d_log_n[-1, :oldest] = escaped[-1]
        d_log_n[-1, tied] = log_n_by_f(f[-1, tied], m[-1, tied])
        for y in reversed(range(len(f) - 1)):
            d_log_n[y, :oldest] = escaped[y] * d_log_n[y + 1, 1 : oldest + 1]
        d_f[:-1, :oldest] = d_log_n[:-1, :oldest] - d_log_n[1:, 1 : oldest + 1]
        d_f[-1, :oldest] = escaped[-1] - 1
        d_f[-1, tied] = 1
        return d_log_n, d_f

    def _slopes_of_handles(self, d_f: np.ndarray) -> np.ndarray:
        """D, with the axes (run, cohort, parameter)."""
        cohorts, vpa, handles = self.cohorts, self.cohorts.vpa, self._handles()
        count = len(cohorts.estimated)
        d = np.zeros((handles.max() + 1, count, d_f.shape[-1]))
        d[cohorts.estimated, np.arange(count)] = 1

        # In the last year a cohort is known by its age, so the anchors are their own handles.
        d[cohorts.tied] = (d_f[-1, cohorts.anchors, None] * d[cohorts.anchors]).mean(axis=0)

        setters = handles[:, vpa.reference]
        weights = d_f[:, vpa.reference] * (vpa.multiplier / len(vpa.reference))
        for y in reversed(range(len(handles))):
            d[handles[y, vpa.oldest]] = np.einsum("ar,apr->pr", weights[y], d[setters[y]])
        return np.ascontiguousarray(np.moveaxis(d, -1, 0))
