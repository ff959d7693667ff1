"""What ADAPT would say under the neighbouring rules for F at the oldest age."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gadus._support.oldest_ages import below_oldest
from gadus.errors import InputError
from gadus.fitting import Fit
from gadus.models import Adapt

#: A difference in log-likelihood that settles which of two rules is right.
FAR = 20.0
#: Factors in the stock's size: too small to matter, and too large for any advice.
SAME_SIZE, SEVERALFOLD = 1.05, 3.0


@dataclass(frozen=True)
class Rule:
    """One rule's fit beside that of the rule in use. The numbers are NaN if it failed."""

    ages: str
    #: Its log-likelihood minus that of the rule in use.
    gain: float = np.nan
    #: Its stock over that of the rule in use: in the last year, and on average.
    last_size: float = np.nan
    mean_size: float = np.nan
    converged: bool = False

    @property
    def factor(self) -> float:
        """How many times larger or smaller it makes the stock, at most."""
        return float(np.exp(np.abs(np.log([self.last_size, self.mean_size])).max()))

    @property
    def fits_far_better(self) -> bool:
        """Whether the data reject the rule in use for this one, and it matters."""
        return self.gain > FAR and self.factor > SAME_SIZE

    @property
    def undermines(self) -> bool:
        """Whether no advice can rest on the rule in use."""
        return self.fits_far_better or (self.gain > -FAR and self.factor > SEVERALFOLD)


def size_of(history: pd.DataFrame) -> str:
    """The history's best measure of the stock's size."""
    return next(name for name in ("spawning biomass", "biomass", "abundance") if name in history)


def neighbours(fit: Fit, model: Adapt) -> list[Rule]:
    """The rule in use moved up or down an age, and the one, two or three oldest ages allowed."""
    stock, used = fit.data, tuple(model.oldest_f_ages or ())
    allowed = tuple(below_oldest(stock.ages, stock.plus_group))
    used = tuple(age for age in used if age in allowed)
    moved = [tuple(age + step for age in used if age + step in allowed) for step in (1, -1)]
    others = dict.fromkeys([allowed[-1:], allowed[-2:], allowed[-3:], *moved])
    return [_tried(ages, fit, model) for ages in others if ages and ages != used]


def _tried(ages: tuple[int, ...], fit: Fit, model: Adapt) -> Rule:
    name, model = f"{ages[0]}-{ages[-1]}", replace(model, oldest_f_ages=ages)
    try:
        other = model.fit(fit.data)
        if fit.converged and not other.converged:
            other = model.fit(fit.data, fit.estimates)
    except InputError:
        return Rule(name)
    if not (fit.converged and other.converged):
        return Rule(name, converged=other.converged)
    sizes = pd.concat([one.history[size_of(one.history)] for one in (other, fit)], axis=1).dropna()
    if not (sizes > 0).any(axis=None):
        return Rule(name, other.log_likelihood - fit.log_likelihood, converged=True)
    last, mean = (pair.iloc[0] / pair.iloc[1] for pair in (sizes.iloc[-1], sizes.mean()))
    return Rule(name, other.log_likelihood - fit.log_likelihood, last, mean, converged=True)
