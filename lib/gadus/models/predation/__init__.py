"""An age-structured model that splits mortality among fishing, a predator and other causes."""

from dataclasses import dataclass

from gadus._support.tables import require_type
from gadus.fitting import Model
from gadus.models.predation._assumptions import Assumptions
from gadus.models.predation._problem import PredationProblem
from gadus.predation_data import PredationData

__all__ = ["Predation"]


@dataclass(frozen=True, kw_only=True, eq=False)
class Predation(Assumptions, Model):
    """Project cohorts forwards under fishing, predation and other mortality.

    Their total in year y at age a is::

        Z[y, a] = F[y] fishery[a] + P[y] predator[a] + M[y],

    with one M for immature ages and one for mature. Each year has its own recruitment, F, P and
    two Ms, all estimated as logs; penalties on the steps of log M make them random walks. Fishery
    and survey selectivity are rising logistic curves. The predator's is a falling one, with a
    free value at the youngest age. F or P in a year with no data on it is interpolated.

    The objective is the weighted sum of squared residuals, plus the penalties. The fit's tables
    are `numbers`, `fishing_mortality`, `predation_mortality`, `natural_mortality`, `selectivity`
    and `history`, whose predation mortality is the mean over immature ages.

    Args:
        mature_from: The first mature age.
        catchability: The survey's q, which is fixed: a number, or {first year of a period: q}.
        penalties: The weight on the squared steps of log "immature" and log "mature" M, both
            needed; and optionally of log "predation", and on the squared deviations of log
            "recruitment" from their mean.
        source_weights: The weight of each source of data, by its name in `PredationData`; 1 if
            not given.
        transform: The scale on which numbers and biomass are compared. "log" leaves zeros out.
        consumption: "constant" takes consumption as given. "proportional" lets the stock's share
            of the diet follow the biomass of the ages eaten, relative to its mean over
            the years. "excluded" drops the predator and its data.
        oldest_eaten: Older fish are not eaten. The default is the last age.
        fishery_changes: The first year of each new fishery selectivity.
        known_selectivity: Curves for the "fishery", "survey" or "predator" to assume, by age,
            instead of estimating them.
        survey_timing: The share of the year gone when the survey is made.
        first_numbers: "free" estimates each age in the first year. "equilibrium" makes them the
            first year's recruits, thinned by `first_m`.
        first_m: M before the first year, and the starting value of both walks.
        anchored: Whether each walk's first step, from `first_m`, is penalised like the others.
        free_years: Years in which both Ms leave their walks and pay no penalty, so that a sudden
            die-off can show. The walks step over them. Years outside the data are ignored.

    Example:
        >>> from gadus import datasets
        >>> from gadus.models import Predation
        >>> from gadus.twin import simulate_twin
        >>> years = datasets.table("seals_4vsw", "simulated_twin_years").loc[1983:]
        >>> ages = datasets.table("seals_4vsw", "simulated_twin_ages")
        >>> data, truth = simulate_twin(years, ages, noise=0.5)
        >>> model = Predation(
        ...     mature_from=5,
        ...     oldest_eaten=7,
        ...     catchability=0.6,
        ...     consumption="proportional",
        ...     anchored=True,
        ...     penalties={"immature": 500, "mature": 500, "recruitment": 1},
        ... )
        >>> estimate = model.fit(data).history
        >>> [round(float(one["mature M"].mean()), 2) for one in (estimate, truth)]
        [0.28, 0.29]
    """

    def problem(self, data: PredationData) -> PredationProblem:
        """Check the data, and join them to the model."""
        require_type(data, PredationData)
        return PredationProblem(self, data)
