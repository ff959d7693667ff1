"""ADAPT's labelled results, with the cohorts that no survey has seen blanked or filled."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from gadus.biology import USUAL_YEARS, Biology
from gadus.models._cohort_tables import cohort_tables
from gadus.models.adapt._assumptions import Assumptions
from gadus.models.adapt._cohorts import Cohorts
from gadus.models.adapt._vpa import Run
from gadus.stock import Stock

_Tables = dict[str, pd.DataFrame | pd.Series]


def youngest_surveyed(stock: Stock) -> int:
    """The youngest age of the catch for which some survey has a value."""
    first, last = stock.ages[0], stock.ages[-1]
    surveyed = []
    for survey in stock.surveys:
        has_value = ~np.isnan(survey.index.to_numpy()).all(axis=0)
        surveyed += survey.index.columns.to_numpy()[has_value].tolist()
    return int(min((age for age in surveyed if first <= age <= last), default=first))


class Arrays(NamedTuple):
    """A batch's results before they are labelled. N runs on to the start of the next year."""

    n: np.ndarray
    f: np.ndarray
    m: np.ndarray
    filled_n: np.ndarray
    history: np.ndarray
    history_columns: pd.Index


class Results:
    """Turns runs of the VPA into tables."""

    def __init__(self, model: Assumptions, cohorts: Cohorts) -> None:
        self.cohorts, self.stock = cohorts, cohorts.stock
        ages, recruitment_age = self.stock.ages, model.recruitment_age
        if recruitment_age is None:
            recruitment_age = youngest_surveyed(self.stock)
        self.recruits_column = int(recruitment_age) - ages[0]
        self.biology = Biology.of(self.stock, mean_f_ages=cohorts.vpa.reference + ages[0])
        self.weighed = self.biology.stock_weights is not None
        self.notes = list(self.biology.notes)
        if self.weighed and len(cohorts.unknown):
            self.notes.append(
                "For biomass, each unseen cohort's survivors are the geometric mean of the last "
                f"{USUAL_YEARS} estimates at that age."
            )

    def tables(self, run: Run) -> _Tables:
        """Label one run."""
        batch_of_one = Run(run.log_n[None], run.z[None], run.m)
        return next(self.many_tables(batch_of_one))

    def many_tables(self, runs: Run) -> Iterator[_Tables]:
        """Label each run of a batch."""
        years, ages = self.stock.years, self.stock.ages
        next_year, survivors_ages = years[-1] + 1, ages[1:]
        with_next_year = years.insert(len(years), next_year)
        n, f, m, filled_n, history, history_columns = self.arrays(runs)
        for i in range(len(n)):
            tables = cohort_tables(n[i, :-1], f[i], m[i], years, ages)
            tables["survivors"] = pd.Series(n[i, -1, 1:], survivors_ages, name=next_year)
            tables["history"] = pd.DataFrame(history[i], years, history_columns)
            if self.weighed:
                tables["filled_numbers"] = pd.DataFrame(filled_n[i], with_next_year, ages)
            yield tables

    def arrays(self, runs: Run) -> Arrays:
        """The results of a batch, each with the axes (run, year, age or quantity)."""
        unseen, z = self._unseen_cells(), runs.z[:, :-1]
        m = np.broadcast_to(runs.m, z.shape)
        n = np.where(unseen, np.nan, np.exp(runs.log_n))
        f = np.where(self.cohorts.vpa.catch > 0, z - m, 0)  # exactly 0, and not rounding error
        f = np.where(unseen[:-1], np.nan, f)
        filled_n, filled_f = self._fill(n, f, m, unseen) if self.weighed else (n, f)

        recruited = n[:, :-1, self.recruits_column :]
        columns = {"abundance": recruited.sum(axis=-1), "recruitment": recruited[..., 0]}
        catch = self.stock.catch.to_numpy()
        columns |= self.biology.summarise(filled_n[:, :-1], filled_f, m, catch)
        history = np.stack(np.broadcast_arrays(*columns.values()), axis=-1)
        return Arrays(n, f, m, filled_n, history, pd.Index(columns))

    def next_numbers(self, n: np.ndarray) -> np.ndarray:
        """Each run's numbers at the start of the next year, with the usual size for the unseen."""
        unseen, numbers = self._unseen_cells(), n[:, -1].copy()
        for age in np.flatnonzero(unseen[-1]):
            recent_years = np.flatnonzero(~unseen[:, age])[-USUAL_YEARS:]
            if len(recent_years):
                numbers[:, age] = np.exp(np.log(n[:, recent_years, age]).mean(axis=1))
            else:
                numbers[:, age] = np.nan
        return numbers

    def _unseen_cells(self) -> np.ndarray:
        """By year and age, whether the cohort is too young for any survey to have seen it."""
        years, ages = self.stock.catch.shape
        years_before_last = years - 1 - np.arange(years + 1)
        column_in_last_year = np.arange(ages) + years_before_last[:, None]
        return column_in_last_year < len(self.cohorts.unknown)

    def _fill(
        self, n: np.ndarray, f: np.ndarray, m: np.ndarray, unseen: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Give each unseen cohort the usual survivors, and rebuild it from its own catches."""
        n, f, vpa = n.copy(), f.copy(), self.cohorts.vpa
        n[:, -1] = self.next_numbers(n)

        years_with_unseen = np.flatnonzero(unseen[:-1].any(axis=1))
        for year in reversed(years_with_unseen):
            ages = np.flatnonzero(unseen[year])
            survivors, own_m = n[:, year + 1, ages + 1], m[:, year, ages]
            own_f = vpa.f_given_survivors(survivors, vpa.catch[year, ages], own_m, own_m / 2)
            f[:, year, ages] = own_f
            n[:, year, ages] = survivors * np.exp(own_f + own_m)
        return n, f
