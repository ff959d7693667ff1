"""Virtual population analysis: rebuilding every cohort backwards from the last year."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gadus.derivatives import exp, log
from gadus.dynamics import solve_fishing_mortality


@dataclass(frozen=True)
class Vpa:
    """The catch, and the rules that turn it into numbers. Ages and years are positions here."""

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
        return self.catch.shape[1] - 1 - self.plus_group

    def numbers_given_f(self, catch: np.ndarray, f: np.ndarray, m: np.ndarray) -> np.ndarray:
        """The numbers from which fishing at `f` takes `catch`."""
        if self.pope_at_oldest:
            return catch * exp(m / 2) / (1 - exp(-f))
        z = f + m
        return catch * z / (f - f * exp(-z))

    def last_year(
        self, survivors: np.ndarray, ages: np.ndarray, m: np.ndarray, early_m: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """N and F in the last year, for the `ages` that leave these survivors."""
        catch, m = self.catch[-1, ages], m[..., -1, ages]
        if self.pope:
            f = log(1 + catch * exp(early_m[..., -1, ages] - m) / survivors)
        else:
            f = solve_fishing_mortality(survivors, catch, m)
        return survivors * exp(f + m), f

    def walk_back(
        self, last_n: np.ndarray, last_f: np.ndarray, m: np.ndarray, early_m: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Log N and Z, shape (..., years + 1, ages), from the last year's N and F.

        Those are given below the oldest age. `early_m` is the natural mortality suffered before
        the mid-year catch, usually M / 2. The extra year holds the survivors: its Z repeats the
        last year's, and its recruits are a placeholder.
        """
        (years, ages), old, batch = self.catch.shape, self.oldest, last_n.shape[:-1]
        # In here the batch is the last axis, so that a year's slice is one block of memory.
        m, early_m = (x.reshape(-1, years, ages).transpose(1, 2, 0) for x in (m, early_m))
        catch, reference = self.catch[..., None], self.reference
        growth, caught = exp(m[:, :old]), catch[:, :old] * exp(early_m[:, :old])
        weights = np.full(len(reference), self.multiplier / len(reference))
        reference_m = weights @ m[:, reference]
        n = np.ones((years + 1, ages, last_n.size // old), last_n.dtype)
        z = np.empty_like(n)

        n[-2, :old] = last_n.reshape(-1, old).T
        f = weights @ last_f.reshape(-1, old).T[reference]
        for y in range(years - 1, -1, -1):
            if y < years - 1:
                after = n[y + 1, 1 : old + 1]
                if self.pope:
                    n[y, :old] = young = after * growth[y] + caught[y]
                else:
                    exact = solve_fishing_mortality(after, catch[y, :old], m[y, :old])
                    n[y, :old] = young = after * growth[y] * exp(exact)
                decline = np.multiply.reduce((young / after).take(reference, axis=0))
                f = weights[0] * log(decline) - reference_m[y]
            n[y, old:] = self.numbers_given_f(catch[y, old:], f, m[y, old:])
            z[y, old:] = f

        z[:-1, old:] += m[:, old:]
        z[-2, :old] = last_f.reshape(-1, old).T + m[-1, :old]
        z[-1] = z[-2]
        alive = n[-2] * exp(-z[-2])
        n[-1, 1:] = alive[:-1]
        if self.plus_group:
            n[-1, -1] += alive[-1]
        log_n = log(n)
        z[:-2, :old] = log_n[:-2, :old] - log_n[1:-1, 1 : old + 1]
        shape = (*batch, years + 1, ages)
        return log_n.transpose(2, 0, 1).reshape(shape), z.transpose(2, 0, 1).reshape(shape)


def cohort_tables(
    numbers: np.ndarray, f: np.ndarray, m: np.ndarray, years: pd.Index, ages: pd.Index
) -> dict[str, pd.DataFrame | pd.Series]:
    """The year-by-age tables that every age-structured model reports."""
    arrays = {"numbers": numbers, "fishing_mortality": f, "natural_mortality": m}
    return {name: pd.DataFrame(values, years, ages) for name, values in arrays.items()}
