"""Where each state of a stock stands in one long vector, and the tables that the states make."""

from functools import cached_property

import numpy as np
import pandas as pd

from gadus._support.tables import by_year_and_age, span, spread
from gadus.biology import Biology
from gadus.derivatives import exp
from gadus.errors import InputError
from gadus.models._survey_data import NO_AGE, observation_labels
from gadus.models.state_space._assumptions import Assumptions
from gadus.models.state_space._fleets import gather
from gadus.models.state_space._terms import ZERO
from gadus.problem import Labelled
from gadus.stock import Stock

_STARTING_F = 0.3


class States:
    """A year's states are log N, log F, the drifts in log M, and the surveys' year effects.

    `n`, `f` and `drift` give their slots by year and age, and `effects` by survey and year.
    """

    def __init__(self, model: Assumptions, stock: Stock) -> None:
        self.model, self.stock = model, stock
        m = spread(model.natural_mortality, stock.years, pd.RangeIndex(stock.ages[-1] + 1))
        self._notes: list[str] = []
        notes = self._notes
        has_m = m.dropna(axis=1, how="all").columns.astype(int)
        self.fleets = gather(stock, min([*has_m, stock.ages[0]]), notes)
        year, age, self.observed = (
            np.concatenate([getattr(fleet, field) for fleet in self.fleets])
            for field in ("year", "age", "log_value")
        )
        self._cells = year, age
        first, last = min(year.min(), stock.years[0]), max(year.max(), stock.years[-1])
        youngest = age[age != NO_AGE].min(initial=stock.ages[0])
        self.years = pd.Index(np.arange(first, last + 1), name="year")
        self.ages = pd.Index(np.arange(youngest, stock.ages[-1] + 1), name="age")
        if len(stock.years) < 3 or len(self.ages) < 2:
            raise InputError("Too few data: the model needs three years of catch, and two ages.")
        if youngest < stock.ages[0]:
            notes.append(f"The model starts at age {youngest}, which only a survey sees.")
        if len(beyond := self.years.difference(stock.years)):
            notes.append(
                f"A survey adds {span(beyond)}, in which F follows its walk with no catch."
            )
        self.m = self._natural_mortality(m)
        self._lay_out_states()
        self.first_states = self._first_guess()

    @cached_property
    def labels(self) -> pd.MultiIndex:
        """The observations' source, year and age."""
        source = np.repeat([f.name for f in self.fleets], [len(f.year) for f in self.fleets])
        return observation_labels(source, *self._cells)

    @cached_property
    def biology(self) -> Biology:
        return Biology.of(self.stock, self.years, self.ages)

    @property
    def notes(self) -> tuple[str, ...]:
        return (*self._notes, *self.biology.notes)

    def arrays(self, states: np.ndarray) -> dict[str, np.ndarray]:
        """N, F, M and the history's columns. Each year's depend on that year's states alone."""
        values = exp(np.concatenate([states, 0 * states[..., :1]], axis=-1))
        n, f = values[..., self.n], self.fished * values[..., self.f]
        m = self.m * values[..., self.drift]
        arrays = {"numbers": n, "fishing_mortality": f, "natural_mortality": m}
        totals = {"abundance": n.sum(axis=-1), "recruitment": n[..., 0]}
        return arrays | totals | self.biology.summarise(n, f, m)

    def labelled(self, arrays: dict[str, np.ndarray]) -> dict[str, pd.DataFrame]:
        """Those arrays as three tables by year and age, and the history."""
        tables = {
            k: pd.DataFrame(v, self.years, self.ages) for k, v in arrays.items() if v.ndim > 1
        }
        history = {name: values for name, values in arrays.items() if values.ndim == 1}
        return tables | {"history": pd.DataFrame(history, self.years)}

    def tables_of(self, states: np.ndarray) -> Labelled:
        """A fit's tables, at these states."""
        arrays, last = self.arrays(states), self.stock.years[-1] - self.years[0]
        n, z = arrays["numbers"], arrays["fishing_mortality"] + arrays["natural_mortality"]
        alive = n[last] * np.exp(-z[last])
        alive[-2] += self.stock.plus_group * alive[-1]
        survivors = n[last + 1, 1:] if last + 1 < len(n) else alive[:-1]
        tables = self.labelled(arrays)
        tables["survivors"] = pd.Series(survivors, self.ages[1:], name=self.stock.years[-1] + 1)
        if self.effects:
            effects = {name: -states[slots] for name, slots in self.effects.items()}
            surveyed = {f.name: self.years.isin(f.year) for f in self.fleets if f.name in effects}
            table = pd.DataFrame(effects, self.years)
            tables["year_effects"] = table.where(pd.DataFrame(surveyed, self.years))
        return tables

    def _natural_mortality(self, table: pd.DataFrame) -> np.ndarray:
        by_year_and_age(table, self.stock.years, self.ages, "M")
        table = table.set_axis(table.index.astype(int)).rename(columns=int)
        table = table.reindex(index=self.years, columns=self.ages)
        lacking = self.years[table.isna().any(axis=1)]
        if len(lacking) and isinstance(self.model.natural_mortality, pd.DataFrame):
            self._notes.append(f"M in {span(lacking)} is taken from the nearest year.")
        m = table.ffill().bfill().to_numpy(dtype=float)
        if (odd := (m == 0) | (m > 10)).any():
            raise InputError(f"M is a yearly rate above zero and at most 10, not {m[odd][0]:g}.")
        return m

    def _lay_out_states(self) -> None:
        model, ages, catch = self.model, self.ages.to_numpy(), self.fleets[0]
        flat = ages[-2] if model.f_flat_from is None else model.f_flat_from
        if flat not in ages:
            raise InputError(f"f_flat_from must be one of the ages {span(ages)}, not {flat}.")
        self.fished = np.isin(ages, catch.age)
        if len(unfished := ages[~self.fished]):
            self._notes.append(f"F is 0 at age {span(unfished)}, which has no positive catch.")
        f_ages = np.unique(np.minimum(ages, flat)[self.fished])
        groups = [np.isin(ages, group) for group in model.wandering_m]
        if not all(group.any() for group in groups):
            raise InputError(f"Each group of wandering_m needs some of the ages {span(ages)}.")
        surveys = self._with_year_effects()
        counts = np.cumsum([len(ages), len(f_ages), len(groups), len(surveys)])
        self.width = int(counts[-1])
        slots = np.arange(len(self.years) * self.width).reshape(-1, self.width)
        self.n, self.f_states, drifts, effects = np.split(slots, counts[:-1], axis=1)
        shared = np.searchsorted(f_ages[:-1], np.minimum(ages, flat))
        self.f = np.where(self.fished, self.f_states[:, shared], ZERO)
        self.drift = np.full(self.n.shape, ZERO)
        self.drifts = {span(ages[group]): own for group, own in zip(groups, drifts.T, strict=True)}
        for group, own in zip(groups, drifts.T, strict=True):
            self.drift[:, group] = own[:, None]
        self.effects = dict(zip(surveys, effects.T, strict=True))

    def _first_guess(self) -> np.ndarray:
        """Each catch is a fixed share of its age, but the young are no fewer than the old."""
        catch, states = self.fleets[0], np.zeros(len(self.years) * self.width)
        log_n = np.full(self.n.shape, np.nan)
        log_n[catch.year - self.years[0], catch.age - self.ages[0]] = catch.log_value
        log_n = pd.DataFrame(log_n).interpolate(limit_direction="both").bfill(axis=1).ffill(axis=1)
        log_n = np.maximum.accumulate(log_n.mean().to_numpy()[::-1])[::-1] + log_n - log_n.mean()
        states[self.n] = log_n - np.log(1 - np.exp(-_STARTING_F))
        states[self.f_states] = np.log(_STARTING_F)
        return states

    def _with_year_effects(self) -> list[str]:
        wanted = self.model.year_effects
        by_age = [fleet.name for fleet in self.fleets[1:] if np.ptp(fleet.age)]
        if wanted is True and not by_age:
            raise InputError("A year effect needs a survey with two or more ages.")
        names = by_age if wanted is True else list(wanted or ())
        if unknown := set(names) - set(by_age):
            raise InputError(
                f"No survey with two or more ages is called {sorted(unknown)}. They are {by_age}."
            )
        return [name for name in by_age if name in names]

    @cached_property
    def unseen(self) -> np.ndarray:
        """The first year's ages with no observation before their cohort ends or joins others."""
        year, age = self._cells
        own = (age != NO_AGE) & (
            (age < self.ages[-1]) | (year == self.years[0]) | (not self.stock.plus_group)
        )
        first_age = (age - self.ages[0] - (year - self.years[0]))[own]
        return np.setdiff1d(np.arange(1, len(self.ages)), first_age)
