"""The fabrics and membranes of a scene."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from gridform.errors import InputError, suggest
from gridform.model import membranes as model
from gridform.model.arrays import Mask
from gridform.model.faces import pair_keys
from gridform.model.weaving import as_membranes
from gridform.scene.places import Places
from gridform.scene.schema.base import Keys, Point, Positive, Selector, Vector

_Stress = float | str


class Fabric(Keys):
    """A cloth, as `Fabric`. All but `poisson` are forces per width."""

    warp_modulus: Positive
    """Stress over strain when it is pulled along the warp alone."""
    weft_modulus: Positive
    """The same along the weft."""
    poisson: float
    """How much the weft shortens for each unit that the warp is stretched."""
    shear_modulus: Positive
    """Shear stress over the change of the angle between the threads."""
    warp_strength: Positive | None = None
    """The stress that breaks the warp. It is divided by `checks.fabric_factor`."""
    weft_strength: Positive | None = None
    """The same for the weft."""


class Membrane(Keys):
    """A field of cloth, as `Membrane`. Its name is a group of faces."""

    fabric: str | None = None
    """The name of its fabric. Form-finding can do without."""
    prestress: _Stress | Annotated[list[_Stress], Field(min_length=2, max_length=2)] = 0.0
    """Along warp and weft: a pair, or one for both. Each may be a formula in x, y and z."""
    direction: Vector | Literal["radial"] = Field([1.0, 0.0, 0.0])
    """That of the warp, which is projected onto the cloth. It may hold formulas too."""
    faces: Selector = "all"
    """The faces."""
    members: Selector | None = None
    """The lines of its mesh that are real members, such as edge and ridge cables; the others are
    left out. By default they are the edges of the cloth that do not run between supports."""
    centre: Point | None = None
    """A point on the axis of a radial warp; by default the middle of its hole or inner support."""
    axis: Point = Field([0.0, 0.0, 1.0])
    """The direction of that axis."""

    def build(self, name: str, places: Places, fabrics: Mapping[str, Fabric]) -> model.Membrane:
        """Make the membrane."""
        faces, fabric = places.face_groups[name], None
        if self.fabric is not None:
            if self.fabric not in fabrics:
                with self.blame("fabric"):
                    advice = suggest(self.fabric, fabrics)
                    raise InputError(f"There is no fabric {self.fabric!r}. {advice}")
            with fabrics[self.fabric].blame():
                fabric = model.Fabric(**fabrics[self.fabric].given(), name=self.fabric)
        pair = self.prestress if isinstance(self.prestress, list) else [self.prestress] * 2
        with self.blame("prestress"):
            prestress = np.column_stack([places.values("face", each, faces) for each in pair])
        direction: str | np.ndarray = "radial"
        if self.direction != "radial":
            with self.blame("direction"):
                direction = _once(places.vectors("face", self.direction, faces))
        built = model.Membrane(
            fabric,
            _once(prestress),
            direction,
            faces,
            centre=self.centre,
            axis=self.axis,
            name=name,
        )
        with self.blame():
            return as_membranes(places.network, built)[0]


def _once(rows: np.ndarray) -> np.ndarray:
    return rows[0] if (rows == rows[0]).all() else rows


def with_fields(places: Places, membranes: Mapping[str, Membrane]) -> Places:
    """Return the places with a group of faces for each membrane."""
    for name, each in membranes.items():
        with each.blame("faces"):
            found = {name: places.select("face", each.faces)}
        places = replace(places, face_groups={**places.face_groups, **found})
    return places


def mesh_lines(places: Places, membranes: Mapping[str, Membrane], fixed: Mask) -> Mask:
    """Mark the members that only divide the cloth, given what is ``fixed`` throughout."""
    network, polygons = places.network, places.network._polygons
    members, sides = pair_keys(network.edges), pair_keys(polygons.sides())
    own = [sides[np.isin(polygons.face_of, places.face_groups[name])] for name in membranes]
    keys, uses = np.unique(np.concatenate(own), return_counts=True)
    lines = np.isin(members, keys)
    edges = np.isin(members, keys[uses == 1]) & ~fixed[network.edges].all(axis=(1, 2))
    for each, its_sides in zip(membranes.values(), own, strict=True):
        with each.blame("members"):
            named = None if each.members is None else places.mask("member", each.members)
        lines &= ~(edges & np.isin(members, its_sides) if named is None else named)
    return lines
