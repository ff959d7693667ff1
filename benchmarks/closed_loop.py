"""The closed loop's batches of ADAPT, against a loop of single fits to the same data."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd
from measure import Row, seconds

from gadus import datasets
from gadus.advice import Fishery
from gadus.management import World, closed_loop
from gadus.models import Adapt
from gadus.models.adapt._batch import assess_many
from gadus.recruitment import BevertonHolt
from gadus.stock import Stock, Survey

RUNS, EVERY = 400, 20  # single fits are timed on every twentieth run
PAST = replace(datasets.cod_4x(), plus_group=True)
MODEL = Adapt(oldest_f_ages=[5, 6, 7])


def rows() -> Iterator[Row]:
    study = _study()
    with patch("gadus.management._study.assess_many", wraps=assess_many) as spy:
        study(runs=RUNS)
    batched = single = gap = 0.0
    for call in spy.call_args_list:  # one a year; the two timings take turns
        catch, index = call.args[2:]
        stocks = list(map(_stock, catch[::EVERY], index[::EVERY]))
        batched += seconds(partial(assess_many, *call.args)) / RUNS
        single += seconds(partial(_fit_each, stocks)) / len(stocks)
        ratios = _fit_each(stocks) / assess_many(*call.args)[::EVERY]
        gap = max(gap, np.abs(ratios - 1).max())
    each, alone = (1000 * taken / spy.call_count for taken in (batched, single))
    found = f"{each:.2f} ms against {alone:.1f} ms: {alone / each:.0f} times, within {gap:.1%}"
    met = alone / each >= 20 and gap < 0.01
    yield "An assessment in the closed loop, against `Adapt.fit`", found, "20 times", met

    few, many = (seconds(partial(study, runs=runs)) for runs in (RUNS, 10 * RUNS))
    found = f"{few:.1f} s to {many:.0f} s: {many / few:.1f} times"
    yield "A closed loop of ten times the runs", found, "10 times, within 10%", many / few <= 11


def _study() -> Any:
    """Twenty years of 4X cod at an F of 0.5, on one core."""
    fit = MODEL.fit(PAST)
    f, weight = fit.fishing_mortality.loc[1989], datasets.table("adapt_4x", "weights").loc[1992]
    fishery = Fishery(f / f.max(), weight, plus_group=True, maturity=1.0 * (weight > 1.5))
    world = World(
        fishery=fishery,
        numbers=fit.filled_numbers.loc[1993],
        recruitment=BevertonHolt(0.8, 35_000, 35_000 * float(fishery.spawners_per_recruit(0))),
        catchability=(PAST.surveys[0].index / fit.numbers).mean().dropna(),
        start_sd=0.5,
        recruitment_sd=0.35,
        survey_sd=0.52,
    )
    rules, worlds = {"usual": lambda seen: seen.catch_at(0.5)}, {"as assumed": world}
    manager: dict[str, Any] = {"past": PAST, "model": MODEL, "fishery": fishery}
    return partial(closed_loop, rules, worlds, last_quota=26_000, workers=1, **manager)


def _stock(catch: np.ndarray, index: np.ndarray) -> Stock:
    labels = range(1993, 1993 + len(catch)), PAST.ages
    survey = pd.concat([PAST.surveys[0].index, pd.DataFrame(index, *labels).loc[:, 3:10]])
    whole_catch = pd.concat([PAST.catch, pd.DataFrame(catch, *labels)])
    return Stock(whole_catch, [Survey(survey, "mean")], weights=1.0, plus_group=True)


def _fit_each(stocks: list[Stock]) -> np.ndarray:
    return np.array([MODEL.fit(stock).filled_numbers.iloc[-1] for stock in stocks])
