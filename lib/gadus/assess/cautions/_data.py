"""Warnings about what the data lack, and what was assumed in its place."""

from gadus._support.notes import Guess, ZeroHandled
from gadus._support.ranges import span
from gadus.assess.analysis import SIDE_TESTS, Assessment
from gadus.assess.cautions._ranks import GRAVE, MINOR, NO_ADVICE, SERIOUS, Cautions
from gadus.assess.projection import RECENT_YEARS

#: Observations for each parameter.
TOO_FEW, FEW = 1.5, 3


def closed_fishery(result: Assessment) -> Cautions:
    """Neither model has a place for a year with no fishing."""
    stock = result.inputs.stock
    closed_years = stock.years[stock.catch.max(axis=1) == 0]
    if closed_years.empty:
        return
    if result.is_adapt:
        # A VPA runs backwards, so a closure before the first survey spoils no fitted number.
        first_surveyed = result.fit.residuals.index.get_level_values("year").min()
        spoils_advice = closed_years[-1] >= first_surveyed
        cause = (
            "ADAPT finds the oldest fish from their catch, so it has made up their numbers, "
            "and those of the same cohorts in earlier years."
        )
        remedy = "Try --model state-space, or --years on one side of the closure."
    else:
        spoils_advice = closed_years[-1] in stock.years[-RECENT_YEARS:]
        cause = "The model takes a zero as missing, so it has gone on fishing at that time."
        remedy = "Give any bycatch in place of the zeros, or use --years before the closure."
    text = f"Nothing was caught in {span(closed_years)}. {cause}"
    if spoils_advice:
        yield GRAVE, f"{text} {NO_ADVICE} {remedy}"
    else:
        yield SERIOUS, text


def few_observations(result: Assessment) -> Cautions:
    """A model with nearly as many parameters as observations fits anything."""
    observations, parameters = result.fit.observations, len(result.fit.estimates)
    text = f"{observations} observations are few for {parameters} parameters."
    if observations < TOO_FEW * parameters:
        yield GRAVE, f"{text} Almost any values would be fitted well. {NO_ADVICE}"
    elif observations < FEW * parameters:
        yield SERIOUS, text


def surveys_end_early(result: Assessment) -> Cautions:
    """No survey saw the recent years, on which the advice rests."""
    observed = result.fit.residuals.index.to_frame()
    if not result.is_adapt:  # the state-space model fits the catch too
        observed = observed[observed["source"] != "catch"]
    last_surveyed = observed["year"].max()
    if last_surveyed <= result.inputs.stock.years[-1] - RECENT_YEARS:
        text = f"The surveys end in {last_surveyed}, so later years rest on the catch alone."
        yield SERIOUS, text


def guesses_and_gaps(result: Assessment) -> Cautions:
    """What was guessed in reading the files, and those of the model's notes that matter."""
    for warning in result.inputs.warnings:
        yield SERIOUS, warning
    for note in result.fit.notes:
        if isinstance(note, Guess):
            yield SERIOUS, note
        elif isinstance(note, ZeroHandled):
            yield MINOR, note


def skipped_checks(result: Assessment) -> Cautions:
    """Steps of the assessment that the data did not allow."""
    for name, why in result.skipped.items():
        rank = MINOR if name in SIDE_TESTS else SERIOUS
        yield rank, f"The {name} could not be made. {why}"
