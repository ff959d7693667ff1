"""The fit of the state-space model."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from gadus._support.tables import is_number, require
from gadus.errors import InputError
from gadus.fitting._fit import Fit, Tables, axes
from gadus.fitting._optimiser import Status, one_blas_thread
from gadus.models.state_space._estimate import maximise
from gadus.models.state_space._laplace import Mode
from gadus.models.state_space._problem import StateSpaceProblem
from gadus.models.state_space._residuals import one_step_ahead
from gadus.problem import Labelled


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
    def standardised_residuals(self) -> pd.Series:
        """One-step-ahead residuals: each observation against its forecast from those before it.

        Those that come before there is anything to forecast from are NaN.
        """
        with one_blas_thread():
            values = one_step_ahead(self._mode) if self._mode else np.nan
        return pd.Series(values, self.problem.labels)

    @property
    def log_errors(self) -> Tables:
        """The standard errors of the logarithms in `history` and in the tables of N, F and M.

        They carry the uncertainty of both states and parameters.
        """
        mode, (years, k) = self._solved, (len(self.problem.years), self.problem.width)
        with one_blas_thread():
            follow = mode.sensitivity.reshape(years, k, -1)
            covariance = mode.covariance[:, :, :k] + follow @ self._covariance @ follow.mT
            # A year's results rest on its own states, so all years can take each step at once.
            stepped = self.problem.arrays(mode.states + 1e-30j * np.tile(np.eye(k), years))
            errors = {}
            for name, values in stepped.items():
                slopes = values.imag * 1e30 / np.where(values.real == 0, 1, values.real)
                slopes = slopes.reshape(k, years, -1).swapaxes(0, 1)
                variance = (slopes * (covariance @ slopes)).sum(axis=1)
                errors[name] = np.sqrt(variance).reshape(values.shape[1:])
        return Tables(**self.problem.labelled(errors))

    def interval(self, table: str = "history", level: float = 0.9) -> tuple[Any, Any]:
        """The lower and upper ends of an interval for each cell of a table in `log_errors`."""
        errors = vars(self.log_errors)
        require(table, tuple(errors), "The table")
        if not (is_number(level) and 0 < level < 1):
            raise InputError(f"The level is a share between 0 and 1, such as 0.9, not {level!r}.")
        factor = np.exp(ndtri((1 + level) / 2) * errors[table].clip(upper=50))
        return self._tables[table] / factor, self._tables[table] * factor

    @property
    def _solved(self) -> Mode:
        self.require_convergence()
        assert self._mode
        return self._mode

    @cached_property
    def _tables(self) -> Labelled:
        states = self._mode.states if self._mode else np.nan * self.problem.first_states
        with np.errstate(all="ignore"):
            return self.problem.tables_of(states)

    @cached_property
    def _fitted(self) -> np.ndarray:
        if not self._mode:
            return np.nan * self.problem.observed
        return self._expected(self._mode.states, self._theta)[0]

    def _expected(self, states: np.ndarray, theta: np.ndarray) -> np.ndarray:
        """Each observation's mean, and its standard deviation."""
        density, count = self.problem.density, self.observations
        values = np.concatenate([states, theta, np.zeros(count + 1)])
        moments = np.empty((2, count + 1))
        for terms, errors in zip(density.terms, density.errors(values), strict=True):
            sd = np.exp(errors.log_sd)
            moments[:, terms.slots[-1]] = -errors.value * sd, sd
        return moments[:, :-1]

    def _simulate(self, rng: np.random.Generator, replicates: int, theta: np.ndarray) -> np.ndarray:
        problem, mode = self.problem, self._solved
        if not np.array_equal(theta, mode.theta):
            if not (moved := problem.mode(theta, problem.observed)):
                raise InputError("At those parameters the data do not determine the states.")
            mode = moved
        data = np.empty((replicates, self.observations))
        for row in data:
            states = mode.states + mode.spread(rng.normal(size=(len(mode.states), 1)))[:, 0]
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
        mode, k = self._solved, self.problem.width
        n = len(mode.states)
        for first in range(0, n + 1, k):  # each year's states, then the parameters
            own = mode.spread(np.eye(n, k, -first)) if first < n else None
            shifts = axes(self._covariance) @ mode.sensitivity.T if own is None else own.T
            for shift in shifts:
                yield Tables(**self.problem.tables_of(mode.states + step * shift))

    def _added_to(self, reduced: Fit) -> tuple[int, int] | None:
        """It may add walks in M and year effects, and free the catchability of more ages."""
        if not isinstance(reduced, StateSpaceFit):
            return None
        small, large = reduced.problem, self.problem
        nested = (
            np.array_equal(small.m, large.m)
            and np.array_equal(
                small.f % small.width * small.fished, large.f % large.width * large.fished
            )
            and small.stock.plus_group == large.stock.plus_group
            and [fleet.timing for fleet in small.fleets] == [fleet.timing for fleet in large.fleets]
            and small.tied == large.tied
            and small.drifts.keys() <= large.drifts.keys()
            and small.effects.keys() <= large.effects.keys()
            and all(small.q_count[name] <= count for name, count in large.q_count.items())
        )
        extra = int(large.is_q.sum() - small.is_q.sum())
        return (extra, len(large.names) - len(small.names) - extra) if nested else None
