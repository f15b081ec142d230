"""The user's loads, checked against a structure and sorted by how they act."""

import logging
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from gridform.analysis.assembly.freedoms import held_directions, projectors
from gridform.errors import InputError
from gridform.geometry.fluids import read_air, read_water, water_loads
from gridform.geometry.loading import (
    face_intensities,
    face_resultants,
    line_extents,
    member_weights,
    nodal_loads,
)
from gridform.geometry.tributary import SideLoads, side_loads
from gridform.geometry.wind import refuse_even_wind, wind_pressure
from gridform.model import cases
from gridform.model.actions import (
    Actions,
    Fluid,
    Following,
    SpanLoads,
    combine,
    join_fluids,
    join_spans,
)
from gridform.model.advice import setting, term
from gridform.model.arrays import (
    Floats,
    Indices,
    as_flag,
    as_values,
    as_vectors,
    row_norms,
)
from gridform.model.loads import Pressure, SelfWeight, ShapeLoad, Snow, SurfaceWeight
from gridform.model.response import Response
from gridform.model.structure import Structure

_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Factored:
    """Any loads, times a factor."""

    factor: float
    loads: Any


def read_actions(structure: Structure, loads: Any) -> Actions:
    """Read anything that ``analyze`` takes as loads."""
    reader = _Reader(structure)
    reader.add(loads)
    return reader.actions()


def actions_of(response: Response) -> Actions:
    """Return a response's load or, if an earlier release saved it, the nodal part of that."""
    if response.actions is not None:
        return response.actions
    supports = projectors(held_directions(response.structure)[:, 0])
    settlement = np.einsum("nij,nj->ni", supports, response.displacements)
    nodal = np.hstack([response.loads, response.moments])
    return Actions(nodal, settlement, np.zeros(len(response.forces)))


def own_weight(structure: Structure, factors: Floats) -> Actions:
    """Return the weight of each member, times its factor."""
    weights = structure.section_values("area") * structure.section_values("unit_weight")
    return replace(
        read_actions(structure, SelfWeight(np.nan_to_num(weights) * factors)),
        own_weight=factors.copy(),
    )


def without_own_weight(structure: Structure, actions: Actions) -> Actions:
    """Return a load less the members' own weight."""
    if actions.own_weight is None:
        return actions
    return combine([(1.0, actions), (-1.0, own_weight(structure, actions.own_weight))])


def follows(structure: Structure, *loads: Actions | None) -> Following:
    """Return what follows the surface in these loads, or in that of the erected shape."""
    every = list(filter(None, [*loads, structure.erected.loads if structure.erected else None]))
    fluids = {fluid.key: fluid for each in reversed(every) for fluid in each.fluids}
    return Following(any(each.pressure is not None for each in every), tuple(fluids.values()))


