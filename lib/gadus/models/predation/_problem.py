"""The predation model's objective: what its population predicts for each source of data."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from gadus._support.ranges import span
from gadus._support.tables import by_year_and_age
from gadus.biology import Biology
from gadus.derivatives import exp, linearise, log, sqrt
from gadus.dynamics import mean_survival
from gadus.errors import InputError
from gadus.models._cohort_slopes import log_mean_survival_slope, log_sum_slopes
from gadus.models._cohort_tables import cohort_tables
from gadus.models._survey_data import NO_AGE, observation_labels
from gadus.models.predation._assumptions import Assumptions
from gadus.models.predation._population import Population, State
from gadus.models.predation._slopes import Slopes, state_slopes
from gadus.models.predation._sources import Source, gather_sources
from gadus.predation_data import PredationData
from gadus.problem import Problem


class PredationProblem(Problem):
    """Joins a `Population` to its sources of data."""

    def __init__(self, model: Assumptions, data: PredationData) -> None:
        self.model = model
        self.years = years = pd.Index(data.years, name="year")
        self.ages = ages = pd.Index(data.ages, name="age")
        oldest_eaten = ages[-1] if model.oldest_eaten is None else model.oldest_eaten
        if model.mature_from not in ages[1:] or oldest_eaten not in ages:
            raise InputError(f"mature_from and oldest_eaten must be within ages {span(ages[1:])}.")
        self.weights = by_year_and_age(data.weights, years, ages, "The weights")
        self.sources, notes = gather_sources(model, data, oldest_eaten)
        if not any(source.kind in ("survey", "survey_biomass") for source in self.sources):
            raise InputError("The model needs a survey, by age or of biomass, within its years.")

        q = model.catchability
        periods = pd.Series(q if isinstance(q, Mapping) else {years[0]: q}).sort_index()
        if periods.index[0] > years[0]:
            raise InputError(f"The catchability must be given from {years[0]} on.")
        self.q = periods.reindex(years, method="ffill").to_numpy()[:, None]

        self.population = Population(model, years, ages, self.sources, self._rough_recruits(data))
        self.biology = Biology(
            mean_f_columns=np.flatnonzero(self.population.mature),
            stock_weights=self.weights,
            catch_weights=self.weights,
            maturity=self.population.mature,
            f_before_spawning=np.zeros(len(ages)),
            m_before_spawning=np.zeros(len(ages)),
        )
        self.names = self.population.names
        self.start, self.lower, self.upper = np.array(self.population.bounds).T.copy()
        self.notes = (*notes, *self.population.notes)
        self.observed = np.concatenate([source.values for source in self.sources])
        labels = [
            (
                np.full(len(s.rows), s.name),
                s.rows + years[0],
                np.full(len(s.rows), NO_AGE) if s.columns is None else s.columns + ages[0],
            )
            for s in self.sources
        ]
        self.labels = observation_labels(*map(np.concatenate, zip(*labels, strict=True)))

    def _rough_recruits(self, data: PredationData) -> float:
        if data.catch is not None:
            return 4 * float(data.catch.mean().sum())
        if data.landings is None:
            raise InputError("The model needs a catch by age, or landings.")
        return 4 * float(data.landings.mean() / np.median(self.weights))

    def predict(self, theta: np.ndarray, observed: np.ndarray) -> np.ndarray:
        state = self.population.state(theta)
        parts = [self._expected(source, self._table(source, state)) for source in self.sources]
        return np.concatenate(parts, axis=-1)

    def _table(self, source: Source, state: State) -> np.ndarray:
        """The fish that a source sees, by year and age."""
        if source.kind.startswith("survey"):
            surveyed = state.numbers * exp(-self.model.survey_timing * state.z)
            if source.kind == "survey":
                return surveyed * (self.q * state.selectivity["survey"])
            if source.kind == "survey_biomass":
                return surveyed * (self.q * self.population.mature)
            return surveyed
        average = state.numbers * mean_survival(state.z)
        if source.kind in ("catch", "landings"):
            return average * state.f
        table = average * state.predation
        if self.model.consumption == "proportional":
            # Dividing the prediction by the diet's change is multiplying the data by it, but
            # leaves the data fixed: a smaller stock cannot then buy smaller residuals.
            prey = np.vecdot(self.weights * self.population.eaten, state.numbers)
            table *= (prey.mean(axis=-1, keepdims=True) / prey)[..., None]
        return table

    def _expected(self, source: Source, table: np.ndarray) -> np.ndarray:
        """A source's observations, on the fitted scale, from its table."""
        if (ages := source.ages) is not None:
            before = table[..., source.rows, ages].sum(axis=-1)
            after = table[..., source.rows + 1, ages.start + 1 : ages.stop + 1].sum(axis=-1)
            return source.root_weight * log(before / after)
        if source.columns is None:
            values = np.vecdot(self.weights, table)[..., source.rows]
        else:
            values = table[..., source.rows, source.columns]
        return source.root_weight * (sqrt if self.model.transform == "sqrt" else log)(values)

    def linearise(self, theta: np.ndarray, observed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """By the chain rule, which is several times quicker here than the complex step."""
        state = self.population.state(theta)
        slopes = state_slopes(self.population, theta, state)
        expected, d_expected = [], []
        for source in self.sources:
            table = self._table(source, state)
            expected.append(self._expected(source, table))
            d_log_table = self._log_table_slopes(source, state, slopes)
            d_expected.append(self._expected_slopes(source, table, d_log_table, expected[-1]))
        penalties, d_penalties = linearise(self.penalties, theta)
        misfit = observed - np.concatenate(expected, axis=-1)
        jacobian = np.concatenate([*d_expected, -d_penalties.mT], axis=-2)
        return np.concatenate([misfit, penalties], axis=-1), -jacobian.mT

    def _log_table_slopes(self, source: Source, state: State, slopes: Slopes) -> np.ndarray:
        """The derivatives of the logarithm of `_table`."""
        if source.kind.startswith("survey"):
            d_log_surveyed = slopes.d_log_numbers - self.model.survey_timing * slopes.d_z
            if source.kind == "survey":
                d_log_surveyed += slopes.d_log_survey_selectivity
            return d_log_surveyed
        d_log_table = log_mean_survival_slope(state.z)[..., None] * slopes.d_z
        d_log_table += slopes.d_log_numbers
        if source.kind in ("catch", "landings"):
            d_log_table += slopes.d_log_f
            return d_log_table
        d_log_table += slopes.d_log_predation
        if self.model.consumption == "proportional":
            prey = self.weights * self.population.eaten * state.numbers
            d_log_prey = log_sum_slopes(prey, slopes.d_log_numbers)
            d_log_mean = log_sum_slopes(prey.sum(axis=-1), d_log_prey)
            d_log_table += (d_log_mean[..., None, :] - d_log_prey)[..., None, :]
        return d_log_table

    def _expected_slopes(
        self, source: Source, table: np.ndarray, d_log_table: np.ndarray, expected: np.ndarray
    ) -> np.ndarray:
        """The derivatives of `_expected`, shape (..., observations, parameters)."""

        def of_sum(terms: np.ndarray, rows: np.ndarray, ages: slice) -> np.ndarray:
            return log_sum_slopes(terms[..., ages], d_log_table[..., ages, :])[..., rows, :]

        if (ages := source.ages) is not None:
            before = of_sum(table, source.rows, ages)
            after = of_sum(table, source.rows + 1, slice(ages.start + 1, ages.stop + 1))
            return source.root_weight * (before - after)
        if source.columns is None:
            d_log_values = of_sum(self.weights * table, source.rows, slice(None))
        else:
            d_log_values = d_log_table[..., source.rows, source.columns, :]
        if self.model.transform == "sqrt":
            return expected[..., None] / 2 * d_log_values
        return source.root_weight * d_log_values

    def penalties(self, theta: np.ndarray) -> np.ndarray:
        return self.population.penalties(theta)

    def tables(
        self, theta: np.ndarray, observed: np.ndarray
    ) -> dict[str, pd.DataFrame | pd.Series]:
        population, years, ages = self.population, self.years, self.ages
        state = population.state(theta)
        totals = self.biology.summarise(state.numbers, state.f, state.m + state.predation)
        history = {
            "predation mortality": state.predation[:, ~population.mature].mean(axis=1),
            "immature M": state.m[:, 0],
            "mature M": state.m[:, -1],
            "fishing mortality": state.full_f,
            "recruitment": state.numbers[:, 0],
            "spawning biomass": totals["spawning biomass"],
        }
        if not population.has_predator:
            del history["predation mortality"]
        first_rows = np.unique(population.period, return_index=True)[1]
        curves = dict(
            zip(population.fisheries, state.selectivity["fishery"][first_rows], strict=True)
        )
        curves |= {name: s[0] for name, s in state.selectivity.items() if name != "fishery"}
        return cohort_tables(state.numbers, state.f, state.m, years, ages) | {
            "predation_mortality": pd.DataFrame(state.predation, years, ages),
            "selectivity": pd.DataFrame(curves, ages),
            "history": pd.DataFrame(history, years),
        }
