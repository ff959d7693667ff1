"""ADAPT's likelihood: the surveys that a set of parameters predicts.

The parameters set the last year's cohorts, the VPA gives N and Z in every year, and a survey at
time t of the year is expected to find::

    log I[y, a] = log q[a] + log N[y, a] - t Z[y, a]

Laurec-Shepherd tuning has no survivors among its parameters. An index of mean abundance is
I = q C / F, so the last year's survey and catch give that year's F = q C / I.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import pandas as pd

from gadus.derivatives import exp, linearise
from gadus.errors import InputError
from gadus.models._survey_data import gather, observation_labels
from gadus.models.adapt._assumptions import Assumptions
from gadus.models.adapt._cohorts import Cohorts
from gadus.models.adapt._results import Results
from gadus.models.adapt._vpa import Run
from gadus.problem import Labelled, Problem
from gadus.stock import Stock

_STARTING_F = 0.5


class AdaptProblem(Problem):
    """The parameters are the log survivors, any change in M, then the log catchabilities."""

    def __init__(self, model: Assumptions, stock: Stock) -> None:
        ages, last_year = stock.ages.to_numpy(), stock.years[-1]
        self._model = model
        self.data = data = gather(stock, ages[0], model.zeros, year_ahead=True)
        self.observed = data.log_index
        self.ml_variance = model.variance == "ml"
        #: Each observation's cell in the VPA, and its cohort's column in the last year.
        self.row, self.column = data.year - stock.years[0], data.age - ages[0]
        self.cohort = self.column + (last_year - data.year)

        self.laurec_shepherd = model.tuning == "laurec-shepherd"
        if self.laurec_shepherd and (len(stock.surveys) > 1 or not np.isnan(data.timing).all()):
            raise InputError("Laurec-Shepherd tuning needs one survey, with timing='mean'.")
        in_last_year = data.year == last_year
        seen = self.cohort[in_last_year] if self.laurec_shepherd else self.cohort
        self.cohorts = Cohorts(model, stock, np.unique(seen), model.assumed_survivors or {})
        if self.laurec_shepherd:
            self.sets_f = in_last_year & np.isin(self.cohort, self.cohorts.estimated)

        survivors_ages = [] if self.laurec_shepherd else ages[self.cohorts.estimated] + 1
        self.names = [f"log survivors, age {age}" for age in survivors_ages]
        self.n_survivors = len(self.names)
        if self.cohorts.change is not None:
            self.names.append("change in M")
        self.first_q = len(self.names)
        self.names += data.catchability_names
        #: A row for each catchability, with 1 at the observations to which it applies.
        self.design = np.eye(len(data.catchability_names))[:, data.catchability]

        self._notes = data.notes + self.cohorts.notes
        if (data.year > last_year).any():
            self._notes.append(
                f"Mortality in {last_year + 1}, up to the survey, is taken as in {last_year}."
            )
        if model.errors == "correlated":
            self.groups = self._ages_in_each_survey_year()
        self.start, self.lower, self.upper = self.start_and_bounds(self.cohorts, self.observed)

    @cached_property
    def results(self) -> Results:
        """Made when first wanted, as the fit itself needs no biology."""
        return Results(self._model, self.cohorts)

    @cached_property
    def notes(self) -> tuple[str, ...]:  # type: ignore[override]
        return (*self._notes, *self.results.notes)

    @cached_property
    def labels(self) -> pd.MultiIndex:
        """Made when first wanted, since they cost as much as an iteration of the fit."""
        return observation_labels(self.data.source, self.data.year, self.data.age)

    def predict(self, theta: np.ndarray, observed: np.ndarray) -> np.ndarray:
        return self._log_q(theta) + self._log_abundance(self._run(theta, observed))

    def linearise(self, theta: np.ndarray, observed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if self.laurec_shepherd or not self.first_q:
            return super().linearise(theta, observed)
        # Log catchabilities enter linearly, so only the other parameters need a complex step.
        log_abundance, slopes = linearise(
            lambda stepped: self._log_abundance(self._run(stepped, observed)),
            theta[..., : self.first_q],
        )
        residuals = observed - log_abundance - self._log_q(theta)
        jacobian = np.empty((*theta.shape, len(self.observed)))
        jacobian[..., : self.first_q, :] = -slopes
        jacobian[..., self.first_q :, :] = -self.design
        return residuals, jacobian

    def tables(
        self, theta: np.ndarray, observed: np.ndarray
    ) -> dict[str, pd.DataFrame | pd.Series]:
        return self.results.tables(self._run(theta, observed))

    def many_tables(self, theta: np.ndarray, observed: np.ndarray) -> Iterator[Labelled]:
        return self.results.many_tables(self._run(theta, observed))

    def histories(self, theta: np.ndarray, observed: np.ndarray) -> np.ndarray:
        return self.results.arrays(self._run(theta, observed)).history

    def _run(self, theta: np.ndarray, observed: np.ndarray) -> Run:
        # The slice holds one parameter or none, so its sum is the change or else zero.
        change_in_m = theta[..., self.n_survivors : self.first_q].sum(axis=-1)
        if self.laurec_shepherd:
            catch = self.cohorts.vpa.catch[-1, self.cohorts.estimated]
            log_q, log_index = self._log_q(theta)[..., self.sets_f], observed[..., self.sets_f]
            return self.cohorts.run(catch * exp(log_q - log_index), change_in_m, are_f=True)
        survivors = exp(theta[..., : self.n_survivors])
        return self.cohorts.run(survivors, change_in_m)

    def _log_q(self, theta: np.ndarray) -> np.ndarray:
        """Each observation's log catchability."""
        return theta[..., self.first_q + self.data.catchability]

    def _log_abundance(self, run: Run) -> np.ndarray:
        """Log numbers when each observation was made."""
        log_n, z = run.log_n[..., self.row, self.column], run.z[..., self.row, self.column]
        return self.data.log_abundance(log_n, z)

    def _ages_in_each_survey_year(self) -> np.ndarray:
        """The length of each run of observations from one survey and year."""
        year, source = self.data.year, self.data.source
        starts_anew = (year[1:] != year[:-1]) | (source[1:] != source[:-1])
        if starts_anew.all():
            raise InputError("Correlated errors need a survey with two or more ages.")
        starts = np.flatnonzero(starts_anew) + 1
        return np.diff([0, *starts, len(year)])

    def start_and_bounds(
        self, cohorts: Cohorts, observed: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The starting values and their limits, for one data set or for a batch of them."""
        catch, count = cohorts.vpa.catch, self.n_survivors
        smallest_catch = catch.min(axis=(-2, -1), where=catch > 0, initial=np.inf)[..., None]
        largest_catch = catch.max(axis=(-2, -1))[..., None]
        last_catch = np.maximum(catch[..., -1, cohorts.estimated], smallest_catch)
        log_survivors, log_q = self._first_guess(cohorts, observed, last_catch)
        no_change_in_m = np.zeros((*catch.shape[:-2], self.first_q - count))
        start = np.concatenate([log_survivors[..., :count], no_change_in_m, log_q], axis=-1)

        # Fewer survivors than a thousandth of the last catch would mean an F near 7, and a
        # thousand times the largest catch means that the catch no longer sets the stock's size.
        lower, upper = np.full(start.shape, -np.inf), np.full(start.shape, np.inf)
        lower[..., :count] = np.log(1e-3 * last_catch[..., :count])
        upper[..., :count] = np.log(1e3 * largest_catch)
        return start, lower, upper

    @np.errstate(all="ignore")  # the optimiser reports a start that is not finite
    def _first_guess(
        self, cohorts: Cohorts, observed: np.ndarray, last_catch: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Log survivors and log q: guess F, run a VPA, and resize each cohort to its survey."""
        survivors = last_catch / np.expm1(_STARTING_F)
        run = cohorts.run(survivors, change_in_m=np.array(0.0))
        log_ratio = observed - self._log_abundance(run)

        # The guess matters least for cohorts that are long gone, so they set the catchabilities.
        long_gone = self.cohort >= cohorts.vpa.oldest
        weights = self.design * np.where(long_gone, 1, 1e-6)
        log_q = log_ratio @ weights.T / weights.sum(axis=1)
        residuals = log_ratio - log_q[..., self.data.catchability]

        # Each cohort is scaled so that its latest observation has no residual.
        is_of_cohort = self.cohort == cohorts.estimated[:, None]
        latest = np.where(is_of_cohort, self.row, -1).argmax(axis=1)
        return np.log(survivors) + residuals[..., latest], log_q
