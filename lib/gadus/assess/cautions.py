"""Plain warnings about what not to trust in an assessment, in three ranks.

A grave one means that the results should not be used, and withholds the catch advice. A serious one
could change the advice. A minor one is true of most real stocks, and seldom changes much.
"""

from collections.abc import Iterator

import numpy as np

from gadus._support.tables import span
from gadus.assess.analysis import SAME_OPTIMUM, Assessment
from gadus.assess.oldest_age import FAR, SEVERALFOLD, Rule, size_of
from gadus.assess.projection import RECENT_YEARS

GRAVE, SERIOUS, MINOR = "grave", "serious", "minor"
_Cautions = Iterator[tuple[str, str]]
_NO_ADVICE = "No catch advice is given."


def cautions(result: Assessment) -> dict[str, list[str]]:
    """Every warning that applies, by rank, the gravest first."""
    ranked: dict[str, list[str]] = {GRAVE: [], SERIOUS: [], MINOR: []}
    checks = (_oldest_age, _catch, _size, _inputs, _retrospective, _estimates, _residuals, _advice)
    for check in checks if result.fit.converged else (_failure,):
        if check is not _advice or not ranked[GRAVE]:
            for rank, text in check(result):
                ranked[rank].append(text)
    return ranked


def _failure(result: Assessment) -> _Cautions:
    advice = "Try other --years, a younger --pool, or more surveys."
    if result.is_adapt:
        advice = "Try other --oldest-f ages, --years, more surveys, or --model state-space."
    if working := [rule.ages for rule in result.rules if rule.converged]:
        advice = f"It does converge with --oldest-f {working[0]}."
    message = result.fit.convergence.message
    yield GRAVE, f"The fit did not converge. {message} There are no estimates. {advice}"


def _oldest_age(result: Assessment) -> _Cautions:
    def effect(rule: Rule) -> str:
        return (
            f"With --oldest-f {rule.ages} the log-likelihood is {abs(rule.gain):.1f} "
            f"{'higher' if rule.gain > 0 else 'lower'}, and {size_of(result.fit.history)} is "
            f"{rule.last_size:.2g} times as large in the last year ({rule.mean_size:.2g} on "
            "average)."
        )

    rules = sorted((r for r in result.rules if r.gain > -FAR), key=lambda rule: -rule.gain)
    if rule := next((rule for rule in rules if rule.undermines), None):
        remedy = (
            f"Run again with --oldest-f {rule.ages}"
            if rule.fits_far_better
            else "Choose ages that you know to be fished as hard as the oldest"
        )
        yield (
            GRAVE,
            f"The result rests on the rule for F at the oldest age, so no catch advice is given. "
            f"{effect(rule)} {remedy}, or try --model state-space.",
        )
    elif rule := next((rule for rule in rules if rule.factor > 1.5), None):
        yield SERIOUS, f"The rule for F at the oldest age matters. {effect(rule)}"
    elif rules and rules[0].gain > 5:
        yield MINOR, f"Another rule for F at the oldest age fits better. {effect(rules[0])}"


def _catch(result: Assessment) -> _Cautions:
    """Neither model has a place for a year with no fishing, and one may stray from the catch."""
    stock, history = result.inputs.stock, result.fit.history
    catch, recent = stock.catch, stock.years[-RECENT_YEARS:]
    if len(closed := stock.years[catch.max(axis=1) == 0]):
        if result.is_adapt:
            grave = closed[-1] >= result.fit.residuals.index.get_level_values("year").min()
            cause = (
                "ADAPT finds the oldest fish from their catch, so it has made up their numbers, "
                "and those of the same cohorts in earlier years."
            )
            remedy = "Try --model state-space, or --years on one side of the closure."
        else:
            grave = closed[-1] in recent
            cause = "The model takes a zero as missing, so it has gone on fishing at that time."
            remedy = "Give any bycatch in place of the zeros, or use --years before the closure."
        text = f"Nothing was caught in {span(closed)}. {cause}"
        yield (GRAVE, f"{text} {_NO_ADVICE} {remedy}") if grave else (SERIOUS, text)
    if "catch" in history and len(years := recent.intersection(result.reported_catch.index)):
        fitted, reported = history["catch"][years].sum(), result.reported_catch[years].sum()
        if not closed.isin(recent).any() and not reported / 1.5 <= fitted <= reported * 1.5:
            yield (
                SERIOUS,
                f"The model's catch in {span(years)} is {fitted / reported:.2g} times that "
                "reported. Recent F, and the catch that goes with it, may be as far out.",
            )


