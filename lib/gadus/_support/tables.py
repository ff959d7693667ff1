"""Checking tables labelled by year and age, and matching them by label."""

from collections.abc import Iterable
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from gadus._support.ranges import read_range, span
from gadus.errors import InputError

ByAge: TypeAlias = float | pd.Series | pd.DataFrame

_HIGHEST_M = 10


def whole_labels(labels: pd.Index, kind: str, name: str) -> pd.Index:
    """Years or ages as distinct integers."""
    try:
        numbers = np.asarray(labels, dtype=float)
    except (TypeError, ValueError):
        numbers = np.array([np.nan])
    if not np.all(np.isfinite(numbers) & (numbers == np.round(numbers))):
        raise InputError(
            f"{name}: each {kind} must be a whole number, but the labels are "
            f"{list(labels[:4])}... Put years down the rows and ages across the columns."
        )
    index = pd.Index(numbers.astype(int), name=kind)
    if index.has_duplicates:
        twice = span(index[index.duplicated()])
        raise InputError(f"{name}: {kind} {twice} appears more than once. Keep one of each.")
    return index


def some_ages(value: object, name: str) -> tuple[int, ...]:
    """Ages given as 10, "10-12", range(10, 13) or a list."""
    ages: list[Any]
    if isinstance(value, str):
        ages = list(read_range(value))
    else:
        ages = list(value) if isinstance(value, Iterable) else [value]
    if not ages or not all(is_number(age) and age == int(age) for age in ages):
        raise InputError(f"{name} must be ages, such as 10, '10-12' or [10, 11]; got {value!r}.")
    return tuple(sorted({int(age) for age in ages}))


def is_number(value: object) -> bool:
    """Whether this is one finite number."""
    return isinstance(value, Real) and bool(np.isfinite(float(value)))


def is_amount(value: object) -> bool:
    """Whether this is one number of 0 or more. `numpy.where` gives one as an array with no axes."""
    number: Any = value[()] if isinstance(value, np.ndarray) else value
    return is_number(number) and bool(number >= 0)


def without_blanks(table: pd.DataFrame) -> pd.DataFrame:
    """The table without its empty rows and columns."""
    held = ~np.isnan(table.to_numpy())
    return table if held.all() else table.loc[held.any(axis=1), held.any(axis=0)]


def cells(table: pd.DataFrame, mask: np.ndarray) -> str:
    """The marked cells in words, with years that are alike together: 'year 2018-2020, age 7'."""
    years: dict[str, list[int]] = {}
    for row in np.flatnonzero(mask.any(axis=1)):
        years.setdefault(span(table.columns[mask[row]]), []).append(table.index[row])
    parts = [f"year {span(held)}, age {ages}" for ages, held in years.items()]
    return "; ".join(parts[:6]) + ("; and more" if len(parts) > 6 else "")


def first_cell(table: pd.DataFrame, mask: np.ndarray) -> str:
    """The first marked cell in words, and how many more there are."""
    rows, columns = np.nonzero(mask)
    more = f" (and {len(rows) - 1} more)" if len(rows) > 1 else ""
    return f"year {table.index[rows[0]]}, age {table.columns[columns[0]]}{more}"


def at_age(table: pd.DataFrame, name: str) -> pd.DataFrame:
    """A sorted copy of a year-by-age table of non-negative numbers; NaN marks a gap."""
    if not isinstance(table, pd.DataFrame) or table.empty:
        hint = " Give the reader's table.values." if hasattr(table, "has_ages") else ""
        raise InputError(f"{name} must be a table with a row a year and a column an age.{hint}")
    years, ages = whole_labels(table.index, "year", name), whole_labels(table.columns, "age", name)
    if ages.max() > 200:
        raise InputError(f"{name}: {ages.max()} is not an age. Put the ages across the columns.")
    try:
        values = table.to_numpy(dtype=float, na_value=np.nan, copy=True)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} holds something that is not a number: {error}") from None
    table = pd.DataFrame(values, years, ages)
    bad = (values < 0) | np.isinf(values)
    if bad.any():
        raise InputError(
            f"{name} is negative or infinite in {first_cell(table, bad)}. Mark a gap with NaN."
        )
    return table.sort_index().sort_index(axis=1)


