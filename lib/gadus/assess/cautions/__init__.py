"""Plain warnings about what not to trust in an assessment, in three ranks.

A grave one means that the results should not be used, and withholds the catch advice. A serious one
could change the advice. A minor one is true of most real stocks, and seldom changes much.

Each check is a function of the assessment that yields a rank and a text for each fault it finds.
"""

from gadus.assess.analysis import Assessment
from gadus.assess.cautions import _advice, _data, _estimates, _misfit
from gadus.assess.cautions._ranks import GRAVE, MINOR, SERIOUS, Caution

# Within a rank, warnings are shown in the order of their checks.
_CHECKS_OF_THE_FIT = (
    _estimates.oldest_age_rule,
    _data.closed_fishery,
    _misfit.recent_catch,
    _estimates.wide_interval,
    _data.few_observations,
    _data.surveys_end_early,
    _data.guesses_and_gaps,
    _data.skipped_checks,
    _misfit.retrospective_pattern,
    _estimates.parameters_at_limits,
    _estimates.other_optima,
    _estimates.failed_refits,
    _estimates.vague_survivors,
    _estimates.extreme_fishing,
    _misfit.year_effects,
    _misfit.drifting_residuals,
    _misfit.unequal_noise,
)
_CHECKS_OF_THE_ADVICE = (
    _advice.leap_in_catch,
    _advice.unseen_cohorts,
    _advice.changing_selectivity,
    _advice.missing_reference_points,
)


def cautions(result: Assessment) -> dict[str, list[str]]:
    """Every warning that applies, by rank, the gravest first."""
    if not result.fit.converged:
        return _by_rank([_estimates.no_convergence(result)])
    found = [caution for check in _CHECKS_OF_THE_FIT for caution in check(result)]
    is_withheld = any(rank == GRAVE for rank, _ in found)
    if result.advice is not None and not is_withheld:
        found += [caution for check in _CHECKS_OF_THE_ADVICE for caution in check(result)]
    return _by_rank(found)


def _by_rank(found: list[Caution]) -> dict[str, list[str]]:
    ranked: dict[str, list[str]] = {GRAVE: [], SERIOUS: [], MINOR: []}
    for rank, text in found:
        ranked[rank].append(text)
    return ranked
