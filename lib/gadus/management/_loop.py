"""The closed loop of stock, survey, assessment, rule and quota, and the summary of its runs."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, partial
from itertools import product
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from joblib import delayed

from gadus._support.ranges import span
from gadus._support.tables import is_number, require_type
from gadus.advice import Fishery
from gadus.errors import InputError
from gadus.management._rules import Evidence
from gadus.management._world import Population, World, is_amount, random_numbers, require_fishery
from gadus.models.adapt import Adapt
from gadus.models.adapt._batch import assess_many, require_batch_settings
from gadus.resampling import run_jobs, whole_count
from gadus.stock import Stock

Rule = Callable[[Evidence], float]

_COLUMNS = ["spawners", "estimated spawners", "recruits", "F", "quota", "catch", "failed"]
# The runs that are assessed together. Fewer would repeat NumPy's cost for each call, and more
# would not fit in the cache.
_BATCH = 400


def closed_loop(
    rules: Mapping[str, Rule],
    worlds: Mapping[str, World],
    *,
    past: Stock,
    model: Adapt | None,
    fishery: Fishery,
    last_quota: float,
    years: int = 20,
    runs: int = 100,
    seed: int = 0,
    workers: int = -1,
) -> pd.DataFrame:
    """Manage the stock by each rule in each world, many times over.

    Each year's quota rests on the data up to the end of the year before. If the assessment
    fails, last year's quota stands. Run number i meets the same random numbers under every rule
    and world, from `numpy.random.default_rng([seed, i])`.

    Args:
        rules: By name, functions that take the year's `Evidence` and return a quota in weight.
        worlds: By name, the operating models. They start in the year after the `past`.
        past: The real catch and one survey, to which each run adds its simulated years.
        model: The assessment, or None to tell the manager the true numbers.
        fishery: The selectivity, weights, M and maturity that the manager believes in.
        last_quota: The quota of the year before the first.
        years: How many years each run lasts.
        runs: How many times each rule is tried in each world.
        seed: The seed of the random numbers.
        workers: Threads (-1: one a core), unless `joblib.parallel_config` chooses a back end
            such as Dask. Results do not depend on either.

    Returns:
        A row for each world, rule, run and year. The columns are the true `spawners`, `recruits`,
        `F` and `catch`; the `quota`; the `estimated spawners`, if the rule asked for an
        assessment; and whether that assessment `failed`.

    Example:
        >>> from gadus import datasets
        >>> from gadus.advice import Fishery
        >>> from gadus.management import World, performance
        >>> from gadus.models import Adapt
        >>> cod, model = datasets.cod_4x(), Adapt(oldest_f_ages=[5, 6, 7])
        >>> fit = model.fit(cod)
        >>> f, weight = fit.fishing_mortality.loc[1989], cod.weights.loc[1992]
        >>> fishery = Fishery(f / f.max(), weight, maturity=1.0 * (weight > 1.5))
        >>> world = World(
        ...     fishery=fishery,
        ...     numbers=fit.filled_numbers.loc[1993],
        ...     recruitment=lambda spawners: 20_000 * spawners / (spawners + 5_000),
        ...     catchability=(cod.surveys[0].index / fit.numbers).mean().dropna(),
        ...     survey_sd=0.5,
        ... )
        >>> rules = {"quota": lambda seen: 26_000, "F of 0.2": lambda seen: seen.catch_at(0.2)}
        >>> study = dict(past=cod, model=model, fishery=fishery, last_quota=26_000)
        >>> results = closed_loop(rules, {"usual": world}, years=8, runs=10, **study)
        >>> performance(results, limit=22_000)["risk"].tolist()
        [1.0, 0.0]
    """
    years, runs = whole_count(years, "years"), whole_count(runs, "runs")
    study = _Study(worlds, past, model, fishery, last_quota, years, seed)
    if not (isinstance(rules, Mapping) and rules and all(map(callable, rules.values()))):
        raise InputError('Give the rules by name, each a function: {"my rule": my_rule}.')

    size = max(1, _BATCH // len(worlds))
    blocks = [range(runs)[first : first + size] for first in range(0, runs, size)]
    jobs = [delayed(study.run)(*rule, block) for rule, block in product(rules.items(), blocks)]
    done = run_jobs(jobs, workers)

    by_rule = [np.hstack(done[i : i + len(blocks)]) for i in range(0, len(done), len(blocks))]
    values = np.stack(by_rule, axis=1)
    labels = [list(worlds), list(rules), range(runs), study.calendar]
    # Levels in the order given, so that pandas keeps it and can slice without sorting.
    codes = np.indices(values.shape[:-1]).reshape(len(labels), -1)
    index = pd.MultiIndex(labels, codes, names=["world", "rule", "run", "year"])
    table = pd.DataFrame(values.reshape(len(index), -1), index, _COLUMNS)
    _warn_of_tiny_quotas(table)
    return table.astype({"failed": bool})


def performance(results: pd.DataFrame, limit: float) -> pd.DataFrame:
    """How each rule did in each world, from the results of `closed_loop`.

    The `risk` is the share of runs whose spawners fall below the `limit` in any year, and `catch`
    is the mean yearly catch. Each comes with its Monte Carlo standard error, which is the standard
    deviation among n runs over √n. The `final risk` counts only the last year, `early catch` is
    the mean of the first three, and `failed` counts the assessments that failed.
    """
    if not is_number(limit):
        raise InputError(f"The limit must be one number, not {limit!r:.60}.")
    by_run = results.groupby(["world", "rule", "run"], sort=False)
    year = results.index.get_level_values("year")
    early_catch = results["catch"].where(year < year.min() + 3)
    each_run = pd.DataFrame(
        {
            "risk": by_run["spawners"].min() < limit,
            "final risk": by_run["spawners"].last() < limit,
            "catch": by_run["catch"].mean(),
            "early catch": early_catch.groupby(["world", "rule", "run"], sort=False).mean(),
            "failed": by_run["failed"].sum(),
        }
    ).groupby(["world", "rule"], sort=False)
    mean, error = each_run.mean(), each_run.sem()
    return pd.DataFrame(
        {
            "risk": mean["risk"],
            "risk error": error["risk"],
            "final risk": mean["final risk"],
            "catch": mean["catch"],
            "catch error": error["catch"],
            "early catch": mean["early catch"],
            "failed": each_run["failed"].sum(),
        }
    )


def _warn_of_tiny_quotas(results: pd.DataFrame) -> None:
    """A rule that returns an F, or the wrong unit, would otherwise pass for a very safe one."""
    for name, rows in results.groupby("rule", sort=False):
        if rows["quota"].any() and (rows["quota"] < rows["catch"] / 2).all():
            warnings.warn(
                f"Every quota of the rule {name!r} is below the bycatch of a closed fishery. A "
                "rule must return a catch in weight: to fish at some F, use seen.catch_at(f).",
                stacklevel=3,
            )


class _AssessmentFailed(Exception):
    """Stops a rule that asks for an estimate which does not exist."""


@dataclass(frozen=True)
class _Study:
    """All that the rules of one study share."""

    worlds: Mapping[str, World]
    past: Stock
    model: Adapt | None
    fishery: Fishery
    last_quota: float
    years: int
    seed: int

    def __post_init__(self) -> None:
        past, worlds = self.past, self.worlds
        require_type(past, Stock)
        if len(past.surveys) != 1 or past.surveys[0].index.index[-1] > past.years[-1]:
            raise InputError("The past needs exactly one survey, which does not outrun the catch.")
        is_named = isinstance(worlds, Mapping) and len(worlds) > 0
        if not (is_named and all(isinstance(world, World) for world in worlds.values())):
            raise InputError('Give the worlds by name, each a World: {"my world": my_world}.')
        require_fishery(self.fishery, "The manager's fishery", past.ages)
        surveyed = past.surveys[0].index.columns
        for name, world in worlds.items():
            require_fishery(world.fishery, f"The fishery of the world {name!r}", past.ages)
            if set(world.catchability.index) != set(surveyed):
                raise InputError(f"{name!r} needs a catchability at just ages {span(surveyed)}.")
            if outside := set(world.changes) - set(self.calendar):
                raise InputError(
                    f"{name!r} changes in {span(outside)}, outside the years {span(self.calendar)}."
                )
            if world.fishery._plus_group != past.plus_group:
                raise InputError(f"{name!r} and the past must both have a plus group, or neither.")
        if not (is_number(self.last_quota) and self.last_quota >= 0):
            raise InputError(f"last_quota must be a number of 0 or more: {self.last_quota!r:.60}.")
        if not (isinstance(self.seed, Integral) and self.seed >= 0):
            raise InputError(f"The seed must be a whole number of 0 or more: {self.seed!r:.60}.")
        if self.model is not None:
            if not isinstance(self.model, Adapt):
                raise InputError("The model must be an Adapt, or None for perfect knowledge.")
            require_batch_settings(self.model)

    @property
    def calendar(self) -> range:
        first = self.past.years[-1] + 1
        return range(first, first + self.years)

    def run(self, name: str, rule: Rule, runs: range) -> np.ndarray:
        """These runs of one rule in every world, with the axes (world, run, year, column)."""
        ages, timing = len(self.past.ages), self.past.surveys[0].timing
        start_luck, luck = random_numbers(self.seed, runs, self.years, ages)
        stocks = [Population(w, self.calendar[0], timing, start_luck) for w in self.worlds.values()]

        # From here on the worlds' runs stand one after another, so that they are assessed together.
        count = len(stocks) * len(runs)
        catch, index = np.empty((2, count, self.years, ages))
        survey = np.tile(self._past_survey(), (count, 1))
        quota = np.full(count, self.last_quota, dtype=float)
        memories: list[dict[Any, Any]] = [{} for _ in range(count)]
        history = []
        for gone, year in enumerate(self.calendar):
            truth = np.concatenate([stock.numbers for stock in stocks])
            assess = cache(partial(self._assess, truth, catch[:, :gone], index[:, :gone]))
            advice = self._advise(name, rule, year, quota, survey, memories, assess)
            quota = advice["quota"]

            shares = np.split(quota, len(stocks))
            lived = [s.live_a_year(q, luck[:, gone]) for s, q in zip(stocks, shares, strict=True)]
            found = advice | {key: np.concatenate([one[key] for one in lived]) for key in lived[0]}
            catch[:, gone], index[:, gone] = found["catch at age"], found["index"]
            survey = np.column_stack([survey, self._biomass_index(found["index"])])
            history.append(np.column_stack([found[column] for column in _COLUMNS]))
        return np.stack(history, axis=1).reshape(len(stocks), len(runs), self.years, -1)

    def _assess(
        self, truth: np.ndarray, catch: np.ndarray, index: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each run's estimated numbers and spawners."""
        numbers = truth if self.model is None else assess_many(self.model, self.past, catch, index)
        return numbers, self.fishery._totals(numbers, 0.0)["spawning biomass"]

    def _advise(
        self,
        name: str,
        rule: Rule,
        year: int,
        last_quota: np.ndarray,
        survey: np.ndarray,
        memories: list[dict[Any, Any]],
        assess: Callable[[], tuple[np.ndarray, np.ndarray]],
    ) -> dict[str, np.ndarray]:
        """Ask the rule for each run's quota."""
        quota, believed = last_quota.copy(), np.full(len(last_quota), np.nan)
        failed = np.zeros(len(quota), dtype=bool)
        survey.flags.writeable = False

        def estimate(run: int) -> tuple[np.ndarray, float]:
            numbers, spawners = assess()
            if not np.isfinite(spawners[run]):
                failed[run] = True
                raise _AssessmentFailed
            believed[run] = spawners[run]
            return numbers[run], spawners[run]

        for run, memory in enumerate(memories):
            own_estimate = partial(estimate, run)
            seen = Evidence(year, quota[run], survey[run], memory, self.fishery, own_estimate)
            try:
                answer = rule(seen)
            except _AssessmentFailed:
                continue
            if not is_amount(answer):
                raise InputError(
                    f"The rule {name!r} gave {answer!r:.60} for {year}. It must return the quota, "
                    "as one number of 0 or more."
                )
            quota[run] = answer
        return {"quota": quota, "estimated spawners": believed, "failed": failed}

    def _past_survey(self) -> np.ndarray:
        index = self.past.surveys[0].index.dropna(how="all").reindex(columns=self.past.ages)
        return self._biomass_index(index.to_numpy())

    def _biomass_index(self, index: np.ndarray) -> np.ndarray:
        return np.nansum(index * self.fishery._biology.stock_weights, axis=-1)
