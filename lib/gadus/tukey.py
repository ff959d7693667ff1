"""Tukey's one degree of freedom for non-additivity, in any two-way table."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy import special

from gadus._support.tables import at_age
from gadus.errors import InputError
from gadus.inference import TestResult

__all__ = ["TukeyResult", "log_cohort_ratios", "log_table", "tukey_test"]


@dataclass(frozen=True)
class TukeyResult(TestResult):
    """The F test of γ = 0 in x[i, j] = μ + row[i] + column[j] + γ row[i] column[j]."""

    gamma: float
    standard_error: float
    #: The part of the additive model's residual sum of squares that γ explains.
    sum_of_squares: float
    #: The additive model's residuals.
    residuals: pd.DataFrame = field(repr=False)
    #: The products row[i] column[j], less their additive part. The residuals' slope on them is γ.
    products: pd.DataFrame = field(repr=False)


def tukey_test(table: pd.DataFrame) -> TukeyResult:
    """Test whether a table's cells are a row effect plus a column effect. NaN marks a gap.

    Example:
        >>> from gadus import datasets
        >>> ratios = log_cohort_ratios(datasets.cod_3ps().catch.loc[:, 3:9])
        >>> result = tukey_test(ratios)
        >>> print(f"γ = {result.gamma:.2f}, p = {result.p_value:.3f}")
        γ = -0.22, p = 0.006
    """
    table = pd.DataFrame(table).dropna(how="all").dropna(how="all", axis=1)
    try:
        x = table.to_numpy(dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"The table holds something that is not a number: {error}") from None
    if np.isinf(x).any():
        raise InputError("The table holds an infinity, perhaps the log of zero. Use log_table.")
    held = ~np.isnan(x)
    left = int(held.sum()) - sum(x.shape)
    if left < 1:
        raise InputError(f"Too few cells for Tukey's test: {held.sum()} in a {x.shape} table.")
    rows, columns, residuals = _additive(x, held)
    products = _additive(np.outer(rows, columns), held)[2]
    spread, total = np.nansum(products**2), np.nansum(residuals**2)
    size = np.nanmean(x**2)
    if spread <= 1e-22 * size**2 or total <= 1e-22 * size:
        raise InputError("Tukey's test needs rows that differ, columns that differ, and residuals.")
    gamma = np.nansum(residuals * products) / spread
    variance = max(np.nansum((residuals - gamma * products) ** 2) / left, 1e-300)
    statistic = float(gamma**2 * spread / variance)
    return TukeyResult(
        statistic=statistic,
        degrees_of_freedom=(1, left),
        p_value=float(special.fdtrc(1, left, statistic)),
        gamma=float(gamma),
        standard_error=float(np.sqrt(variance / spread)),
        sum_of_squares=float(gamma**2 * spread),
        residuals=pd.DataFrame(residuals, table.index, table.columns),
        products=pd.DataFrame(products, table.index, table.columns),
    )


def log_table(table: pd.DataFrame) -> pd.DataFrame:
    """The logarithm of a table, such as a VPA's F, with its zeros as gaps."""
    return np.log(table.where(table > 0))


def log_cohort_ratios(table: pd.DataFrame) -> pd.DataFrame:
    """log(x[y, a] / x[y + 1, a + 1]), matched by label, with zeros as gaps.

    For a survey this estimates total mortality, up to a constant for each age.
    """
    logs = log_table(at_age(table, "The table"))
    later = logs.set_axis(logs.index - 1).set_axis(logs.columns - 1, axis=1)
    return (logs - later).dropna(how="all").dropna(how="all", axis=1)


def _additive(x: np.ndarray, held: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Least-squares row and column effects, each with mean zero, and the residuals.

    Sweeping out the row means leaves one equation a column, so long tables stay cheap.
    """
    x, counts = np.where(held, x, 0), held.sum(axis=1, keepdims=True)
    within = held * (x - x.sum(axis=1, keepdims=True) / counts)
    normal = np.diag(held.sum(axis=0)) - held.T @ (held / counts)
    columns, _, rank, _ = np.linalg.lstsq(normal, within.sum(axis=0), rcond=1e-10)
    if rank < x.shape[1] - 1:
        raise InputError("The table's cells fall into blocks with no row or column in common.")
    rows = (held * (x - columns)).sum(axis=1) / counts[:, 0]
    return rows - rows.mean(), columns, np.where(held, x - rows[:, None] - columns, np.nan)
