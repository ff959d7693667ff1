"""The search for the parameters with the highest likelihood, and their covariance."""

import numpy as np

from gadus.fitting._optimiser import TOLERANCE, Status, keep_freed_memory
from gadus.models.state_space._laplace import Mode

_ITERATIONS = 150
_LONGEST_STEP = 1.0
# Only steps shorter than this say much about the curvature where they end.
_SHORT = 0.3
_REMEMBERED = 6
_DIFFERENCE = 1e-4


@np.errstate(all="ignore")  # a wild trial step may overflow; it is then rejected
def search(mode: Mode, lower: np.ndarray, upper: np.ndarray) -> tuple[Mode, Status, int]:
    """Damped Newton steps on the average information, corrected by the last few gradients."""
    keep_freed_memory()
    damping = 1.0
    steps: list[tuple[np.ndarray, np.ndarray]] = []
    for iteration in range(_ITERATIONS):
        theta, gradient, curvature = mode.theta, mode.gradient, mode.information
        free = np.where(gradient > 0, theta > lower, theta < upper)
        if -gradient @ _newton(curvature, gradient, free, 1e-12) < TOLERANCE**2:
            return mode, Status.CONVERGED, iteration
        if damping > 1e7:
            level = np.abs(gradient[free]).max() < TOLERANCE
            return mode, Status.CONVERGED if level else Status.STALLED, iteration
        for step, change in steps[-_REMEMBERED:]:  # the update of BFGS
            expected = curvature @ step
            curvature = curvature + np.outer(change, change) / (change @ step)
            curvature -= np.outer(expected, expected) / (expected @ step + 1e-300)
        step = _newton(curvature, gradient, free, damping).clip(-_LONGEST_STEP, _LONGEST_STEP)
        trial = mode.moved_to((theta + step).clip(lower, upper))
        if trial is None or not trial.cost < mode.cost or not np.isfinite(trial.gradient).all():
            damping = max(10 * damping, 0.1)
            continue
        step, change = trial.theta - theta, trial.gradient - gradient
        if np.abs(step).max() > _SHORT:
            steps = []
        elif change @ step > 0:
            steps.append((step, change))
        mode, damping = trial, max(damping / 10, 1e-12)
    return mode, Status.OUT_OF_ITERATIONS, _ITERATIONS


def hessian(mode: Mode, free: np.ndarray) -> np.ndarray:
    """The cost's second derivatives in the free parameters, by differences of its gradient."""
    rows = np.full((free.sum(), free.sum()), np.nan)
    for row, step in zip(rows, _DIFFERENCE * np.eye(len(free))[free], strict=True):
        if moved := mode.moved_to(mode.theta + step):
            row[:] = (moved.gradient - mode.gradient)[free] / _DIFFERENCE
    return (rows + rows.T) / 2


def _newton(
    curvature: np.ndarray, gradient: np.ndarray, free: np.ndarray, damping: float
) -> np.ndarray:
    step, damped = np.zeros(len(free)), curvature + damping * np.eye(len(free))
    step[free] = -np.linalg.solve(damped[np.ix_(free, free)], gradient[free])
    return step
