from dataclasses import replace

import numpy as np
import pytest

from gadus.errors import InputError
from gadus.models import Separable

MODEL = Separable(flat_from=4, gamma=None)


@pytest.mark.parametrize(("gamma", "plus_group"), [(0, False), (-0.4, True), (0.3, False)])
def test_perfect_data_give_the_truth(make_stock, gamma, plus_group):
    stock, n, f = make_stock(years=12, gamma=gamma, plus_group=plus_group)
    fit = MODEL.fit(stock)
    assert fit.estimates["gamma"] == pytest.approx(gamma, abs=1e-5)
    np.testing.assert_allclose(fit.numbers, n.iloc[:-1], rtol=1e-4)
    np.testing.assert_allclose(fit.fishing_mortality, f, rtol=1e-4)


def test_gamma_is_recovered_from_noisy_data(make_stock):
    estimates = []
    for seed in range(30):
        stock = make_stock(years=12, gamma=-0.4, noise=0.1, seed=seed)[0]
        noise = np.random.default_rng(100 + seed).lognormal(0, 0.1, stock.catch.shape)
        estimates.append(MODEL.fit(replace(stock, catch=stock.catch * noise)).estimates["gamma"])
    assert np.mean(estimates) == pytest.approx(-0.4, abs=0.05)


def test_recruits_may_be_younger_than_the_catch(make_stock):
    stock, n, _ = make_stock(years=12)
    older = replace(stock, catch=stock.catch.loc[:, 2:])
    fit = replace(MODEL, youngest_age=1).fit(older)
    assert (fit.fishing_mortality[1] == 0).all() and fit.observations == 12 * 13
    unseen = replace(MODEL, youngest_age=1).fit(older.without_survey_years([1961]))
    assert unseen.converged and np.isnan(unseen.numbers.at[1961, 1])


def test_selectivity_must_flatten_within_the_ages(make_stock):
    with pytest.raises(InputError, match="flat_from within 2-7"):
        Separable(flat_from=9).fit(make_stock()[0])
