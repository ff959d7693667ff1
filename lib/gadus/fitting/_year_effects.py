"""The error model in which each survey's year shares one random effect.

Within a group of k residuals the covariance is σ² (I + λ 11'), with λ = φ / σ².
"""

import numpy as np


def variance_ratio(rss: np.ndarray, sums: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """The maximum likelihood λ ≥ 0, from each fit's sum of squares and its groups' sums.

    With groups of one size the first formula is exact. Otherwise Fisher scoring refines it.
    """
    n, between = int(sizes.sum()), sums**2 / sizes
    total, size = between.sum(axis=-1), n / len(sizes)
    within = np.maximum(rss - total, 1e-14 * rss)
    ratio = np.maximum(total * (size - 1) / within - 1, 0) / size
    for _ in range(100 if sizes.max() > size else 0):
        inflation = 1 + sizes * ratio[:, None]
        variance = (within + (between / inflation).sum(axis=-1)) / n
        weights = sizes / inflation
        score = (weights * (between / inflation / variance[:, None] - 1)).sum(axis=-1)
        information = (weights**2).sum(axis=-1) - weights.sum(axis=-1) ** 2 / n
        ratio, before = (ratio + score / information).clip(0), ratio
        if not np.any(np.abs(ratio - before) > 1e-10 * (1 + ratio)):
            break
    return ratio


def group_sums(values: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """The sum of each group, along the last axis."""
    return np.add.reduceat(values, sizes.cumsum() - sizes, axis=-1)


def whiten(residuals: np.ndarray, sizes: np.ndarray, ratio: float) -> np.ndarray:
    """Multiply by the symmetric inverse square root of I + λ 11'."""
    means = group_sums(residuals, sizes) / sizes
    return residuals - np.repeat(means * (1 - 1 / np.sqrt(1 + sizes * ratio)), sizes)
