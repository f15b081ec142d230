"""Every family there is."""

from collections.abc import Callable

from gridform.elements.bars import Bars
from gridform.elements.beams.family import Beams
from gridform.elements.family import Family
from gridform.elements.layout import Layout
from gridform.elements.springs import Springs, TurningSprings

FAMILIES: tuple[Callable[[Layout], Family], ...] = (Bars, Beams, Springs, TurningSprings)
"""In the order of their rows. They take members in the opposite order, so bars get what is left."""
