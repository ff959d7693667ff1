"""The derivatives of the predation model's `State`, named as in `models._cohort_slopes`."""

from dataclasses import dataclass

import numpy as np

from gadus.derivatives import linearise, log
from gadus.models._cohort_slopes import log_number_slopes
from gadus.models.predation._population import Population, State


@dataclass(frozen=True)
class Slopes:
    """Each broadcasts to shape (..., years, ages, parameters). A known curve's is 0."""

    d_log_numbers: np.ndarray
    d_log_f: np.ndarray
    d_log_predation: np.ndarray | float
    d_log_survey_selectivity: np.ndarray | float
    d_z: np.ndarray


def state_slopes(population: Population, theta: np.ndarray, state: State) -> Slopes:
    """Follow `Population.state`, in which a product of factors is a sum of logarithms."""
    identity = np.eye(theta.shape[-1])

    def d_log_yearly(name: str) -> np.ndarray:
        return population.series(identity, name).T[:, None, :]  # a series is linear in theta

    curves = _log_curve_slopes(population, theta)
    d_log_f = d_log_yearly("F")
    if "fishery" not in population.known:
        each = np.concatenate([curves[name] for name in population.fisheries], axis=-3)
        d_log_f = d_log_f + each[..., population.period, :, :]
    d_z = state.f[..., None] * d_log_f
    for name, group in (("immature M", ~population.mature), ("mature M", population.mature)):
        block = population.blocks[name]  # no other parameter moves this M
        d_z[..., block] += (state.m * group)[..., None] * d_log_yearly(name)[..., block]
    d_log_predation: np.ndarray | float = 0.0
    if population.has_predator:
        d_log_predation = d_log_yearly("predation") + curves.get("predator", 0.0)
        d_z += state.predation[..., None] * d_log_predation

    d_log_recruits = d_log_yearly("recruitment")[:, 0]
    is_free = "first" in population.blocks
    d_log_first = identity[population.blocks["first"]] if is_free else d_log_recruits[0]
    d_log_numbers = log_number_slopes(state.numbers, state.z, d_log_first, d_log_recruits, d_z)
    return Slopes(d_log_numbers, d_log_f, d_log_predation, curves.get("survey", 0.0), d_z)


def _log_curve_slopes(population: Population, theta: np.ndarray) -> dict[str, np.ndarray]:
    """The derivatives of each estimated curve's logarithm, shape (..., 1, ages, parameters)."""
    names = population.curves
    if not names:
        return {}

    def log_curves(stepped: np.ndarray) -> np.ndarray:
        return log(np.concatenate([population.curve(stepped, name) for name in names], axis=-1))

    slopes = np.ascontiguousarray(linearise(log_curves, theta)[1].mT)[..., None, :, :]
    return dict(zip(names, np.split(slopes, len(names), axis=-2), strict=True))
