"""Fletcher's surplus-production model in continuous time, fitted to yield."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gadus._support.ranges import span
from gadus._support.tables import require_type
from gadus.catch_effort import CatchEffort
from gadus.errors import InputError
from gadus.fitting import Fit, Model
from gadus.problem import Problem

__all__ = ["Production", "ProductionCurve", "catchability_from_biomass"]

# Gauss-Legendre nodes and weights over one year, for the mean biomass.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)
_TIMES = np.append((_NODES + 1) / 2, 1)


@dataclass(frozen=True)
class ProductionCurve:
    """A stock that follows dB/dt = g MSY (x - xⁿ) - q E B.

    Here x = B / unfished biomass, and g = n^(n / (n - 1)) / (n - 1). Shape n = 2 is Schaefer's
    model, and the limit n = 1 is Fox's. MSY and unfished biomass may be arrays of one shape.

    Example:
        >>> from gadus.models.production import ProductionCurve
        >>> curve = ProductionCurve(msy=100, unfished_biomass=1000, shape=2, catchability=0.01)
        >>> round(float(curve.effort_at_msy), 1)
        20.0
        >>> round(float(curve.equilibrium_yield(10)), 1)
        75.0
    """

    msy: float | np.ndarray
    unfished_biomass: float | np.ndarray
    shape: float
    catchability: float

    @classmethod
    def of(cls, fit: Fit) -> "ProductionCurve":
        """The curve that a `Production` fit estimated."""
        fit.require_convergence()
        if not isinstance(fit.model, Production):
            raise InputError(f"This needs a Production fit, not {type(fit.model).__name__}.")
        msy, unfished = np.exp(fit.estimates)
        return cls(msy, unfished, fit.model.shape, fit.model.catchability)

    @property
    def effort_at_msy(self) -> float | np.ndarray:
        """The effort that yields MSY at equilibrium."""
        return self._rate / self.shape / self.catchability

    def adjustment_level(self, effort: float | np.ndarray) -> np.ndarray:
        """The biomass towards which this effort drives the stock.

        It is negative where the effort, kept up, would leave no stock at all.
        """
        p, pressure = self.shape - 1, self.catchability * np.asarray(effort) / self._rate
        if self._is_fox:
            return self.unfished_biomass * np.exp(-pressure)
        base = 1 - p * pressure
        return self.unfished_biomass * np.sign(base) * np.abs(base) ** (1 / p)

    def equilibrium_yield(self, effort: float | np.ndarray) -> np.ndarray:
        """The yearly yield once the stock has settled under this effort."""
        return self.catchability * effort * np.maximum(self.adjustment_level(effort), 0)

    def project(self, biomass: float, effort: pd.Series) -> pd.DataFrame:
        """Biomass (at the start and end of each year), yield and catch rate under given efforts."""
        start, mean = self._run(np.asarray(biomass, dtype=float), effort.to_numpy(dtype=float))
        rate = self.catchability * mean
        columns = {"biomass": start[:-1], "end biomass": start[1:], "yield": rate * effort}
        return pd.DataFrame(columns | {"catch rate": rate}, effort.index)

    @property
    def _is_fox(self) -> bool:
        return abs(self.shape - 1) < 1e-7

    @property
    def _rate(self) -> float | np.ndarray:
        factor = np.e if self._is_fox else self.shape ** (self.shape / (self.shape - 1))
        return factor * self.msy / self.unfished_biomass

    def _run(
        self, biomass: np.ndarray, effort: Sequence[float] | np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Biomass at the start of each year and after the last, and each year's mean biomass.

        With p = n - 1, u = (x^-p - 1) / p obeys the linear equation du/dt = F - (rate - p F) u.
        As p goes to 0, u goes to -log x, so the same solution serves Fox's model.
        """
        p, unfished = self.shape - 1, np.asarray(self.unfished_biomass)[..., None]
        x = biomass[..., None] / unfished
        u = -np.log(x) if self._is_fox else (x**-p - 1) / p
        starts, means = [(x * unfished)[..., 0]], []
        for f in self.catchability * np.asarray(effort):
            k = np.asarray(self._rate)[..., None] - p * f
            k = np.where(np.abs(k) < 1e-9, k + 2e-9, k)  # (1 - exp(-kt)) / k is 0 / 0 at k = 0
            u = u[..., -1:] * np.exp(-k * _TIMES) - f * np.expm1(-k * _TIMES) / k
            path = unfished * (np.exp(-u) if self._is_fox else (1 + p * u) ** (-1 / p))
            starts.append(path[..., -1])
            means.append(path[..., :-1] @ _WEIGHTS / 2)
        return np.stack(starts, axis=-1), np.stack(means, axis=-1)


