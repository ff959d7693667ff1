import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gadus.advice import Fishery
from gadus.errors import InputError

AGES = range(1, 7)
ONES, GROWTH = pd.Series(1.0, AGES), pd.Series(AGES, AGES) ** 2.0


def test_without_growth_the_yield_is_f_over_z():
    fishery = Fishery(ONES, ONES, 0.2, plus_group=True)
    assert fishery.yield_per_recruit(0.3) == pytest.approx(0.3 / 0.5)
    assert fishery.f01 == pytest.approx(0.2 * (np.sqrt(10) - 1))
    assert fishery.fmax == np.inf


@pytest.mark.parametrize("plus_group", [True, False])
def test_a_long_projection_reaches_the_yield_per_recruit(plus_group):
    fishery, numbers = Fishery(GROWTH / 36, GROWTH, ONES / 5, plus_group), ONES
    for _ in range(60):
        outcome = fishery.project(numbers, 100, f=0.4)
        numbers = outcome.numbers
    assert outcome.catch == pytest.approx(100 * fishery.yield_per_recruit(0.4))


def test_fmax_is_the_top_of_the_curve():
    fishery, rates = Fishery(ONES, GROWTH), np.linspace(0, 2, 2001)
    assert fishery.fmax == pytest.approx(rates[fishery.yield_per_recruit(rates).argmax()], abs=1e-3)


@given(st.floats(0, 3))
def test_a_quota_gives_back_its_f_whatever_the_order_of_ages(f):
    catch = Fishery(GROWTH / 36, GROWTH).project(ONES, 1, f=f).catch
    assert Fishery(GROWTH / 36, GROWTH[::-1]).project(ONES, 1, catch=catch).f == pytest.approx(
        f, abs=1e-9
    )


@pytest.mark.parametrize(
    ("numbers", "rule", "message"),
    [
        (ONES, {"catch": 1e6}, "cannot yield"),
        (ONES, {}, "either f or catch"),
        (ONES, {"f": 1, "catch": 1}, "either f or catch"),
        (ONES.drop(3), {"f": 1}, "at age 3"),
    ],
)
def test_impossible_projections(numbers, rule, message):
    with pytest.raises(InputError, match=message):
        Fishery(ONES, GROWTH).project(numbers, 1, **rule)
