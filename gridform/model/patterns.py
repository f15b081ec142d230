"""Cutting patterns: the flat panels of a cloth, and the seams between them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gridform.model.arrays import Floats, Indices, frozen, row_norms
from gridform.model.result import Table
from gridform.model.structure import Structure


class _ReadOnly:
    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                frozen(value)


@dataclass(frozen=True, eq=False, repr=False)
class PanelSide(_ReadOnly):
    """A part of a panel's outline: one seam, or a piece of the cloth's edge.

    Attributes:
        nodes: The panel's nodes along it, anticlockwise.
        length: Its length when flat.
        seam: Its place in ``Patterns.seams``, or -1 on an edge.
        label: The seam and the panel that it meets, or the name of the edge.
        allowance: The width of cloth that is added outside it.
        marks: The match marks, each a stroke that starts on the outline, (k, 2, 2). That at the
            start of the seam is double.
    """

    nodes: Indices
    length: float
    seam: int
    label: str
    allowance: float
    marks: Floats

    def __repr__(self) -> str:
        return f"PanelSide({self.label!r}, length {self.length:.6g})"


@dataclass(frozen=True, eq=False, repr=False)
class Panel(_ReadOnly):
    """One flat, compensated piece of cloth, with its warp along x.

    Attributes:
        name: Such as ``"P3"``.
        field: The place of its ``Membrane``.
        nodes: Its flat mesh, (k, 2).
        faces: The triangles of that, anticlockwise, (t, 3).
        outline: The line that it is sewn on, anticlockwise, with no point repeated, (b, 2).
        cut_line: The same with the allowances.
        sides: The parts of the outline, in order.
        sewn_nodes: The place of each node in ``Patterns.nodes``.
        seen_from: Where one stands to see the built cloth as it is drawn, such as ``"above"``.
        compensation: The mean for warp and weft.
        strains: By triangle, how much longer warp and weft are than in the compensated surface,
            and the shear, (t, 3).
        strain_range: The least and the greatest of these from flattening alone, before seams are
            matched and edges decompensated, (2, 3). A sliver counts with its surroundings.
        skew: The greatest angle between x and the warp that was asked for, in degrees.
    """

    name: str
    field: int
    nodes: Floats
    faces: Indices
    outline: Floats
    cut_line: Floats
    sides: tuple[PanelSide, ...]
    sewn_nodes: Indices
    seen_from: str
    compensation: Floats
    strains: Floats
    strain_range: Floats
    skew: float

    @property
    def strain(self) -> float:
        """The flattening strain: the greatest along warp or weft, of either sign."""
        return float(np.abs(self.strain_range[:, :2]).max())

    @property
    def length(self) -> float:
        """Its size along the roll, with allowances."""
        return float(np.ptp(self.cut_line[:, 0]))

    @property
    def width(self) -> float:
        """Its size across the roll, with allowances."""
        return float(np.ptp(self.cut_line[:, 1]))

    @property
    def area(self) -> float:
        """The area within the outline."""
        return _area(self.outline)

    def __repr__(self) -> str:
        return f"Panel({self.name}, {self.length:.4g} by {self.width:.4g})"


@dataclass(frozen=True, eq=False, repr=False)
class Seam(_ReadOnly):
    """A line along which panels are joined, from one junction or corner to the next.

    Attributes:
        name: Such as ``"S2"``.
        points: The line in space, (k, 3).
        panels: The places of the panels that meet there. One that closes a ring is there twice.
        lengths: Its flat length on each of them.
        mismatch: By what share those lengths differed before they were matched.
    """

    name: str
    points: Floats
    panels: Indices
    lengths: Floats
    mismatch: float

    @property
    def length(self) -> float:
        """Its length in space, under prestress."""
        return float(row_norms(np.diff(self.points, axis=0)).sum())

    def __repr__(self) -> str:
        return f"Seam({self.name}, length {self.length:.6g})"


@dataclass(frozen=True, eq=False, repr=False)
class Patterns(_ReadOnly, Sequence[Panel]):
    """The panels of a structure's cloth. It is also a sequence of them.

    Attributes:
        structure: What they were cut for.
        panels: The panels, field by field.
        seams: The seams, with those between fields and along cables.
        nodes: The structure's nodes, and then those that the seams add, (n, 3).
        between: For each added node, the two nodes of the side that it lies on, or -1 twice.
        roll_width: That which they fit, if one was given.
        unit: The unit of length that drawings state, if it is known.
    """

    structure: Structure
    panels: tuple[Panel, ...]
    seams: tuple[Seam, ...]
    nodes: Floats
    between: Indices
    roll_width: float | None = None
    unit: str = ""

    def __getitem__(self, index: Any) -> Any:
        return self.panels[index]

    def __iter__(self) -> Iterator[Panel]:
        return iter(self.panels)

    def __len__(self) -> int:
        return len(self.panels)

    @property
    def cloth_length(self) -> float:
        """The length of roll that the panels take one after another, without nesting."""
        return sum(panel.length for panel in self)

    def panel_table(self) -> Table:
        """Return a row for each panel. Length and width include the allowances."""
        membranes = self.structure.membranes
        ranges = 100 * np.array([panel.strain_range for panel in self])
        compensation = 100 * np.array([panel.compensation for panel in self])
        columns: dict[str, Any] = {
            "panel": [panel.name for panel in self],
            "field": [membranes[panel.field].name or str(panel.field + 1) for panel in self],
            "seen_from": [panel.seen_from for panel in self],
            "length": [panel.length for panel in self],
            "width": [panel.width for panel in self],
            "area": [panel.area for panel in self],
            "cut_area": [_area(panel.cut_line) for panel in self],
            "seam_length": [sum(s.length for s in panel.sides if s.seam >= 0) for panel in self],
            "edge_length": [sum(s.length for s in panel.sides if s.seam < 0) for panel in self],
            "warp_compensation_percent": compensation[:, 0],
            "weft_compensation_percent": compensation[:, 1],
            "strain_percent": [100 * panel.strain for panel in self],
            "shear_percent": np.abs(ranges[:, :, 2]).max(axis=1),
            "skew_degrees": [panel.skew for panel in self],
        }
        return Table(columns, f"Panels; they take {self._cloth_needed()}")

    def seam_table(self) -> Table:
        """Return a row for each side of each panel, with its flat length and what it meets."""
        rows = [(panel, side) for panel in self for side in panel.sides]
        seams = [self.seams[side.seam] if side.seam >= 0 else None for _, side in rows]
        paths = [self.nodes[panel.sewn_nodes[side.nodes]] for panel, side in rows]
        columns = {
            "panel": [panel.name for panel, _ in rows],
            "seam": [seam.name if seam else "" for seam in seams],
            "label": [side.label for _, side in rows],
            "length": [side.length for _, side in rows],
            "stressed_length": [row_norms(np.diff(path, axis=0)).sum() for path in paths],
            "allowance": [side.allowance for _, side in rows],
            "marks": [len(side.marks) for _, side in rows],
            "eased_percent": [100 * seam.mismatch if seam else np.nan for seam in seams],
        }
        return Table(columns, "Seams and edges of each panel, anticlockwise")

    def _cloth_needed(self) -> str:
        unit = f" {self.unit}".rstrip()
        width = self.roll_width or max(panel.width for panel in self)
        return f"{self.cloth_length:.5g}{unit} of cloth {width:.4g}{unit} wide, without nesting"

    def __repr__(self) -> str:
        return f"Patterns({len(self)} panels, {len(self.seams)} seams)"


def _area(loop: Floats) -> float:
    x, y = loop.T
    return float(x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2
