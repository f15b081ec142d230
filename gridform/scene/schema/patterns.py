"""A scene's cutting patterns."""

from typing import Annotated, Any, Literal

from pydantic import Field

from gridform.scene.places import Places
from gridform.scene.schema.base import Keys, Positive, Selector

Width = Annotated[float, Field(ge=0)]
Share = Annotated[float, Field(ge=0, le=1)]
Compensation = float | Annotated[list[float], Field(min_length=2, max_length=2)]
Waypoint = Annotated[list[float], Field(min_length=2, max_length=3)]


class Seam(Keys):
    """One seam."""

    one_of = ("nodes", "points", "along")

    nodes: Annotated[list[int | str], Field(min_length=2)] | None = None
    """The ids of its ends and of any nodes on the way. Geodesics join those that no side does."""
    points: Annotated[list[Waypoint], Field(min_length=2)] | None = None
    """The same as points on the shape that was found: `[x, y, z]`, or `[x, y]` in plan."""
    along: Selector | None = None
    """Nodes, all of whose sides between them it follows."""

    def route(self, places: Places) -> Any:
        """Return it as ``cut_patterns`` takes it."""
        with self.blame():
            if self.nodes is not None:
                return [int(places.select("node", [node])[0]) for node in self.nodes]
            if self.along is not None:
                return set(places.select("node", self.along).tolist())
        return self.points


class Patterns(Keys):
    """The panels of the membranes, as `cut_patterns`.

    A run writes `patterns.dxf`, `patterns.svg`, `key_plan.svg`, `panels.csv` and `seams.csv`.
    """

    seams: Literal["auto"] | Annotated[int, Field(ge=1)] | list[str | Seam] | None = None
    """Groups and tables of seams, a number of strips, or `"auto"` for those that the roll needs."""
    roll_width: Positive | None = None
    """What no panel may exceed, with its allowances. Without `seams` it sets them."""
    compensation: Compensation | dict[str, Compensation] | None = None
    """Strains of warp and weft, or a table of them by membrane; by default from the prestress."""
    seam_allowance: Width = 0.0
    """The width added to each side of a seam."""
    edge_allowance: Width | dict[str, Width] = 0.0
    """That added to edges and a cushion's rim, or a table by group, with `all` for the rest."""
    decompensation: Share | dict[str, Share] = 0.0
    """The share of the compensation to leave out along edges, given likewise."""
    mark_spacing: Positive | None = None
    """The greatest distance between match marks; by default a tenth of the model's size."""

    def arguments(self, places: Places) -> dict[str, Any]:
        """Return those of ``cut_patterns``."""
        arguments = self.given()
        if isinstance(self.seams, list):
            with self.blame("seams"):
                arguments["seams"] = [
                    each.route(places) if isinstance(each, Seam) else _known(places, each, "auto")
                    for each in self.seams
                ]
        for key in ("edge_allowance", "decompensation"):
            if isinstance(given := getattr(self, key), dict):
                with self.blame(key):
                    arguments[key] = {_known(places, name, "all"): given[name] for name in given}
        return arguments


def _known(places: Places, name: str, special: str) -> Any:
    """Return a name that the net knows, or else the nodes that the scene means by it."""
    network = places.network
    if name == special or name in network.member_groups or name in network.node_groups:
        return name
    return frozenset(places.select("node", name).tolist())
