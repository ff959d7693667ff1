"""The catch and the surveys as lists of observations, with a note for all that is left out."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gadus._support.tables import require_one_plus_group, span
from gadus.errors import InputError
from gadus.models._survey_data import NO_AGE, matched_to_catch
from gadus.stock import Stock, Survey

# A survey further than this from the catch has a mistake in its years.
_FURTHEST = 50


@dataclass(frozen=True)
class Fleet:
    """One source of data, with an entry for each positive value, in order of year and age."""

    name: str
    year: np.ndarray
    age: np.ndarray
    log_value: np.ndarray
    #: The oldest age that it reports, even if only as zeros.
    last_age: int
    #: The share of the year gone; None for the year's average.
    timing: float | None


def gather(stock: Stock, youngest: int, notes: list[str]) -> list[Fleet]:
    """The catch, then the surveys at ages from `youngest` on, then any index of spawners."""
    if not stock.surveys and not stock.spawning_indices:
        raise InputError("The stock has no survey. Catch alone does not determine its size.")
    if "catch" in [*(survey.name for survey in stock.surveys), *stock.spawning_indices]:
        raise InputError("A survey cannot be called 'catch'. Rename it.")
    require_one_plus_group(stock.catch, stock.plus_group)
    found: list[str] = []
    if (gaps := stock.catch.isna().any(axis=1)).any():
        found.append(f"values are missing in {span(stock.years[gaps])}, and are estimated")
    sources: list[tuple[str, pd.DataFrame, float | None, list[str]]]
    sources = [("catch", stock.catch, None, found)]
    for survey in stock.surveys:
        table = _matched(survey, stock, youngest, found := [])
        timing = None if survey.timing == "mean" else survey.timing
        sources.append((survey.name, table, timing, found))
    sources += [(name, i.to_frame(NO_AGE), 0, []) for name, i in stock.spawning_indices.items()]

    fleets = []
    for name, table, timing, found in sources:
        subject = "The catch" if name == "catch" else f"Survey {name!r}"
        years, ages, values = table.index.to_numpy(), table.columns.to_numpy(), table.to_numpy()
        near = (years >= stock.years[0] - _FURTHEST) & (years <= stock.years[-1] + _FURTHEST)
        if not near.all():
            found.append(f"year {span(years[~near])} left out, as far from the catch's years")
        if zeros := int((values == 0).sum()):
            found.append(f"{zeros} zero{'s' * (zeros > 1)} left out, as zero has no logarithm")
        rows, columns = np.nonzero((values > 0) & near[:, None])
        if not len(rows):
            raise InputError(
                f"{subject} has no positive value at ages {span(stock.ages)} in or near "
                f"{span(stock.years)}. Check its labels, or leave it out."
            )
        if name != "catch" and not np.ptp(rows):  # its catchabilities would fit it exactly
            found = [f"left out, as its one year, {years[rows[0]]}, shows no change"]
        else:
            logs = np.log(values[rows, columns])
            fleets.append(Fleet(name, years[rows], ages[columns], logs, ages[-1], timing))
        notes += [f"{subject}: {note}." for note in found]
    if len(fleets) < 2:
        raise InputError("Too few data: the model needs a survey with two years or more.")
    return fleets


def _matched(survey: Survey, stock: Stock, youngest: int, notes: list[str]) -> pd.DataFrame:
    """The survey's ages that the model has, with its oldest as the catch's."""
    values, ages = matched_to_catch(survey, stock, notes)
    table, oldest = pd.DataFrame(values, survey.index.index, ages), stock.ages[-1]
    if outside := [age for age in table.columns if not youngest <= age <= oldest]:
        notes.append(f"age {span(outside)} left out, as outside the ages of the catch and of M")
    return table.loc[:, youngest:oldest]
