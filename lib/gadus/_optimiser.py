"""Levenberg-Marquardt for a batch of least-squares problems at once.

Each row of the batch is its own fit, with its own damping, and leaves the batch when it is done.
A secant term supplies the curvature that Gauss-Newton leaves out.
"""

from contextlib import AbstractContextManager
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from threadpoolctl import ThreadpoolController

from gadus._year_effects import variance_ratio
from gadus.problem import Problem

MAX_ITERATIONS = 300
# A fit has converged when the next Gauss-Newton step is under this many standard errors.
TOLERANCE = 1e-4
_LONGEST_STEP = 2.0
_THREAD_POOLS = ThreadpoolController()
# Freeing one large block makes glibc's allocator keep memory for reuse. Otherwise it hands each
# temporary array back to the system, and page faults take half the time of a bootstrap.
np.empty(31 * 2**20, dtype=np.uint8)


def one_blas_thread() -> AbstractContextManager:
    """Matrices this small gain nothing from more threads, and lose tenfold on a busy machine."""
    return _THREAD_POOLS.limit(limits=1, user_api="blas")


class Status(IntEnum):
    """How a fit ended."""

    CONVERGED = 0
    NOT_FINITE = 1
    OUT_OF_ITERATIONS = 2
    STALLED = 3
    RAN_OFF = 4
    UNDETERMINED = 5


@dataclass
class Point:
    """The state of each fit in a batch."""

    theta: np.ndarray
    #: Half the sum of squares, times |V|^(1/n): a monotone function of the profile likelihood.
    cost: np.ndarray
    gradient: np.ndarray
    information: np.ndarray
    #: The variance of the year effects over the residual variance.
    ratio: np.ndarray

    def update(self, rows: np.ndarray, other: "Point", taken: np.ndarray) -> None:
        for name, values in vars(self).items():
            values[rows] = getattr(other, name)[taken]


def evaluate(problem: Problem, theta: np.ndarray, observed: np.ndarray) -> Point:
    """Cost, gradient and Gauss-Newton curvature, with the variances profiled out."""
    r, jacobian = problem.linearise(theta, observed)
    stacked = np.concatenate([jacobian, r[:, None, :]], axis=1)
    products = stacked @ stacked.mT
    ratio = np.zeros(len(theta))
    if problem.groups is not None:
        # Within a group of k, V = I + ratio 11' and its inverse is I - 11' ratio / (1 + k ratio).
        n = r.shape[-1]
        sizes = np.diff(problem.groups, append=n)
        sums = np.add.reduceat(stacked, problem.groups, axis=-1)
        ratio = variance_ratio(products[:, -1, -1], sums[:, -1], sizes)
        inflation = 1 + sizes * ratio[:, None]
        products -= (sums * (ratio[:, None] / inflation)[:, None, :]) @ sums.mT
        products *= np.exp(np.log(inflation).sum(axis=-1) / n)[:, None, None]
    finite = np.isfinite(products).all(axis=(1, 2))
    products[~finite] = 0
    cost = np.where(finite, products[:, -1, -1] / 2, np.inf)
    return Point(theta, cost, products[:, :-1, -1], products[:, :-1, :-1], ratio)


@np.errstate(divide="ignore", invalid="ignore")
def log_likelihood(cost: np.ndarray, n: int) -> np.ndarray:
    """The normal profile log-likelihood of n observations that goes with a cost."""
    return -n / 2 * (np.log(4 * np.pi * cost / n) + 1)


