"""Levenberg-Marquardt for a batch of least-squares problems at once.

Each row of the batch is its own fit, with its own damping, and leaves the batch when it is done.
A secant term supplies the curvature that Gauss-Newton leaves out.
"""

from contextlib import AbstractContextManager
from dataclasses import dataclass
from enum import IntEnum
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

from gadus.fitting._year_effects import group_sums, variance_ratio
from gadus.problem import Problem

# A fit has converged when the next Gauss-Newton step is under this many standard errors.
# That last step is still taken, without evaluating the model again.
TOLERANCE = 1e-3
_LONGEST_STEP = 2.0
_FIRST_DAMPING = 0.1
# A step that leaves more than this share of the cost is near the minimum.
_NEAR = 0.9
_THREAD_POOLS = ThreadpoolController()


@cache
def keep_freed_memory() -> None:
    """Free one large block, after which glibc's allocator keeps memory for reuse.

    Otherwise it hands each temporary array back to the system, and page faults take half the
    time of a bootstrap.
    """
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

    def __getitem__(self, rows: np.ndarray) -> "Point":
        return Point(*(values[rows] for values in vars(self).values()))

    def __setitem__(self, rows: np.ndarray, other: "Point") -> None:
        for name, values in vars(self).items():
            values[rows] = getattr(other, name)


def evaluate(problem: Problem, theta: np.ndarray, observed: np.ndarray) -> Point:
    """Cost, gradient and Gauss-Newton curvature, with the variances profiled out."""
    r, jacobian = problem.linearise(theta, observed)
    stacked = np.concatenate([jacobian, r[:, None, :]], axis=1)
    products = stacked @ stacked.mT
    ratio = np.zeros(len(theta))
    if problem.groups is not None:
        # Within a group of k, V = I + ratio 11' and its inverse is I - 11' ratio / (1 + k ratio).
        n, sizes = r.shape[-1], problem.groups
        sums = group_sums(stacked, sizes)
        ratio = variance_ratio(products[:, -1, -1], sums[:, -1], sizes)
        inflation = 1 + sizes * ratio[:, None]
        products -= (sums * (ratio[:, None] / inflation)[:, None, :]) @ sums.mT
        products *= np.exp(np.log(inflation).sum(axis=-1) / n)[:, None, None]
    cost = products[:, -1, -1] / 2
    if not np.isfinite(products).all():
        broken = ~np.isfinite(products).all(axis=(1, 2))
        products[broken], cost[broken] = 0, np.inf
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
    keep_freed_memory()
    (count, size), lower, upper = start.shape, problem.lower, problem.upper
    identity = np.eye(size)
    stiffen, ridge = 1 + 1e-13 * identity, 1e-30 * identity
    final = evaluate(problem, np.clip(start, lower, upper), observed)
    status = np.where(np.isfinite(final.cost), Status.OUT_OF_ITERATIONS, Status.NOT_FINITE)
    iterations = np.zeros(count, dtype=int)

    # From here on, each array holds only the fits that are still going.
    rows = np.flatnonzero(np.isfinite(final.cost))
    point, observed = final[rows], observed[rows]
    damping, secant = np.full(len(rows), _FIRST_DAMPING), np.zeros((len(rows), size, size))
    # Data without error have no variance to judge a step by, so give it a floor.
    floor = 1e-14 * np.mean(observed**2, axis=-1)

    for iteration in range(problem.max_iterations + 1):
        gradient, information = point.gradient, point.information
        variance = point.cost * (2 / observed.shape[-1]) + floor
        curvature = information + secant
        held = np.where(gradient > 0, point.theta <= lower, point.theta >= upper)
        if held.any():
            free = ~(held[:, :, None] | held[:, None, :])
            gradient, information, curvature = (
                gradient * ~held,
                information * free,
                curvature * free,
            )
        curvature += (damping * variance)[:, None, None] * identity
        step = _solve(curvature, -gradient)

        # A short damped step is only a hint: the undamped Gauss-Newton step decides.
        done = np.abs(np.vecdot(gradient, step)) < TOLERANCE**2 * variance
        if done.any():
            newton = _solve(information * stiffen + ridge, gradient)
            done &= np.abs(np.vecdot(gradient, newton)) < TOLERANCE**2 * variance
        stalled = damping > 1e16
        if (ended := done | stalled | (iteration == problem.max_iterations)).any():
            status[rows[stalled]], status[rows[done]] = Status.STALLED, Status.CONVERGED
            point.cost[done] = (point.cost + np.vecdot(gradient, step) / 2)[done].clip(0)
            point.theta[done] = np.clip(point.theta + step, lower, upper)[done]
            final[rows[ended]], iterations[rows[ended]] = point[ended], iteration
            rows, point, observed, step = (
                rows[~ended],
                point[~ended],
                observed[~ended],
                step[~ended],
            )
            damping, secant, floor = damping[~ended], secant[~ended], floor[~ended]
        if not len(rows):
            break

        moved = point.theta + np.maximum(np.minimum(step, _LONGEST_STEP), -_LONGEST_STEP)
        trial = evaluate(problem, np.maximum(np.minimum(moved, upper), lower), observed)
        better = trial.cost < point.cost
        # Far from the minimum Gauss-Newton does better alone; a failed step discredits the secant.
        learn = better & (trial.cost > _NEAR * point.cost)
        secant = _secant(secant, point, trial, learn) if learn.any() else 0 * secant
        damping = np.where(better, np.maximum(damping / 5, 1e-12), damping * 10)
        if not better.all():
            trial[~better] = point[~better]
        point = trial

    flat = undetermined(problem, final).any(axis=-1)
    status[(status == Status.CONVERGED) & flat] = Status.UNDETERMINED
    status[(final.theta >= upper).any(axis=-1)] = Status.RAN_OFF
    return final, status, iterations


