"""What a fit says about uncertainty: the delta method, Box's bias, and tests of nested models."""

from collections.abc import Callable
from dataclasses import dataclass
from math import comb
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from gadus.derivatives import linearise
from gadus.errors import InputError
from gadus.fitting import Fit, Tables
from gadus.fitting._fit import axes
from gadus.fitting._least_squares import LeastSquaresFit
from gadus.fitting._optimiser import one_blas_thread
from gadus.fitting._year_effects import whiten

__all__ = ["Derived", "TestResult", "box_bias", "delta_method", "f_test", "likelihood_ratio_test"]

# Differences are taken over this many standard errors: their error is about a millionth.
_STEP = 1e-3
_NO_WORSE = "The second fit must add parameters to the first, and fit no worse."


@dataclass(frozen=True)
class Derived:
    """A function of the parameters. Each field has the shape of the function's result."""

    estimate: Any
    standard_error: Any
    bias: Any


@dataclass(frozen=True)
class TestResult:
    """A test statistic, its degrees of freedom and its p-value."""

    __test__ = False  # not a test for pytest to collect

    statistic: float
    degrees_of_freedom: int | tuple[int, int]
    p_value: float


def box_bias(fit: Fit) -> pd.Series:
    """Box's approximation to the bias of nonlinear least-squares estimates::

        bias = -(σ² / 2) (J'J)⁻¹ Σ J[i] tr((J'J)⁻¹ H[i])

    J[i] and H[i] are observation i's first and second derivatives. The trace is a sum of second
    derivatives along the covariance's axes, so no H is ever formed.

    Example:
        >>> from gadus import datasets
        >>> from gadus.models import Adapt
        >>> fit = Adapt(oldest_f_ages=[5, 6, 7]).fit(datasets.cod_4x())
        >>> print(f"{box_bias(fit).abs().max():.2f}")
        0.48
    """
    fit.require_convergence()
    if not isinstance(fit, LeastSquaresFit):
        raise InputError("Box's bias is for a fit by least squares. Use self_test to see bias.")
    problem, theta, rows = fit.problem, fit._theta, axes(fit._covariance)
    points = theta + _STEP * np.stack([rows, -rows])
    _, slopes = linearise(
        lambda t: problem.residuals(points[:, :, None] + t * rows[:, None], problem.observed),
        np.zeros((2, len(rows), 1)),
    )
    trace = (slopes[0] - slopes[1]).sum(axis=(0, 1)) / (2 * _STEP)
    if problem.groups is not None:
        ratio = fit.year_variance / fit.residual_variance
        trace = whiten(whiten(trace, problem.groups, ratio), problem.groups, ratio)
    jacobian = problem.linearise(theta, problem.observed)[1]
    return (fit.covariance @ (jacobian @ trace) / (-2 * fit.residual_variance)).rename("bias")


def delta_method(fit: Fit, function: Callable[[Tables], Any]) -> Derived:
    """The standard error and bias of any smooth function g of a fit's tables::

        variance = G' Cov G        bias = G' box_bias + tr(W Cov) / 2

    G and W are g's first and second derivatives. They are found by differences, so g may be any
    code that returns a number, a Series or a DataFrame. The bias is NaN unless the fit is by least
    squares. A parameter on its bound is held there, so what rests on it has too small an error:
    see `fit.convergence`.

    Example:
        >>> from gadus import datasets
        >>> from gadus.models import Adapt
        >>> fit = Adapt(oldest_f_ages=[5, 6, 7]).fit(datasets.cod_4x())
        >>> total = delta_method(fit, lambda tables: tables.survivors.sum() / 1000)
        >>> print(f"{total.estimate:.1f} ± {total.standard_error:.1f} million fish")
        13.9 ± 4.8 million fish
    """
    fit.require_convergence()
    estimate = function(fit.tables)
    if not isinstance(fit, LeastSquaresFit):
        step = _STEP**2  # one-sided differences, as the states have hundreds of axes
        squares: Any = sum((function(tables) - estimate) ** 2 for tables in fit._moved(step))
        return Derived(estimate, squares**0.5 / step, estimate * np.nan)

    shift = _STEP * box_bias(fit).to_numpy()
    up, down = map(function, fit._tables_at(fit._theta + np.stack([shift, -shift])))
    along_axes = zip(*(map(function, fit._moved(h)) for h in (_STEP, -_STEP)), strict=True)
    variance, bias = 0.0, (up - down) / (2 * _STEP)
    for up, down in along_axes:
        variance = variance + ((up - down) / (2 * _STEP)) ** 2
        bias = bias + (up - 2 * estimate + down) / (2 * _STEP**2)
    return Derived(estimate, variance**0.5, bias)


