"""What every model shares: the way that it is fitted."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from gadus.errors import ConvergenceWarning, InputError
from gadus.fitting._fit import Fit
from gadus.fitting._least_squares import fit_least_squares
from gadus.fitting._optimiser import one_blas_thread


class Model(ABC):
    """A set of assumptions. Make a variant with `dataclasses.replace`.

    Example:
        >>> from dataclasses import replace
        >>> from gadus import datasets
        >>> from gadus.models import Adapt
        >>> model = Adapt()
        >>> variant = replace(model, natural_mortality=0.3)
        >>> variant.fit(datasets.northern_cod()).converged
        True
    """

    @abstractmethod
    def problem(self, data: Any) -> Any:
        """Check the data, and join them to the model: a `Problem`, for least squares."""

    def fit(self, data: Any, start: pd.Series | Mapping[str, float] | None = None) -> Fit:
        """Estimate the parameters. A fit that fails is returned, with a `ConvergenceWarning`.

        `start` replaces the starting values of the parameters that it names, so it may be the
        estimates of a related fit.
        """
        problem = self.problem(data)
        theta = problem.start
        if start is not None:
            given = dict(start)
            if not given.keys() & set(problem.names):
                raise InputError(f"start names none of the parameters, which are {problem.names}.")
            theta = np.array([given.get(*pair) for pair in zip(problem.names, theta, strict=True)])
        with one_blas_thread():
            fit = self._estimate(data, problem, theta)
        if not fit.converged:
            warnings.warn(fit.convergence.message, ConvergenceWarning, stacklevel=2)
        return fit

    def for_retrospective(self, datasets: Sequence[Any]) -> tuple["Model", "Model", list[str]]:
        """The model for the whole data, the model for the peels, and notes on any change.

        `datasets` are the whole data and then each peel. By default this very model fits them
        all. Override this if an assumption holds only for the last year, or if a peel's history
        would otherwise measure something else than the whole fit's.
        """
        return self, self, []

    def _estimate(self, data: Any, problem: Any, start: np.ndarray) -> Fit:
        """A model that is not least squares replaces this, and returns its own kind of `Fit`."""
        return fit_least_squares(self, data, problem, start)
