"""Plain warnings about what not to trust in an assessment."""

from collections.abc import Iterator

import numpy as np

from gadus._tables import span
from gadus.assess.analysis import Assessment


def cautions(result: Assessment) -> list[str]:
    """Every warning that applies, the gravest first."""
    fit = result.fit
    if not fit.converged:
        advice = "There are no estimates. Try other --oldest-f ages, --years, or more surveys."
        return [f"The fit did not converge. {fit.convergence.message} {advice}"]
    altered = [note for note in fit.notes if "zero" in note]
    skipped = [f"The {name} could not be made. {why}" for name, why in result.skipped.items()]
    return [*_estimates(result), *_residuals(result), *result.inputs.warnings, *altered, *skipped]


def _estimates(result: Assessment) -> Iterator[str]:
    fit, starts = result.fit, result.starts.log_likelihood
    if fit.convergence.at_bound:
        yield (
            f"Some cohorts are estimated to be fished out ({'; '.join(fit.convergence.at_bound)}). "
            "Their F is a limit, not an estimate."
        )
    if result.retrospective:
        for name, rho in result.retrospective.mohn_rho.items():
            if abs(rho) > 0.2:
                yield (
                    f"Past assessments put their last {name} too {'high' if rho > 0 else 'low'} "
                    f"(Mohn's rho {rho:.2f}). This one may do the same."
                )
        if failed := result.retrospective.failed:
            yield f"Mohn's rho leaves out the peels that failed, ending in {span(failed)}."
    if elsewhere := int((starts < fit.log_likelihood - 0.01).sum()):
        yield f"{elsewhere} of {len(starts)} starts ended at a worse optimum than the one shown."
    for name, runs in (("varied starts", result.starts), ("bootstrap refits", result.replicates)):
        if runs and runs.failures:
            yield f"{runs.failures} of {len(runs.log_likelihood)} {name} failed, and were left out."
    vague = fit.standard_errors.filter(like="log survivors").loc[lambda errors: errors > 0.7]
    if len(vague):
        ages = span(int(name.split()[-1]) for name in vague.index)
        yield f"The survivors at age {ages} are uncertain by more than a factor of two."
    if (highest := fit.fishing_mortality.max(axis=None)) > 3:
        yield f"F reaches {highest:.1f}, which all but wipes out a cohort. Check the catch there."
    if fit.fishing_mortality.mean().sum() < 1:
        yield "Fishing is light, so the catch says little about the stock's absolute size."
    if fit.observations < 3 * len(fit.estimates):
        yield f"{fit.observations} observations are few for {len(fit.estimates)} parameters."


def _residuals(result: Assessment) -> Iterator[str]:
    fit = result.fit
    test = result.year_effects
    if test and test.p_value < 0.05 and result.inputs.model.errors == "independent":
        yield (
            "A survey's ages share each year's error, so the intervals are too narrow. Run again "
            "with --errors correlated."
        )
    by_survey = fit.residuals.groupby("source", sort=False)
    for name, residuals in by_survey:
        means = residuals.groupby("year").mean().to_numpy()
        if len(means) >= 10 and means[1:] @ means[:-1] > 0.5 * (means @ means) > 1e-12:
            yield (
                f"The residuals of survey {name!r} drift over time. Its catchability, M or the "
                "reporting of catch may have changed."
            )
    spread = by_survey.std().dropna()
    if spread.max() > 2 * spread.min():
        yield (
            f"Survey {spread.idxmax()!r} is over twice as noisy as {spread.idxmin()!r}, but all "
            "surveys get the same weight."
        )
    if result.advice and result.non_additivity and result.non_additivity.p_value < 0.05:
        yield "Selectivity changes with fishing intensity, but the projection holds it fixed."
    if result.advice and not np.isfinite(result.advice.fishery.f01):
        yield "Yield per recruit never levels off, so there is no F0.1."
