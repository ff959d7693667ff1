"""A simulated stock with a known history, on which to try the predation model."""

import numpy as np
import pandas as pd

from gadus.dynamics import baranov_catch, project_cohorts
from gadus.predation_data import PredationData

__all__ = ["simulate_twin"]


def simulate_twin(
    years: pd.DataFrame, ages: pd.DataFrame, noise: float = 1.0, seed: int = 0
) -> tuple[PredationData, pd.DataFrame]:
    """Simulated data by age, and the true history in the form of a `Predation` fit's.

    Args:
        years: By year: "recruitment", "fishing mortality", "predation", "immature M", "mature M",
            "catchability", and "fishery", the name of that year's selectivity column in `ages`.
        ages: By age: "weight", "first numbers", "mature" (0 or 1), and the selectivities of the
            "survey", the "predator" and each fishery.
        noise: Multiplies the errors' standard deviations. At 1 they are, on the log scale, 0.2 in
            the catch and consumption, and 0.3 in the survey, plus a year effect of 0.3.

    The predator eats the stock in proportion to the biomass of the ages it eats. The consumption
    table is what an analyst would calculate who took that share of the diet to be constant.

    Example:
        >>> import numpy as np
        >>> from gadus import datasets
        >>> from gadus.twin import simulate_twin
        >>> years = datasets.table("seals_4vsw", "simulated_twin_years")
        >>> ages = datasets.table("seals_4vsw", "simulated_twin_ages")
        >>> exact, truth = simulate_twin(years, ages, noise=0)
        >>> noisy, same_truth = simulate_twin(years, ages, seed=1)
        >>> truth.equals(same_truth)
        True
        >>> errors = np.log(noisy.catch / exact.catch)
        >>> print(f"{errors.stack().std():.1f}")
        0.2
    """
    rng = np.random.default_rng(seed)

    def yearly(name: str) -> np.ndarray:
        return years[[name]].to_numpy()

    def observe(table: np.ndarray, cell: float, year: float = 0.0) -> pd.DataFrame:
        error = rng.normal(0, cell, table.shape) + rng.normal(0, year, (len(table), 1))
        return pd.DataFrame(table * np.exp(noise * error), years.index, ages.index)

    mature, weight, eaten = (ages[name].to_numpy() for name in ("mature", "weight", "predator"))
    f = yearly("fishing mortality") * ages[years["fishery"]].to_numpy().T
    predation = yearly("predation") * eaten
    m = np.where(mature, yearly("mature M"), yearly("immature M"))
    first = ages["first numbers"].to_numpy()[1:]
    n = project_cohorts(first, years["recruitment"].to_numpy(), f + predation + m)
    prey = n @ (weight * (eaten > 0))
    consumption = baranov_catch(n, predation, f + m) * (prey.mean() / prey)[:, None]
    data = PredationData(
        years=range(years.index[0], years.index[-1] + 1),
        ages=range(ages.index[0], ages.index[-1] + 1),
        weights=ages["weight"],
        catch=observe(baranov_catch(n, f, predation + m), 0.2),
        survey=observe(yearly("catchability") * n * ages["survey"].to_numpy(), 0.3, 0.3),
        consumption=observe(consumption, 0.2).loc[:, eaten > 0],
    )
    truth = years[["immature M", "mature M", "fishing mortality", "recruitment"]].copy()
    truth.insert(0, "predation mortality", predation[:, mature == 0].mean(axis=1))
    truth["spawning biomass"] = n @ (weight * mature)
    return data, truth
