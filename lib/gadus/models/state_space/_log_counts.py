"""The logarithm of a count of fish, and its first three derivatives in the states.

Newton's method for the states needs two derivatives. The likelihood holds the second, so its
gradient needs the third, though only in a weighted sum. They are written out because a complex
step in each state takes several times as long. The tests check them by differences.

In `einsum`, i and j run over states, a and b over ages, and t over the counts.
"""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Timetable:
    """What befalls fish before they are counted. The last two axes are the age and the count."""

    #: F and M when their states are zero: 1 (or 0 at an age that is not fished), and the given M.
    base_rates: np.ndarray
    #: The shares of F and of M that act before the count.
    before: np.ndarray
    log_weight: np.ndarray
    #: 1 for a count that is averaged over the year, as a catch is, and otherwise 0.
    averaged: np.ndarray
    #: 1 for a catch, and otherwise 0.
    caught: np.ndarray


class LogCount:
    """The log count of one age::

        log count = log weight + log N - before_F F - before_M M + averaged s(Z) + caught log F
        s(Z)      = log((1 - exp(-Z)) / Z)

    `states` has rows for log N, log F and, if M wanders, its drift. A rate r, which is F or M, is
    its own derivative in its state. So, with s standing for `averaged` s(Z), the rates give::

        slope[i]        = r[i] (s' - before[i])
        curvature[i, j] = r[i] r[j] s'' + (slope[i] if i = j)

    The slope in log N is 1, and a catch has 1 more in log F.
    """

    def __init__(self, timetable: Timetable, states: np.ndarray) -> None:
        log_n, log_rates = states[0], states[1:]
        hidden = len(log_rates)
        before, caught = timetable.before.reshape(2, -1), timetable.caught.ravel()
        rates = timetable.base_rates.reshape(2, -1).copy()
        rates[:hidden] *= np.exp(log_rates)
        shares = timetable.averaged.ravel() * _log_share_alive(rates[0] + rates[1])
        share, first, self._second, self._third = shares

        deaths = before[0] * rates[0] + before[1] * rates[1]
        self.value = timetable.log_weight.ravel() + log_n - deaths + share + caught * log_rates[0]

        self._rates = rates = rates[:hidden]
        self._by_rate = rates * (first - before[:hidden])
        self.slope = np.ones_like(states)
        self.slope[1:] = self._by_rate
        self.slope[1] += caught

        self.curvature = np.zeros((len(states), *states.shape))
        self.curvature[1:, 1:] = self._second * rates[:, None] * rates
        for i, by_rate in enumerate(self._by_rate, start=1):
            self.curvature[i, i] += by_rate

    def curvature_slope(self, weights: np.ndarray) -> np.ndarray:
        """The derivative in each state of Σ W[i, j] curvature[i, j].

        It is 0 for log N. For the rate k it is::

            W[k, k] slope[k] + r[k] (s'' (Σ W[i, i] r[i] + 2 (W r)[k]) + s''' r'W r)
        """
        rates, weights = self._rates, weights[1:, 1:]
        diagonal = weights.diagonal().T
        weighted = (weights * rates).sum(axis=1)
        by_second = self._second * ((diagonal * rates).sum(axis=0) + 2 * weighted)
        by_third = self._third * (rates * weighted).sum(axis=0)
        slope = np.zeros_like(self.slope)
        slope[1:] = diagonal * self._by_rate + rates * (by_second + by_third)
        return slope


class LogTotal:
    """The log of the sum of several ages' counts. With p an age's part in that sum::

        slope     = p slope of the age
        curvature = p (curvature + slope slope' of the age) - slope slope'

    The first part of the curvature joins only states of the same age.
    """

    def __init__(self, by_age: LogCount, ages: int) -> None:
        self._by_age, self._ages = by_age, ages
        counts = np.exp(by_age.value).reshape(ages, -1)
        total = counts.sum(axis=0)
        self.value = np.log(total)
        self._parts = (counts / total).ravel()
        self.slope = (self._parts * by_age.slope).reshape(-1, len(total))

        # The second derivatives of each age's count, over that count.
        self._bend = by_age.curvature + by_age.slope[:, None] * by_age.slope
        self.curvature = -self.slope[:, None] * self.slope
        within_ages = self._same_age(self.curvature)
        within_ages += (self._parts * self._bend).reshape(within_ages.shape)

    def curvature_slope(self, weights: np.ndarray) -> np.ndarray:
        """The derivative in each state of Σ W[i, j] curvature[i, j], by the product rule."""
        age, parts = self._by_age, self._parts
        own_weights = self._same_age(weights).reshape(age.curvature.shape)

        # More of one age is a smaller part for the others, so only its excess over the mean counts.
        bend = np.einsum("ijt,ijt->t", own_weights, self._bend).reshape(self._ages, -1)
        mean_bend = (parts.reshape(bend.shape) * bend).sum(axis=0)
        as_parts_change = age.slope * (bend - mean_bend).ravel()
        as_ages_change = age.curvature_slope(own_weights) + _square_slope(age, own_weights)
        within_ages = parts * (as_parts_change + as_ages_change)
        return within_ages.reshape(self.slope.shape) - _square_slope(self, weights)

    def _same_age(self, pairs: np.ndarray) -> np.ndarray:
        """A view of the pairs of states that belong to one age."""
        kinds, ages = len(self._by_age.slope), self._ages
        return np.einsum("iajat->ijat", pairs.reshape(kinds, ages, kinds, ages, -1))


def _square_slope(count: LogCount | LogTotal, weights: np.ndarray) -> np.ndarray:
    """The derivative in each state of slope' W slope, which is 2 curvature W slope."""
    weighted = np.einsum("ijt,jt->it", weights, count.slope)
    return 2 * np.einsum("ijt,jt->it", count.curvature, weighted)


def _log_share_alive(z: np.ndarray) -> np.ndarray:
    """s(Z), the log of the year's mean numbers over its first, and three derivatives in Z."""
    dead, inverse = 1 - np.exp(-z), 1 / z
    odds = 1 / dead - 1  # of surviving
    odds_fall = odds * (1 + odds)  # as Z rises
    inverse_fall = inverse * inverse
    first = odds - inverse
    second = inverse_fall - odds_fall
    third = odds_fall * (1 + 2 * odds) - 2 * inverse * inverse_fall
    return np.array([np.log(dead * inverse), first, second, third])