class _Reader:
    def __init__(self, structure: Structure) -> None:
        self.structure, self.network = structure, structure.network
        self.nodal = np.zeros((len(self.network.nodes), 6))
        self.settlement = np.zeros(self.network.nodes.shape)
        self.strain = np.zeros(len(structure.EA))
        self.pressure: Floats | None = None
        self.own_weight: Floats | None = None
        self.fluids: list[Fluid] = []
        self.spans: list[SpanLoads] = []
        self.parts: list[tuple[float, Actions]] = []

    def actions(self) -> Actions:
        spans, beams = join_spans((1.0, each) for each in self.spans), self.structure._bending
        own = Actions(
            self.nodal,
            self.settlement,
            self.strain,
            spans.among(beams),
            spans.among(~beams),
            pressure=self.pressure,
            own_weight=self.own_weight,
            fluids=join_fluids((1.0, each) for each in self.fluids),
        )
        return combine([(1.0, own), *self.parts]) if self.parts else own

    def add(self, load: Any) -> None:
        nodal = self.nodal
        match load:
            case cases.LoadCase(permanent=True):
                part = replace(read_actions(self.structure, load.loads), permanent=None)
                self.parts.append((1.0, replace(part, permanent=part)))
            case cases.LoadCase():
                self.add(load.loads)
            case Actions():
                self.parts.append((1.0, load))
            case Factored():
                self.parts.append((load.factor, read_actions(self.structure, load.loads)))
            case cases.Combination():
                raise InputError(
                    f"Give combination {load.name!r} to analyze_cases, with its cases."
                )
            case cases.NodeLoad():
                self._at_nodes(nodal[:, :3], load.nodes, load.force, term("NodeLoad"))
            case cases.NodeMoment():
                self._at_nodes(nodal[:, 3:], load.nodes, load.moment, term("NodeMoment"))
            case cases.Settlement():
                self._at_nodes(self.settlement, load.nodes, load.displacement, "Settlement")
            case cases.Temperature():
                self._temperature(load)
            case cases.OwnWeight():
                rows = self._members(load.members)
                rows = rows[~self.structure.rigid[rows] | (self.structure.section_index[rows] >= 0)]
                weights = self._known("unit_weight", rows, term("OwnWeight")) * self._known(
                    "area", rows
                )
                counted = np.bincount(rows, minlength=len(self.strain)).astype(float)
                self.own_weight = counted + (0.0 if self.own_weight is None else self.own_weight)
                self._line(cases.LineLoad(rows, np.outer(weights, [0.0, 0.0, -1.0])))
            case SelfWeight():
                rows, weights = member_weights(self.network, load)
                self._line(cases.LineLoad(rows, np.outer(weights, [0.0, 0.0, -1.0])))
            case SurfaceWeight() | Snow() | Pressure():
                self._surface(load)
            case cases.Wind():
                self._surface(pressure := wind_pressure(self.network, load))
                if self.structure.cloth is not None:
                    refuse_even_wind(self.network, pressure)
            case cases.Water():
                self.fluids.append(water := read_water(self.network, load))
                nodal[:, :3] += water_loads(self.network, water)
            case cases.SealedAir():
                air, pressure = read_air(self.network, load)
                self.fluids.append(air)
                self._surface(pressure)
            case cases.LineLoad():
                self._line(load)
            case cases.PointLoad():
                self._point(load)
            case list() | tuple() if any(map(_is_term, load)):
                for part in load:
                    self.add(part)
            case _:
                nodal[:, :3] += nodal_loads(self.network, load)

    @cached_property
    def axes(self) -> Floats:
        return self.structure.axes

    def _surface(self, load: SurfaceWeight | Snow | Pressure) -> None:
        """Load the sides of the faces, and leave each node the total that form-finding gives it."""
        self.nodal[:, :3] += nodal_loads(self.network, load)
        if isinstance(load, Pressure) and as_flag(load.follow, "follow"):
            own = face_intensities(self.network, load)
            self.pressure = own if self.pressure is None else self.pressure + own
        cables, held = self.structure.cables, self.structure.supported
        if (cloth := self.structure.cloth) is not None:
            # Cloth carries its own load to its nodes.
            rest = face_intensities(self.network, load)
            if isinstance(load, Pressure) and not load.follow and rest[cloth.faces].any():
                _log.warning(
                    "A pressure or wind on cloth keeps the direction that it has on the drawn "
                    "shape. To let it turn as the cloth moves, give %s.",
                    setting("follow", True),
                )
            rest[cloth.faces] = 0.0
            load = replace(load, per_area=rest, faces=None)
        bends = len(cables) and not load.at_nodes
        for faces, resultants in face_resultants(self.network, load) if bends else ():
            # Cladding is clamped to cables at their nodes, unless none of those would pass it on.
            spanned = np.asarray(held[faces].all(axis=1))
            some = spanned if cables.all() else slice(None)
            if len(faces[some]):
                sides = side_loads(self.network, faces[some], resultants[some], cables)
                bent = ~cables[sides.members] | spanned[some][sides.faces]
                self._along_sides(SideLoads._make(each[bent] for each in sides))

    def _along_sides(self, sides: SideLoads) -> None:
        """Move loads from the corners of faces onto the members between them."""
        knots = np.pad(sides.levels, ((0, 0), (1, 1)), constant_values=(0.0, 1.0))
        for place, (first, last) in enumerate([(0, 1), (1, 1), (1, 0)]):
            piece = knots[:, place : place + 2]
            shares = piece.clip(sides.extents[:, :1], sides.extents[:, 1:])
            some = np.diff(shares)[:, 0] > 1e-8
            piece, shares, extents = piece[some], shares[some], sides.extents[some]
            heights = first + (last - first) * (shares - piece[:, :1]) / np.diff(piece)
            start, end = heights.T[..., None] * sides.peaks[some]
            rows, span = sides.members[some], (shares - extents[:, :1]) / np.diff(extents)
            reach = np.diff(span) * self.network.lengths[rows, None]
            near, far = (_local(each, self.axes[rows], False) for each in (start, end))
            self._trapezium(rows, span[:, 0], span[:, 1], near, far)
            for peak, at in ((start, shares @ [2 / 3, 1 / 3]), (end, shares @ [1 / 3, 2 / 3])):
                for nodes, share in zip(sides.sides[some].T, (1 - at, at), strict=True):
                    np.subtract.at(self.nodal[:, :3], nodes, share[:, None] * peak * reach / 2)

    def _at_nodes(self, total: Floats, nodes: Any, vectors: Any, what: str) -> None:
        rows = self.network.select_nodes(nodes)
        np.add.at(total, rows, as_vectors(vectors, len(rows), what))

    def _members(self, members: Any) -> Indices:
        if members is None:
            return np.arange(len(self.network.edges))
        return self.network.select_members(members)

    def _known(self, name: str, rows: Indices, what: str = "") -> Floats:
        values = self.structure.section_values(name)[rows]
        if (missing := rows[np.isnan(values)]).size:
            raise InputError(
                f"{what} needs a section whose material has {name}, and there is none for "
                f"{self.network.name_members(missing)}.",
                members=missing,
            )
        return values

    def _temperature(self, load: cases.Temperature) -> None:
        rows = self._members(load.members)
        if load.expansion is None:
            bare = self.structure.rigid[rows] & (self.structure.section_index[rows] < 0)
            rows = rows[~bare] if np.ndim(load.change) == 0 else rows
            expansion = self._known(
                "expansion", rows, "A temperature load with no expansion of its own"
            )
        else:
            expansion = as_values(load.expansion, len(rows), "Temperature's expansion")
        change = as_values(load.change, len(rows), "Temperature")
        np.add.at(self.strain, rows, expansion * change)

    def _line(self, load: cases.LineLoad) -> None:
        rows = self._members(load.members)
        start, end = line_extents(load, len(rows))
        axes = self.axes[rows]
        per = row_norms(axes[:, 0, :2])[:, None] if load.per == "plan" else 1.0
        first, last = (
            per * _local(as_vectors(given, len(rows), term("LineLoad")), axes, load.local)
            for given in (load.start, load.start if load.end is None else load.end)
        )
        self._trapezium(rows, start, end, first, last)

    def _trapezium(
        self,
        rows: Indices,
        start: Floats,
        end: Floats,
        first: Floats,
        last: Floats,
    ) -> None:
        """Add a line load. Rods and cables pass it to their nodes by the lever rule."""
        to_ends = ~self.structure._bending[rows]
        reach = ((end - start) * self.network.lengths[rows])[:, None]
        # A trapezium is two triangles, each with its resultant at a third.
        for peak, at in ((first, (2 * start + end) / 3), (last, (start + 2 * end) / 3)):
            self._to_ends(rows, at, to_ends[:, None] * peak * reach / 2)
        slope = (last - first) / reach
        self._along(rows, start, np.stack([slope, first, 0 * slope], axis=1))
        self._along(rows, end, -np.stack([slope, last, 0 * slope], axis=1))

    def _point(self, load: cases.PointLoad) -> None:
        rows = self._members(load.members)
        at = as_values(load.at, len(rows), f"A {term('PointLoad')}'s at")
        if not ((at >= 0) & (at <= 1)).all():
            raise InputError(
                f"A {term('PointLoad')}'s at must be a share of the length, from 0 to 1."
            )
        force = _local(
            as_vectors(load.force, len(rows), term("PointLoad")), self.axes[rows], load.local
        )
        inside = (at > 0) & (at < 1)
        passed = ~(inside & self.structure._bending[rows])
        self._to_ends(rows[passed], at[passed], force[passed])
        jumps = np.stack([0 * force, 0 * force, force], axis=1)
        self._along(rows[inside], at[inside], jumps[inside])

    def _to_ends(self, rows: Indices, at: Floats, local: Floats) -> None:
        force = np.einsum("mi,mij->mj", local, self.axes[rows])
        for nodes, share in zip(self.network.edges[rows].T, (1 - at, at), strict=True):
            np.add.at(self.nodal[:, :3], nodes, share[:, None] * force)

    def _along(self, rows: Indices, at: Floats, jumps: Floats) -> None:
        inside = at < 1
        self.spans.append(SpanLoads(rows[inside], at[inside], jumps[inside]))


def _local(vectors: Floats, axes: Floats, already: bool) -> Floats:
    return vectors if already else np.einsum("mij,mj->mi", axes, vectors)


def _is_term(load: Any) -> bool:
    kinds = (
        cases.StructuralLoad | cases.LoadCase | cases.Combination | ShapeLoad | Factored | Actions
    )
    return isinstance(load, kinds) or getattr(load, "ndim", 0) == 2
