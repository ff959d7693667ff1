"""The fit of the state-space model."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from gadus._support.tables import is_number, require
from gadus.dynamics import baranov_catch
from gadus.errors import InputError
from gadus.fitting._fit import Fit, Tables, axes
from gadus.fitting._optimiser import Status, one_blas_thread
from gadus.models.state_space._estimate import maximise
from gadus.models.state_space._laplace import Mode
from gadus.models.state_space._problem import StateSpaceProblem
from gadus.models.state_space._residuals import one_step_ahead
from gadus.models.state_space._terms import OBSERVATION
from gadus.models.state_space._zero_catches import doubtful_zeros
from gadus.problem import Labelled

_COMPLEX_STEP = 1e-30


@dataclass(frozen=True, eq=False, repr=False)
class StateSpaceFit(Fit):
    """Its tables are at the likeliest states. They are NaN if there are none."""

    problem: StateSpaceProblem
    _mode: Mode | None

    @property
    def log_likelihood(self) -> float:
        """The log-likelihood of the log observations, with the states integrated out."""
        return -float(self._mode.cost) if self._mode else np.nan

    @property
    def notes(self) -> tuple[str, ...]:
        """What was left out or assumed, and any zero catches that the fit contradicts."""
        if not self.converged:
            return self.problem.notes
        n, f, m = self.numbers, self.fishing_mortality, self.natural_mortality
        expected = pd.DataFrame(baranov_catch(n.to_numpy(), f.to_numpy(), m.to_numpy()), *n.axes)
        return (*self.problem.notes, *doubtful_zeros(self.data.catch, f, expected))

    @property
    def standardised_residuals(self) -> pd.Series:
        """One-step-ahead residuals, which set each observation against its forecast.

        Those that come before there is anything to forecast from are NaN.
        """
        with one_blas_thread():
            values = one_step_ahead(self._mode) if self._mode else np.nan
        return pd.Series(values, self.problem.labels)

    @property
    def log_errors(self) -> Tables:
        """The standard errors of the logarithms in `history` and in the tables of N, F and M.

        They carry the uncertainty of both states and parameters. With S the states' slopes in the
        parameters θ, the delta method gives::

            cov(states)     = H⁻¹ + S cov(θ) S'
            var(log result) = slopes' cov(states) slopes
        """
        mode, years, width = self._solved, len(self.problem.years), self.problem.width
        with one_blas_thread():
            follow = mode.sensitivity.reshape(years, width, -1)
            covariance = mode.covariance[:, :, :width] + follow @ self._covariance @ follow.mT
            # A year's results rest on its own states, so all years can take each step at once.
            steps = 1j * _COMPLEX_STEP * np.tile(np.eye(width), years)
            errors = {}
            for name, values in self.problem.arrays(self._states + steps).items():
                result = np.where(values.real == 0, 1, values.real)  # an F of 0 has no error
                log_slopes = values.imag / _COMPLEX_STEP / result
                by_year = log_slopes.reshape(width, years, -1).swapaxes(0, 1)
                variance = (by_year * (covariance @ by_year)).sum(axis=1)
                errors[name] = np.sqrt(variance).reshape(values.shape[1:])
        return Tables(**self.problem.labelled(errors))

    def interval(self, table: str = "history", level: float = 0.9) -> tuple[Any, Any]:
        """The lower and upper ends of an interval for each cell of a table in `log_errors`."""
        errors = vars(self.log_errors)
        require(table, tuple(errors), "The table")
        if not (is_number(level) and 0 < level < 1):
            raise InputError(f"The level is a share between 0 and 1, such as 0.9, not {level!r}.")
        quantile = ndtri((1 + level) / 2)  # of the standard normal
        factor = np.exp(quantile * errors[table].clip(upper=50))
        return self._tables[table] / factor, self._tables[table] * factor

    @property
    def _solved(self) -> Mode:
        self.require_convergence()
        assert self._mode
        return self._mode

    @cached_property
    def _states(self) -> np.ndarray:
        return self.problem.reported_states(self._mode)

    @cached_property
    def _tables(self) -> Labelled:
        with np.errstate(all="ignore"):
            return self.problem.tables_of(self._states)

    @cached_property
    def _fitted(self) -> np.ndarray:
        if not self._mode:
            return np.nan * self.problem.observed
        return self._expected(self._mode.states, self._theta)[0]

    def _expected(self, states: np.ndarray, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each observation's mean, and its standard deviation."""
        density, count = self.problem.density, self.observations
        # With every observation set to zero, an error is minus the mean.
        values = np.concatenate([states, theta, np.zeros(count + 1)])
        mean, sd = np.empty((2, count + 1))  # the last is for the terms that observe nothing
        for terms, errors in zip(density.terms, density.errors(values), strict=True):
            slots = terms.slots[OBSERVATION]
            sd[slots] = own_sd = np.exp(errors.log_sd)
            mean[slots] = -errors.value * own_sd
        return mean[:-1], sd[:-1]

    def _simulate(self, rng: np.random.Generator, replicates: int, theta: np.ndarray) -> np.ndarray:
        """Draw the states, given the real data, and then new observations of them."""
        problem, mode = self.problem, self._solved
        if not np.array_equal(theta, mode.theta):
            if not (moved := problem.mode(theta, problem.observed)):
                raise InputError("At those parameters the data do not determine the states.")
            mode = moved
        data = np.empty((replicates, self.observations))
        for row in data:
            normal = rng.normal(size=(len(mode.states), 1))
            states = mode.states + mode.spread(normal)[:, 0]
            for name, slots in problem.effects.items():  # these are errors, so they are drawn anew
                log_sd = theta[problem.names.index(f"log sd, year effect, {name}")]
                states[slots] = rng.normal(0, np.exp(log_sd), len(slots))
            row[:] = rng.normal(*self._expected(states, theta))
        return data

    @staticmethod
    def _refit(
        problem: StateSpaceProblem, starts: np.ndarray, observed: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        theta, likelihood = starts.copy(), np.full(len(starts), np.nan)
        for i, (start, data) in enumerate(zip(starts, observed, strict=True)):
            mode, status, _ = maximise(problem, start, data)
            if mode and status == Status.CONVERGED:
                theta[i], likelihood[i] = mode.theta, -mode.cost
        return theta, likelihood

    def _moved(self, step: float) -> Iterator[Tables]:
        for shift in self._independent_errors():
            yield Tables(**self.problem.tables_of(self._states + step * shift))

    def _independent_errors(self) -> Iterator[np.ndarray]:
        """Shifts of the states, whose outer products add up to their covariance."""
        mode, width = self._solved, self.problem.width
        size = len(mode.states)
        for first in range(0, size, width):  # a year at a time, to save memory
            yield from mode.spread(np.eye(size, width, -first)).T
        yield from axes(self._covariance) @ mode.sensitivity.T

    def _added_to(self, reduced: Fit) -> tuple[int, int] | None:
        """It may add walks in M and year effects, and free the catchability of more ages."""
        if not isinstance(reduced, StateSpaceFit):
            return None
        small, large = reduced.problem, self.problem
        same_assumptions = (
            np.array_equal(small.m, large.m)
            and np.array_equal(_f_columns(small), _f_columns(large))
            and small.stock.plus_group == large.stock.plus_group
            and [fleet.timing for fleet in small.fleets] == [fleet.timing for fleet in large.fleets]
            and small.tied == large.tied
        )
        nested = (
            same_assumptions
            and small.drifts.keys() <= large.drifts.keys()
            and small.effects.keys() <= large.effects.keys()
            and all(small.q_count[name] <= count for name, count in large.q_count.items())
        )
        if not nested:
            return None
        catchabilities = int(large.is_q.sum() - small.is_q.sum())
        variances = len(large.names) - len(small.names) - catchabilities
        return catchabilities, variances


def _f_columns(problem: StateSpaceProblem) -> np.ndarray:
    """Which of its year's states gives each age's F, or 0 if the age is not fished."""
    return np.where(problem.fished, problem.f % problem.width, 0)
