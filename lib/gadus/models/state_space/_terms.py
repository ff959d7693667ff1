"""The model's equations. Each is a normal error, which depends on only a few values.

A term's `slots` say where those values stand in one long vector of states, parameters and
observations. The vector ends with a zero, at which a term points when it has no use for a slot.
Every term has its slots in one order: its states, a coefficient, log σ, and the observation.
Arrays have the terms along their last axis.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gadus.models.state_space._log_counts import LogCount, LogTotal, Timetable

ZERO = -1
#: The rows of a term's slots.
STATES, PARAMETERS, OBSERVATION = slice(None, -3), slice(-3, -1), -1


class ByCoefficient(NamedTuple):
    """The derivatives of some errors' fields in the coefficient, which is atanh ρ or log q."""

    value: np.ndarray
    slope: np.ndarray | float
    log_sd: np.ndarray | float


@dataclass
class Errors:
    """Errors over their standard deviations, and their slopes in the states, with a row a slot."""

    value: np.ndarray
    slope: np.ndarray
    log_sd: np.ndarray
    by_coefficient: ByCoefficient


@dataclass
class CurvedErrors(Errors):
    """Errors that are not linear in the states, because they hold the logarithm of a count."""

    #: The second derivatives in each pair of states.
    curvature: np.ndarray
    log_count: LogCount | LogTotal

    def curvature_slope(self, weights: np.ndarray) -> np.ndarray:
        """The derivative in each state of Σ weights[i, j] curvature[i, j]."""
        slope = np.zeros_like(self.slope)
        slope[:-1] = -np.exp(-self.log_sd) * self.log_count.curvature_slope(weights[:-1, :-1])
        return slope


@dataclass(frozen=True)
class Steps:
    """Steps of a random walk. Each may be correlated with the step of the next younger age::

        now - before = ρ (younger now - younger before) + error,    sd = σ √(1 - ρ²)

    That gives every age's step the variance σ², and ages k apart the correlation ρᵏ.
    """

    #: Four states, as in the equation; then atanh ρ and log σ; then no observation.
    slots: np.ndarray

    @classmethod
    def of(
        cls, now: Any, before: Any, log_sd: Any, younger: Any = (ZERO, ZERO), rho: Any = ZERO
    ) -> "Steps":
        """Each argument is a slot, or an array of them with one for each step."""
        rows = np.broadcast_arrays(now, before, *younger, rho, log_sd, ZERO)
        return cls(np.reshape(rows, (len(rows), -1)))

    def errors(self, values: np.ndarray) -> Errors:
        """The errors, from the values in the slots."""
        now, before, younger_now, younger_before, atanh_rho, log_sigma, _ = values
        rho = np.tanh(atanh_rho)
        unshared = 1 / np.cosh(atanh_rho) ** 2  # 1 - ρ², which is also ρ's derivative in atanh ρ
        log_sd = log_sigma + np.log(unshared) / 2
        scale = np.exp(-log_sd)
        younger_step = younger_now - younger_before
        value = scale * (now - before - rho * younger_step)
        slope = np.array([scale, -scale, -rho * scale, rho * scale])

        # A higher ρ takes away more of the younger age's step, and it shrinks the sd.
        taken = scale * unshared
        value_by_rho = rho * value - taken * younger_step
        slope_by_rho = rho * slope
        slope_by_rho[2] -= taken
        slope_by_rho[3] += taken
        return Errors(value, slope, log_sd, ByCoefficient(value_by_rho, slope_by_rho, -rho))


@dataclass(frozen=True)
class Counts(Timetable):
    """Counts of fish: a survey, a catch, or the survivors that make next year's numbers::

        observation + state = log q + log count + error

    The count is of one age, or two for a plus group, or all of them for spawning biomass. For
    survivors there is no observation, and the state is next year's log N. For a survey the state
    takes out the year effect.
    """

    #: Each age's log N, then log F, then any drift in log M; that one state; log q and log σ;
    #: the observation.
    slots: np.ndarray

    def errors(self, values: np.ndarray) -> CurvedErrors:
        """The errors, from the values in the slots."""
        state, log_q, log_sd, observed = values[-4:]
        ages, terms = self.log_weight.shape
        by_age = LogCount(self, values[:-4].reshape(-1, ages * terms))
        log_count = by_age if ages == 1 else LogTotal(by_age, ages)

        scale = np.exp(-log_sd)
        value = scale * (observed + state - log_q - log_count.value)
        slope = np.concatenate([-scale * log_count.slope, [scale]])
        curvature = np.zeros((len(slope), len(slope), terms))
        curvature[:-1, :-1] = -scale * log_count.curvature
        return CurvedErrors(value, slope, log_sd, ByCoefficient(-scale, 0, 0), curvature, log_count)


Terms = Steps | Counts


def joined(terms: Iterable[Terms]) -> list[Terms]:
    """Terms of one shape as one set, since NumPy's cost is mostly that of its calls."""
    alike = defaultdict(list)
    for one in terms:
        alike[type(one), len(one.slots)].append(vars(one))
    sets = []
    for (kind, _), parts in alike.items():
        fields = {name: np.concatenate([part[name] for part in parts], -1) for name in parts[0]}
        sets.append(kind(**fields))
    return sets
