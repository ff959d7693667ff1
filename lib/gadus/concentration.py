"""How unevenly fish are spread over survey strata."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gadus.errors import InputError

__all__ = ["gini_index", "lorenz_curve"]


def lorenz_curve(biomass: ArrayLike, area: ArrayLike, by_density: bool = True) -> pd.Series:
    """The cumulative share of biomass, labelled by the cumulative share of area, from (0, 0).

    Strata are taken from the least dense to the densest, or with `by_density=False` from the
    least biomass to the most. Only the first is sure to stay below the diagonal.
    """
    if isinstance(biomass, pd.Series) and isinstance(area, pd.Series):
        area = area.reindex(biomass.index)
    x, a = np.asarray(biomass, dtype=float), np.asarray(area, dtype=float)
    if x.ndim != 1 or x.shape != a.shape:
        raise InputError("Give one biomass and one area for each stratum.")
    if not (np.isfinite(x + a).all() and (x >= 0).all() and (a > 0).all() and x.sum() > 0):
        raise InputError("Every area must be positive, and every biomass 0 or more, but not all 0.")
    order = np.argsort(x / a if by_density else x, kind="stable")
    shares = [np.append(0, v[order].cumsum()) / v.sum() for v in (x, a)]
    return pd.Series(shares[0], pd.Index(shares[1], name="share of area"), name="share of biomass")


def gini_index(curve: pd.Series) -> float:
    """Twice the area between a Lorenz curve and the diagonal: 0 if even, near 1 if in one spot.

    Example:
        >>> gini_index(lorenz_curve(biomass=[5, 5, 5, 5], area=[1, 1, 1, 1]))
        0.0
        >>> gini_index(lorenz_curve(biomass=[0, 0, 0, 20], area=[1, 1, 1, 1]))
        0.75
    """
    return float(1 - 2 * np.trapezoid(curve.to_numpy(), curve.index.to_numpy()))
