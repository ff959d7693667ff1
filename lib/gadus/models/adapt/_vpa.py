"""Virtual population analysis: rebuilding every cohort backwards from the last year.

A cohort that leaves S = N[y + 1, a + 1] survivors and gave a catch C began the year with::

    N[y, a] = S exp(Z),    Z = F + M

Its F comes from one of two catch equations::

    Baranov:  C = S (exp(Z) - 1) F / Z       fishing goes on all year
    Pope:     N = S exp(M) + C exp(M')       the catch is taken at mid-year

where M' is the natural mortality before mid-year, usually M / 2. The oldest true age and a plus
group have no S to start from. Their F is assumed, and the catch equation then gives N::

    F[y, oldest] = multiplier * mean of F[y, a] over the reference ages

Years and ages are positions here. Leading axes hold a batch of runs, which may be complex.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gadus.derivatives import exp, log
from gadus.dynamics import solve_fishing_mortality


class Run(NamedTuple):
    """A rebuilt population, by year and age.

    Log N and Z have one more year than M and the catch, for the survivors. That year's Z repeats
    the one before, and its recruits are a placeholder.
    """

    log_n: np.ndarray
    z: np.ndarray
    m: np.ndarray


@dataclass(frozen=True)
class Vpa:
    """The catch, and the rules that turn it into numbers."""

    #: By year and age. It has a leading axis too, if each run has a catch of its own.
    catch: np.ndarray
    plus_group: bool
    #: Pope's approximation, or Baranov's equation solved exactly.
    pope: bool
    #: The same choice for the cells where F is given and N is wanted.
    pope_at_oldest: bool
    #: F at the oldest true age is `multiplier` times the mean F over the `reference` ages.
    reference: np.ndarray
    multiplier: float

    @property
    def oldest(self) -> int:
        """The oldest age that is not a plus group."""
        return self.catch.shape[-1] - 1 - self.plus_group

    def numbers_given_f(self, catch: np.ndarray, f: np.ndarray, m: np.ndarray) -> np.ndarray:
        """The numbers from which fishing at `f` takes `catch`.

        ::

            Pope:     N = C exp(M / 2) / (1 - exp(-F))
            Baranov:  N = C Z / (F - F exp(-Z))
        """
        if self.pope_at_oldest:
            return catch * exp(m / 2) / (1 - exp(-f))
        z = f + m
        return catch * z / (f - f * exp(-z))

    def f_given_survivors(
        self, survivors: np.ndarray, catch: np.ndarray, m: np.ndarray, early_m: np.ndarray
    ) -> np.ndarray:
        """The F that takes `catch` and leaves S survivors. `early_m` is M'.

        Pope's equation gives F = log(1 + C exp(M' - M) / S). Baranov's is solved numerically.
        """
        if self.pope:
            return log(1 + catch * exp(early_m - m) / survivors)
        return solve_fishing_mortality(survivors, catch, m)

    def walk_back(
        self, last_n: np.ndarray, last_f: np.ndarray, m: np.ndarray, early_m: np.ndarray
    ) -> Run:
        """Every year's N and Z, from the last year's N and F at the ages below the oldest."""
        batch = last_n.shape[:-1]
        log_n, z = self._rebuild(
            last_n=last_n.reshape(-1, self.oldest).T,
            last_f=last_f.reshape(-1, self.oldest).T,
            catch=_batch_last(self.catch).astype(last_n.dtype, order="C"),
            m=_batch_last(m).astype(last_n.dtype),
            early_m=_batch_last(early_m),
        )
        return Run(_batch_first(log_n, batch), _batch_first(z, batch), m)

    def _rebuild(
        self,
        last_n: np.ndarray,
        last_f: np.ndarray,
        catch: np.ndarray,
        m: np.ndarray,
        early_m: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Log N and Z, with the axes (year, age, run), so that a year is one block of memory."""
        last, oldest = len(catch) - 1, self.oldest
        n, oldest_f = self._follow_cohorts(last_n, last_f, catch, m, early_m)
        if self.plus_group:
            n[:-1, -1] = self.numbers_given_f(catch[:, -1], oldest_f, m[:, -1])

        z = np.empty_like(n)
        z[:-1, oldest:] = oldest_f[:, None] + m[:, oldest:]
        z[last, :oldest] = last_f + m[last, :oldest]
        z[last + 1] = z[last]

        survivors = n[last] * exp(-z[last])
        n[last + 1, 1:] = survivors[:-1]
        if self.plus_group:
            n[last + 1, -1] += survivors[-1]

        # In every other cell, Z[y, a] = log N[y, a] - log N[y + 1, a + 1].
        log_n = log(n)
        z[:last, :oldest] = log_n[:last, :oldest] - log_n[1 : last + 1, 1 : oldest + 1]
        return log_n, z

    def _follow_cohorts(
        self,
        last_n: np.ndarray,
        last_f: np.ndarray,
        catch: np.ndarray,
        m: np.ndarray,
        early_m: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray]:
        """N at the true ages, and each year's F at the oldest. The other cells of N hold 1."""
        years, ages = catch.shape[:2]
        runs, dtype = last_n.shape[-1], last_n.dtype
        last, oldest, reference = years - 1, self.oldest, self.reference
        younger, a_year_older = slice(0, oldest), slice(1, oldest + 1)

        # A fit spends its time in the loop below, so all that can be done before it is.
        exp_m = exp(m[:, younger])
        catch_at_start = catch[:, younger] * exp(early_m[:, younger])
        summed_m = m[:, reference].sum(axis=1)
        weight = np.array(self.multiplier / len(reference), dtype)

        n = np.ones((years + 1, ages, runs), dtype)
        oldest_f = np.empty((years, runs), dtype)
        n[last, younger] = last_n
        oldest_f[last] = weight * last_f[reference].sum(axis=0)
        n[last, oldest] = self.numbers_given_f(catch[last, oldest], oldest_f[last], m[last, oldest])

        for y in reversed(range(last)):
            survivors = n[y + 1, a_year_older]
            if self.pope:
                exp_z = exp_m[y] + catch_at_start[y] / survivors
            else:
                younger_f = solve_fishing_mortality(survivors, catch[y, younger], m[y, younger])
                exp_z = exp_m[y] * exp(younger_f)
            np.multiply(survivors, exp_z, out=n[y, younger])

            # The log of a product is the sum of the logs, at the cost of one.
            summed_z = log(np.multiply.reduce(exp_z.take(reference, axis=0)))
            oldest_f[y] = f = weight * (summed_z - summed_m[y])
            n[y, oldest] = self.numbers_given_f(catch[y, oldest], f, m[y, oldest])
        return n, oldest_f


def _batch_last(table: np.ndarray) -> np.ndarray:
    """From the axes (..., year, age) to (year, age, run)."""
    return table.reshape(-1, *table.shape[-2:]).transpose(1, 2, 0)


def _batch_first(table: np.ndarray, batch: tuple[int, ...]) -> np.ndarray:
    """From the axes (year, age, run) back to (..., year, age)."""
    return table.transpose(2, 0, 1).reshape(*batch, *table.shape[:2])
