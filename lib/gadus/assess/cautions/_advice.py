"""Warnings about the catch options, for an assessment that has some."""

import numpy as np

from gadus.assess.analysis import Assessment
from gadus.assess.cautions._ranks import GRAVE, MINOR, NO_ADVICE, SERIOUS, SIGNIFICANT, Cautions

#: The years of catch that the options are held against.
PAST_YEARS = 10
#: Multiples of the largest catch of those years.
LARGE_RISE, ABSURD_RISE = 3, 20
#: The share of the biomass that may be assumed, and not estimated, without a warning.
MUCH_UNSEEN = 0.25


def leap_in_catch(result: Assessment) -> Cautions:
    """An option that would take far more than the stock has lately yielded."""
    assert result.advice
    next_year = result.inputs.stock.years[-1] + 1
    catch_by_option = result.advice.projection.xs(next_year, level="year")["catch"]
    largest_past = result.fit.history["catch"].dropna().tail(PAST_YEARS).max()
    rise = catch_by_option.max() / largest_past if largest_past > 0 else 0
    text = (
        f"The catch at {catch_by_option.idxmax()} is {rise:.1f} times the largest of the last ten "
        "years. Such a rise lies beyond what the data have seen."
    )
    if rise > ABSURD_RISE:
        yield GRAVE, f"{text} {NO_ADVICE}"
    elif rise > LARGE_RISE:
        yield SERIOUS, text


def unseen_cohorts(result: Assessment) -> Cautions:
    """A projection that starts from cohorts whose size is assumed."""
    share = result.filled_share.iloc[-1]
    if share > MUCH_UNSEEN:
        text = (
            f"{share:.0%} of the last year's biomass is in cohorts that no survey has seen. They "
            "are assumed to be of the usual size, and the intervals do not allow for that."
        )
        yield SERIOUS, text


def changing_selectivity(result: Assessment) -> Cautions:
    """Tukey's test finds that F is not a year's level times an age's selectivity."""
    test = result.non_additivity
    if test and test.p_value < SIGNIFICANT:
        text = "Selectivity changes with fishing intensity, but the projection holds it fixed."
        yield MINOR, text


def missing_reference_points(result: Assessment) -> Cautions:
    """A curve per recruit that never reaches its reference point."""
    assert result.advice
    causes = {"F0.1": "Yield per recruit never levels off", "F40%": "No F leaves so few spawners"}
    for name, rate in result.advice.rates.items():
        if name in causes and not np.isfinite(rate):
            yield MINOR, f"{causes[name]}, so there is no {name}."
