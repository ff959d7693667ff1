"""The predation model's settings, and the checks on them that need no data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from gadus._support.tables import ByAge, require
from gadus.errors import InputError
from gadus.predation_data import AT_AGE, YEARLY


@dataclass(frozen=True, kw_only=True, eq=False)
class Assumptions:
    """The fields of `Predation`, which explains them."""

    mature_from: int
    catchability: float | Mapping[int, float]
    penalties: Mapping[str, float]
    source_weights: Mapping[str, float] = field(default_factory=dict)
    transform: Literal["sqrt", "log"] = "sqrt"
    consumption: Literal["constant", "proportional", "excluded"] = "constant"
    oldest_eaten: int | None = None
    fishery_changes: Sequence[int] = ()
    known_selectivity: Mapping[str, ByAge] = field(default_factory=dict)
    survey_timing: float = 0.0
    first_numbers: Literal["free", "equilibrium"] = "free"
    first_m: float = 0.2
    anchored: bool = False
    free_years: Sequence[int] = ()

    def __post_init__(self) -> None:
        require(self.transform, ("sqrt", "log"), "transform")
        require(self.consumption, ("constant", "proportional", "excluded"), "consumption")
        require(self.first_numbers, ("free", "equilibrium"), "first_numbers")
        for name in self.penalties:
            require(name, ("immature", "mature", "predation", "recruitment"), "A penalty's name")
        for name in self.source_weights:
            require(name, (*AT_AGE, *YEARLY, "survey_mortality"), "A source's name")
        for name in self.known_selectivity:
            require(name, ("fishery", "survey", "predator"), "A selectivity's name")
        if {"immature", "mature"} - set(self.penalties):
            raise InputError("penalties needs a weight for both 'immature' and 'mature'.")
        q = self.catchability
        positive = [*self.penalties.values(), *self.source_weights.values(), self.first_m]
        if not all(
            0 < v < np.inf for v in positive + [*(q.values() if isinstance(q, Mapping) else [q])]
        ):
            raise InputError("Penalties, weights, catchability and first_m must be positive.")
        if not 0 <= self.survey_timing <= 1:
            raise InputError(f"survey_timing must be from 0 to 1, not {self.survey_timing}.")
