"""The predation model's objective: what its population predicts for each source of data."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from gadus._support.ranges import span
from gadus._support.tables import by_year_and_age
from gadus.biology import Biology
from gadus.derivatives import exp, log, sqrt
from gadus.dynamics import mean_survival
from gadus.errors import InputError
from gadus.models._cohort_tables import cohort_tables
from gadus.models._survey_data import NO_AGE, observation_labels
from gadus.models.predation._assumptions import Assumptions
from gadus.models.predation._population import Population, State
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
        average = state.numbers * mean_survival(state.z)
        surveyed = state.numbers
        if self.model.survey_timing:
            surveyed = surveyed * exp(-self.model.survey_timing * state.z)
        parts = [self._expected(source, state, average, surveyed) for source in self.sources]
        return np.concatenate(parts, axis=-1)

    def _expected(
        self, source: Source, state: State, average: np.ndarray, surveyed: np.ndarray
    ) -> np.ndarray:
        if (ages := source.ages) is not None:
            before = surveyed[..., source.rows, ages].sum(axis=-1)
            after = surveyed[..., source.rows + 1, ages.start + 1 : ages.stop + 1].sum(axis=-1)
            return source.root_weight * log(before / after)
        if source.kind in ("catch", "landings"):
            table = average * state.f
        elif source.kind == "survey":
            table = surveyed * (self.q * state.selectivity["survey"])
        elif source.kind == "survey_biomass":
            table = surveyed * (self.q * self.population.mature)
        else:
            table = average * state.predation
            if self.model.consumption == "proportional":
                # Dividing the prediction by the diet's change is multiplying the data by it, but
                # leaves the data fixed: a smaller stock cannot then buy smaller residuals.
                prey = np.vecdot(self.weights * self.population.eaten, state.numbers)
                table *= (prey.mean(axis=-1, keepdims=True) / prey)[..., None]
        if source.columns is None:
            values = np.vecdot(self.weights, table)[..., source.rows]
        else:
            values = table[..., source.rows, source.columns]
        return source.root_weight * (sqrt if self.model.transform == "sqrt" else log)(values)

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
