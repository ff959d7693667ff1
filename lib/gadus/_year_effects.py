"""The error model in which each survey's year shares one random effect.

Within a group of k residuals the covariance is σ² (I + λ 11'), with λ = φ / σ².
"""

import numpy as np


def variance_ratio(rss: np.ndarray, sums: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """The maximum likelihood λ ≥ 0, from each fit's sum of squares and its groups' sums.

    With groups of one size the first formula is exact. Otherwise Fisher scoring refines it.
    """
    n = sizes.sum()
    between = sums**2 / sizes
    within = np.maximum(rss - between.sum(axis=-1), 1e-14 * rss)
    ratio = (between.mean(axis=-1) * (n - len(sizes)) / within - 1).clip(0) / sizes.mean()
    for _ in range(100 if sizes.min() < sizes.max() else 0):
        inflation = 1 + sizes * ratio[:, None]
        variance = (within + (between / inflation).sum(axis=-1)) / n
        weights = sizes / inflation
        score = (weights * (between / inflation / variance[:, None] - 1)).sum(axis=-1)
        information = (weights**2).sum(axis=-1) - weights.sum(axis=-1) ** 2 / n
        ratio, before = (ratio + score / information).clip(0), ratio
        if not np.any(np.abs(ratio - before) > 1e-10 * (1 + ratio)):
            break
    return ratio


def group_means(residuals: np.ndarray, groups: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each group's mean residual, and its size."""
    sizes = np.diff(groups, append=len(residuals))
    return np.add.reduceat(residuals, groups) / sizes, sizes


def whiten(residuals: np.ndarray, groups: np.ndarray, ratio: float) -> np.ndarray:
    """Multiply by the symmetric inverse square root of I + λ 11'."""
    means, sizes = group_means(residuals, groups)
    return residuals - np.repeat(means * (1 - 1 / np.sqrt(1 + sizes * ratio)), sizes)
