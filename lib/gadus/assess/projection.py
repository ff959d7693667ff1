"""From a fit to reference points and a table of catch options."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gadus.advice import Fishery
from gadus.biology import USUAL_YEARS, Biology
from gadus.errors import InputError
from gadus.fitting import Fit

RECENT_YEARS = 3
PROJECTED_YEARS = 3


@dataclass(frozen=True)
class Advice:
    """Reference points and projections. Every F is a mean over the ages of mean F."""

    fishery: Fishery
    #: F by the name of the option. It is infinite where the curve has no such point.
    rates: dict[str, float]
    #: Mean F, catch, biomass and spawning biomass, by option and year.
    projection: pd.DataFrame


def recent(table: pd.DataFrame) -> pd.Series:
    """Each age's mean over the last years in which it is known."""
    return table.apply(lambda column: column.dropna().tail(RECENT_YEARS).mean())


def advise(fit: Fit, mean_f_ages: list[int]) -> Advice:
    """Project from the 1 January after the last catch, with the recent fishery and biology."""
    last = int(fit.data.years[-1])
    recent_f = float(recent(fit.fishing_mortality.loc[:last])[mean_f_ages].mean())
    if not recent_f > 0:
        raise InputError("Recent F is zero at the ages of mean F. Choose others with --fbar.")
    fishery = _recent_fishery(fit, recent_f)
    rates = {"no fishing": 0.0, "F0.1": fishery.f01}
    if "spawning biomass" in fit.history:
        rates["F40%"] = fishery.f40
    rates["recent F"] = recent_f

    first_numbers, recruits = _start(fit)
    rows = {}
    for option, rate in rates.items():
        if not np.isfinite(rate):
            continue
        numbers = first_numbers
        for year in range(last + 1, last + 1 + PROJECTED_YEARS):
            outcome = fishery.project(numbers, recruits, f=rate)
            rows[option, year] = [rate, outcome.catch, outcome.biomass, outcome.spawning_biomass]
            numbers = outcome.numbers
    index = pd.MultiIndex.from_tuples(rows, names=["option", "year"])
    columns = ["fishing mortality", "catch", "biomass", "spawning biomass"]
    return Advice(fishery, rates, pd.DataFrame(rows.values(), index, columns))


def _recent_fishery(fit: Fit, recent_f: float) -> Fishery:
    """Selectivity, M and the biology, each as its mean over the last years of catch."""
    stock, last = fit.data, fit.data.years[-1]
    f, m = fit.fishing_mortality.loc[:last], fit.natural_mortality.loc[:last]
    biology = Biology.of(stock, f.index, f.columns)

    def by_age(values: np.ndarray | None, is_weight: bool = False) -> pd.Series | None:
        if values is None:
            return None
        table = pd.DataFrame(values, f.index, f.columns)
        if is_weight:  # a weight of zero means that no fish was weighed
            return recent(table.where(table > 0)).fillna(0)
        return recent(table)

    return Fishery(
        recent(f) / recent_f,
        by_age(biology.catch_weights, is_weight=True),
        recent(m),
        stock.plus_group,
        maturity=by_age(biology.maturity),
        stock_weights=by_age(biology.stock_weights, is_weight=True),
        f_before_spawning=by_age(biology.f_before_spawning),
        m_before_spawning=by_age(biology.m_before_spawning),
    )


def _start(fit: Fit) -> tuple[pd.Series, float]:
    """The numbers on the 1 January after the last catch, and the recruits of later years."""
    last, numbers = fit.data.years[-1], fit.numbers
    past_recruits = numbers.iloc[:, 0].dropna().tail(USUAL_YEARS)
    recruits = float(np.exp(np.log(past_recruits).mean()))
    # ADAPT fills in the next year, and the state-space model reaches it if a survey does.
    known = getattr(fit, "filled_numbers", numbers)
    if last + 1 in known.index:
        return known.loc[last + 1], recruits
    return fit.survivors.reindex(numbers.columns, fill_value=recruits), recruits
