"""The performance statistics of a study's runs."""

import pandas as pd

from gadus._support.tables import is_number
from gadus.errors import InputError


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
