"""ADAPT's population: which cohorts are estimated, assumed or tied, and the VPA that follows."""

from collections.abc import Mapping
from copy import copy
from dataclasses import replace

import numpy as np
import pandas as pd

from gadus._support.notes import ZeroHandled
from gadus._support.oldest_ages import below_oldest, require_one_plus_group, usual_f_ages
from gadus._support.ranges import span
from gadus._support.tables import by_year_and_age, cells, first_cell, require_possible_m
from gadus.derivatives import exp
from gadus.errors import InputError
from gadus.models.adapt._assumptions import Assumptions
from gadus.models.adapt._vpa import Run, Vpa
from gadus.stock import Stock


class Cohorts:
    """Says where each cohort of the last year gets its N and F, and starts the VPA from them.

    A cohort is known by the position of its age in the last year. Each one below the oldest true
    age is of one of four kinds:

    - *estimated*: a parameter sets its survivors, or its F;
    - *assumed*: the model gives its survivors;
    - *tied*: it is neither, but some younger cohort is. Its F is the mean F of the *anchors*,
      which are the estimated and assumed cohorts among the oldest-F ages;
    - *unknown*: it is younger than all of those. It runs on a placeholder, and is reported as NaN.

    Args:
        seen: The cohorts that a survey has seen.
        assumed: Survivors, by their age at the start of the next year.
    """

    def __init__(
        self, model: Assumptions, stock: Stock, seen: np.ndarray, assumed: Mapping[int, float]
    ) -> None:
        require_every_catch(stock)
        younger = below_oldest(stock.ages, stock.plus_group).to_numpy()
        _check_ages(model, stock, younger + 1, assumed)
        self.stock = stock
        self.notes: list[str] = []

        oldest = len(younger)
        reference = self._reference_ages(model, younger) - younger[0]
        self._sort(oldest, reference, seen, assumed)
        self.vpa = Vpa(
            catch=self._usable_catch(model, oldest, reference),
            plus_group=stock.plus_group,
            pope=model.catch_equation == "pope",
            pope_at_oldest=model.oldest_age_equation == "pope",
            reference=reference,
            multiplier=model.oldest_f_multiplier,
        )
        self.m = by_year_and_age(model.natural_mortality, stock.years, stock.ages, "M")
        require_possible_m(self.m, stock.years, stock.ages)
        self.change, self.early_change = _change_in_m(model, stock.years)

    def run(self, estimates: np.ndarray, change_in_m: np.ndarray, are_f: bool = False) -> Run:
        """The VPA, from the estimated cohorts' survivors or else their last year's F."""
        vpa, m, early_m = self.vpa, self.m, self.m / 2
        if self.change is not None:
            m = m + change_in_m[..., None, None] * self.change
            early_m = early_m + change_in_m[..., None, None] * self.early_change

        last_catch, last_m, last_early_m = vpa.catch[..., -1, :], m[..., -1, :], early_m[..., -1, :]
        last_n = np.empty((*estimates.shape[:-1], vpa.oldest), estimates.dtype)
        last_f = np.empty_like(last_n)

        def from_survivors(ages: np.ndarray, survivors: np.ndarray) -> None:
            own_m, own_early_m = last_m.take(ages, axis=-1), last_early_m.take(ages, axis=-1)
            f = vpa.f_given_survivors(survivors, last_catch[..., ages], own_m, own_early_m)
            last_f[..., ages] = f
            last_n[..., ages] = survivors * exp(f + own_m)

        def from_f(ages: np.ndarray, f: np.ndarray) -> None:
            last_f[..., ages] = f
            last_n[..., ages] = vpa.numbers_given_f(last_catch[..., ages], f, last_m[..., ages])

        if are_f:
            from_f(self.estimated, estimates)
        else:
            from_survivors(self.estimated, estimates)
        if len(self.given):
            from_survivors(self.given, self.given_survivors)
        if len(self.tied):
            from_f(self.tied, last_f[..., self.anchors].mean(axis=-1, keepdims=True))
        return vpa.walk_back(last_n, last_f, m, early_m)

    def with_catch(self, catch: np.ndarray) -> "Cohorts":
        """The same cohorts under another catch, or a batch of catches."""
        other = copy(self)
        other.vpa = replace(self.vpa, catch=catch)
        return other

    def _reference_ages(self, model: Assumptions, allowed: np.ndarray) -> np.ndarray:
        """The ages whose mean F sets that of the oldest."""
        stock = self.stock
        if model.oldest_f_ages is None:
            return usual_f_ages(stock.ages, stock.plus_group).to_numpy()
        ages = np.unique(list(model.oldest_f_ages))
        oldest = allowed[-1] + 1
        if stock.plus_group and model.oldest_f_multiplier == 1 and oldest in ages[1:]:
            ages = ages[ages != oldest]  # a mean that includes itself is the mean of the others
            self.notes.append(f"F at age {oldest}, as in the plus group, is that of {span(ages)}.")
        if not len(ages) or not set(ages) <= set(allowed):
            raise InputError(
                f"The oldest-F ages must lie within {span(allowed)}, below the oldest true age; "
                f"got {span(ages) or 'none'}."
            )
        return ages.astype(int)

    def _sort(
        self, oldest: int, reference: np.ndarray, seen: np.ndarray, assumed: Mapping[int, float]
    ) -> None:
        """Find the cohorts of each kind."""
        ages, last_year = self.stock.ages.to_numpy(), self.stock.years[-1]
        fixed = np.array(list(assumed), dtype=int) - 1 - ages[0]  # survivors are a year older
        self.estimated = np.array([a for a in seen if a < oldest and a not in fixed], dtype=int)
        known = {*self.estimated, *fixed}

        self.anchors = np.array([a for a in reference if a in known], dtype=int)
        if not len(self.anchors):
            raise InputError(
                f"Nothing sets F at ages {span(ages[reference])} in {last_year}, on which "
                "the oldest age rests: no survey has seen those cohorts. Use other oldest-F ages. "
                "If the surveys end early, stop the catch there too, or use the state-space model."
            )
        youngest_known = min(known)
        if reference.min() < youngest_known:
            raise InputError(
                f"The oldest-F ages must be {ages[youngest_known]} or more: the surveys have not "
                "seen the younger cohorts."
            )

        self.unknown = np.arange(youngest_known)
        if len(self.unknown):
            self.notes.append(
                f"The cohorts aged {span(ages[self.unknown])} in {last_year} are not "
                "estimated, as no survey has seen them."
            )
        self.tied = np.array([a for a in range(youngest_known, oldest) if a not in known], int)
        if len(self.tied):
            self.notes.append(
                f"F at age {span(ages[self.tied])} in {last_year} is the mean of ages "
                f"{span(ages[self.anchors])}, as no survey value sets it."
            )
        placeholders = np.ones(len(self.unknown))
        self.given = np.concatenate([fixed, self.unknown])
        self.given_survivors = np.concatenate([list(assumed.values()), placeholders])

    def _usable_catch(self, model: Assumptions, oldest: int, reference: np.ndarray) -> np.ndarray:
        """The catch, with no zero where N is found from F: that would make N zero, or 0 / 0."""
        catch = self.stock.catch.to_numpy(copy=True)
        needed = np.zeros(catch.shape, dtype=bool)
        needed[:, oldest:] = True
        needed[-1, self.tied] = True
        if model.tuning == "laurec-shepherd":
            needed[-1, self.estimated] = True
        # With no catch at any reference age, the oldest age's F would be zero.
        unfished_years = catch[:, reference].sum(axis=1) == 0
        unfished_years[-1] = catch[-1, self.anchors].sum() == 0
        needed[np.ix_(unfished_years, reference)] = True

        lacking = needed & (catch == 0)
        if not lacking.any():
            return catch
        place = first_cell(self.stock.catch, lacking)
        where = f"{place}, where a cohort's size must be found from its catch"
        if model.zero_catch is None:
            raise InputError(
                f"The catch is zero in {where}. Use fewer ages, or set zero_catch to a small "
                "number."
            )
        catch[lacking] = model.zero_catch
        text = f"A zero catch was replaced by {model.zero_catch:g} in {where}."
        self.notes.append(ZeroHandled(text))
        return catch


