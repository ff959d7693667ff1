"""The northern cod correlated fit, written the ordinary way: one parameter vector at a time,
with SciPy's optimiser and finite differences. It shares no code with the library's model."""

import numpy as np
from scipy.optimize import least_squares

M, TIMING = 0.2, 11 / 12


def predict(log_survivors: np.ndarray, log_q: np.ndarray, catch: np.ndarray) -> np.ndarray:
    """The expected log survey, by year and age."""
    years, ages = catch.shape
    n, z = np.zeros((years + 1, ages)), np.zeros((years, ages - 1))
    n[-1, 1:] = np.exp(log_survivors)
    for y in reversed(range(years)):
        n[y, :-1] = n[y + 1, 1:] * np.exp(M) + catch[y, :-1] * np.exp(M / 2)
        z[y] = np.log(n[y, :-1] / n[y + 1, 1:])
        f = np.mean(z[y, -3:]) - M
        n[y, -1] = catch[y, -1] * (f + M) / (f * (1 - np.exp(-f - M)))
    return log_q + np.log(n[:-1, :-1]) - TIMING * z


def fit(catch: np.ndarray, log_survey: np.ndarray, start: np.ndarray) -> tuple[np.ndarray, ...]:
    """Estimates, standard errors and log-likelihood. The last parameter is log(φ / σ²)."""
    ages = log_survey.shape[1]

    def residuals(theta: np.ndarray) -> np.ndarray:
        r = log_survey - predict(theta[:ages], theta[ages:-1], catch)
        inflation = 1 + ages * np.exp(theta[-1])
        whitened = r - r.mean(axis=1, keepdims=True) * (1 - inflation**-0.5)
        return whitened.ravel() * inflation ** (0.5 / ages)

    result = least_squares(residuals, start)
    jacobian, variance = result.jac[:, :-1], 2 * result.cost / log_survey.size
    errors = np.sqrt(variance * np.diag(np.linalg.inv(jacobian.T @ jacobian)))
    return result.x, errors, -log_survey.size / 2 * (np.log(2 * np.pi * variance) + 1)
