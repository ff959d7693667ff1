"""Schaefer's surplus-production model in yearly steps, with observation error."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gadus.errors import InputError
from gadus.fitting import Model
from gadus.problem import Problem
from gadus.stock import CatchEffort

__all__ = ["Schaefer"]


@dataclass(frozen=True, kw_only=True)
class Schaefer(Model):
    """Take the catch as exact, and fit log catch rate to start-of-year biomass.

        B[y + 1] = B[y] + r B[y] (1 - B[y] / K) - C[y]        log(C[y] / E[y]) = log(q B[y]) + error

    The parameters are the logs of r, K, q and the first biomass. The fit's tables are `history`
    and `reference_points`, in which MSY = r K / 4.
    """

    def problem(self, data: CatchEffort) -> Problem:
        """Check the data, and join them to the model."""
        return _SchaeferProblem(data)


class _SchaeferProblem(Problem):
    def __init__(self, data: CatchEffort) -> None:
        if not isinstance(data, CatchEffort):
            raise InputError(f"Schaefer fits a CatchEffort, not a {type(data).__name__}.")
        self.years, self.catch = data.years, data.catch.to_numpy()
        self.observed = np.log(self.catch / data.effort.to_numpy())
        self.labels = pd.MultiIndex.from_product(
            [["catch rate"], data.years], names=["source", "year"]
        )
        self.names = ["log r", "log K", "log first biomass", "log q"]
        # With MSY equal to the largest catch, the starting stock survives every catch.
        size = 10 * self.catch.max()
        self.start = np.log([0.4, size, size, np.exp(self.observed[0]) / size])
        self.upper = self.start + np.log([10, 1000, 1000, np.inf])

    def _biomass(self, theta: np.ndarray) -> np.ndarray:
        r, k, first = np.moveaxis(np.exp(theta[..., :3]), -1, 0)
        path = [first]
        for catch in self.catch:
            path.append(path[-1] + r * path[-1] * (1 - path[-1] / k) - catch)
        biomass = np.stack(path, axis=-1)
        return np.where(biomass.real > 0, biomass, np.nan)

    def predict(self, theta: np.ndarray, observed: np.ndarray) -> np.ndarray:
        return theta[..., 3:] + np.log(self._biomass(theta)[..., :-1])

    def tables(
        self, theta: np.ndarray, observed: np.ndarray
    ) -> dict[str, pd.DataFrame | pd.Series]:
        (r, k, _, q), biomass = np.exp(theta), self._biomass(theta)
        history = {"biomass": biomass[:-1], "harvest rate": self.catch / biomass[:-1]}
        points = {
            "MSY": r * k / 4,
            "effort at MSY": r / (2 * q),
            "unfished biomass": k,
            "final biomass": biomass[-1],
        }
        return {"history": pd.DataFrame(history, self.years), "reference_points": pd.Series(points)}
