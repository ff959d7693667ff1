"""Rough numbers at age, from which the search for the states begins."""

import numpy as np

STARTING_F = 0.3


def rough_log_numbers(log_catch: np.ndarray) -> np.ndarray:
    """Log N by year and age, as if each catch were a fixed share of its age::

        N = C / (1 - exp(-F))

    The young are caught less than that. So each age is raised until, on average over the years,
    it is no scarcer than any older age.
    """
    log_catch = _without_gaps(log_catch)
    mean = log_catch.mean(axis=0)
    oldest_first = mean[::-1]
    highest_from_this_age = np.maximum.accumulate(oldest_first)[::-1]
    raised = log_catch + (highest_from_this_age - mean)
    share_caught = 1 - np.exp(-STARTING_F)
    return raised - np.log(share_caught)


def _without_gaps(table: np.ndarray) -> np.ndarray:
    """Join each age's values by straight lines. An age with none copies the next, or the last."""
    known = ~np.isnan(table)
    years, ages_known = np.arange(len(table)), np.flatnonzero(known.any(axis=0))
    filled = np.empty_like(table)
    for age in range(table.shape[1]):
        source = ages_known[ages_known >= age].min(initial=ages_known[-1])
        rows = known[:, source]
        filled[:, age] = np.interp(years, years[rows], table[rows, source])
    return filled