@dataclass(frozen=True, kw_only=True)
class Production(Model):
    """Estimate log MSY and log unfished biomass by least squares on yield, given effort.

    The first biomass is extrapolated from the first two years' mean biomass, B̄ = yield / (q E):
    B0 = 1.5 B̄[0] - 0.5 B̄[1]. The fit's tables are `history` (biomass at the start of the year, and
    fishing mortality) and `reference_points`. See `ProductionCurve` for the dynamics. Effort
    drives the stock, so every year needs it; `Schaefer` can do without.

    Args:
        shape: n, above zero.
        catchability: q, the fishing mortality caused by one unit of effort.

    Example:
        >>> from gadus import datasets
        >>> from gadus.models import Production
        >>> fit = Production(shape=3.75, catchability=2.1e-6).fit(datasets.cod_2j3kl_effort())
        >>> round(float(fit.reference_points["MSY"]) / 1e6, 2)  # million tonnes
        0.58
    """

    shape: float
    catchability: float

    def __post_init__(self) -> None:
        if not (0 < self.shape < np.inf and 0 < self.catchability < np.inf):
            raise InputError("The shape and the catchability must be positive numbers.")

    def problem(self, data: CatchEffort) -> Problem:
        """Check the data, and join them to the model."""
        require_type(data, CatchEffort)
        return _ProductionProblem(self, data)


def catchability_from_biomass(data: CatchEffort, biomass: pd.Series) -> float:
    """q = Σ yield / Σ (B E), over the years for which mean exploitable biomass B is given.

    Example:
        >>> import pandas as pd
        >>> from gadus import datasets
        >>> from gadus.models.production import catchability_from_biomass
        >>> biomass = pd.Series({1965: 2.0e6, 1970: 1.5e6})  # a guess, in tonnes
        >>> q = catchability_from_biomass(datasets.cod_2j3kl_effort(), biomass)
        >>> round(q * 1e6, 2)  # F for a million hours
        1.2
    """
    if len(outside := biomass.index.difference(data.effort.dropna().index)):
        raise InputError(f"There is no catch and effort for {span(outside)}.")
    if biomass.empty or not (biomass > 0).all():
        raise InputError("The biomass must be a positive number in every year given.")
    if not data.effort[biomass.index].any():
        raise InputError(f"There was no fishing in {span(biomass.index)}.")
    return float(data.catch[biomass.index].sum() / (biomass * data.effort[biomass.index]).sum())


class _ProductionProblem(Problem):
    def __init__(self, model: Production, data: CatchEffort) -> None:
        if len(data.years) < 3:
            raise InputError("Too few data: a production model needs three years or more.")
        if len(gaps := data.years[~(data.effort > 0)]):
            raise InputError(
                f"There is no effort in {span(gaps)}, and this model is driven by the effort of "
                "every year. Use Schaefer, which is driven by the catch, or a run of years "
                "that all have effort."
            )
        self.model, self.years, self.effort = model, data.years, data.effort.to_numpy()
        self.observed = data.catch.to_numpy()
        self.labels = pd.MultiIndex.from_product([["yield"], data.years], names=["source", "year"])
        if self._first_biomass(self.observed) <= 0:
            raise InputError(
                "The first biomass is negative: catch rate tripled in the second year."
            )
        self.names = ["log MSY", "log unfished biomass"]
        largest = (self.observed / self.effort).max() / model.catchability
        self.start = np.log([self.observed.mean(), 1.5 * largest])
        self.upper = self.start + np.log(50)

    def _first_biomass(self, observed: np.ndarray) -> np.ndarray:
        mean = observed[..., :2] / (self.model.catchability * self.effort[:2])
        return np.asarray(1.5 * mean[..., 0] - 0.5 * mean[..., 1])

    def _curve(self, theta: np.ndarray) -> ProductionCurve:
        msy, unfished = np.exp(theta[..., 0]), np.exp(theta[..., 1])
        return ProductionCurve(msy, unfished, self.model.shape, self.model.catchability)

    def predict(self, theta: np.ndarray, observed: np.ndarray) -> np.ndarray:
        first = self._first_biomass(observed)
        mean = self._curve(theta)._run(np.where(first > 0, first, np.nan), self.effort)[1]
        return self.model.catchability * self.effort * mean

    def tables(
        self, theta: np.ndarray, observed: np.ndarray
    ) -> dict[str, pd.DataFrame | pd.Series]:
        curve = self._curve(theta)
        biomass = curve._run(self._first_biomass(observed), self.effort)[0]
        f = self.model.catchability * self.effort
        points = {
            "MSY": curve.msy,
            "effort at MSY": curve.effort_at_msy,
            "unfished biomass": curve.unfished_biomass,
            "final biomass": biomass[-1],
        }
        return {
            "history": pd.DataFrame({"biomass": biomass[:-1], "fishing mortality": f}, self.years),
            "reference_points": pd.Series(points),
        }
