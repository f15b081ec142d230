"""A scene's springs, and its prestress on elastic supports."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from gridform.errors import InputError
from gridform.model import springs
from gridform.model.equilibrium import Equilibrium
from gridform.scene.places import Places, rows_of
from gridform.scene.schema.base import Id, Keys, Limit, Names, Point, Selector, Values, refusal

_Three = Annotated[list[Limit], Field(min_length=3, max_length=3)]


class Spring(Keys):
    """Springs to the ground or between nodes, as `Spring`."""

    one_of = ("nodes", "pairs")

    nodes: Selector | None = None
    """The nodes that are sprung to the ground."""
    pairs: list[Annotated[list[Id], Field(min_length=2, max_length=2)]] | None = None
    """The ids of nodes that springs join."""
    stiffness: _Three = Field([0.0, 0.0, 0.0])
    """Force per length along the three axes; `inf` is rigid."""
    rotational: _Three = Field([0.0, 0.0, 0.0])
    """Moment per radian about them."""
    axes: Annotated[list[Point], Field(min_length=3, max_length=3)] | None = None
    """Their directions; by default x, y and z."""
    only: Literal["compression", "tension"] | None = None
    """For a spring along one axis that can only push the node along it, or only pull it back."""

    def build(self, places: Places) -> springs.Spring:
        """Make the springs, and check them."""
        with self.blame("nodes" if self.pairs is None else "pairs"):
            if self.nodes is not None:
                nodes = places.select("node", self.nodes)
            else:
                ids = [each for pair in self.pairs or () for each in pair]
                nodes = rows_of(places.network.node_ids, ids, "node").reshape(-1, 2)
        with self.blame():
            given = springs.Spring(nodes, **self.given("nodes", "pairs"))
            return springs.as_springs(places.network, given)[0]


class Prestress(Keys):
    """Members cut so that they have given forces once the rest has given way, as `find_prestress`.

    With neither `forces` nor `q`, they take the q of the last stage.
    """

    members: Selector
    """The rods or cables to stress."""
    forces: Values | None = None
    """Their forces."""
    q: Values | None = None
    """Or their force densities."""
    loads: Names | None = None
    """The load cases or combinations that act meanwhile, added up."""

    @model_validator(mode="after")
    def _not_both(self) -> Self:
        if self.forces is not None and self.q is not None:
            raise refusal("does not go with forces.", "q")
        return self

    def arguments(self, places: Places, form: Equilibrium | None, shaped: bool) -> dict[str, Any]:
        """Return the members and their forces or q. ``shaped`` says that a form is to come."""
        given = places.arguments(self, values=("forces", "q"))
        given.pop("loads", None)
        if self.forces is None and self.q is None:
            if not shaped:
                with self.blame():
                    raise InputError("needs forces or q, as no stage gives a q.")
            given["q"] = np.ones(1) if form is None else form.q[given["members"]]
        return given
