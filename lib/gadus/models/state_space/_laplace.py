"""Laplace's approximation to a likelihood whose states are integrated out.

Let g(u, θ) be the joint negative log density, û its minimum in the n states, and H its Hessian
there. The cost that a fit minimises is::

    -log likelihood = g(û, θ) + log det H / 2 - n log(2π) / 2
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gadus.models.state_space import _band
from gadus.models.state_space._density import Density
from gadus.models.state_space._terms import CurvedErrors, Errors

# Newton's method stops when its next step is under this many standard errors.
_TOLERANCE = 1e-7
_LONGEST_STEP = 3.0
_HALVINGS = 20
# A rise in g of less than this is rounding.
_ROUNDING = 1e-8


@np.errstate(all="ignore")  # a wild trial step may overflow; it is then shortened
def find_mode(
    density: Density, states: np.ndarray, theta: np.ndarray, observed: np.ndarray, steps: int = 200
) -> "Mode | None":
    """The likeliest states, by Newton's method from these. None if it finds no minimum."""
    fixed = np.concatenate([theta, observed, [0]])
    errors = density.errors(np.concatenate([states, fixed]))
    cost = density.cost(errors)
    for _ in range(steps):
        exact = density.factor(errors)
        factor = density.factor(errors, exact=False) if exact is None else exact
        if factor is None or not np.isfinite(cost):
            return None
        gradient = density.gradient(errors)
        step = -_band.solve(factor, gradient)
        if -step @ gradient < _TOLERANCE**2:
            if exact is None:  # level ground, but not a minimum
                return None
            half_log_det = np.log(factor[0]).sum()
            cost += half_log_det + density.constant
            return Mode(density, states, theta.copy(), observed, errors, factor, cost)

        step *= min(1, _LONGEST_STEP / np.abs(step).max())
        for _ in range(_HALVINGS):
            errors = density.errors(np.concatenate([states + step, fixed]))
            trial_cost = density.cost(errors)
            if trial_cost < cost + _ROUNDING:
                break
            step /= 2
        else:
            return None
        states, cost = states + step, trial_cost
    return None


@dataclass(frozen=True, eq=False)
class Mode:
    """The likeliest states at one θ, and the likelihood there."""

    density: Density
    states: np.ndarray
    theta: np.ndarray
    observed: np.ndarray
    errors: list[Errors]
    #: The Cholesky factor of H.
    factor: np.ndarray
    #: The negative log-likelihood.
    cost: float

    def moved_to(self, theta: np.ndarray) -> "Mode | None":
        """The mode at other parameters, sought from where this one is heading."""
        guess = self.states + self.sensitivity @ (theta - self.theta)
        return find_mode(self.density, guess, theta, self.observed, steps=40)

    def spread(self, normal: np.ndarray) -> np.ndarray:
        """Turn columns of standard normal numbers into errors of the states, of covariance H⁻¹."""
        return _band.correlate(self.factor, normal)

    @cached_property
    def covariance(self) -> np.ndarray:
        """H⁻¹ for each year: rows for its states, and columns for them and then the next year's."""
        return _band.inverse_by_year(self.factor, self.density.width)

    @cached_property
    def sensitivity(self) -> np.ndarray:
        """dû/dθ = -H⁻¹ ∂²g/∂u∂θ, with a row a state."""
        return -_band.solve(self.factor, self._mixed)

    @cached_property
    def gradient(self) -> np.ndarray:
        """The cost's derivatives in θ.

        The states move with θ, which adds their share::

            d cost/dθ = ∂cost/∂θ + ∂cost/∂u dû/dθ
        """
        density = self.density
        covariance = np.append(self.covariance, 0)  # the last is for a slot that is not used
        partial = density.over_unknowns(
            _cost_slopes(errors, covariance[places])
            for errors, places in zip(self.errors, density.in_covariance, strict=True)
        )
        by_states, by_theta = partial[: density.size], partial[density.size :]
        # In this order there is one system to solve, where `sensitivity` has one a parameter.
        return by_theta - _band.solve(self.factor, by_states) @ self._mixed

    @cached_property
    def information(self) -> np.ndarray:
        """The average of the observed and expected information: a cheap stand-in for the Hessian.

        It is Gauss-Newton's product of the errors' derivatives, as the states follow θ. For the
        parameter of a variance, the states follow by half, and the product counts twice.
        """
        count, twice = len(self.theta), 1 + self.density.is_spread
        # How each value moves with θ: the states, the parameters, and the slot that is not used.
        follow = np.vstack([self.sensitivity / twice, np.eye(count), np.zeros(count)])
        product = np.zeros((count, count))
        for terms, e in zip(self.density.terms, self.errors, strict=True):
            by_slot = np.vstack([e.slope, e.by_coefficient.value, -e.value])
            by_theta = np.einsum("it,itp->tp", by_slot, follow.take(terms.slots[:-1], axis=0))
            product += by_theta.T @ by_theta
        return product * np.sqrt(np.outer(twice, twice))

    @cached_property
    def _mixed(self) -> np.ndarray:
        return self.density.mixed(self.errors)


def _cost_slopes(errors: Errors, covariance: np.ndarray) -> np.ndarray:
    """The cost's derivatives in each term's states, its coefficient and its log σ.

    A change in log det H is the trace of H⁻¹ times the change in H. So with C the covariance of
    a term's states, held fixed, the term moves the cost as it moves::

        e² / 2 + log sd + slope' C slope / 2 + e bias,    bias = trace(C curvature) / 2
    """
    value, slope, change = errors.value, errors.slope, errors.by_coefficient
    pull = np.einsum("ijt,jt->it", covariance, slope)
    bias = as_slopes_change = 0.0
    if isinstance(errors, CurvedErrors):
        bias = np.einsum("ijt,ijt->t", covariance, errors.curvature) / 2
        as_slopes_change = np.einsum("ijt,jt->it", errors.curvature, pull)
        as_slopes_change += value / 2 * errors.curvature_slope(covariance)
    expected = value + bias

    by_states = expected * slope + as_slopes_change
    by_coefficient = expected * change.value + change.log_sd + (pull * change.slope).sum(axis=0)
    # But for log sd, every part is in proportion to 1 / σ².
    by_log_sd = 1 - value * (expected + bias) - (pull * slope).sum(axis=0)
    return np.concatenate([by_states, [by_coefficient, by_log_sd]])
