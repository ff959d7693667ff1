"""Matching a stock's surveys to a model's years and ages, with a note for all that is left out."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from gadus._support.tables import is_number, span
from gadus.derivatives import log
from gadus.dynamics import mean_survival
from gadus.errors import InputError
from gadus.stock import Stock, Survey

Zeros = Literal["drop"] | float
#: The age in the label of an observation that has none.
NO_AGE = -1


@dataclass(frozen=True)
class SurveyData:
    """One entry an observation, in order of survey, year and age."""

    source: np.ndarray
    year: np.ndarray
    age: np.ndarray
    log_index: np.ndarray
    #: The share of the year gone; NaN for an index of mean abundance.
    timing: np.ndarray
    #: Which catchability applies, and the catchabilities' names.
    catchability: np.ndarray
    catchability_names: list[str]
    notes: list[str]

    def log_abundance(self, log_n: np.ndarray, z: np.ndarray) -> np.ndarray:
        """Log numbers when each observation was made, from its start-of-year log N and its Z."""
        of_mean = np.isnan(self.timing)
        if not of_mean.any():
            return log_n - self.timing * z
        return log_n + np.where(of_mean, log(mean_survival(z)), -np.nan_to_num(self.timing) * z)


def check_zeros(zeros: Zeros) -> None:
    """Refuse a rule for zeros that cannot go under a logarithm."""
    if zeros != "drop" and (isinstance(zeros, str) or not (is_number(zeros) and zeros > 0)):
        raise InputError(f"zeros must be 'drop' or a positive number, not {zeros!r}.")


def observation_labels(source: np.ndarray, year: np.ndarray, age: np.ndarray) -> pd.MultiIndex:
    """Labels whose sources keep their order, so that pandas can slice them without sorting."""
    names = list(dict.fromkeys(source.tolist()))
    codes = [
        (source[:, None] == np.array(names)).argmax(axis=1),
        year - year.min(),
        age - age.min(),
    ]
    levels = [names, np.arange(year.min(), year.max() + 1), np.arange(age.min(), age.max() + 1)]
    return pd.MultiIndex(levels, codes, names=["source", "year", "age"], verify_integrity=False)


def gather(stock: Stock, ages: np.ndarray, zeros: Zeros, year_ahead: bool) -> SurveyData:
    """The observations that a model of these ages can use.

    With `year_ahead`, that includes the year after the last catch, except for its recruits.
    """
    if not stock.surveys:
        raise InputError("The stock has no survey by age. Catch alone does not determine its size.")
    notes = [
        f"Survey {name!r} was not used: it is an index with no ages."
        for name in stock.spawning_indices
    ]
    names: list[str] = []
    parts = []
    for survey in stock.surveys:
        found: list[str] = []
        year, age, value = _cells(survey, stock, ages, year_ahead, found)
        if count := int((value == 0).sum()):
            fate = "left out" if zeros == "drop" else f"replaced by {zeros:g}"
            found.append(f"{count} zero{'s' * (count > 1)} {fate}, as zero has no logarithm")
            if zeros != "drop":
                value = np.where(value == 0, zeros, value)
        year, age, value = year[value > 0], age[value > 0], value[value > 0]
        if not len(value):
            raise InputError(
                f"Survey {survey.name!r} (years {span(survey.index.index)}, ages "
                f"{span(survey.index.columns)}) has no positive value within the catch's years "
                f"{span(stock.years)} and ages {span(ages)}. Check its labels, or leave it out."
            )
        held, catchability = np.unique(age, return_inverse=True)
        timing = np.full(len(age), np.nan if survey.timing == "mean" else survey.timing)
        source = np.full(len(age), survey.name)
        parts.append((source, year, age, np.log(value), timing, catchability + len(names)))
        names += [f"log q, {survey.name}, age {a}" for a in held]
        notes += [f"Survey {survey.name!r}: {note}." for note in found]
    source, year, age, log_index, timing, catchability = map(
        np.concatenate, zip(*parts, strict=True)
    )
    return SurveyData(source, year, age, log_index, timing, catchability, names, notes)


def matched_to_catch(
    survey: Survey, stock: Stock, notes: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    """A survey's values and their ages, with its oldest fish grouped as the catch's are."""
    filled, oldest = ~np.isnan(survey.index.to_numpy()).all(axis=0), stock.ages[-1]
    values, held = survey.index.to_numpy()[:, filled], survey.index.columns.to_numpy()[filled]
    if not filled.any():
        return values, held
    if stock.plus_group and held[-1] > oldest and oldest in held:
        older, years = held >= oldest, survey.index.index.to_numpy()
        notes.append(f"ages {span(held[older])} summed to match the plus group")
        values[:, held == oldest] = _summed(values[:, older], years, notes)[:, None]
        return values[:, held <= oldest], held[held <= oldest]
    own_plus_group = survey.plus_group and filled[-1]
    ends_with_catch = stock.plus_group and held[-1] == oldest
    if own_plus_group and not ends_with_catch:
        notes.append(f"age {held[-1]}+ left out, as the catch has no such plus group")
        return values[:, :-1], held[:-1]
    if ends_with_catch and not own_plus_group:
        notes.append(f"age {oldest} taken as a plus group, like the catch's")
    return values, held


def _cells(
    survey: Survey, stock: Stock, ages: np.ndarray, year_ahead: bool, notes: list[str]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    values, held = matched_to_catch(survey, stock, notes)
    years, first, last = survey.index.index.to_numpy(), stock.years[0], stock.years[-1]
    rows, columns = np.nonzero(~np.isnan(values))
    year, age, value = years[rows], held[columns], values[rows, columns]
    bad_age = (age < ages[0]) | (age > ages[-1])
    bad_year = (year < first) | (year > last + year_ahead)
    recruit = ~bad_year & (year > last) & (age == ages[0])
    if bad_age.any():
        notes.append(f"age {span(age[bad_age])} left out, as outside the model's ages")
    if bad_year.any():
        notes.append(f"year {span(year[bad_year])} left out, as outside the catch's years")
    if recruit.any():
        notes.append(f"age {ages[0]} in {last + 1} left out, as that cohort has no catch yet")
    keep = ~(bad_age | bad_year | recruit)
    year, age, value = year[keep], age[keep], value[keep]
    if len(year) and (gaps := set(range(year[0], last + 1)) - set(year.tolist())):
        notes.append(f"no observations in {span(gaps)}")
    return year, age, value


def _summed(older: np.ndarray, years: np.ndarray, notes: list[str]) -> np.ndarray:
    """Each year's total. A row may stop short of the oldest age, but may have no gap within."""
    held = ~np.isnan(older)
    broken = (held[:, 1:] & ~held[:, :-1]).any(axis=1)
    if (short := held[:, 0] & ~held[:, -1] & ~broken).any():
        notes.append(f"the oldest ages are empty in {span(years[short])}, so the rest were summed")
    if broken.any():
        notes.append(f"the plus group left out in {span(years[broken])}, as an age in it is empty")
    return np.where(held[:, 0] & ~broken, np.nansum(older, axis=1), np.nan)
