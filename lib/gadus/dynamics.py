"""The equations of a cohort. All work on arrays, and under a complex step.

N is numbers at the start of a year, C the year's catch in numbers, F and M the yearly rates of
fishing and natural mortality, and Z = F + M.
"""

import numpy as np

from gadus.derivatives import exp

__all__ = ["baranov_catch", "mean_survival", "project_cohorts", "solve_fishing_mortality"]


def mean_survival(z: np.ndarray) -> np.ndarray:
    """The share of a cohort alive on average over the year: (1 - exp(-Z)) / Z."""
    return (1 - exp(-np.asarray(z))) / z


def baranov_catch(numbers: np.ndarray, f: np.ndarray, m: np.ndarray) -> np.ndarray:
    """Baranov's catch equation: C = N F (1 - exp(-Z)) / Z.

    Example:
        >>> print(f"{baranov_catch(1000, f=0.5, m=0.2):.0f}")
        360
    """
    return numbers * f * mean_survival(f + m)


def solve_fishing_mortality(survivors: np.ndarray, catch: np.ndarray, m: np.ndarray) -> np.ndarray:
    """The F that takes `catch` and leaves `survivors` at the end of the year.

    Solves C / survivors = F (exp(Z) - 1) / Z by Newton-Raphson from Pope's approximation.

    Example:
        >>> print(f"{solve_fishing_mortality(survivors=497, catch=360, m=0.2):.2f}")
        0.50
    """
    ratio = np.asarray(catch / survivors)
    f = np.log(1 + ratio * np.exp(-m / 2))
    for _ in range(50):
        z = f + m
        growth = exp(np.asarray(z))
        mean = (growth - 1) / z
        step = (f * mean - ratio) / (mean + f * (growth - mean) / z)
        f = f - step
        # Newton's error is the square of its last step, and its derivative's is the step itself.
        if not np.any(np.abs(np.real(step)) > 1e-11):
            break
    return f


def project_cohorts(
    first_year: np.ndarray, recruits: np.ndarray, z: np.ndarray, plus_group: bool = True
) -> np.ndarray:
    """Numbers, shape (..., years, ages), from N[y + 1, a + 1] = N[y, a] exp(-Z[y, a]).

    `first_year`, shape (..., ages - 1), holds the first year's numbers above the youngest age,
    and `recruits`, shape (..., years), the youngest age. In a plus group, survivors stay on.
    """
    survival = exp(-z)
    numbers = np.empty_like(z, dtype=np.result_type(first_year, recruits, z))
    numbers[..., :, 0] = recruits
    numbers[..., 0, 1:] = first_year
    for year in range(1, z.shape[-2]):
        alive = numbers[..., year - 1, :] * survival[..., year - 1, :]
        numbers[..., year, 1:] = alive[..., :-1]
        if plus_group:
            numbers[..., year, -1] += alive[..., -1]
    return numbers
