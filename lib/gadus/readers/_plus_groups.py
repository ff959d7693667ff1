"""A plus group that starts at one age in some years, and at another in others."""

from collections.abc import Mapping
from itertools import groupby

import pandas as pd

from gadus._support.tables import span
from gadus.errors import InputError
from gadus.readers._labels import UNLABELLED, Age
from gadus.readers._words import listed


def stated_ages(values: Mapping[tuple[int, Age], float], subject: str) -> dict[int, int]:
    """By year, the age of the value that is labelled as a plus group."""
    given = sorted(key for key, value in values.items() if value >= 0)
    for (year, age), (next_year, older) in zip(given, given[1:], strict=False):
        if year == next_year and (age.plus or age.age == older.age):
            when = "" if year == UNLABELLED else f" in {year}"
            raise InputError(
                f"{subject} has both age {age} and age {older}{when}: a subtotal, or a plus group "
                "that changes over time. Remove the subtotal, or leave the older ages empty."
            )
    return {year: age.age for year, age in given if age.plus}


def starting_ages(values: pd.DataFrame, stated: Mapping[int, int]) -> dict[int, int]:
    """By year, the age at which the plus group starts: as labelled, or where the row stops.

    One short row between two longer ones is a missing value, and no change of plus group.
    """
    rows = values.dropna(how="all").notna()
    ends = [(int(year), int(age)) for year, age in rows.iloc[:, ::-1].idxmax(axis=1).items()]
    ages = dict(ends)
    for (_, before), (year, age), (_, after) in zip(ends, ends[1:], ends[2:], strict=False):
        if age < min(before, after) and year not in stated:
            ages[year] = min(before, after)
    return ages


def described(ages: Mapping[int, int]) -> str:
    """Such as '7+ in 2001-2008, 8+ in 2009-2020'."""
    return listed(f"{age}+ in {span(years)}" for age, years in groupby(ages, ages.__getitem__))