def require_every_catch(stock: Stock) -> None:
    """Refuse a catch with gaps, and say what can be done that invents nothing."""
    if (gaps := np.isnan(stock.catch.to_numpy())).any():
        require_one_plus_group(stock.catch, stock.plus_group)
        raise InputError(
            f"The catch is missing in {cells(stock.catch, gaps)}. ADAPT cannot follow a cohort "
            "across a gap. Use the state-space model, which can (--model state-space, or "
            "StateSpace), or keep to the years on one side of it."
        )


def _check_ages(
    model: Assumptions, stock: Stock, survivors_ages: np.ndarray, assumed: Mapping[int, float]
) -> None:
    """Refuse a catch that is too small, and settings for ages that it does not have."""
    if not len(survivors_ages) or len(stock.years) < 2:
        raise InputError("Too few data: the catch needs two years, and two true ages.")
    if model.recruitment_age is not None and model.recruitment_age not in stock.ages:
        raise InputError(f"recruitment_age must be within {span(stock.ages)}.")
    for age, value in assumed.items():
        if age not in survivors_ages or not 0 < value < np.inf:
            raise InputError(
                f"Survivors must be positive, at ages {span(survivors_ages)}; "
                f"got {value} at age {age}."
            )


def _change_in_m(
    model: Assumptions, years: pd.Index
) -> tuple[np.ndarray | None, np.ndarray | None]:
    """The share of a change in M that each year suffers in all, and before mid-year.

    A lasting change adds all of itself to M, and half to M'. A winter's change is over by
    mid-year, so it adds half of itself to both.
    """
    year = model.change_from if model.winter_change is None else model.winter_change
    if year is None:
        return None, None
    if year not in years:
        raise InputError(f"M cannot change in {year}: the catch covers {span(years)}.")
    column = years.to_numpy()[:, None]
    if model.winter_change is None:
        return 1.0 * (column >= year), 0.5 * (column >= year)
    return 0.5 * (column == year), 0.5 * (column == year)
