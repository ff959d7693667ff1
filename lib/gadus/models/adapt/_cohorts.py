"""ADAPT's population: which cohorts are estimated, assumed or tied, and the VPA that follows."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from gadus._support.oldest_ages import require_one_plus_group
from gadus._support.ranges import span
from gadus._support.tables import by_year_and_age, cells, first_cell
from gadus.errors import InputError
from gadus.models.adapt._assumptions import Assumptions
from gadus.models.adapt._vpa import Vpa
from gadus.stock import Stock


class Cohorts:
    """Sorts the last year's cohorts, by position, into four kinds.

    An *estimated* cohort has a parameter and an *assumed* one has given survivors. Of the
    rest, those older than some known cohort are *tied* to the F of the reference ages, and the
    younger are *unknown*: they are computed with a placeholder and reported as NaN.
    """

    def __init__(
        self, model: Assumptions, stock: Stock, estimated: np.ndarray, assumed: Mapping[int, float]
    ) -> None:
        require_every_catch(stock)
        self.stock, self.notes = stock, []
        ages = stock.ages.to_numpy()
        oldest = len(ages) - 1 - stock.plus_group
        if oldest < 1 or len(stock.years) < 2:
            raise InputError("Too few data: the catch needs two years, and two true ages.")
        if model.recruitment_age is not None and model.recruitment_age not in ages:
            raise InputError(f"recruitment_age must be within {span(ages)}.")
        for age, value in assumed.items():
            if age not in ages[1 : oldest + 1] or not 0 < value < np.inf:
                raise InputError(
                    f"Survivors must be positive, at ages {span(ages[1 : oldest + 1])}; "
                    f"got {value} at age {age}."
                )
        fixed = np.array(list(assumed), dtype=int) - 1 - ages[0]
        self.estimated = np.array([a for a in estimated if a < oldest and a not in fixed], int)
        known = {*self.estimated, *fixed}

        reference = self._reference_ages(model, ages[:oldest]) - ages[0]
        self.anchors = np.array([a for a in reference if a in known], dtype=int)
        if not len(self.anchors):
            raise InputError(
                f"Nothing sets F at ages {span(ages[reference])} in {stock.years[-1]}, on which "
                "the oldest age rests: no survey has seen those cohorts. Use other oldest-F ages. "
                "If the surveys end early, stop the catch there too, or use the state-space model."
            )
        self.unknown = np.arange(min(known))
        self.tied = np.array([a for a in range(min(known), oldest) if a not in known], dtype=int)
        if reference.min() < min(known):
            raise InputError(f"The oldest-F ages must be {ages[min(known)]} or more: the surveys "
                             "have not seen the younger cohorts.")  # fmt: skip
        self.given = np.concatenate([fixed, self.unknown])
        self.given_survivors = np.concatenate([list(assumed.values()), np.ones(len(self.unknown))])
        if len(self.unknown):
            self.notes.append(
                f"The cohorts aged {span(ages[self.unknown])} in {stock.years[-1]} are not "
                "estimated, as no survey has seen them."
            )
        if len(self.tied):
            self.notes.append(
                f"F at age {span(ages[self.tied])} in {stock.years[-1]} is the mean of ages "
                f"{span(ages[self.anchors])}, as no survey value sets it."
            )
        self.vpa = Vpa(
            catch=self._usable_catch(model, oldest, reference),
            plus_group=stock.plus_group,
            pope=model.catch_equation == "pope",
            pope_at_oldest=model.oldest_age_equation == "pope",
            reference=reference,
            multiplier=model.oldest_f_multiplier,
        )
        self.m = by_year_and_age(model.natural_mortality, stock.years, stock.ages, "M")
        if (odd := (self.m == 0) | (self.m > 10)).any():
            raise InputError(
                f"M is a yearly rate above zero and at most 10, but is {self.m[odd][0]:g} in "
                f"{first_cell(stock.catch, odd)}."
            )
        self.change, self.early_change = _change_in_m(model, stock.years)

    def run(
        self, estimates: np.ndarray, change: np.ndarray, are_f: bool = False
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Log N, Z and M, from the estimated cohorts' survivors or else their last year's F."""
        vpa, m, early_m = self.vpa, self.m, self.m / 2
        if self.change is not None:
            m = m + change[..., None, None] * self.change
            early_m = early_m + change[..., None, None] * self.early_change
        last_n = np.empty((*estimates.shape[:-1], vpa.oldest), estimates.dtype)
        last_f = np.empty_like(last_n)

        def set_survivors(ages: np.ndarray, values: np.ndarray) -> None:
            last_n[..., ages], last_f[..., ages] = vpa.last_year(values, ages, m, early_m)

        def set_f(ages: np.ndarray, values: np.ndarray) -> None:
            last_f[..., ages] = values
            last_n[..., ages] = vpa.numbers_given_f(vpa.catch[-1, ages], values, m[..., -1, ages])

        (set_f if are_f else set_survivors)(self.estimated, estimates)
        if len(self.given):
            set_survivors(self.given, self.given_survivors)
        if len(self.tied):
            set_f(self.tied, last_f[..., self.anchors].mean(axis=-1, keepdims=True))
        return *vpa.walk_back(last_n, last_f, m, early_m), m

    def _usable_catch(self, model: Assumptions, oldest: int, reference: np.ndarray) -> np.ndarray:
        table = self.stock.catch
        catch = table.to_numpy(copy=True)
        empty = np.zeros(catch.shape, dtype=bool)
        empty[:, oldest:] = True
        empty[-1, self.tied] = True
        if model.tuning == "laurec-shepherd":
            empty[-1, self.estimated] = True
        unfished = catch[:, reference].sum(axis=1) == 0
        unfished[-1] = catch[-1, self.anchors].sum() == 0
        empty[np.ix_(unfished, reference)] = True
        empty &= catch == 0
        if empty.any():
            if model.zero_catch is None:
                raise InputError(
                    f"The catch is zero in {first_cell(table, empty)}, where a cohort's size "
                    "must be found from its catch. Use fewer ages, or set zero_catch to a small "
                    "number."
                )
            catch[empty] = model.zero_catch
            self.notes.append(
                f"A zero catch was replaced by {model.zero_catch:g} in {first_cell(table, empty)},"
                " where a cohort's size must be found from its catch."
            )
        return catch

    def _reference_ages(self, model: Assumptions, allowed: np.ndarray) -> np.ndarray:
        if model.oldest_f_ages is None:
            return allowed[-3:]
        ages, oldest = np.unique(list(model.oldest_f_ages)), allowed[-1] + 1
        if self.stock.plus_group and model.oldest_f_multiplier == 1 and oldest in ages[1:]:
            ages = ages[ages != oldest]  # a mean that includes itself is the mean of the others
            self.notes.append(f"F at age {oldest}, as in the plus group, is that of {span(ages)}.")
        if not len(ages) or not set(ages) <= set(allowed):
            raise InputError(
                f"The oldest-F ages must lie within {span(allowed)}, below the oldest true age; "
                f"got {span(ages) or 'none'}."
            )
        return ages.astype(int)


def require_every_catch(stock: Stock) -> None:
    """Refuse a catch with gaps, and say what can be done that invents nothing."""
    if (gaps := np.isnan(stock.catch.to_numpy())).any():
        require_one_plus_group(stock.catch, stock.plus_group)
        raise InputError(
            f"The catch is missing in {cells(stock.catch, gaps)}. ADAPT cannot follow a cohort "
            "across a gap. Use the state-space model, which can (--model state-space, or "
            "StateSpace), or keep to the years on one side of it."
        )


def _change_in_m(
    model: Assumptions, years: pd.Index
) -> tuple[np.ndarray | None, np.ndarray | None]:
    """How much of a change in M each year suffers in all, and how much before mid-year."""
    year = model.change_from if model.winter_change is None else model.winter_change
    if year is None:
        return None, None
    if year not in years:
        raise InputError(f"M cannot change in {year}: the catch covers {span(years)}.")
    column = years.to_numpy()[:, None]
    if model.winter_change is None:
        return 1.0 * (column >= year), 0.5 * (column >= year)
    return 0.5 * (column == year), 0.5 * (column == year)