def by_age_or_year(value: ByAge, name: str) -> ByAge:
    """A checked copy of a number, a series by age or a year-by-age table."""
    if isinstance(value, pd.DataFrame):
        return at_age(value, name)
    if isinstance(value, pd.Series):
        return at_age(pd.DataFrame([value.to_numpy()], columns=value.index), name).iloc[0]
    if not (is_number(value) and value >= 0):
        raise InputError(
            f"{name} must be a number of 0 or more, a pandas Series by age or a table by year "
            f"and age; got {value!r:.60}."
        )
    return float(value)


def spread(value: ByAge, years: pd.Index, ages: pd.Index) -> pd.DataFrame:
    """A number or a series by age as a table of these years and ages. A table stays as it is."""
    if isinstance(value, pd.DataFrame):
        return value
    if isinstance(value, pd.Series):
        return pd.DataFrame(np.tile(value.to_numpy(), (len(years), 1)), years, value.index)
    return pd.DataFrame(value, years, ages)


def pooled(value: ByAge, shares: pd.DataFrame) -> ByAge:
    """`value` with the ages of `shares` made one, as a mean weighted by those shares.

    An age with no share needs no value. A year with no shares takes their mean over the years.
    """
    if not isinstance(value, pd.Series | pd.DataFrame):
        return value
    table, age = spread(value, shares.index, shares.columns), shares.columns[0]
    if table.columns[-1] <= age:
        return value  # it has no older ages, so its last is the plus group already
    shares = shares.div(shares.sum(axis=1, skipna=False), axis=0).reindex(table.index)
    older = table.reindex(columns=shares.columns)
    usual = older.notna() * shares.mean().fillna(1)
    shares = shares.fillna(0).where(shares.notna().any(axis=1), usual, axis=0)
    total = (older * shares).where(shares > 0, 0).sum(axis=1, skipna=False)
    table = table.loc[:, :age].copy()
    table[age] = total / shares.sum(axis=1)
    return table


def by_year_and_age(value: ByAge, years: pd.Index, ages: pd.Index, name: str) -> np.ndarray:
    """A number, a series by age or a year-by-age table, as a full array matched by label."""
    if not isinstance(value, pd.Series | pd.DataFrame):
        return np.full((len(years), len(ages)), by_age_or_year(value, name))
    table = at_age(spread(value, years, ages), name)
    for kind, wanted, held in (("year", years, table.index), ("age", ages, table.columns)):
        if len(absent := wanted.difference(held)):
            raise InputError(f"{name} lacks {kind} {span(absent)}; it must cover {span(wanted)}.")
    table = table.loc[years, ages]
    if (gaps := table.isna().to_numpy()).any():
        raise InputError(f"{name} has no value for {first_cell(table, gaps)}. Fill it in.")
    return table.to_numpy()


def require_possible_m(m: np.ndarray, years: pd.Index, ages: pd.Index) -> None:
    """Refuse a year-by-age M of 0, or one so high that it must be a percentage."""
    if (odd := (m == 0) | (m > _HIGHEST_M)).any():
        raise InputError(
            f"M is a yearly rate above zero and at most {_HIGHEST_M}, but is {m[odd][0]:g} in "
            f"{first_cell(pd.DataFrame(m, years, ages), odd)}."
        )


def require_type(data: object, kind: type) -> None:
    """Refuse data that a model cannot fit."""
    if not isinstance(data, kind):
        raise InputError(f"This model fits a {kind.__name__}, not a {type(data).__name__}.")


def require(choice: object, allowed: tuple[object, ...], name: str) -> None:
    """Refuse a setting that is not one of `allowed`."""
    if choice not in allowed:
        raise InputError(f"{name} must be {' or '.join(map(repr, allowed))}, not {choice!r}.")


def peeled_year(held: pd.Index, years: int) -> int:
    """The last year that is left after removing `years` from the end."""
    if not (is_number(years) and years == int(years) and 0 <= years < len(held)):
        raise InputError(f"Cannot peel {years} years from the {len(held)} of {span(held)}.")
    return int(held[-1] - years)
