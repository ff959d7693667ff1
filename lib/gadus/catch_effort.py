"""A stock's observations without ages: its total catch, and the effort that took it."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from gadus._support.display import tables_html
from gadus._support.ranges import span
from gadus._support.tables import peeled_year, whole_labels
from gadus.errors import InputError


@dataclass(frozen=True, eq=False, repr=False)
class CatchEffort:
    """Total catch in weight for a run of years, and fishing effort where it is known.

    Every year needs its catch, which is 0 if there was no fishing. A year whose effort is NaN, or
    left out, has no `catch_rate`. For a survey in place of effort, use `from_index`.

    Example:
        >>> from gadus import datasets
        >>> from gadus.stock import CatchEffort
        >>> catch = datasets.table("production_2j3kl", "catch")["catch"]
        >>> effort = datasets.table("production_2j3kl", "table_2")["effort"]
        >>> data = CatchEffort(catch, effort)
        >>> data.catch_rate.loc[[1960, 1975]].round(2).tolist()
        [2.49, 1.31]
    """

    catch: pd.Series
    effort: pd.Series
    #: The index of biomass, which is catch over effort, and NaN in a year without one.
    catch_rate: pd.Series = field(init=False)

    def __post_init__(self) -> None:
        catch, effort = _aligned(self.catch, self.effort, "effort")
        if len(bad := catch.index[(effort == 0) & (catch > 0)]):
            raise InputError(
                f"The effort must be a positive number in {span(bad)}, since fish were caught. "
                "If it is unknown, mark it with NaN."
            )
        if len(bad := catch.index[(effort > 0) & (catch == 0)]):
            raise InputError(
                f"There is effort but no catch in {span(bad)}, and a catch rate of 0 has no "
                "logarithm. Correct the catch, or mark the effort with NaN."
            )
        object.__setattr__(self, "catch", catch)
        object.__setattr__(self, "effort", effort)
        object.__setattr__(self, "catch_rate", (catch / effort).rename("catch rate"))

    @classmethod
    def from_index(cls, catch: pd.Series, index: pd.Series) -> "CatchEffort":
        """From any index of biomass, which may have gaps. Effort is catch over the index."""
        catch, index = _aligned(catch, index, "index")
        if len(bad := index.index[index == 0]):
            raise InputError(
                f"The index is 0 in {span(bad)}, and 0 has no logarithm. Mark a gap with NaN."
            )
        return cls(catch, catch / index)._with_rate(index)

    @property
    def years(self) -> pd.Index:
        """The years of the catch."""
        return self.catch.index

    def peel(self, years: int) -> "CatchEffort":
        """The data as they stood `years` earlier."""
        last = peeled_year(self.years, years)
        return CatchEffort(self.catch.loc[:last], self.effort.loc[:last])._with_rate(
            self.catch_rate
        )

    def _with_rate(self, rate: pd.Series) -> "CatchEffort":
        # A survey goes on while a fishery is closed, when catch over effort is 0 / 0.
        object.__setattr__(self, "catch_rate", rate.loc[self.years].rename("catch rate"))
        return self

    def __repr__(self) -> str:
        known = span(self.catch_rate.dropna().index) or "no year"
        return f"CatchEffort: catch in {span(self.years)}, and a catch rate in {known}"

    def _repr_html_(self) -> str:
        table = pd.concat([self.catch, self.effort, self.catch_rate], axis=1)
        return tables_html(repr(self), {"By year": table})


def _aligned(catch: pd.Series, other: pd.Series, name: str) -> tuple[pd.Series, pd.Series]:
    """Both series over one run of years. Years at either end that have neither are dropped."""
    catch, other = _known(catch, "catch"), _known(other, name)
    if catch.empty:
        raise InputError("The catch has no number in any year.")
    either = catch.index.union(other.index)
    years = pd.Index(np.arange(either.min(), either.max() + 1), name="year")
    if len(absent := years.difference(catch.index)):
        raise InputError(
            f"The catch is missing for {span(absent)}. A production model needs the catch of "
            f"every year, though not the {name}. Give 0 only if there was no fishing."
        )
    return catch.reindex(years), other.reindex(years)


def _known(series: pd.Series, name: str) -> pd.Series:
    """The years that have a value. Only a blank is a gap: any other text is refused."""
    if not isinstance(series, pd.Series) or series.empty:
        raise InputError(f"The {name} must be a pandas Series labelled by year.")
    given = series.set_axis(whole_labels(series.index, "year", f"The {name}")).dropna()
    values = pd.to_numeric(given, errors="coerce").astype(float)
    if len(bad := given[~(np.isfinite(values) & (values >= 0))]):
        raise InputError(
            f"The {name} must be a number of 0 or more in {span(bad.index)}, not "
            f"{bad.tolist()[0]!r}. Mark a gap with NaN."
        )
    return values.rename(name)
