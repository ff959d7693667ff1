"""Fitting a model, and the result that every model returns."""

from gadus.fitting._fit import Convergence, Fit, Tables
from gadus.fitting._model import Model

__all__ = ["Convergence", "Fit", "Model", "Tables"]
