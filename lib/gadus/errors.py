"""The errors that the library raises."""

__all__ = ["ConvergenceWarning", "InputError"]


class InputError(ValueError):
    """Data or settings that cannot be used. The message names the cause and what to do."""


class ConvergenceWarning(UserWarning):
    """A fit did not reach a minimum, so its estimates mean nothing."""
