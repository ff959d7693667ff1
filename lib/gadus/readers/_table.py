"""The table that every reader returns, and the checks that every table passes."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gadus.errors import InputError
from gadus.readers._labels import UNLABELLED, Age
from gadus.readers._limits import MAX_AGES, MAX_YEARS, check_limit
from gadus.readers._words import listed, quoted


@dataclass(frozen=True, eq=False)
class Table:
    """Values by year and age, as read from a file.

    Attributes:
        values: Floats, with NaN for missing; rows by "year" and columns by "age", both ascending.
            A series without ages has one column, and a table without years one row, labelled -1.
        name: The fleet's name, or else the file's without its extension.
        plus_group: Whether the last age was labelled like 10+.
        timing: The start and end of a tuning fleet's survey, as fractions of the year.
        notes: Sentences on all that was skipped or interpreted.
        is_fleet: Whether the file names this table as one of its fleets.
    """

    values: pd.DataFrame
    name: str
    plus_group: bool = False
    timing: tuple[float, float] | None = None
    notes: tuple[str, ...] = ()
    is_fleet: bool = False

    @property
    def has_ages(self) -> bool:
        """False for one value a year, such as a biomass index: `values.iloc[:, 0]`."""
        return UNLABELLED not in self.values.columns

    @property
    def has_years(self) -> bool:
        """False for one value an age, meant for all years: `values.iloc[0]`."""
        return UNLABELLED not in self.values.index


def build_table(
    values: dict[tuple[int, Age], float],
    name: str,
    notes: list[str],
    *,
    is_fleet: bool = False,
    timing: tuple[float, float] | None = None,
) -> Table:
    subject = f"fleet {quoted(name)}" if is_fleet else "the table"
    observed = {age for (_, age), value in values.items() if value >= 0}
    if not observed:
        raise InputError(f"every value of {subject} is missing. Fill it in or remove it.")
    # Fleets can share columns, so an empty one is not among this fleet's ages.
    ages = sorted(observed if is_fleet else {age for _, age in values})
    years = sorted({year for year, _ in values})
    check_limit(years[-1] - years[0] + 1, MAX_YEARS, f"years ({years[0]} to {years[-1]})")
    check_limit(len(ages), MAX_AGES, "ages")
    _check_ages(ages, subject)

    frame = pd.DataFrame(
        [[values.get((year, age), np.nan) for age in ages] for year in years],
        index=pd.Index(years, name="year"),
        columns=pd.Index([age.age for age in ages], name="age"),
    )
    notes = [*notes, *_axis_notes(frame.index, "year"), *_axis_notes(frame.columns, "age")]
    if absent := sum((year, age) not in values for year in years for age in ages):
        notes.append(f"Took {absent} unlisted pairs of year and age as missing, not as zero.")
    cut_short = frame.index[frame.iloc[:, -1].isna() & frame.notna().any(axis=1)]
    if ages[-1].plus and len(cut_short):
        notes.append(
            f"The plus group is empty in {listed(cut_short)}. If it began at a younger age then, "
            "sum all years to that age."
        )
    return Table(frame, name, ages[-1].plus, timing, tuple(notes), is_fleet)


def _check_ages(ages: list[Age], subject: str) -> None:
    if len(ages) > 1 and ages[0].age == UNLABELLED:
        raise InputError(f"{subject} has values both with and without an age. Keep one kind.")
    for age, older in zip(ages, ages[1:], strict=False):
        if age.plus or age.age == older.age:
            raise InputError(
                f"{subject} has both age {age} and age {older}: a plus group that changes over "
                "time, or a subtotal. Sum all years to one plus group, and remove subtotals."
            )


def _axis_notes(labels: Collection[int], what: str) -> list[str]:
    if UNLABELLED in labels:
        return [f"The values are not given by {what}."]
    gaps = [label for label in range(min(labels), max(labels)) if label not in labels]
    return [f"Nothing is given for {what} {listed(gaps)}."] if gaps else []
