"""Fitting a model, and the result that every model returns."""

import html
import warnings
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from gadus._optimiser import (
    Point,
    Status,
    log_likelihood,
    minimise,
    one_blas_thread,
    undetermined,
)
from gadus._year_effects import whiten
from gadus.errors import ConvergenceWarning, InputError
from gadus.problem import Problem

__all__ = ["Convergence", "Fit", "Model", "Tables"]


class Tables(SimpleNamespace):
    """A model's labelled tables at one set of parameters, as attributes: `.history` and others."""


@dataclass(frozen=True)
class Convergence:
    """Whether the optimiser reached a minimum that the data determine, and if not, why."""

    converged: bool
    message: str
    iterations: int
    #: Parameters that rest on their lower bound. They have no standard error.
    at_bound: tuple[str, ...]


class Model(ABC):
    """A set of assumptions. Make a variant with `dataclasses.replace`."""

    @abstractmethod
    def problem(self, data: Any) -> Problem:
        """Check the data, and join them to the model."""

    def fit(self, data: Any, start: pd.Series | Mapping[str, float] | None = None) -> "Fit":
        """Estimate the parameters. A fit that fails is returned, with a `ConvergenceWarning`.

        `start` replaces the starting values of the parameters that it names, so it may be the
        estimates of a related fit.
        """
        problem = self.problem(data)
        n, p = len(problem.observed), len(problem.names)
        if n + problem.penalties(problem.start).size <= p:
            raise InputError(
                f"Too few data: {n} observations for {p} parameters. Add years or ages."
            )
        theta = problem.start
        if start is not None:
            given = dict(start)
            if not given.keys() & set(problem.names):
                raise InputError(f"start names none of the parameters, which are {problem.names}.")
            theta = np.array([given.get(*pair) for pair in zip(problem.names, theta, strict=True)])
        with one_blas_thread():
            point, status, iterations = minimise(problem, theta[None], problem.observed[None])
        report = _report(problem, point, Status(status[0]), int(iterations[0]))
        if not report.converged:
            warnings.warn(report.message, ConvergenceWarning, stacklevel=2)
        return Fit(self, data, problem, report, point)


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """A fitted model. The model's own tables, such as `fit.numbers`, are attributes too."""

    model: Model
    data: Any
    problem: Problem
    convergence: Convergence
    _point: Point

    @property
    def converged(self) -> bool:
        """Whether the estimates can be used; `convergence.message` says why not."""
        return self.convergence.converged

    def require_convergence(self) -> None:
        """Raise an `InputError` if the fit failed, so that nothing is built on it."""
        if not self.converged:
            raise InputError(f"This needs a fit that converged. {self.convergence.message}")

    @property
    def notes(self) -> tuple[str, ...]:
        """What the model left out or assumed."""
        return self.problem.notes

    @property
    def observations(self) -> int:
        """How many observations were fitted."""
        return len(self.problem.observed)

    @property
    def estimates(self) -> pd.Series:
        """The parameters, by name."""
        return pd.Series(self._point.theta[0], self.problem.names, name="estimate")

    @property
    def covariance(self) -> pd.DataFrame:
        """σ² (J' V⁻¹ J)⁻¹. It is NaN if the fit failed, and 0 for a parameter on its bound."""
        return pd.DataFrame(self._covariance, self.problem.names, self.problem.names, copy=True)

    @property
    def standard_errors(self) -> pd.Series:
        """The parameters' standard errors, by name."""
        errors = np.sqrt(self._covariance.diagonal())
        errors = np.where(errors > 0, errors, np.nan)
        return pd.Series(errors, self.problem.names, name="standard error")

    @cached_property
    def _covariance(self) -> np.ndarray:
        point = self._point
        values = np.full_like(point.information[0], 0.0 if self.converged else np.nan)
        if self.converged:
            free = np.ix_(*[point.theta[0] > self.problem.lower] * 2)
            inverse = np.linalg.inv(point.information[0][free])
            values[free] = inverse * 2 * point.cost[0] / self._divisor
        return values

    @cached_property
    def fitted(self) -> pd.Series:
        """The expected observations on the fitted scale, by source, year and (if any) age."""
        with np.errstate(all="ignore"):
            values = self.problem.predict(self._point.theta[0], self.problem.observed)
        return pd.Series(values, self.problem.labels, name="fitted")

    @property
    def residuals(self) -> pd.Series:
        """Observed minus fitted. `residuals["survey"].unstack()` is a year-by-age table."""
        return (self.problem.observed - self.fitted).rename("residual")

    @property
    def standardised_residuals(self) -> pd.Series:
        """The residuals times the symmetric inverse square root of their covariance."""
        values = self.residuals.to_numpy()
        if self.problem.groups is not None:
            values = whiten(values, self.problem.groups, self._point.ratio[0])
        return pd.Series(values / np.sqrt(self.residual_variance), self.problem.labels)

    @property
    def rss(self) -> float:
        """The residual sum of squares, without penalties."""
        return float((self.residuals**2).sum())

    @property
    def residual_variance(self) -> float:
        """σ², the variance of the independent errors."""
        log_determinant = 0.0
        if self.problem.groups is not None:
            log_determinant = np.log1p(self.problem.groups * self._point.ratio[0]).sum()
        squares = 2 * self._point.cost[0] * np.exp(-log_determinant / self.observations)
        return float(squares / self._divisor)

    @property
    def year_variance(self) -> float:
        """φ, the variance of the random year effects; 0 with independent errors."""
        return float(self._point.ratio[0] * self.residual_variance)

    @property
    def correlation(self) -> float:
        """ρ = φ / (φ + σ²), the correlation between two ages' errors in one survey."""
        return float(self._point.ratio[0] / (1 + self._point.ratio[0]))

    @property
    def log_likelihood(self) -> float:
        """The normal log-likelihood on the fitted scale, with its constant and any penalties."""
        return float(log_likelihood(self._point.cost, self.observations)[0])

    @cached_property
    def tables(self) -> Tables:
        """The model's tables at the estimates."""
        with np.errstate(all="ignore"):
            return Tables(**self.problem.tables(self._point.theta[0], self.problem.observed))

    @property
    def _divisor(self) -> int:
        if self.problem.ml_variance:
            return self.observations
        penalties = self.problem.penalties(self.problem.start).size
        return self.observations + penalties - len(self.problem.names)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name in ("tables", "problem"):
            raise AttributeError(name)
        if name not in vars(self.tables):
            held = ", ".join(vars(self.tables))
            raise AttributeError(f"This fit has no {name!r}. Its tables are: {held}.")
        return getattr(self.tables, name)

    def __repr__(self) -> str:
        return (
            f"{type(self.model).__name__} fit: {self.observations} observations, "
            f"{len(self.problem.names)} parameters, log-likelihood {self.log_likelihood:.2f}. "
            f"{self.convergence.message}"
        )

    def _repr_html_(self) -> str:
        table = pd.concat([self.estimates, self.standard_errors], axis=1)
        lines = "".join(f"<p>{html.escape(line)}</p>" for line in (repr(self), *self.notes))
        body = table.to_html(float_format="{:.3f}".format)
        return f"{lines}<details><summary>Parameters</summary>{body}</details>"


def _report(problem: Problem, point: Point, status: Status, iterations: int) -> Convergence:
    names = np.array(problem.names)
    at_bound = tuple(names[point.theta[0] <= problem.lower].tolist())

    def listed(mask: np.ndarray) -> str:
        more = f" and {mask.sum() - 4} more" if mask.sum() > 4 else ""
        return ", ".join(names[mask][:4]) + more

    if status == Status.CONVERGED:
        message = f"Converged in {iterations} iterations."
        if at_bound:
            message += f" On the lower bound: {listed(point.theta[0] <= problem.lower)}."
    elif status == Status.RAN_OFF:
        message = f"Failed: no finite estimate of {listed(point.theta[0] >= problem.upper)}."
    elif status == Status.UNDETERMINED:
        message = f"Failed: the data do not determine {listed(undetermined(problem, point)[0])}."
    elif status == Status.NOT_FINITE:
        message = "Failed: the model's predictions are not finite at the starting values."
    elif status == Status.STALLED:
        message = "Failed: no step improves the fit, although it is not at a minimum."
    else:
        message = f"Failed: still moving after {iterations} iterations."
    return Convergence(status == Status.CONVERGED, message, iterations, at_bound)