@np.errstate(all="ignore")  # a wild trial step may overflow; it is then rejected
def minimise(
    problem: Problem, start: np.ndarray, observed: np.ndarray
) -> tuple[Point, np.ndarray, np.ndarray]:
    """Fit each row of `observed` from that row of `start`: (point, status, iterations)."""
    count, size = start.shape
    identity = np.eye(size)
    point = evaluate(problem, np.clip(start, problem.lower, problem.upper), observed)
    status = np.where(np.isfinite(point.cost), Status.OUT_OF_ITERATIONS, Status.NOT_FINITE)
    iterations = np.zeros(count, dtype=int)
    damping = np.ones(count)
    secant = np.zeros((count, size, size))
    # Data without error have no variance to judge a step by, so give it a floor.
    floor = 1e-14 * np.mean(observed**2, axis=-1)
    rows = np.flatnonzero(np.isfinite(point.cost))

    for _ in range(MAX_ITERATIONS):
        theta, gradient = point.theta[rows], point.gradient[rows]
        held = np.where(gradient > 0, theta <= problem.lower, theta >= problem.upper)
        free = ~(held[:, :, None] | held[:, None, :])
        gradient = np.where(held, 0, gradient)
        variance = (2 * point.cost[rows] / observed.shape[-1] + floor[rows])[:, None, None]
        information = point.information[rows] * free

        newton = _solve(information * (1 + 1e-13 * identity) + 1e-30 * identity, gradient)
        done = np.abs((gradient * newton).sum(axis=-1)) < TOLERANCE**2 * variance[:, 0, 0]
        stalled = ~done & (damping[rows] > 1e16)
        status[rows[done]], status[rows[stalled]] = Status.CONVERGED, Status.STALLED
        going = ~(done | stalled)
        if not going.any():
            break

        curvature = information + secant[rows] * free
        curvature += damping[rows, None, None] * variance * identity
        step = -_solve(curvature[going], gradient[going]).clip(-_LONGEST_STEP, _LONGEST_STEP)
        rows, theta = rows[going], theta[going]
        trial = evaluate(
            problem, np.clip(theta + step, problem.lower, problem.upper), observed[rows]
        )
        iterations[rows] += 1

        better = trial.cost < point.cost[rows]
        learnt = _secant(secant[rows], trial, trial.theta - theta, point.gradient[rows])
        secant[rows] = np.where(better[:, None, None], learnt, 0)
        damping[rows] = np.where(better, damping[rows] / 5, damping[rows] * 10).clip(1e-12)
        point.update(rows[better], trial, better)

    status[(status == Status.CONVERGED) & undetermined(problem, point).any(axis=-1)] = (
        Status.UNDETERMINED
    )
    status[(point.theta >= problem.upper).any(axis=-1)] = Status.RAN_OFF
    return point, status, iterations


def undetermined(problem: Problem, point: Point) -> np.ndarray:
    """Mark the parameters that lie along a direction in which the cost is flat."""
    held = point.theta <= problem.lower
    scale = np.sqrt(np.abs(np.diagonal(point.information, axis1=1, axis2=2))) + 1e-150
    scaled = point.information / scale[:, :, None] / scale[:, None, :]
    scaled = np.where(held[:, :, None] | held[:, None, :], np.eye(held.shape[-1]), scaled)
    inflation = np.linalg.inv(scaled + 1e-13 * np.eye(held.shape[-1]))
    return np.abs(np.diagonal(inflation, axis1=1, axis2=2)) > 1e10


def _secant(old: np.ndarray, trial: Point, step: np.ndarray, gradient: np.ndarray) -> np.ndarray:
    """Update the missing curvature so that it explains the last change in gradient.

    The update is the symmetric one of rank one, after shrinking an estimate that overshot.
    """
    missing = trial.gradient - gradient - (trial.information @ step[..., None])[..., 0]
    explained = (old @ step[..., None])[..., 0]
    shrink = np.fmin(1, np.abs((missing * step).sum(axis=-1) / (explained * step).sum(axis=-1)))
    gap = missing - shrink[:, None] * explained
    along = (gap * step).sum(axis=-1)
    safe = along**2 > 1e-4 * (gap**2).sum(axis=-1) * (step**2).sum(axis=-1)
    weight = np.where(safe, 1 / along, 0)
    return shrink[:, None, None] * old + (weight[:, None] * gap)[:, :, None] * gap[:, None, :]


def _solve(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    try:
        return np.linalg.solve(matrices, vectors[..., None])[..., 0]
    except np.linalg.LinAlgError:
        # One singular fit must not stop the batch. NaN makes its step fail, and it is damped.
        if len(matrices) == 1:
            return np.full_like(vectors, np.nan)
        return np.concatenate([_solve(matrices[[i]], vectors[[i]]) for i in range(len(vectors))])
