"""The geometry and named values that the geometry formats are written from."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gridform.errors import InputError
from gridform.io.subjects import State, network_of, structure_of
from gridform.io.tables import member_kinds
from gridform.model.arrays import Floats, Indices, Mask, row_norms
from gridform.model.cloth import principal
from gridform.model.equilibrium import Equilibrium
from gridform.model.faces import Polygons
from gridform.model.governing import governing
from gridform.model.labels import is_incidental
from gridform.model.response import Response
from gridform.model.result import Result
from gridform.model.structure import Structure

Arrays = dict[str, NDArray[Any]]

_CHUNK = 100_000


@dataclass(frozen=True, eq=False)
class Shape:
    """Points with lines and faces. ``held`` is the (n, 3) mask of supports; a solid has none."""

    points: Floats
    lines: Indices
    polygons: Polygons
    held: Mask | None = None
    groups: Mapping[str, Indices] = field(default_factory=dict)
    point_data: Arrays = field(default_factory=dict)
    line_data: Arrays = field(default_factory=dict)
    length_unit: str = ""
    node_groups: Mapping[str, Indices] = field(default_factory=dict)
    face_data: Arrays = field(default_factory=dict)

    @classmethod
    def of_triangles(cls, points: Floats, triangles: Indices, length_unit: str) -> "Shape":
        """Make a shape that has only faces."""
        polygons = Polygons(triangles.ravel(), np.arange(0, triangles.size + 1, 3))
        return cls(points, np.zeros((0, 2), np.intp), polygons, length_unit=length_unit)

    @property
    def typical_length(self) -> float:
        """The median length of the lines, or without lines of the faces' first sides."""
        first = self.polygons.starts[:-1, None] + np.arange(2)
        pairs = self.lines if len(self.lines) else self.polygons.corners[first]
        pairs = pairs[:: 1 + len(pairs) // _CHUNK]
        lengths = row_norms(self.points[pairs[:, 0]] - self.points[pairs[:, 1]])
        return float(np.median(lengths[lengths > 0])) if lengths.any() else 0.0

    def supports(self) -> dict[str, Indices]:
        """Return the supported nodes under names that tell the readers which axes are held."""
        if self.held is None:
            return {}
        codes = self.held @ [4, 2, 1]
        names = {7: "", 6: "_xy", 5: "_xz", 3: "_yz", 4: "_x", 2: "_y", 1: "_z"}
        found = {f"supports{axes}": np.flatnonzero(codes == code) for code, axes in names.items()}
        return {name: nodes for name, nodes in found.items() if nodes.size}


def principal_state(result: Result, deformed: bool) -> State:
    """Choose what stands for a result: its last form, its only load case, or what was drawn."""
    if deformed and len(result.cases) != 1:
        advice = (
            f"Choose case from {', '.join(result.cases)}." if result.cases else "There is none."
        )
        raise InputError(f"A deformed shape needs the response to one load. {advice}")
    if len(result.cases) == 1 and (deformed or not result.stages):
        return next(iter(result.cases.values()))
    state = result.form or structure_of(result) or result.network
    if state is None:
        raise InputError("There is no geometry to write. Write tables as .csv or .xlsx.")
    return state


def shape_of(result: Result, state: State, magnification: float) -> Shape:
    """Gather a state's geometry and values, with those of the load cases on the same net."""
    network = network_of(state)
    points = network.nodes
    on_nodes: Arrays = {"node_id": network.node_ids, "fixed": network.fixed}
    on_members: Arrays = {"member_id": network.member_ids, "length": network.lengths}
    if isinstance(state, Equilibrium | Response):
        on_nodes |= {"load": state.loads, "reaction": state.reactions}
        on_members["force"] = state.forces
    if isinstance(state, Equilibrium):
        on_nodes["artificial_force"], on_members["q"] = state.constraint_forces, state.q
        if state.distances is not None:
            on_nodes["distance"] = state.distances
    if isinstance(state, Response):
        on_nodes["displacement"], on_members["slack"] = state.displacements, state.slack
        on_members |= _utilisations(result, state)
        points = points + magnification * state.displacements
    structure = state.structure if isinstance(state, Response) else structure_of(result)
    if isinstance(structure, Structure) and np.array_equal(structure.network.edges, network.edges):
        on_members |= {"rest_length": structure.rest_lengths, "EA": structure.EA}
        on_members["kind"] = member_kinds(structure)
    for name, response in result.cases.items():
        other = response.structure.network
        alike = len(other.nodes) == len(points) and np.array_equal(other.edges, network.edges)
        if alike and response is not state:
            on_nodes[f"displacement: {name}"] = response.displacements
            on_nodes[f"reaction: {name}"] = response.reactions
            on_members[f"force: {name}"] = response.forces
    return Shape(
        points,
        network.edges,
        network._polygons,
        network.fixed,
        network.member_groups,
        on_nodes | {name: v for name, v in network.node_data.items() if name not in on_nodes},
        on_members | {name: v for name, v in network.member_data.items() if name not in on_members},
        result.units.get("length", ""),
        network.node_groups,
        _on_faces(state),
    )


def _on_faces(state: State) -> Arrays:
    stresses = getattr(state, "stresses", None)
    if stresses is None or not np.isfinite(stresses).any():
        return {}
    return {"stress": principal(stresses)[0]}


def _utilisations(result: Result, response: Response) -> Arrays:
    """Return each member's worst share of its capacity, if the case was checked."""
    name = next((name for name, each in result.cases.items() if each is response), "")
    if name not in result.checks:
        return {}
    found = governing({name: result.checks[name]}, "member", len(response.forces))
    return {"utilisation": found.utilisation}


def member_layers(shape: Shape, otherwise: str) -> NDArray[Any]:
    """A member lies on its own Rhino sublayer, or on that of its smallest group, or its kind."""
    layers = np.full(len(shape.lines), otherwise, dtype=object)
    kinds = shape.line_data.get("kind")
    if kinds is not None and kinds.dtype.kind == "U":
        layers[:] = np.char.add(kinds, "s")

    def claim(name: str) -> tuple[bool, bool, int, int]:
        return not is_incidental(name), "::" in name, -len(shape.groups[name]), name.count("::")

    for name in sorted(shape.groups, key=claim):
        layers[shape.groups[name]] = name
    return layers


def formatted(template: str, *columns: NDArray[Any]) -> Iterator[str]:
    """Fill a %-template once per row, in bulk. Each column has one or more values a row."""
    for start in range(0, len(columns[0]), _CHUNK):
        block = np.column_stack([each[start : start + _CHUNK].astype(object) for each in columns])
        yield template * len(block) % tuple(block.ravel().tolist())


def formatted_faces(polygons: Polygons, lead: str, first: int) -> Iterator[str]:
    """Write a line per face: ``lead``, in which {} is its size, and its vertices from ``first``."""
    templates = np.empty(polygons.sizes.max(initial=0) + 1, dtype=object)
    for size in np.unique(polygons.sizes).tolist():
        templates[size] = lead.format(size) + " %d" * size + "\n"
    for start in range(0, len(polygons), _CHUNK):
        limits = polygons.starts[start : start + _CHUNK + 1]
        corners = polygons.corners[limits[0] : limits[-1]] + first
        yield "".join(templates[np.diff(limits)]) % tuple(corners.tolist())
