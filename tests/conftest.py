import gc
from functools import partial
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest
from hypothesis import settings

from gadus.fitting import Model
from gadus.problem import Problem
from gadus.stock import Stock, Survey

matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

#: The M of `known_stock`. It differs in every year and at every age, and averages far from 0.2.
TRUE_M = pd.DataFrame(
    np.random.default_rng(1).uniform(0.25, 0.45, (40, 7)), range(1950, 1990), range(1, 8)
)
#: The share of the year that has passed at its survey.
TRUE_TIMING = 0.8

#: The files with the longest tests go first, so that no core is left to finish one of them alone.
LONGEST = {"test_wheel.py", "test_own_stock.py", "test_notebooks.py", "test_build.py"}


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: item.path.name not in LONGEST)


def pytest_collection_finish():
    """The modules are loaded, and will stay. Searching them for garbage would only cost time."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture(scope="session")
def outside():
    """Other people's files and answers, which the project may read but not hold."""
    folder = Path(__file__).parents[2] / "shared" / "outside"
    if not folder.is_dir():
        pytest.skip("the outside files are not in ../shared/outside")
    return folder


@pytest.fixture(scope="session")
def known_stock():
    """A stock, its numbers and its F, from a plain loop that shares no code with the library.

    A model finds this truth only if it is given `TRUE_M`, and heeds the survey's timing.
    """

    def make(
        years=20, ages=7, m=None, timing=TRUE_TIMING, noise=0.0, year_noise=0.0, seed=0, **options
    ):
        rng = np.random.default_rng(seed)
        m = TRUE_M.to_numpy()[:years, :ages] if m is None else np.broadcast_to(m, (years, ages))
        pattern = np.minimum(1, 0.2 * 2.0 ** np.arange(ages))
        f = rng.uniform(0.3, 0.8, (years, 1)) * pattern
        if gamma := options.get("gamma"):
            logs = np.log(f) - np.log(f).mean()
            f *= np.exp(gamma * np.outer(logs.mean(axis=1), logs.mean(axis=0)))
        z, n = f + m, np.zeros((years + 1, ages))
        n[0], n[:, 0] = 1000 * np.exp(-0.5 * np.arange(ages)), rng.lognormal(7, 0.4, years + 1)
        for y in range(years):
            for a in range(ages - 1):
                n[y + 1, a + 1] = n[y, a] * np.exp(-z[y, a])
            if options.get("plus_group"):
                n[y + 1, -1] += n[y, -1] * np.exp(-z[y, -1])
        if options.get("pope"):
            catch = n[:-1] * np.exp(-m / 2) * (1 - np.exp(-f))
        else:
            catch = n[:-1] * f / z * (1 - np.exp(-z))
        seen = (1 - np.exp(-z)) / z if timing == "mean" else np.exp(-timing * z)
        error = rng.normal(0, noise, z.shape) + rng.normal(0, year_noise, (years, 1))

        def table(values):
            return pd.DataFrame(values, range(1950, 1950 + len(values)), range(1, ages + 1))

        survey = Survey(table(0.01 * n[:-1] * seen * np.exp(error)), timing)
        stock = Stock(table(catch), [survey], plus_group=options.get("plus_group", False))
        return stock, table(n), table(f)

    return make


@pytest.fixture(scope="session")
def make_stock(known_stock):
    """A stock that the library's default M and timing suit, for tests that turn on neither."""
    return partial(known_stock, m=0.2, timing=0.5)


@pytest.fixture(scope="session")
def fit_curve():
    """Fit y = function(parameters) + error, through the interface that any new model uses."""

    def fit(function, y, start, **settings):
        class Curve(Problem):
            def predict(self, theta, observed):
                return function(*np.moveaxis(theta[..., None], -2, 0))

            def tables(self, theta, observed):
                return {"history": pd.DataFrame([theta])}

        problem = Curve()
        problem.names = [f"p{i}" for i in range(len(start))]
        problem.start, problem.observed = np.array(start, float), np.array(y, float)
        problem.labels = pd.MultiIndex.from_product(
            [["y"], range(len(y))], names=["source", "year"]
        )
        vars(problem).update(settings)
        return type("CurveModel", (Model,), {"problem": lambda self, data: problem})().fit(None)

    return fit
