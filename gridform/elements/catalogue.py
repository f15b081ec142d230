"""Every family there is."""

from collections.abc import Callable

from gridform.elements.bars import Bars
from gridform.elements.beams.family import Beams
from gridform.elements.family import Family
from gridform.elements.fluids import fluids
from gridform.elements.layout import Layout
from gridform.elements.links import RigidLinks
from gridform.elements.membranes.family import membranes
from gridform.elements.pressure import following_pressures
from gridform.elements.sliding import SlidingCables
from gridform.elements.springs import Springs, TurningSprings

FAMILIES: tuple[Callable[[Layout], Family | list[Family]], ...] = (
    Bars,
    Beams,
    RigidLinks,
    SlidingCables,
    Springs,
    TurningSprings,
    membranes,
    following_pressures,
    fluids,
)
"""In the order of their rows. They take members in the opposite order, so bars get what is left."""
