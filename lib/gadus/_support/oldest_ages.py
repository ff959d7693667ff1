"""The oldest ages of a table: the true ages below a plus group, and a plus group that changes."""

from collections.abc import Mapping
from itertools import groupby

import numpy as np
import pandas as pd

from gadus._support.ranges import listed, span
from gadus.errors import InputError


def below_oldest(ages: pd.Index, plus_group: bool) -> pd.Index:
    """The ages below the oldest true age, which is the last that is not a plus group."""
    return ages[: -1 - plus_group]


def usual_f_ages(ages: pd.Index, plus_group: bool) -> pd.Index:
    """The default ages of a mean F: the three below the oldest true age, or else the youngest."""
    younger = below_oldest(ages, plus_group)
    return younger[-3:] if len(younger) else ages[:1]


def counted_already(older: np.ndarray) -> np.ndarray:
    """The blanks after each row's last value: ages that a younger plus group has counted."""
    values_so_far = np.cumsum(~np.isnan(older), axis=1)
    is_last_or_later = values_so_far == values_so_far[:, -1:]
    return np.isnan(older) & is_last_or_later & (values_so_far > 0)


def starting_ages(values: pd.DataFrame, stated: Mapping[int, int] | None = None) -> dict[int, int]:
    """By year, the age at which the plus group starts, which is where the row stops.

    One short row between two longer ones is a missing value, unless its label `stated` otherwise.
    """
    rows = values.dropna(how="all").notna()
    ends = [(int(year), int(age)) for year, age in rows.iloc[:, ::-1].idxmax(axis=1).items()]
    ages = dict(ends)
    for (_, before), (year, age), (_, after) in zip(ends, ends[1:], ends[2:], strict=False):
        if age < min(before, after) and year not in (stated or {}):
            ages[year] = min(before, after)
    return ages


def described(ages: Mapping[int, int]) -> str:
    """Starting ages in words, such as '7+ in 2001-2008, 8+ in 2009-2020'."""
    return listed(f"{age}+ in {span(years)}" for age, years in groupby(ages, ages.__getitem__))


def must_be_pooled(subject: str, ages: Mapping[int, int]) -> InputError:
    """The refusal of a plus group that starts at these ages, by year."""
    youngest = min(ages.values())
    return InputError(
        f"{subject} has a plus group that changes over time: {described(ages)}. Add --pool "
        f"{youngest} to gadus assess, or use Stock.with_plus_group, to pool every year at that age."
    )


def require_one_plus_group(catch: pd.DataFrame, plus_group: bool) -> None:
    """Refuse a catch whose plus group is empty in its first two years, or in its last two."""
    short = catch.dropna(how="all").iloc[:, -1].isna().to_numpy()
    if plus_group and (short[:2].all() or short[-2:].all()):
        raise must_be_pooled("The catch, it seems,", starting_ages(catch))