def _size(result: Assessment) -> _Cautions:
    """Whether the data hold the stock's size in the last year."""
    fit, last = result.fit, result.inputs.stock.years[-1]
    name = size_of(fit.history)
    if result.interval:
        low, high = (end.at[last, name] for end in result.interval)
        text = f"The 90% interval of {name} in {last} runs from {low:,.6g} to {high:,.6g}."
        if high > SEVERALFOLD**2 * low:
            yield GRAVE, f"The data do not tell the stock's size. {text} {_NO_ADVICE}"
        elif high > 4 * low:
            yield SERIOUS, f"The stock's size is uncertain by more than a factor of two. {text}"
    text = f"{fit.observations} observations are few for {len(fit.estimates)} parameters."
    if fit.observations < 1.5 * len(fit.estimates):
        yield GRAVE, f"{text} Almost any values would be fitted well. {_NO_ADVICE}"
    elif fit.observations < 3 * len(fit.estimates):
        yield SERIOUS, text
    labels = fit.residuals.index.to_frame()
    surveyed = labels["year"][result.is_adapt | (labels["source"] != "catch")].max()
    if surveyed <= last - RECENT_YEARS:
        yield SERIOUS, f"The surveys end in {surveyed}, so later years rest on the catch alone."


def _inputs(result: Assessment) -> _Cautions:
    for warning in result.inputs.warnings:
        yield SERIOUS, warning
    for note in result.fit.notes:
        if "is missing or zero in" in note or "nothing bounds" in note:
            yield SERIOUS, note
        elif "zero has no logarithm" in note or note.startswith("A zero catch"):
            yield MINOR, note
    for name, why in result.skipped.items():
        rank = MINOR if name.startswith("test") else SERIOUS
        yield rank, f"The {name} could not be made. {why}"


def _retrospective(result: Assessment) -> _Cautions:
    if result.retrospective is None or result.mohn_rho is None:
        return
    for note in result.retrospective.notes:
        yield MINOR if result.retrospective.has_power else SERIOUS, note
    for name in (size_of(result.fit.history), "fishing mortality", "recruitment"):
        if abs(rho := result.mohn_rho[name]) > 0.2:
            yield (
                MINOR if name == "recruitment" else SERIOUS,
                f"Past assessments put their last {name} too {'high' if rho > 0 else 'low'} "
                f"(Mohn's rho {rho:.2f}). This one may do the same.",
            )
    if failed := result.retrospective.failed:
        yield MINOR, f"Mohn's rho leaves out the peels that failed, ending in {span(failed)}."


def _estimates(result: Assessment) -> _Cautions:
    fit, starts = result.fit, result.starts.log_likelihood
    limits = list(dict.fromkeys(fit.convergence.at_bound + fit.convergence.ran_off))
    if not result.is_adapt:
        yield from map(_boundary, limits)
    elif limits:
        yield (
            SERIOUS,
            f"Some cohorts are estimated to be fished out ({'; '.join(limits)}). Their F is a "
            "limit, not an estimate, and the intervals leave out their uncertainty.",
        )
    if elsewhere := int((starts < fit.log_likelihood - SAME_OPTIMUM).sum()):
        yield MINOR, f"{elsewhere} of {len(starts)} starts ended at a worse optimum than this one."
    for name, runs in (("varied starts", result.starts), ("bootstrap refits", result.replicates)):
        if runs and runs.failures:
            count = len(runs.log_likelihood)
            many = runs.failures / count > (0.5 if runs is result.starts else 0.05)
            rank = SERIOUS if many else MINOR
            yield rank, f"{runs.failures} of {count} {name} failed, and were left out."
    vague = fit.standard_errors.filter(regex="^log survivors").loc[lambda errors: errors > 0.7]
    if len(vague):
        ages = span(int(name.split()[-1]) for name in vague.index)
        yield MINOR, f"The survivors at age {ages} are uncertain by more than a factor of two."
    if (highest := fit.fishing_mortality.max(axis=None)) > 3:
        yield MINOR, f"F reaches {highest:.1f}, which all but wipes out a cohort. Check its catch."
    if fit.fishing_mortality.mean().sum() < 1:
        yield SERIOUS, "Fishing is light, so the catch says little about the stock's absolute size."


