from dataclasses import FrozenInstanceError

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st

from gadus.errors import ConvergenceWarning, InputError
from gadus.inference import delta_method

X = np.linspace(0, 1, 24)


@given(st.integers(0, 10**6))
def test_a_straight_line_matches_ordinary_least_squares(fit_curve, seed):
    y = 1 + 2 * X + np.random.default_rng(seed).normal(size=len(X))
    fit, ols = fit_curve(lambda a, b: a + b * X, y, [0, 0]), sm.OLS(y, sm.add_constant(X)).fit()
    np.testing.assert_allclose(fit.estimates, ols.params, atol=1e-4)
    np.testing.assert_allclose(fit.covariance, ols.cov_params(), rtol=1e-6)
    assert fit.log_likelihood == pytest.approx(ols.llf)


@pytest.mark.parametrize("sizes", [[4] * 6, [2, 7, 3, 1, 6, 5]])
def test_random_effects_match_a_mixed_model(fit_curve, sizes):
    rng, group = np.random.default_rng(3), np.repeat(range(6), sizes)
    y = 2 * X + rng.normal(0, 1, 6)[group] + rng.normal(0, 0.4, len(X))
    fit = fit_curve(lambda a, b: a + b * X, y, [0, 0], groups=np.array(sizes), ml_variance=True)
    mixed = sm.MixedLM(y, sm.add_constant(X), group).fit(reml=False, gtol=1e-9)
    assert fit.log_likelihood == pytest.approx(mixed.llf, abs=1e-5)
    np.testing.assert_allclose(fit.estimates, mixed.fe_params, atol=2e-3)
    np.testing.assert_allclose(
        [fit.residual_variance, fit.year_variance], [mixed.scale, mixed.cov_re[0, 0]], rtol=3e-3
    )
    assert (fit.standardised_residuals**2).sum() == pytest.approx(len(y), rel=1e-4)


def test_a_year_variance_can_be_exactly_zero(fit_curve):
    fit = fit_curve(lambda a: a + 0 * X, [1, -1] * 12, [3], groups=np.full(12, 2))
    assert fit.converged and fit.year_variance == 0


@pytest.mark.parametrize(
    ("function", "settings", "message"),
    [
        (lambda a, b: (a + b) * X, {}, "do not determine p0, p1"),
        (lambda a, b: a - X * np.exp(-b), {"upper": 9.0}, "no finite estimate of p1"),
        (lambda a, b: a + b * X + np.nan, {}, "not finite"),
        (lambda a, b: a + np.exp(b * X), {"max_iterations": 1}, "still moving after 1"),
    ],
)
def test_a_failure_says_why_and_nothing_is_built_on_it(fit_curve, function, settings, message):
    with pytest.warns(ConvergenceWarning, match=message):
        fit = fit_curve(function, 5 * X + np.sin(30 * X), [0, 0], **settings)
    assert not fit.converged and fit.standard_errors.isna().all()
    with pytest.raises(InputError, match="needs a fit that converged"):
        delta_method(fit, lambda tables: tables.history)


def test_an_estimate_may_rest_on_its_lower_bound(fit_curve):
    y = -X + np.sin(30 * X) / 10
    fit = fit_curve(lambda a, b: a + b * X, y, [0, 1], lower=np.array([-np.inf, 0]))
    assert fit.converged and fit.convergence.at_bound == ("p1",)
    assert fit.estimates["p0"] == pytest.approx(y.mean(), abs=1e-4)
    assert fit.standard_errors.isna().tolist() == [False, True]


def test_too_few_data(fit_curve):
    with pytest.raises(InputError, match="2 observations for 2 parameters"):
        fit_curve(lambda a, b: a + b * X[:2], [1, 2], [0, 0])


def test_a_fit_is_frozen_and_names_its_tables(fit_curve):
    fit = fit_curve(lambda a: a * X, np.cos(X), [0])
    with pytest.raises(FrozenInstanceError):
        fit.model = None
    with pytest.raises(AttributeError, match="Its tables are: history"):
        _ = fit.numbers
    assert "p0" in fit._repr_html_()
