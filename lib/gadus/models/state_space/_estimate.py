"""Maximising the state-space model's likelihood, and saying how the search ended."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gadus._support.tables import span
from gadus.errors import InputError
from gadus.fitting._fit import Convergence, listed
from gadus.fitting._optimiser import Status
from gadus.models.state_space._laplace import Mode
from gadus.models.state_space._problem import StateSpaceProblem
from gadus.models.state_space._search import hessian, search

# Less curvature than this is a standard error above 10, on a scale of logarithms.
_FLAT = 0.01
# With less information than this, a variance may be on the plain that leads to zero.
_LEVEL = 0.1
# That plain lies beyond a standard deviation of exp(-3), or a correlation of tanh 3.
_PLAIN = 3
# The standard deviations from which a search that lost its way starts again.
_OTHER_STARTS = (1.0, 0.15)


class Estimate(NamedTuple):
    """What a search found, in the order of a fit's fields."""

    problem: StateSpaceProblem
    convergence: Convergence
    theta: np.ndarray
    covariance: np.ndarray
    mode: Mode | None


def estimate(problem: StateSpaceProblem, start: np.ndarray) -> Estimate:
    """The first attempt that converges, or else the failure from the given start."""
    n, p = len(problem.observed), len(problem.names)
    if n <= (unknowns := p + problem.n.shape[1] + problem.f_states.shape[1]):
        raise InputError(
            f"Too few data: {n} observations for {unknowns} parameters and first states. Add "
            "years or ages."
        )
    first = _attempt(problem, start)
    if not first.convergence.converged and len(problem.unseen):
        first = _attempt(StateSpaceProblem(problem.model, problem.stock, tied=True), start)
    if first.convergence.converged:
        return first
    return next(_from_other_starts(first.problem), first)


def _from_other_starts(problem: StateSpaceProblem) -> Iterator[Estimate]:
    for sd in _OTHER_STARTS:
        other = _attempt(problem, np.where(problem.is_sd, np.log(sd), problem.start))
        if other.convergence.converged:
            message = "The first start failed, so there may be several optima. "
            message += other.convergence.message
            yield other._replace(convergence=replace(other.convergence, message=message))


def _attempt(problem: StateSpaceProblem, start: np.ndarray) -> Estimate:
    p = len(problem.names)
    mode, status, iterations = maximise(problem, start, problem.observed)
    theta, names = mode.theta.copy() if mode else start, np.array(problem.names)
    held = (theta <= problem.lower) | (theta >= problem.upper)
    covariance, flat = np.full((p, p), np.nan), np.zeros(p, bool)
    if mode and status == Status.CONVERGED:
        held, flat, covariance = _precision(problem, mode, held)
        status = Status.UNDETERMINED if flat.any() else status

    at_bound, ran_off = tuple(names[held].tolist()), _ran_off(problem, theta)
    if status == Status.CONVERGED:
        message = f"Converged in {iterations} iterations."
        if at_bound:
            message += f" On a boundary (no variance, or full correlation): {listed(at_bound)}."
    elif (flat | ran_off)[problem.is_q].any() and _unfished(problem, mode):
        message = (
            "Failed: the data do not determine the stock's size. It runs off to so many fish that "
            "the catch does not matter. Try another M, or fewer options."
        )
    elif status == Status.RAN_OFF:
        message = f"Failed: no finite estimate of {listed(names[ran_off].tolist())}."
    elif status == Status.UNDETERMINED:
        message = f"Failed: the data do not determine {listed(names[flat].tolist())}."
    elif mode:
        message = f"Failed: no maximum after {iterations} iterations. {_vaguest(problem, mode)}"
    else:
        message = "Failed: at the starting values, the data do not determine the numbers and F."
    report = Convergence(status == Status.CONVERGED, message, iterations, at_bound)
    return Estimate(problem, report, theta, covariance, mode)


def _precision(
    problem: StateSpaceProblem, mode: Mode, held: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Which parameters are on a boundary, which the data leave open, and the covariance."""
    p, names = len(held), np.array(problem.names)
    if held[names == "log sd, F"].any():  # steps of no size have no correlation
        held = held | (names == "atanh correlation, F")
    curvatures, directions = np.linalg.eigh(np.nan_to_num(hessian(mode, ~held)))
    covariance, flat = np.zeros((p, p)), np.zeros(p, bool)
    flat[~held] = (directions[:, curvatures < _FLAT] ** 2).sum(axis=1) > 0.5 / p
    # A maximum may lie out on the plain, where the data cannot tell it from the boundary.
    far = np.where(problem.is_sd, -mode.theta, np.abs(mode.theta)) > _PLAIN
    if (on_plain := flat & far & ~problem.is_q).any():
        return _precision(problem, mode, held | on_plain)
    if flat.any():
        return held, flat, np.nan * covariance
    covariance[np.ix_(~held, ~held)] = directions / curvatures @ directions.T
    return held, flat, covariance


def maximise(
    problem: StateSpaceProblem, start: np.ndarray, observed: np.ndarray
) -> tuple[Mode | None, Status, int]:
    """Search from one start: (the last mode, how it ended, the iterations)."""
    if not (mode := problem.mode(start.clip(problem.lower, problem.upper), observed)):
        return None, Status.NOT_FINITE, 0
    mode, status, iterations = search(mode, problem.lower, problem.upper)
    # As a variance nears zero the likelihood levels off in its logarithm, and a search may stop
    # anywhere on that plain. So look at the end of it towards which the ground falls.
    for i in np.flatnonzero(~problem.is_q).tolist():
        if mode.information[i, i] < _LEVEL and (trial := _across_plain(problem, mode, i)):
            mode, status, more = search(trial, problem.lower, problem.upper)
            iterations += more
    return mode, Status.RAN_OFF if _ran_off(problem, mode.theta).any() else status, iterations


def _across_plain(problem: StateSpaceProblem, mode: Mode, i: int) -> Mode | None:
    theta = mode.theta.copy()
    outwards = theta[i] * mode.gradient[i] < 0
    end = theta[i] * np.inf if outwards else theta[i].clip(-_PLAIN, _PLAIN)
    end = np.clip(end, problem.lower[i], problem.upper[i])
    trial: Mode | None = None if end == theta[i] else mode
    while trial and theta[i] != end:
        theta[i] = np.clip(end, theta[i] - 1, theta[i] + 1)
        trial = trial.moved_to(theta)
    return trial if trial and trial.cost < mode.cost + 1e-6 else None


def _ran_off(problem: StateSpaceProblem, theta: np.ndarray) -> np.ndarray:
    return (problem.is_q & (theta <= problem.lower)) | (
        (problem.is_q | problem.is_sd) & (theta >= problem.upper)
    )


def _unfished(problem: StateSpaceProblem, mode: Mode | None) -> bool:
    return mode is not None and np.median(mode.states[problem.f_states]) < np.log(0.01)


def _vaguest(problem: StateSpaceProblem, mode: Mode) -> str:
    """Name the state that the data hold least, which is where a search loses its way."""
    slot = mode.covariance.diagonal(axis1=1, axis2=2).argmax()
    for name, slots in (("numbers", problem.n), ("F", problem.f), ("M", problem.drift)):
        years, ages = np.nonzero(slots == slot)
        if len(years):
            where = f"age {span(problem.ages[ages])} in {problem.years[years[0]]}"
            return f"The data say least about {name} at {where}."
    return "The data say least about a year effect."