def undetermined(problem: Problem, point: Point) -> np.ndarray:
    """Mark the parameters that lie along a direction in which the cost is flat."""
    held = point.theta <= problem.lower
    scale = np.sqrt(np.abs(np.diagonal(point.information, axis1=1, axis2=2))) + 1e-150
    scaled = point.information / scale[:, :, None] / scale[:, None, :]
    scaled = np.where(held[:, :, None] | held[:, None, :], np.eye(held.shape[-1]), scaled)
    inflation = np.linalg.inv(scaled + 1e-13 * np.eye(held.shape[-1]))
    return np.abs(np.diagonal(inflation, axis1=1, axis2=2)) > 1e10


def _secant(old: np.ndarray, point: Point, trial: Point, learn: np.ndarray) -> np.ndarray:
    """Update the missing curvature so that it explains the last change in gradient, or reset it.

    The update is the symmetric one of rank one, after shrinking an estimate that overshot.
    """
    step = trial.theta - point.theta
    missing = trial.gradient - point.gradient - np.vecdot(trial.information, step[:, None])
    explained = np.vecdot(old, step[:, None])
    shrink = np.fmin(1, np.abs(np.vecdot(missing, step) / np.vecdot(explained, step))) * learn
    gap = missing - shrink[:, None] * explained
    along = np.vecdot(gap, step)
    safe = learn & (along**2 > 1e-4 * np.vecdot(gap, gap) * np.vecdot(step, step))
    update = (gap / along[:, None])[:, :, None] * gap[:, None, :]
    return shrink[:, None, None] * old + np.where(safe[:, None, None], update, 0)


def _solve(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    try:
        return np.linalg.solve(matrices, vectors[..., None])[..., 0]
    except np.linalg.LinAlgError:
        # One singular fit must not stop the batch. NaN makes its step fail, and it is damped.
        if len(matrices) == 1:
            return np.full_like(vectors, np.nan)
        return np.concatenate([_solve(matrices[[i]], vectors[[i]]) for i in range(len(vectors))])