def _boundary(parameter: str) -> tuple[str, str]:
    """A state-space parameter on its boundary, in words. Most only make the model simpler."""
    kind, name = parameter.split(", ", 1)
    rank, meaning = MINOR, f"The model finds no random change in {name}"
    if kind == "atanh correlation":
        meaning = "The model ties the changes in F at all ages together"
    elif kind == "log sd of errors" and name == "catch":
        meaning = "The model finds no error in the catch"
    elif kind == "log sd of errors":
        rank, meaning = SERIOUS, f"Survey {name!r} is fitted exactly, as if it had no error"
    elif name.startswith("year effect, "):
        meaning = f"The model finds no year effect in survey {name.split(', ', 1)[1]!r}"
    return rank, f"{meaning}. That estimate is on a boundary, and the intervals take it as known."


def _residuals(result: Assessment) -> _Cautions:
    test = result.year_effects
    if test and test.p_value < 0.05 and result.inputs.used.errors == "independent":
        yield (
            MINOR,
            "A survey's ages share each year's error, so the intervals are too narrow. Run again "
            "with --errors correlated.",
        )
    by_survey = result.fit.residuals.groupby("source", sort=False)
    drifting = []
    for name, residuals in by_survey:
        means = residuals.groupby("year").mean().to_numpy()
        if len(means) >= 10 and means[1:] @ means[:-1] > 0.5 * (means @ means) > 1e-12:
            drifting.append(repr(name))
    if drifting:
        yield (
            SERIOUS,
            f"The residuals of {' and '.join(drifting)} drift over time. Catchability, M or the "
            "reporting of catch may have changed.",
        )
    spread = by_survey.std().dropna()
    if result.is_adapt and spread.max() > 2 * spread.min():
        yield (
            SERIOUS,
            f"Survey {spread.idxmax()!r} is over twice as noisy as {spread.idxmin()!r}, but all "
            "surveys get the same weight. With --model state-space each has its own.",
        )


def _advice(result: Assessment) -> _Cautions:
    if result.advice is None:
        return
    stock, history = result.inputs.stock, result.fit.history
    first_year = result.advice.projection.xs(stock.years[-1] + 1, level="year")["catch"]
    largest = history["catch"].dropna().tail(10).max()
    if first_year.max() > 3 * largest > 0:
        rise = first_year.max() / largest
        text = (
            f"The catch at {first_year.idxmax()} is {rise:.1f} times the largest of the last ten "
            "years. Such a rise lies beyond what the data have seen."
        )
        yield (GRAVE, f"{text} {_NO_ADVICE}") if rise > 20 else (SERIOUS, text)
    if (share := result.filled_share.iloc[-1]) > 0.25:
        yield (
            SERIOUS,
            f"{share:.0%} of the last year's biomass is in cohorts that no survey has seen. They "
            "are assumed to be of the usual size, and the intervals do not allow for that.",
        )
    if result.non_additivity and result.non_additivity.p_value < 0.05:
        yield (
            MINOR,
            "Selectivity changes with fishing intensity, but the projection holds it fixed.",
        )
    for name, rate in result.advice.rates.items():
        if not np.isfinite(rate):
            cause = (
                "Yield per recruit never levels off"
                if name == "F0.1"
                else "No F leaves so few spawners"
            )
            yield MINOR, f"{cause}, so there is no {name}."
