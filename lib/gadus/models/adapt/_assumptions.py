"""ADAPT's settings, and the checks on them. `Adapt` describes each."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import pandas as pd

from gadus._support.tables import ByAge, is_number, require, some_ages
from gadus.errors import InputError
from gadus.models._survey_data import Zeros, check_zeros


@dataclass(frozen=True, kw_only=True, eq=False)
class Assumptions:
    """All that the parts of ADAPT need to know of the model."""

    oldest_f_ages: Sequence[int] | None = None
    oldest_f_multiplier: float = 1.0
    natural_mortality: ByAge = 0.2
    catch_equation: Literal["pope", "baranov"] = "pope"
    oldest_age_equation: Literal["pope", "baranov"] = "baranov"
    errors: Literal["independent", "correlated"] = "independent"
    variance: Literal["ml", "unbiased"] = "ml"
    zeros: Zeros = "drop"
    zero_catch: float | None = None
    winter_change: int | None = None
    change_from: int | None = None
    tuning: Literal["integrated", "laurec-shepherd"] = "integrated"
    assumed_survivors: Mapping[int, float] | None = None
    recruitment_age: int | None = None

    def __post_init__(self) -> None:
        require(self.catch_equation, ("pope", "baranov"), "catch_equation")
        require(self.oldest_age_equation, ("pope", "baranov"), "oldest_age_equation")
        require(self.errors, ("independent", "correlated"), "errors")
        require(self.variance, ("ml", "unbiased"), "variance")
        require(self.tuning, ("integrated", "laurec-shepherd"), "tuning")
        check_zeros(self.zeros)
        for name in ("oldest_f_multiplier", "zero_catch"):
            if (value := getattr(self, name)) is not None and not (is_number(value) and value > 0):
                raise InputError(f"{name} must be a positive number, not {value!r}.")
        if self.winter_change is not None and self.change_from is not None:
            raise InputError("Give winter_change or change_from, not both.")
        for name in ("winter_change", "change_from", "recruitment_age"):
            if (value := getattr(self, name)) is not None and not is_number(value):
                raise InputError(f"{name} must be one whole number, not {value!r}.")
        if self.oldest_f_ages is not None:
            ages = some_ages(self.oldest_f_ages, "oldest_f_ages")
            if not isinstance(self.oldest_f_ages, range | list):
                object.__setattr__(self, "oldest_f_ages", ages)
        if self.assumed_survivors is not None:
            object.__setattr__(self, "assumed_survivors", survivors_by_age(self.assumed_survivors))


def survivors_by_age(survivors: pd.Series | Mapping[int, float]) -> dict[int, float]:
    """Survivors from a dict or a Series."""
    if not isinstance(survivors, pd.Series | Mapping) or not all(
        is_number(age) and is_number(value) for age, value in survivors.items()
    ):
        raise InputError(
            f"Survivors must be numbers by age, such as {{2: 7000}}; got {survivors!r:.60}."
        )
    return dict(survivors.items())
