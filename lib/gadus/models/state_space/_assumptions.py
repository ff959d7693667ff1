"""The state-space model's settings, and their checks."""

from collections.abc import Sequence
from dataclasses import dataclass

from gadus._support.ranges import span
from gadus._support.tables import ByAge, by_age_or_year, is_number, some_ages
from gadus.errors import InputError


@dataclass(frozen=True, kw_only=True, eq=False)
class Assumptions:
    """See `StateSpace`."""

    natural_mortality: ByAge = 0.2
    wandering_m: Sequence[Sequence[int]] = ()
    year_effects: bool | Sequence[str] = False
    f_flat_from: int | None = None
    q_flat_from: int | None = None

    def __post_init__(self) -> None:
        by_age_or_year(self.natural_mortality, "M")
        object.__setattr__(self, "wandering_m", _age_groups(self.wandering_m))
        if isinstance(self.year_effects, str):
            object.__setattr__(self, "year_effects", (self.year_effects,))
        if not isinstance(self.year_effects, bool | Sequence):
            raise InputError("year_effects must be True, False or a list of surveys' names.")
        for name in ("f_flat_from", "q_flat_from"):
            if (age := getattr(self, name)) is None:
                continue
            if not (is_number(age) and age == int(age) and age >= 0):
                raise InputError(f"{name} must be an age, which is a whole number, not {age!r}.")


def _age_groups(given: object) -> tuple[tuple[int, ...], ...]:
    """The groups of `wandering_m`, youngest first, each with its ages written out."""
    if not isinstance(given, list | tuple) or any(map(is_number, given)):
        raise InputError(
            f"wandering_m is a list of groups of ages, such as ['1-4', '5-15'] or "
            f"[range(3, 14)]; got {given!r}."
        )
    groups = sorted(some_ages(group, "Each group of wandering_m") for group in given)
    ages = [age for group in groups for age in group]
    if twice := {age for age in ages if ages.count(age) > 1}:
        raise InputError(f"Age {span(twice)} is in more than one group of wandering_m.")
    return tuple(groups)
