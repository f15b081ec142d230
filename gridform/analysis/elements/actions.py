"""The user's loads, checked against a structure and sorted by how they act."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from gridform.errors import InputError
from gridform.geometry.loading import nodal_loads
from gridform.model import cases
from gridform.model.arrays import Floats, Indices, as_floats, as_values, as_vectors, row_norms
from gridform.model.loads import ShapeLoad
from gridform.model.structure import Structure


@dataclass(eq=False)
class Actions:
    """Everything that one load does to a structure.

    Attributes:
        nodal: Forces and moments on the nodes, (n, 6).
        settlement: Movements of the supports, (n, 3).
        strain: The free thermal strain of each member.
        beams, at, jumps: Loads along beams. At the share ``at`` of a beam, the slope of its line
            load, the line load and the shear each jump by a vector in its own axes, (k, 3, 3).
    """

    nodal: Floats
    settlement: Floats
    strain: Floats
    beams: Indices
    at: Floats
    jumps: Floats


@dataclass(frozen=True, eq=False)
class Factored:
    """Any loads, times a factor."""

    factor: float
    loads: Any


def combine(parts: Iterable[tuple[float, Actions]]) -> Actions:
    """Return a factored sum of at least one load."""
    factors, loads = zip(*parts, strict=True)

    def scaled(name: str) -> list[Floats]:
        return [f * getattr(load, name) for f, load in zip(factors, loads, strict=True)]

    return Actions(
        np.sum(scaled("nodal"), axis=0),
        np.sum(scaled("settlement"), axis=0),
        np.sum(scaled("strain"), axis=0),
        np.concatenate([load.beams for load in loads]),
        np.concatenate([load.at for load in loads]),
        np.concatenate(scaled("jumps")),
    )


def read_actions(structure: Structure, loads: Any) -> Actions:
    """Read anything that ``analyze`` takes as loads."""
    reader = _Reader(structure)
    reader.add(loads)
    return reader.actions


class _Reader:
    def __init__(self, structure: Structure) -> None:
        self.structure, self.network = structure, structure.network
        count, none = len(self.network.nodes), np.zeros(0, dtype=np.intp)
        self.actions = Actions(
            np.zeros((count, 6)),
            np.zeros((count, 3)),
            np.zeros(len(structure.EA)),
            none,
            np.zeros(0),
            np.zeros((0, 3, 3)),
        )

    def add(self, load: Any) -> None:
        nodal = self.actions.nodal
        match load:
            case cases.LoadCase():
                self.add(load.loads)
            case Factored():
                part = read_actions(self.structure, load.loads)
                self.actions = combine([(1.0, self.actions), (load.factor, part)])
            case cases.Combination():
                raise InputError(
                    f"Give combination {load.name!r} to analyze_cases, with its cases."
                )
            case cases.NodeLoad():
                self._at_nodes(nodal[:, :3], load.nodes, load.force, "NodeLoad")
            case cases.NodeMoment():
                self._at_nodes(nodal[:, 3:], load.nodes, load.moment, "NodeMoment")
            case cases.Settlement():
                self._at_nodes(self.actions.settlement, load.nodes, load.displacement, "Settlement")
            case cases.Temperature():
                self._temperature(load)
            case cases.OwnWeight():
                rows = self._members(load.members)
                weights = self._known("unit_weight", rows, "OwnWeight") * self._known("area", rows)
                self._line(cases.LineLoad(rows, np.outer(weights, [0.0, 0.0, -1.0])))
            case cases.LineLoad():
                self._line(load)
            case cases.PointLoad():
                self._point(load)
            case list() | tuple() if any(map(_is_term, load)):
                for term in load:
                    self.add(term)
            case _:
                nodal[:, :3] += nodal_loads(self.network, load)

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
            expansion = self._known("expansion", rows, "Temperature without expansion=")
        else:
            expansion = as_values(load.expansion, len(rows), "Temperature's expansion")
        change = as_values(load.change, len(rows), "Temperature")
        np.add.at(self.actions.strain, rows, expansion * change)

    def _line(self, load: cases.LineLoad) -> None:
        rows = self._members(load.members)
        span = as_floats(load.span, "A LineLoad's span")
        if span.shape not in ((2,), (len(rows), 2)):
            raise InputError("A LineLoad's span must be (start, end), or one such pair per member.")
        start, end = np.broadcast_to(span, (len(rows), 2)).T
        if not ((start >= 0) & (start < end) & (end <= 1)).all():
            raise InputError("A LineLoad's span must rise, within 0 to 1 of the member's length.")
        if load.per not in ("length", "plan"):
            raise InputError(f"A LineLoad is per 'length' or 'plan', not {load.per!r}.")
        axes = self.structure.axes[rows]
        per = row_norms(axes[:, 0, :2])[:, None] if load.per == "plan" else 1.0
        first, last = (
            per * _local(as_vectors(given, len(rows), "LineLoad"), axes, load.local)
            for given in (load.start, load.start if load.end is None else load.end)
        )
        reach = ((end - start) * self.network.lengths[rows])[:, None]
        bent = self.structure.beams[rows]
        # A trapezium is two triangles, each with its resultant at a third.
        for peak, at in ((first, (2 * start + end) / 3), (last, (start + 2 * end) / 3)):
            self._to_ends(rows[~bent], at[~bent], (peak * reach / 2)[~bent], axes[~bent])
        slope = (last - first) / reach
        self._along(rows[bent], start[bent], np.stack([slope, first, 0 * slope], axis=1)[bent])
        self._along(rows[bent], end[bent], -np.stack([slope, last, 0 * slope], axis=1)[bent])

    def _point(self, load: cases.PointLoad) -> None:
        rows = self._members(load.members)
        at = as_values(load.at, len(rows), "A PointLoad's at")
        if not ((at >= 0) & (at <= 1)).all():
            raise InputError("A PointLoad's at must be a share of the length, from 0 to 1.")
        axes = self.structure.axes[rows]
        force = _local(as_vectors(load.force, len(rows), "PointLoad"), axes, load.local)
        inside = self.structure.beams[rows] & (at > 0) & (at < 1)
        self._to_ends(rows[~inside], at[~inside], force[~inside], axes[~inside])
        jumps = np.stack([0 * force, 0 * force, force], axis=1)
        self._along(rows[inside], at[inside], jumps[inside])

    def _to_ends(self, rows: Indices, at: Floats, local: Floats, axes: Floats) -> None:
        force = np.einsum("mi,mij->mj", local, axes)
        for nodes, share in zip(self.network.edges[rows].T, (1 - at, at), strict=True):
            np.add.at(self.actions.nodal[:, :3], nodes, share[:, None] * force)

    def _along(self, rows: Indices, at: Floats, jumps: Floats) -> None:
        actions, inside = self.actions, at < 1
        actions.beams = np.concatenate([actions.beams, rows[inside]])
        actions.at = np.concatenate([actions.at, at[inside]])
        actions.jumps = np.concatenate([actions.jumps, jumps[inside]])


def _local(vectors: Floats, axes: Floats, already: bool) -> Floats:
    return vectors if already else np.einsum("mij,mj->mi", axes, vectors)


def _is_term(load: Any) -> bool:
    kinds = cases.StructuralLoad | cases.LoadCase | cases.Combination | ShapeLoad | Factored
    return isinstance(load, kinds) or getattr(load, "ndim", 0) == 2
