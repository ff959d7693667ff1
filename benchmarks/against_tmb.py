"""Two fits timed against the same models in TMB, whose sources are in peers/."""

import filecmp
import shutil
import subprocess
import sys
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd
from measure import Row, seconds, watch
from stocks import OUTSIDE, lowestoft

from gadus import datasets
from gadus.diagnostics import bootstrap
from gadus.models import Adapt, StateSpace
from gadus.resampling import resample_residuals
from gadus.stock import Stock

PEERS = Path(__file__).parent / "peers"
# Each model takes about a minute to compile, so the compiled ones are kept between runs.
SCRATCH = Path(__file__).parents[1] / "_build" / "peers"
STOCKS = {"North Sea cod": "sam_nscod", "Georges Bank haddock": "GBhaddock"}


def adapt(clock: str) -> Iterator[Row]:
    work = "A bootstrap refit with its tables, against TMB"
    if reason := _without_tmb():
        yield work, reason, "30 times", None
        return
    stock, model = datasets.northern_cod(), Adapt(errors="correlated", zeros=0.005)
    fit = model.fit(stock)
    SCRATCH.mkdir(parents=True, exist_ok=True)
    np.savetxt(SCRATCH / "catch.txt", stock.catch)
    np.savetxt(SCRATCH / "survey.txt", fit.problem.observed.reshape(len(stock.years), -1))
    np.savetxt(SCRATCH / "resampled.txt", resample_residuals(fit, 100))
    peer, bare = _tmb("northern_cod", fit.log_likelihood, clock)

    # As `gadus assess` does it, by default.
    each = _median(lambda: bootstrap(fit, 200).quantile([0.05, 0.95]), 11, clock) / 200
    found = (
        f"{each * 1000:.2f} ms: {peer / each:.0f} times TMB's fit, and {bare / each:.0f} times a "
        "bare refit"
    )
    yield work, found, "30 times", peer / each >= 30


def state_space(clock: str) -> Iterator[Row]:
    folder = OUTSIDE / "state_space"
    if not folder.is_dir():
        yield "State-space fits", "the stocks are not in ../shared/outside", "10 times", None
        return
    for name, short in STOCKS.items():
        work = f"State-space fit of {name}, against TMB"
        if reason := _without_tmb():
            yield work, reason, "10 times", None
            continue
        model, stock = lowestoft(folder / short)
        (peer,) = _tmb("state_space", model.fit(stock).log_likelihood, clock, str(folder / short))
        ours = _median(partial(_with_errors, model, stock), 7, clock)
        found = f"{ours:.3f} s against {peer:.2f} s: {peer / ours:.1f} times"
        yield work, found, "10 times", peer / ours >= 10

    peak = watch([sys.executable, __file__, str(folder / "GBhaddock")])[1]
    yield "Memory for that haddock fit, with Python's own", f"{peak:.2f} GB", "0.5 GB", peak < 0.5

    model, stock = lowestoft(folder / "sam_nscod")
    short_time, long_time = (
        _median(partial(_with_errors, *_repeated(model, stock, copies)), 3, clock)
        for copies in (1, 10)
    )
    found = f"{long_time / short_time:.1f} times the time"
    yield "State-space fit of ten times the years", found, "10 times", long_time <= 10 * short_time


def _with_errors(model: StateSpace, stock: Stock) -> object:
    fit = model.fit(stock)
    return fit.standard_errors, fit.log_errors


def _repeated(model: StateSpace, stock: Stock, copies: int) -> tuple[StateSpace, Stock]:
    """The catch's years, again and again end to end."""
    years = pd.RangeIndex(copies * len(stock.years)) + stock.years[0]

    def repeat(table: pd.DataFrame) -> pd.DataFrame:
        return pd.concat([table.reindex(stock.years)] * copies).set_axis(years)

    surveys = [replace(survey, index=repeat(survey.index)) for survey in stock.surveys]
    biology = {name: repeat(getattr(stock, name)) for name in ("weights", "maturity")}
    longer = Stock(repeat(stock.catch), surveys, plus_group=True, **biology)
    return replace(model, natural_mortality=repeat(model.natural_mortality)), longer


def _median(work: Callable[[], object], rounds: int, clock: str) -> float:
    return median(seconds(work, clock) for _ in range(rounds))


def _without_tmb() -> str:
    """Why TMB cannot be run, or nothing if it can."""
    if not shutil.which("Rscript"):
        return "R is not installed"
    loaded = subprocess.run(["Rscript", "-e", "library(TMB)"], capture_output=True)
    return "R's package TMB is not installed" if loaded.returncode else ""


def _tmb(name: str, log_likelihood: float, clock: str, *arguments: str) -> list[float]:
    """The peer's times, once it has been seen to reach the same likelihood."""
    SCRATCH.mkdir(parents=True, exist_ok=True)
    source, copy = PEERS / f"{name}.cpp", SCRATCH / f"{name}.cpp"
    if not (copy.exists() and filecmp.cmp(source, copy, shallow=False)):
        shutil.copyfile(source, copy)
    command = ["Rscript", str(PEERS / f"{name}.R"), clock, *arguments]
    run = subprocess.run(command, cwd=SCRATCH, capture_output=True, text=True)
    if run.returncode:
        raise SystemExit(f"This failed: {' '.join(command)}\n{run.stderr[-2000:]}")
    cost, *times = map(float, run.stdout.splitlines()[-1].split())
    if abs(cost + log_likelihood) > 1e-3:
        raise SystemExit(f"On {name}, TMB's log-likelihood is {-cost} and ours {log_likelihood}.")
    return times


if __name__ == "__main__":  # a process that does nothing else, so that its memory can be watched
    for _ in range(3):
        _with_errors(*lowestoft(Path(sys.argv[1])))
