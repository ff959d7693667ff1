"""ADAPT: a virtual population analysis tuned to surveys.

Read its parts in this order: `_vpa` has the equations, `_cohorts` sets the last year from which
they start, `_problem` compares the result with the surveys, and `_results` labels it.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gadus._support.tables import require_type
from gadus.fitting import Model, Tables
from gadus.models.adapt._assumptions import Assumptions, survivors_by_age
from gadus.models.adapt._cohorts import Cohorts
from gadus.models.adapt._problem import AdaptProblem
from gadus.models.adapt._results import Results, youngest_surveyed
from gadus.stock import Stock

__all__ = ["Adapt"]


@dataclass(frozen=True, kw_only=True, eq=False)
class Adapt(Assumptions, Model):
    """Rebuild cohorts from their catches, choosing the survivors that best fit the surveys.

    The catch C is taken as exact, and each cohort is followed back from its survivors. By
    default that is with Pope's approximation::

        N[y, a] = N[y + 1, a + 1] exp(M) + C[y, a] exp(M / 2)

    A survey made at time t of the year, with total mortality Z = F + M, follows::

        log I[y, a] = log q[a] + log N[y, a] - t Z[y, a] + error,

    and one of mean abundance has log((1 - exp(-Z)) / Z) in place of -t Z. The parameters are
    the log survivors of each cohort that a survey has seen, one log q for each survey and age,
    and perhaps a "change in M". All surveys share one variance.

    The fit's tables are `numbers`, `fishing_mortality` and `natural_mortality` (year by age),
    `survivors` (by age, at the start of the next year) and `history`: abundance from the
    youngest surveyed age up, recruitment at that age, and the mean F of the stock's
    `mean_f_ages`, or else of the `oldest_f_ages`. Cohorts too young for any survey are NaN
    unless their survivors are assumed.

    If the stock has weights, `history` also has biomass and catch, and with maturity spawning
    biomass. These cover every age, so each unseen cohort is given the survivors that are usual
    at its age: the geometric mean of the last ten estimates. The table `filled_numbers` holds
    the result, and runs on to the start of the next year.

    Args:
        oldest_f_ages: F at the oldest true age, and in a plus group, is the mean F of these
            ages in the same year. The default is the three ages below the oldest true age.
        oldest_f_multiplier: Multiplies that mean.
        natural_mortality: M a year: a number, a series by age or a year-by-age table.
        catch_equation: "pope" takes the catch at mid-year; "baranov" spreads it over the year.
        oldest_age_equation: The same choice for finding N from F at the oldest age.
        errors: "correlated" adds a random effect that all ages of one survey and year share.
        variance: "ml" divides the sum of squares by n; "unbiased" by n - p.
        zeros: A zero in a survey is left out ("drop") or replaced by this number.
        zero_catch: Replaces a zero catch where N must be found from F, as at the oldest age.
        winter_change: Estimate a change in M that lasts for the first half of this year.
        change_from: Estimate a change in M that lasts from this year on.
        tuning: "laurec-shepherd" estimates only the catchabilities, and sets the last year's
            F = q C / I. It needs one survey, of mean abundance.
        assumed_survivors: Numbers by age at the start of the next year, fixed and not estimated.
        recruitment_age: The age of the history's recruits, if not the youngest surveyed age.

    Example:
        >>> from gadus import datasets
        >>> from gadus.models import Adapt
        >>> fit = Adapt(natural_mortality=0.2).fit(datasets.northern_cod())
        >>> fit.history.loc[1988:1991, "fishing mortality"].round(2).tolist()
        [0.75, 1.28, 1.49, 1.81]
    """

    def problem(self, data: Stock) -> AdaptProblem:
        """Check the stock, and join it to the model."""
        require_type(data, Stock)
        return AdaptProblem(self, data)

    def comparable(self, stocks: Iterable[Stock]) -> "Adapt":
        """The model with one `recruitment_age`, which the surveys of all these stocks reach.

        It is this very model if their histories cover the same ages already.
        """
        ages = {youngest_surveyed(stock) for stock in stocks if stock.surveys}
        if self.recruitment_age is not None or len(ages) < 2:
            return self
        return replace(self, recruitment_age=max(ages))

    def for_retrospective(self, datasets: Sequence[Stock]) -> tuple[Model, Model, list[str]]:
        """All fits count from one age, and the peels drop any assumed survivors."""
        # If the only survey of the young is peeled away, all must count from an older age.
        whole = self.comparable(datasets)
        notes = []
        if whole.recruitment_age is not None:
            notes.append(f"Abundance and recruits are compared from age {whole.recruitment_age}.")
        if whole.assumed_survivors:
            notes.append("The peels do without the assumed survivors, which are of a later year.")
        return whole, replace(whole, assumed_survivors=None), notes

    def reconstruct(self, stock: Stock, survivors: pd.Series | Mapping[int, float]) -> Tables:
        """An untuned VPA from given survivors: numbers by age at the start of the next year.

        The oldest true age follows the F rule, so the survivors stop one age short of its own.
        No change in M is applied.

        Example:
            >>> from gadus import datasets
            >>> from gadus.models import Adapt
            >>> survivors = {age: 1000 for age in range(4, 14)}
            >>> tables = Adapt().reconstruct(datasets.northern_cod(), survivors)
            >>> round(float(tables.fishing_mortality.at[1980, 7]), 2)
            0.27
        """
        require_type(stock, Stock)
        none_seen = np.array([], dtype=int)
        cohorts = Cohorts(self, stock, none_seen, survivors_by_age(survivors))
        run = cohorts.run(estimates=np.empty(0), change_in_m=np.array(0.0))
        return Tables(**Results(self, cohorts).tables(run))
