"""Harvest control rules."""

from gadus._support.tables import is_number
from gadus.errors import InputError

__all__ = ["hockey_stick"]


def hockey_stick(
    spawners: float, target: float, limit: float, trigger: float | None = None
) -> float:
    """The F of a rule that fishes less as the stock falls.

    F is the `target` above the `trigger`, and falls in a straight line to zero at the `limit`::

        F = target (spawners - limit) / (trigger - limit)

    The trigger is by default twice the limit.

    Example:
        >>> [hockey_stick(spawners, target=0.2, limit=20) for spawners in (10, 30, 50)]
        [0.0, 0.1, 0.2]
    """
    if trigger is None and is_number(limit):
        trigger = 2 * limit
    if not all(map(is_number, (spawners, target, limit, trigger))):
        raise InputError("The spawners, target, limit and trigger must each be one number.")
    assert trigger is not None
    if not (target >= 0 and 0 <= limit < trigger):
        raise InputError(
            f"The target F ({target:g}) and the limit ({limit:g}) must be 0 or more, and the "
            f"trigger ({trigger:g}) must be above the limit."
        )
    share = (spawners - limit) / (trigger - limit)
    return float(target * min(max(share, 0), 1))
