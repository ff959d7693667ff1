"""The state-space model joined to a stock: its parameters, and its equations as terms."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from gadus._support.tables import span
from gadus.errors import InputError
from gadus.models._survey_data import NO_AGE
from gadus.models.state_space._assumptions import Assumptions
from gadus.models.state_space._fleets import Fleet
from gadus.models.state_space._laplace import Density, Mode
from gadus.models.state_space._states import States
from gadus.models.state_space._terms import ZERO, Counts, Steps, Terms, joined
from gadus.problem import Labelled, Tabulated
from gadus.stock import Stock

# A standard deviation of 0.001 stands for zero, and tanh 6 for a correlation of one.
_LOG_SD_RANGE = np.log([1e-3, 30])
_ATANH_RHO_RANGE = (-6, 6)


class StateSpaceProblem(States, Tabulated):
    """With `tied`, each of the first year's `unseen` ages is held near the next younger one."""

    def __init__(self, model: Assumptions, stock: Stock, tied: bool = False) -> None:
        super().__init__(model, stock)
        self.tied = tied
        self._parameters: dict[str, tuple[float, float, float]] = {}
        self.q_count: dict[str, int] = {}
        terms = [*self._process(), *self._observations()]
        if tied:
            terms.append(Steps.of(self.n[0, self.unseen], self.n[0, self.unseen - 1], ZERO))
            self._notes.append(
                f"No positive value follows the cohorts aged {span(self.ages[self.unseen])} in "
                f"{self.years[0]}, so nothing bounds their size. Each is taken to be like the next "
                "younger, with a standard deviation of 1 in log numbers."
            )
        self.names = list(self._parameters)
        self.start, self.lower, self.upper = np.array(list(self._parameters.values())).T.copy()
        self.is_q = np.char.startswith(self.names, "log q")
        self.is_sd = np.char.startswith(self.names, "log sd")
        self.density = Density(joined(terms), len(self.years), self.width, ~self.is_q)

    def mode(self, theta: np.ndarray, observed: np.ndarray) -> Mode | None:
        """The likeliest states from a rough guess. Small variances are approached by stages."""
        states, mode, last = self.first_states, None, np.nan * theta
        for limit in (2, 3.5, 5, np.inf):
            eased = np.where(self.is_q, theta, theta.clip(-limit, limit))
            if not np.array_equal(eased, last):
                mode, last = self.density.mode(states, eased, observed), eased
                states = mode.states if mode else states
        return mode

    def many_tables(self, theta: np.ndarray, observed: np.ndarray) -> Iterator[Labelled]:
        """The tables for each row of parameters and of observations."""
        for mode in map(self.mode, theta, observed):
            yield self.tables_of(mode.states if mode else np.nan * self.first_states)

    def _parameter(self, name: str, start: float, limits: Any = _LOG_SD_RANGE) -> int:
        """Add a parameter, and give its slot. Parameters follow the states."""
        self._parameters[name] = (start, *limits)
        return len(self.first_states) + len(self._parameters) - 1

    def _process(self) -> Iterator[Terms]:
        """How one year's states follow from the last's."""
        n, f = self.n, self.f_states
        sd = self._parameter("log sd, F", np.log(0.25))
        yield Steps.of(f[1:, 0], f[:-1, 0], sd)
        if f.shape[1] > 1:
            rho = self._parameter("atanh correlation, F", 1.0, _ATANH_RHO_RANGE)
            yield Steps.of(f[1:, 1:], f[:-1, 1:], sd, (f[1:, :-1], f[:-1, :-1]), rho)
        yield Steps.of(n[1:, 0], n[:-1, 0], self._parameter("log sd, recruitment", np.log(0.7)))

        sd, oldest = self._parameter("log sd, survival", np.log(0.25)), len(self.ages) - 1
        y, a = np.indices((len(self.years) - 1, oldest - self.stock.plus_group)).reshape(2, -1)
        yield self._counts(y, a[None], sd, state=n[y + 1, a + 1], before_f=1, before_m=1)
        if self.stock.plus_group:
            y, a = np.arange(len(self.years) - 1), np.array([[oldest - 1], [oldest]])
            yield self._counts(y, a, sd, state=n[1:, -1], before_f=1, before_m=1)

        for ages, drift in self.drifts.items():
            sd = self._parameter(f"log sd, M, ages {ages}", np.log(0.1))
            yield Steps.of(drift, np.append(ZERO, drift[:-1]), sd)
        for name, effect in self.effects.items():
            yield Steps.of(effect, ZERO, self._parameter(f"log sd, year effect, {name}", -1.2))

    def _observations(self) -> Iterator[Terms]:
        """How the catch and the surveys follow from the states."""
        # The observations' slots are counted from the end, since the parameters are not all known.
        slot = ZERO - len(self.observed)
        for fleet in self.fleets:
            y, a = fleet.year - self.years[0], (fleet.age - self.ages[0])[None]
            kind: dict[str, Any] = {"averaged": fleet.timing is None}
            kind["before_f"] = kind["before_m"] = fleet.timing or 0
            if fleet.name in self.effects:
                kind["state"] = self.effects[fleet.name][y]
            if fleet.last_age == NO_AGE:
                a, kind = np.arange(len(self.ages))[:, None], self._spawners(fleet.name, y)
            if fleet.name == "catch":
                kind["caught"] = 1
            else:
                rough = np.exp(self.first_states[self.n[y, a]] + kind.get("log_weight", 0))
                kind["q"] = self._catchability(fleet, fleet.log_value - np.log(rough.sum(axis=0)))
            sd = self._parameter(f"log sd of errors, {fleet.name}", np.log(0.5))
            yield self._counts(y, a, sd, observed=slot + np.arange(len(y)), **kind)
            slot += len(y)

    def _spawners(self, name: str, y: np.ndarray) -> dict[str, np.ndarray]:
        biology = self.biology
        weights, maturity = biology.stock_weights, biology.maturity
        if weights is None or maturity is None or not (weights * maturity).sum(axis=1).min() > 0:
            raise InputError(
                f"Survey {name!r} is an index of spawning biomass, so it needs the stock's weights "
                "and maturity at every age. Give them, or leave it out."
            )
        return {
            "log_weight": np.log((weights * maturity)[y].T + 1e-100),
            "before_f": biology.f_before_spawning[y].T,
            "before_m": biology.m_before_spawning[y].T,
        }

    def _catchability(self, fleet: Fleet, rough: np.ndarray) -> np.ndarray:
        """Add a survey's log catchabilities, and give each observation's slot."""
        flat = self.model.q_flat_from
        shared = np.minimum(fleet.age, fleet.last_age - 1 if flat is None else flat)
        slots, self.q_count[fleet.name] = np.empty(len(shared), int), len(set(shared))
        for age in np.unique(shared):
            ages, start = span(fleet.age[shared == age]), rough[shared == age].mean()
            name = f"log q, {fleet.name}" + f", age {ages}" * int(fleet.last_age != NO_AGE)
            slots[shared == age] = self._parameter(name, start, (start - 15, start + 15))
        return slots

    def _counts(
        self,
        y: np.ndarray,
        a: np.ndarray,
        sd: int,
        state: Any = ZERO,
        q: Any = ZERO,
        observed: Any = ZERO,
        **kind: Any,
    ) -> Counts:
        """A count in each year `y`, summed over the ages down that column of `a`."""
        others = np.broadcast_arrays(state, q, sd, observed, y)[:-1]
        slots = np.vstack([self.n[y, a], self.f[y, a], self.drift[y, a], *others])
        fields = dict.fromkeys(("log_weight", "before_f", "before_m", "averaged", "caught"), 0)
        fields |= kind | {"fished": self.fished[a], "m": self.m[y, a]}
        return Counts(slots, **{k: v + np.zeros((len(a), len(y))) for k, v in fields.items()})
