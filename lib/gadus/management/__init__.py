"""Management strategy evaluation, which tests harvest control rules on simulated stocks.

Each year a simulated stock is fished and surveyed, ADAPT is fitted to the data so far, and a rule
turns the result into the next quota. Read the parts in this order: `_world` is the truth,
`_rules` is what a manager sees of it, and `_study` joins them.
"""

from gadus.management._loop import closed_loop
from gadus.management._performance import performance
from gadus.management._rules import Evidence, hockey_stick
from gadus.management._world import World

__all__ = ["Evidence", "World", "closed_loop", "hockey_stick", "performance"]
