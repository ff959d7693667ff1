"""The closed loop for many rules, worlds and runs, shared out in batches."""

import warnings
from collections.abc import Mapping
from itertools import product

import numpy as np
import pandas as pd
from joblib import delayed

from gadus.advice import Fishery
from gadus.errors import InputError
from gadus.management._study import COLUMNS, Rule, Study
from gadus.management._world import World
from gadus.models.adapt import Adapt
from gadus.resampling import run_jobs, whole_count
from gadus.stock import Stock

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
    study = Study(worlds, past, model, fishery, last_quota, years, seed)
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
    table = pd.DataFrame(values.reshape(len(index), -1), index, COLUMNS)
    _warn_of_tiny_quotas(table)
    return table.astype({"failed": bool})


def _warn_of_tiny_quotas(results: pd.DataFrame) -> None:
    """A rule that returns an F, or the wrong unit, would otherwise pass for a very safe one."""
    for name, rows in results.groupby("rule", sort=False):
        if rows["quota"].any() and (rows["quota"] < rows["catch"] / 2).all():
            warnings.warn(
                f"Every quota of the rule {name!r} is below the bycatch of a closed fishery. A "
                "rule must return a catch in weight: to fish at some F, use seen.catch_at(f).",
                stacklevel=3,
            )
