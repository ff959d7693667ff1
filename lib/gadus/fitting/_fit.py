"""What a fit of any model gives, and what the checks may ask of it."""

import html
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from gadus._support.numbers import rounded
from gadus.errors import InputError

_YEARS_SHOWN = 5


class Tables(SimpleNamespace):
    """A model's labelled tables at one set of parameters, as attributes: `.history` and others."""


@dataclass(frozen=True)
class Convergence:
    """Whether the optimiser reached a minimum that the data determine, and if not, why."""

    converged: bool
    message: str
    iterations: int
    #: Parameters that rest on a bound. They have no standard error.
    at_bound: tuple[str, ...]
    #: Logarithms of what the data cannot tell from zero. Their estimates mean nothing, although
    #: the likelihood and the other estimates stand.
    ran_off: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False, repr=False)
class Fit(ABC):
    """A fitted model. The model's own tables, such as `fit.numbers`, are attributes too.

    Every table is handed out as a copy, so changing one does not change the fit. A fit by least
    squares also has `rss`, `residual_variance`, `year_variance` and `correlation`.
    """

    model: Any
    data: Any
    problem: Any
    convergence: Convergence
    _theta: np.ndarray
    _covariance: np.ndarray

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
        return pd.Series(self._theta, self.problem.names, name="estimate", copy=True)

    @property
    def covariance(self) -> pd.DataFrame:
        """The parameters' covariance. It is NaN if the fit failed, and 0 for one on its bound."""
        return pd.DataFrame(self._covariance, self.problem.names, self.problem.names, copy=True)

    @property
    def standard_errors(self) -> pd.Series:
        """The parameters' standard errors, by name."""
        errors = np.sqrt(self._covariance.diagonal())
        errors = np.where(errors > 0, errors, np.nan)
        return pd.Series(errors, self.problem.names, name="standard error")

    @property
    def fitted(self) -> pd.Series:
        """The expected observations on the fitted scale, by source, year and (if any) age."""
        return pd.Series(self._fitted, self.problem.labels, name="fitted", copy=True)

    @property
    def residuals(self) -> pd.Series:
        """Observed minus fitted. `residuals["survey"].unstack()` is a year-by-age table."""
        return pd.Series(self.problem.observed - self._fitted, self.problem.labels, name="residual")

    @property
    @abstractmethod
    def standardised_residuals(self) -> pd.Series:
        """Residuals that are independent, with a variance of 1, if the model is right."""

    @property
    @abstractmethod
    def log_likelihood(self) -> float:
        """The log-likelihood on the fitted scale, with its constant."""

    @property
    def tables(self) -> Tables:
        """The model's tables at the estimates."""
        return copied(self._tables)

    @cached_property
    @abstractmethod
    def _tables(self) -> Mapping[str, Any]: ...

    @cached_property
    @abstractmethod
    def _fitted(self) -> np.ndarray: ...

    @abstractmethod
    def _simulate(self, rng: np.random.Generator, replicates: int, theta: np.ndarray) -> np.ndarray:
        """New observations at these parameters, a row a replicate."""

    @staticmethod
    @abstractmethod
    def _refit(
        problem: Any, starts: np.ndarray, observed: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The estimates and log-likelihood for each row of data; NaN for a fit that fails."""

    @abstractmethod
    def _moved(self, step: float) -> Iterator[Tables]:
        """The tables, this many standard errors along each independent axis of uncertainty."""

    @abstractmethod
    def _added_to(self, reduced: "Fit") -> tuple[int, int] | None:
        """How many ordinary parameters, and how many variances, this fit adds to `reduced`.

        None if that model is not a special case of this one.
        """

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name in ("tables", "problem"):
            raise AttributeError(name)
        if name not in self._tables:
            held = ", ".join(self._tables)
            raise AttributeError(f"This fit has no {name!r}. Its tables are: {held}.")
        return self._tables[name].copy()

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._tables]

    def __repr__(self) -> str:
        return (
            f"{type(self.model).__name__} fit: {self.observations} observations, "
            f"{len(self.problem.names)} parameters, log-likelihood {self.log_likelihood:.2f}. "
            f"{self.convergence.message}"
        )

    def _repr_html_(self) -> str:
        parts = [f"<p>{html.escape(line)}</p>" for line in (repr(self), *self.notes)]
        if self.converged:
            headlines = [self._tables["history"].tail(_YEARS_SHOWN)]
            if "reference_points" in self._tables:
                headlines.insert(0, self._tables["reference_points"].to_frame("estimate").T)
            parts += [table.to_html(float_format=rounded, na_rep="") for table in headlines]
            parts.append(f"<p>Tables: {html.escape(', '.join(self._tables))}.</p>")
        table = pd.concat([self.estimates, self.standard_errors], axis=1)
        body = table.to_html(float_format="{:.3f}".format)
        return f"{''.join(parts)}<details><summary>Parameters</summary>{body}</details>"


def copied(tables: Mapping[str, Any]) -> Tables:
    """Tables that their receiver may change."""
    return Tables(**{name: table.copy() for name, table in tables.items()})


def axes(covariance: np.ndarray) -> np.ndarray:
    """Rows whose outer products add up to the covariance. It may have leading batch axes."""
    variances, directions = np.linalg.eigh(covariance)
    return (directions * np.sqrt(variances.clip(0))[..., None, :]).mT
