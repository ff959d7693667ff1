from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from gadus.errors import InputError
from gadus.stock import CatchEffort, Stock, Survey

TABLE = pd.DataFrame(np.arange(1.0, 13).reshape(4, 3), range(2000, 2004), [1, 2, 3])


@pytest.mark.parametrize(
    ("catch", "message"),
    [
        (TABLE.drop(2001), "lacks year 2001"),
        (TABLE.drop(columns=2), "lacks age 2"),
        (TABLE.replace(5, np.nan), "missing in year 2001, age 2"),
        (TABLE.replace(5, -1), "negative or infinite in year 2001, age 2"),
        (TABLE.rename(index={2001: 2000}), "year 2000 appears more than once"),
        (TABLE.rename(columns={3: "3+"}), "whole number"),
        (TABLE.T, "2003 is not an age"),
        (TABLE.astype(object).replace(5, "x"), "not a number"),
        (TABLE[1], "a row a year and a column an age"),
    ],
)
def test_a_bad_catch_names_its_cause(catch, message):
    with pytest.raises(InputError, match=message):
        Stock(catch)


def test_tables_are_sorted_by_label_and_copied():
    shuffled = TABLE.iloc[::-1, ::-1].copy()
    stock = Stock(shuffled)
    shuffled.iloc[0, 0] = 99
    np.testing.assert_array_equal(stock.catch, TABLE)


def test_a_peel_removes_the_survey_year_too_but_keeps_a_lead():
    ahead = Survey(TABLE.rename(index=lambda year: year + 1), name="ahead")
    peeled = Stock(TABLE, [Survey(TABLE), ahead]).peel(2)
    assert [peeled.years[-1], *(s.index.index[-1] for s in peeled.surveys)] == [2001, 2001, 2002]


def test_a_plus_group_keeps_numbers_and_biomass():
    stock = Stock(TABLE, weights=TABLE / 7)
    pooled = stock.with_plus_group(2)
    assert pooled.plus_group and list(pooled.ages) == [1, 2]
    np.testing.assert_allclose(pooled.catch.sum(axis=1), TABLE.sum(axis=1))
    np.testing.assert_allclose(
        (pooled.catch * pooled.weights).sum(axis=1), (TABLE**2 / 7).sum(axis=1)
    )


def test_requests_that_would_do_nothing_are_refused():
    stock = Stock(TABLE, [Survey(TABLE)])
    for attempt, message in [
        (lambda: stock.without_survey_years([1990]), "no survey in 1990"),
        (lambda: stock.between(1999, 2002), "not within"),
        (lambda: stock.peel(4), "Cannot peel"),
        (lambda: replace(stock, surveys=[Survey(TABLE)] * 2), "name of its own"),
        (lambda: Survey(TABLE, timing=11), "from 0 to 1"),
        (
            lambda: CatchEffort(TABLE[1], TABLE[2].drop(2002)),
            "effort must be a positive number in 2002",
        ),
    ]:
        with pytest.raises(InputError, match=message):
            attempt()
