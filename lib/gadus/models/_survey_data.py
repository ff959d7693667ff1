"""Matching a stock's surveys to a model's years and ages, with a note for all that is left out."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from gadus._support.notes import LeftOut, ZeroHandled
from gadus._support.oldest_ages import counted_already
from gadus._support.ranges import span
from gadus._support.tables import is_number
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


class Observations:
    """One source's values, in order of year and age, with a note for all that is left out."""

    def __init__(self, subject: str, table: pd.DataFrame, found: Iterable[str] = ()) -> None:
        values = table.to_numpy()
        rows, columns = np.nonzero(~np.isnan(values))
        self.subject, self.found = subject, list(found)
        self.year, self.age = table.index.to_numpy()[rows], table.columns.to_numpy()[columns]
        self.value, self._table = values[rows, columns], table

    @classmethod
    def of_survey(cls, survey: Survey, stock: Stock, youngest: int, limit: str) -> "Observations":
        """A survey from the `youngest` age up, with its oldest fish grouped as the catch's are.

        `limit` says in words what sets the ages, for the note on any others.
        """
        found: list[str] = []
        data = cls(f"Survey {survey.name!r}", _matched_to_catch(survey, stock, found), found)
        outside = (data.age < youngest) | (data.age > stock.ages[-1])
        data.leave_out(outside, "age {ages} left out, as outside " + limit)
        return data

    def leave_out(self, unwanted: np.ndarray, note: str) -> None:
        """Drop any marked values, with a note in which {years} and {ages} stand for theirs."""
        if unwanted.any():
            years, ages = span(self.year[unwanted]), span(self.age[unwanted])
            kind = LeftOut if type(note) is str else type(note)
            self.found.append(kind(note.format(years=years, ages=ages)))
            kept = ~unwanted
            self.year, self.age, self.value = self.year[kept], self.age[kept], self.value[kept]

    def make_positive(self, zeros: Zeros, stock: Stock) -> None:
        """Drop or replace the zeros, and refuse a source that has nothing left."""
        is_zero = self.value == 0
        count = np.count_nonzero(is_zero)
        found = f"{count} zero{'s' if count > 1 else ''}"
        if zeros == "drop":
            self.leave_out(is_zero, ZeroHandled(f"{found} left out, as zero has no logarithm"))
        elif count:
            self.value[is_zero] = zeros
            self.found.append(
                ZeroHandled(f"{found} replaced by {zeros:g}, as zero has no logarithm")
            )
        if not len(self.value):
            years, ages = (span(labels[labels != NO_AGE]) or "none" for labels in self._table.axes)
            raise InputError(
                f"{self.subject} (years {years}, ages {ages}) has no positive value to go with "
                f"the catch's years {span(stock.years)} and ages {span(stock.ages)}. Check its "
                "labels, or leave it out."
            )

    @property
    def notes(self) -> list[str]:
        """What was found, in sentences that keep their kind."""
        return [type(note)(f"{self.subject}: {note}.") for note in self.found]


def gather(stock: Stock, youngest: int, zeros: Zeros, year_ahead: bool) -> SurveyData:
    """The observations that a model of the catch's years can use, from the `youngest` age up.

    With `year_ahead`, that includes the year after the last catch, except for its recruits.
    """
    if not stock.surveys:
        raise InputError("The stock has no survey by age. Catch alone does not determine its size.")
    notes: list[str] = [
        LeftOut(f"Survey {name!r} was not used: it is an index with no ages.")
        for name in stock.spawning_indices
    ]
    first, last = stock.years[0], stock.years[-1]
    names: list[str] = []
    parts = []
    for survey in stock.surveys:
        data = Observations.of_survey(survey, stock, youngest, "the model's ages")
        outside = (data.year < first) | (data.year > last + year_ahead)
        data.leave_out(outside, "year {years} left out, as outside the catch's years")
        recruits = (data.year > last) & (data.age == youngest)
        data.leave_out(recruits, "age {ages} in {years} left out, as that cohort has no catch yet")
        if len(data.year) and (gaps := set(range(data.year[0], last + 1)) - {*data.year.tolist()}):
            data.found.append(f"no observations in {span(gaps)}")
        data.make_positive(zeros, stock)

        ages, which_age = np.unique(data.age, return_inverse=True)
        source = np.full(len(data.age), survey.name)
        timing = np.full(len(data.age), np.nan if survey.timing == "mean" else survey.timing)
        catchability = len(names) + which_age
        parts.append((source, data.year, data.age, np.log(data.value), timing, catchability))
        names += [f"log q, {survey.name}, age {age}" for age in ages]
        notes += data.notes
    source, year, age, log_index, timing, catchability = map(
        np.concatenate, zip(*parts, strict=True)
    )
    return SurveyData(source, year, age, log_index, timing, catchability, names, notes)


def reserve_catch_name(names: Iterable[str]) -> None:
    """Refuse a survey whose residuals could not be told from those of a fitted catch."""
    if "catch" in names:
        raise InputError("A survey cannot be called 'catch'. Rename it.")


def _matched_to_catch(survey: Survey, stock: Stock, notes: list[str]) -> pd.DataFrame:
    """A survey's table, with its oldest fish grouped as the catch's are."""
    table, oldest = survey.index, stock.ages[-1]
    ages = table.columns.to_numpy()[~np.isnan(table.to_numpy()).all(axis=0)]
    if not len(ages):
        return table
    if stock.plus_group and ages[-1] > oldest and oldest in ages:
        older = ages[ages >= oldest]
        notes.append(f"ages {span(older)} summed to match the plus group")
        values, labels = table.to_numpy(copy=True), table.columns.to_numpy()
        total = _summed(values[:, np.isin(labels, older)], table.index.to_numpy(), notes)
        values[:, labels == oldest] = total[:, None]
        values[:, labels > oldest] = np.nan
        return pd.DataFrame(values, table.index, table.columns)
    own_plus_group = survey.plus_group and ages[-1] == table.columns[-1]
    ends_with_catch = stock.plus_group and ages[-1] == oldest
    if own_plus_group and not ends_with_catch:
        notes.append(LeftOut(f"age {ages[-1]}+ left out, as the catch has no such plus group"))
        return table.iloc[:, :-1]
    if ends_with_catch and not own_plus_group:
        notes.append(f"age {oldest} taken as a plus group, like the catch's")
    return table


def _summed(values: np.ndarray, years: np.ndarray, notes: list[str]) -> np.ndarray:
    """Each year's total. A row may stop short of the oldest age, but may have no gap within."""
    counted = counted_already(values)
    total = np.where(counted, 0, values).sum(axis=1)
    if (short := counted[:, -1] & ~np.isnan(total)).any():
        notes.append(f"the oldest ages are empty in {span(years[short])}, so the rest were summed")
    if (broken := np.isnan(total) & ~np.isnan(values).all(axis=1)).any():
        text = f"the plus group left out in {span(years[broken])}, as an age in it is empty"
        notes.append(LeftOut(text))
    return total
