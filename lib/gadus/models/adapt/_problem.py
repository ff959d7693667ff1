"""ADAPT's likelihood: the surveys that a set of parameters predicts."""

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
from gadus.problem import Labelled, Problem
from gadus.stock import Stock

_STARTING_F = 0.5


class AdaptProblem(Problem):
    """The parameters are the log survivors, any change in M, then the log catchabilities."""

    def __init__(self, model: Assumptions, stock: Stock) -> None:
        ages, last = stock.ages.to_numpy(), stock.years[-1]
        self.data = data = gather(stock, ages[0], model.zeros, year_ahead=True)
        self.observed = data.log_index
        self.row, self.column = data.year - stock.years[0], data.age - ages[0]
        self.ml_variance = model.variance == "ml"

        self.laurec_shepherd = model.tuning == "laurec-shepherd"
        if self.laurec_shepherd and (len(stock.surveys) > 1 or not np.isnan(data.timing).all()):
            raise InputError("Laurec-Shepherd tuning needs one survey, with timing='mean'.")
        used = data.year == last if self.laurec_shepherd else slice(None)
        seen = np.unique((self.column + last - data.year)[used])
        self.cohorts = cohorts = Cohorts(model, stock, seen, model.assumed_survivors or {})
        if self.laurec_shepherd:
            self.final = (data.year == last) & np.isin(self.column, cohorts.estimated)

        survivors = [] if self.laurec_shepherd else ages[cohorts.estimated] + 1
        self.names = [f"log survivors, age {age}" for age in survivors]
        self.n_survivors = len(self.names)
        self.names += ["change in M"] * (cohorts.change is not None)
        self.first_q = len(self.names)
        self.names += data.catchability_names
        self.design = np.eye(len(data.catchability_names))[:, data.catchability]

        notes = data.notes + cohorts.notes
        if (data.year > last).any():
            notes.append(f"Mortality in {last + 1}, up to the survey, is taken as in {last}.")
        self._model, self._notes = model, notes
        if model.errors == "correlated":
            new = (np.diff(data.year) != 0) | (data.source[1:] != data.source[:-1])
            self.groups = np.diff(np.flatnonzero(np.concatenate([[True], new, [True]])))
            if len(self.groups) == len(self.observed):
                raise InputError("Correlated errors need a survey with two or more ages.")
        self._set_start()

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
        log_n, z, _ = self._run(theta, observed)
        return self._log_abundance(log_n, z) + theta[..., self.first_q + self.data.catchability]

    def linearise(self, theta: np.ndarray, observed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if self.laurec_shepherd or not self.first_q:
            return super().linearise(theta, observed)
        # Log catchabilities enter linearly, so only the other parameters need a complex step.
        abundance, slopes = linearise(
            lambda stepped: self._log_abundance(*self._run(stepped, observed)[:2]),
            theta[..., : self.first_q],
        )
        jacobian = np.empty((*theta.shape, len(self.observed)))
        jacobian[..., : self.first_q, :], jacobian[..., self.first_q :, :] = -slopes, -self.design
        return observed - abundance - theta[..., self.first_q + self.data.catchability], jacobian

    def tables(
        self, theta: np.ndarray, observed: np.ndarray
    ) -> dict[str, pd.DataFrame | pd.Series]:
        return self.results.tables(*self._run(theta, observed))

    def many_tables(self, theta: np.ndarray, observed: np.ndarray) -> Iterator[Labelled]:
        return self.results.many_tables(*self._run(theta, observed))

    def histories(self, theta: np.ndarray, observed: np.ndarray) -> np.ndarray:
        return self.results.arrays(*self._run(theta, observed))[0][-1]

    def _run(
        self, theta: np.ndarray, observed: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        change = theta[..., self.n_survivors : self.first_q].sum(axis=-1)
        if not self.laurec_shepherd:
            return self.cohorts.run(exp(theta[..., : self.n_survivors]), change)
        log_q = theta[..., self.first_q + self.data.catchability[self.final]]
        catch = self.cohorts.vpa.catch[-1, self.cohorts.estimated]
        return self.cohorts.run(catch * exp(log_q - observed[..., self.final]), change, are_f=True)

    def _log_abundance(self, log_n: np.ndarray, z: np.ndarray) -> np.ndarray:
        return self.data.log_abundance(
            log_n[..., self.row, self.column], z[..., self.row, self.column]
        )

    @np.errstate(all="ignore")  # the optimiser reports a start that is not finite
    def _set_start(self) -> None:
        """Guess F and run a VPA; then resize each cohort to match its latest survey value."""
        cohorts, count = self.cohorts, self.n_survivors
        catch = cohorts.vpa.catch
        scale = np.maximum(catch[-1, cohorts.estimated], catch[catch > 0].min())
        survivors = scale / np.expm1(_STARTING_F)
        log_n, z, _ = cohorts.run(survivors, np.array(0.0))
        misfit = self.observed - self._log_abundance(log_n, z)
        # The guess matters least for cohorts that are long gone, so they set the catchabilities.
        cohort = self.column - self.row + len(catch) - 1
        weights = self.design * np.where(cohort >= cohorts.vpa.oldest, 1, 1e-6)
        log_q = weights @ misfit / weights.sum(axis=1)
        latest = ((cohort == cohorts.estimated[:, None]) * (self.row + 1)).argmax(axis=1)
        resized = np.log(survivors) + (misfit - log_q @ self.design)[latest]
        self.start = np.concatenate([resized[:count], [0] * (self.first_q - count), log_q])
        # Fewer survivors than a thousandth of the last catch would mean an F near 7, and a
        # thousand times the largest catch means that the catch no longer sets the stock's size.
        self.lower, self.upper = np.full((2, len(self.names)), [[-np.inf], [np.inf]])
        self.lower[:count] = np.log(1e-3 * scale[:count])
        self.upper[:count] = np.log(1e3 * catch.max())
