"""Derivatives of cohorts that are projected forwards, by the chain rule.

The complex step gives the same, several times more slowly, and the tests compare the two.
A name that begins `d_` holds a table's derivatives, with one more axis, the last, for the
parameters.
"""

import numpy as np


def log_number_slopes(
    numbers: np.ndarray,
    z: np.ndarray,
    d_log_first_year: np.ndarray,
    d_log_recruits: np.ndarray,
    d_z: np.ndarray,
    plus_group: bool = True,
) -> np.ndarray:
    """The derivatives of the logarithm of `project_cohorts`, which gave these `numbers`.

    Along a cohort, d log N[y + 1, a + 1] = d log N[y, a] - dZ[y, a]. A plus group takes the mean
    of this over the fish that stayed in it and those that joined it.
    """
    stayed, oldest = numbers[..., :-1, -1] * np.exp(-z[..., :-1, -1]), numbers[..., 1:, -1]
    share_stayed = stayed / np.where(oldest > 0, oldest, 1)
    d_log_n = np.empty_like(d_z)
    d_log_n[..., :, 0, :] = d_log_recruits
    d_log_n[..., 0, 1:, :] = d_log_first_year
    for year in range(z.shape[-2] - 1):
        d_log_alive = d_log_n[..., year, :, :] - d_z[..., year, :, :]
        d_log_n[..., year + 1, 1:, :] = d_log_alive[..., :-1, :]
        if plus_group:
            gap = d_log_alive[..., -1, :] - d_log_alive[..., -2, :]
            d_log_n[..., year + 1, -1, :] += share_stayed[..., year, None] * gap
    return d_log_n


def log_mean_survival_slope(z: np.ndarray) -> np.ndarray:
    """The derivative of log `mean_survival` with respect to Z: 1 / (exp(Z) - 1) - 1 / Z."""
    return np.exp(-z) / -np.expm1(-z) - 1 / z


def log_sum_slopes(terms: np.ndarray, d_log_terms: np.ndarray) -> np.ndarray:
    """The derivatives of log Σx over the last axis of x, which are Σ x d log x / Σx."""
    total = terms.sum(axis=-1, keepdims=True)
    shares = terms / np.where(total > 0, total, 1)
    return (shares[..., None, :] @ d_log_terms)[..., 0, :]
