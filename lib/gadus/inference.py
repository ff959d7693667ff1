"""What a fit says about uncertainty: the delta method, Box's bias, and tests of nested models."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from gadus._year_effects import whiten
from gadus.derivatives import linearise
from gadus.errors import InputError
from gadus.fitting import Fit, Tables

__all__ = ["Derived", "TestResult", "box_bias", "delta_method", "f_test", "likelihood_ratio_test"]

# Differences are taken over this many standard errors: their error is about a millionth.
_STEP = 1e-3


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
    """Box's approximation to the bias of nonlinear least-squares estimates.

        bias = -(σ² / 2) (J'J)⁻¹ Σ J[i] tr((J'J)⁻¹ H[i])

    J[i] and H[i] are observation i's first and second derivatives. The trace is a sum of second
    derivatives along the covariance's axes, so no H is ever formed.
    """
    problem, theta, axes = fit.problem, fit.estimates.to_numpy(), _axes(fit)
    points = theta + _STEP * np.stack([axes, -axes])
    _, slopes = linearise(
        lambda t: problem.residuals(points[:, :, None] + t * axes[:, None], problem.observed),
        np.zeros((2, len(axes), 1)),
    )
    trace = (slopes[0] - slopes[1]).sum(axis=(0, 1)) / (2 * _STEP)
    if problem.groups is not None:
        ratio = fit.year_variance / fit.residual_variance
        trace = whiten(whiten(trace, problem.groups, ratio), problem.groups, ratio)
    jacobian = problem.linearise(theta, problem.observed)[1]
    return (fit.covariance @ (jacobian @ trace) / (-2 * fit.residual_variance)).rename("bias")


def delta_method(fit: Fit, function: Callable[[Tables], Any]) -> Derived:
    """The standard error and bias of any smooth function g of a fit's tables.

        variance = G' Cov G        bias = G' box_bias + tr(W Cov) / 2

    G and W are g's first and second derivatives. They are found by central differences, so g may
    be any code that returns a number, a Series or a DataFrame.
    """
    steps = _STEP * np.vstack([box_bias(fit), _axes(fit)])
    points = fit.estimates.to_numpy() + np.concatenate([steps, -steps])
    observed = np.tile(fit.problem.observed, (len(points), 1))
    values = [function(Tables(**tables)) for tables in fit.problem.many_tables(points, observed)]
    (up, down), *along_axes = zip(values[: len(steps)], values[len(steps) :], strict=True)

    estimate, variance, bias = function(fit.tables), 0.0, (up - down) / (2 * _STEP)
    for up, down in along_axes:
        variance = variance + ((up - down) / (2 * _STEP)) ** 2
        bias = bias + (up - 2 * estimate + down) / (2 * _STEP**2)
    return Derived(estimate, variance**0.5, bias)


def likelihood_ratio_test(reduced: Fit, full: Fit) -> TestResult:
    """Refer twice the gain in log-likelihood to χ².

    If `full` adds the year effects' variance, the null value 0 is on the edge of its range. The
    reference is then an even mixture of χ² with and without that degree of freedom.
    """
    extra = _extra_parameters(reduced, full)
    variance = (full.problem.groups is not None) - (reduced.problem.groups is not None)
    statistic = 2 * (full.log_likelihood - reduced.log_likelihood)
    if variance < 0 or extra < 0 or extra + variance == 0 or statistic < -1e-4:
        raise InputError("The second fit must add parameters to the first, and fit no worse.")
    statistic = statistic if statistic > 1e-6 else 0.0
    tails = [
        special.chdtrc(k, statistic) if k else statistic == 0 for k in (extra, extra + variance)
    ]
    return TestResult(statistic, extra + variance, float(np.mean(tails)))


def f_test(reduced: Fit, full: Fit) -> TestResult:
    """The extra sum of squares F test, for nested fits with independent errors."""
    extra = _extra_parameters(reduced, full)
    if full.problem.groups is not None or reduced.problem.groups is not None:
        raise InputError("The F test needs independent errors. Use likelihood_ratio_test.")
    if extra < 1 or full.rss > reduced.rss * (1 + 1e-6):
        raise InputError("The second fit must add parameters to the first, and fit no worse.")
    left = full.observations - len(full.estimates)
    statistic = max(reduced.rss - full.rss, 0) / extra / (full.rss / left)
    return TestResult(statistic, (extra, left), float(special.fdtrc(extra, left, statistic)))


def _extra_parameters(reduced: Fit, full: Fit) -> int:
    reduced.require_convergence()
    full.require_convergence()
    if not np.array_equal(reduced.problem.observed, full.problem.observed):
        raise InputError("The two fits must be to the same observations.")
    return len(full.estimates) - len(reduced.estimates)


def _axes(fit: Fit) -> np.ndarray:
    """Rows L[k] whose outer products add up to the covariance."""
    fit.require_convergence()
    variances, directions = np.linalg.eigh(fit.covariance.to_numpy())
    return (directions * np.sqrt(variances.clip(0))).T