def likelihood_ratio_test(reduced: Fit, full: Fit) -> TestResult:
    """Refer twice the gain in log-likelihood to χ².

    If `full` adds a variance, the null value 0 is on the edge of its range. The reference is then
    an even mixture of χ² with and without that degree of freedom. For several variances, each
    counts or not by its own toss of a coin, which is right if their estimates are independent.

    Example:
        >>> from gadus import datasets
        >>> from gadus.models import Adapt
        >>> stock = datasets.northern_cod()
        >>> constant = Adapt(errors="correlated").fit(stock)
        >>> changed = Adapt(errors="correlated", change_from=1991).fit(stock)
        >>> print(f"p = {likelihood_ratio_test(constant, changed).p_value:.2f}")
        p = 0.10
    """
    extra, variances = _added(reduced, full)
    statistic = 2 * (full.log_likelihood - reduced.log_likelihood)
    if statistic < -1e-4:
        raise InputError(_NO_WORSE)
    statistic = statistic if statistic > 1e-6 else 0.0
    p_value = 0.0
    for counted in range(variances + 1):
        chance = comb(variances, counted) / 2**variances
        freedom = extra + counted
        # With no degrees of freedom, χ² is always 0.
        tail = special.chdtrc(freedom, statistic) if freedom else statistic == 0
        p_value += chance * tail
    return TestResult(statistic, extra + variances, float(p_value))


def f_test(reduced: Fit, full: Fit) -> TestResult:
    """The extra sum of squares F test, for nested fits with independent errors.

    Example:
        >>> from gadus import datasets
        >>> from gadus.models import Adapt
        >>> stock = datasets.northern_cod()
        >>> test = f_test(Adapt().fit(stock), Adapt(change_from=1991).fit(stock))
        >>> print(f"F = {test.statistic:.0f} on {test.degrees_of_freedom}")
        F = 168 on (1, 128)
    """
    for fit in (reduced, full):
        if not isinstance(fit, LeastSquaresFit) or fit.problem.groups is not None:
            raise InputError("The F test needs independent errors. Use likelihood_ratio_test.")
    extra = _added(reduced, full)[0]
    if full.rss > reduced.rss * (1 + 1e-6):
        raise InputError(_NO_WORSE)
    left = full.observations - len(full.estimates)
    statistic = max(reduced.rss - full.rss, 0) / extra / (full.rss / left)
    return TestResult(statistic, (extra, left), float(special.fdtrc(extra, left, statistic)))


def _added(reduced: Fit, full: Fit) -> tuple[int, int]:
    """The ordinary parameters and the variances that `full` adds, if the models are nested."""
    reduced.require_convergence()
    full.require_convergence()
    if not np.array_equal(reduced.problem.observed, full.problem.observed):
        raise InputError("The two fits must be to the same observations.")
    if len(full.problem.names) < len(reduced.problem.names):
        raise InputError(_NO_WORSE)
    with one_blas_thread():
        added = full._added_to(reduced)
    if added is None:
        raise InputError(
            "The models are not nested: no choice of the second's parameters gives the first, as "
            "when they fix M at different values. The second must add parameters and change "
            "nothing else. Otherwise compare their log-likelihoods, without a p-value."
        )
    if min(added) < 0 or not any(added):
        raise InputError(_NO_WORSE)
    return added
