"""The models. Each holds assumptions only; `model.fit(data)` returns a `gadus.fitting.Fit`."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from gadus.models.adapt import Adapt
from gadus.models.cpue import Multiplicative, Trips
from gadus.models.predation import Predation
from gadus.models.production import Production
from gadus.models.schaefer import Schaefer
from gadus.models.separable import Separable
from gadus.predation_data import PredationData

if TYPE_CHECKING:
    from gadus.models.state_space import StateSpace

__all__ = [
    "Adapt",
    "Multiplicative",
    "Predation",
    "PredationData",
    "Production",
    "Schaefer",
    "Separable",
    "StateSpace",
    "Trips",
]


def __getattr__(name: str) -> Any:
    """Load the state-space model only when it is named, since no paper's chapter needs it."""
    if name not in ("StateSpace", "state_space"):
        raise AttributeError(f"module 'gadus.models' has no attribute {name!r}")
    module = import_module("gadus.models.state_space")
    return module.StateSpace if name == "StateSpace" else module


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
