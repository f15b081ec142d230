"""Cut a structure's cloth into flat panels."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from gridform.design.patterns.allowances import cut_line, cut_width, overlap
from gridform.design.patterns.borders import bordered_mesh
from gridform.design.patterns.compensation import Shrinkage, shrinkage
from gridform.design.patterns.edges import Edges
from gridform.design.patterns.marking import marked_sides, seen_from
from gridform.design.patterns.mesh import SeamMesh
from gridform.design.patterns.panels import Fault, FlatPiece, flatten_pieces
from gridform.design.patterns.pieces import open_rings, pieces_of, refuse_loose_ends, require_disc
from gridform.design.patterns.seams import as_request, lay_seams
from gridform.design.patterns.strips import Strips
from gridform.errors import InputError
from gridform.model.advice import setting
from gridform.model.arrays import Floats, Indices, as_number
from gridform.model.patterns import Panel, Patterns
from gridform.model.structure import Structure, require_structure

_log = logging.getLogger(__name__)
_MOST_TRIALS = 12
_NOTABLE_STRAIN = 0.02


def cut_patterns(
    structure: Structure,
    seams: Any = None,
    compensation: Any = None,
    *,
    roll_width: float | None = None,
    seam_allowance: float = 0.0,
    edge_allowance: float | Mapping[Any, float] = 0.0,
    decompensation: float | Mapping[Any, float] = 0.0,
    mark_spacing: float | None = None,
    unit: str = "",
) -> Patterns:
    """Divide the cloth along seams, and lay each panel flat with the least stress.

    Borders between fields, cables and supported lines across the cloth, and a cushion's rim are
    seams in any case, and a ring is opened. Both sides of each seam get the same length.

    Args:
        structure: One with membranes, in its prestressed shape.
        seams: A list. Each seam is a group's name, or two or more nodes or points. Nodes that
            sides of the mesh join are followed as given, and all others are joined by geodesics.
            ``"auto"``, alone or in the list, adds as many as ``roll_width`` needs; with a roll
            that is the default. A number divides each field into so many strips or gores.
        compensation: The strains of warp and weft from the cut to the stressed cloth, so that a
            length L is cut as L / (1 + c): a pair, one number, or a dict of these by membrane. By
            default they are worked out from the fabric and its prestress, with no creep.
        roll_width: What no panel may exceed across the warp, with its allowances.
        seam_allowance: The width added to each side of a seam.
        edge_allowance: That added to edges and to a cushion's rim, or a dict by group with
            ``"all"`` for the rest. A group may also run along a border between fields.
        decompensation: The share of the compensation to leave out along edges, given likewise. At
            1 an edge is cut to its stressed length.
        mark_spacing: The greatest distance between match marks; by default a tenth of the
            model's size.
        unit: The unit of length, such as ``"m"``, for drawings to state.
    """
    cloth = require_structure(structure).cloth
    if cloth is None:
        raise InputError("There is no cloth to cut: this structure has no membranes.")
    if not isinstance(unit, str):
        raise InputError(f'unit must be text, such as "m", not {unit!r}.')
    layers = bordered_mesh(structure.network, cloth)
    request, edges = as_request(layers, seams), Edges(layers)
    roll = np.inf if roll_width is None else as_number(roll_width, "roll_width", positive=True)
    spacing = structure.network.size / 10 if mark_spacing is None else mark_spacing
    spacing = as_number(spacing, "mark_spacing", positive=True)
    if spacing < 1e-4 * structure.network.size:
        raise InputError(f"mark_spacing is in the model's units, and {spacing:g} is too small.")
    if (allowance := as_number(seam_allowance, "seam_allowance")) < 0:
        raise InputError(f"seam_allowance must be zero or more, not {allowance:g}.")
    cutter = _Cutter(
        shrinkage(structure, cloth, compensation),
        cloth.fields,
        edges.values(decompensation, "decompensation", 1.0),
        edges.values(edge_allowance, "edge_allowance", rim=allowance),
        allowance,
        [route.name for route in request.routes],
    )
    if (widest := np.nanmax([allowance, *cutter.edge_allowances])) > structure.network.size / 2:
        raise InputError(f"Allowances are in the model's units, and {widest:g} is too wide for it.")
    if request.automatic and roll_width is None:
        raise InputError('Seams that are "auto" need a roll_width.')
    if roll <= 2 * allowance:
        raise InputError(f"A roll_width of {roll:g} leaves nothing between the seam allowances.")
    mesh = lay_seams(layers, request.routes)
    if placed := request.automatic or (seams is None and roll_width is not None):
        refuse_loose_ends(mesh, cutter.names)
        cuts = cutter.fitted(Strips(structure, layers, mesh, None, roll - 2 * allowance), roll)
    elif request.strips:
        cuts = cutter.divided(Strips(structure, layers, mesh, request.strips, np.inf))
    else:
        cuts = cutter.cut(mesh)
    _refuse_faults(cuts, roll, placed)
    flats = [cut.flat for cut in cuts]
    sides, joins = marked_sides(flats, [cut.widths for cut in cuts], edges.names, spacing)
    panels = tuple(cutter.panel(f"P{k + 1}", cut, sides[k]) for k, cut in enumerate(cuts))
    if (worst := max(panels, key=lambda panel: panel.strain)).strain > _NOTABLE_STRAIN:
        _log.warning(
            "Flattening strains panel %s by %.1f %%. More seams would lessen that.",
            worst.name,
            100 * worst.strain,
        )
    for seam in sorted(joins, key=lambda seam: -seam.mismatch)[:1]:
        if seam.mismatch > _NOTABLE_STRAIN:
            _log.warning("Seam %s had to be eased by %.1f %%.", seam.name, 100 * seam.mismatch)
    mesh, width = flats[0].piece.mesh, None if roll_width is None else roll
    return Patterns(structure, panels, joins, mesh.points, _between(layers, mesh), width, unit)


class _Cut(NamedTuple):
    """A flat piece, the allowance of each of its sides, and its width with those."""

    flat: FlatPiece
    widths: Floats
    width: float


@dataclass(frozen=True, eq=False)
class _Cutter:
    shrinkage: Shrinkage
    fields: Indices
    released: Floats
    edge_allowances: Floats
    seam_allowance: float
    names: list[str]

    def cut(self, mesh: SeamMesh, strips: Strips | None = None) -> list[_Cut]:
        """Open the rings, or halve them if they would then overlap, and flatten all."""
        refuse_loose_ends(mesh, self.names)
        for halve in (False, True):
            opened = open_rings(mesh, len(self.names) + 1, halve)
            pieces = pieces_of(opened)
            for piece in pieces:
                require_disc(piece)
            if strips is not None:
                pieces.sort(key=strips.order)
            pieces.sort(key=lambda piece: self.fields[opened.parents[piece.rows[0]]])
            cuts = list(map(self._allowed, flatten_pieces(pieces, self.shrinkage, self.released)))
            if opened is mesh or not any(cut.flat.fault for cut in cuts):
                break
        return cuts

    def divided(self, strips: Strips) -> list[_Cut]:
        return self.cut(strips.laid(len(self.names) + 1), strips)

    def fitted(self, strips: Strips, roll: float) -> list[_Cut]:
        """Add strips until all fit the roll, or until more of them no longer help."""
        both, worst = 2 * self.seam_allowance, []
        for _ in range(_MOST_TRIALS):
            cuts = self.divided(strips)
            shares = np.array([(cut.width - both) / (roll - both) for cut in cuts])
            faulty = np.array([cut.flat.fault is not None for cut in cuts])
            shares = np.where(faulty, 1.5, shares.clip(0.01, 3))
            worst.append(shares.max())
            if worst[-1] <= 1 + 1e-9 or (len(worst) > 5 and worst[-1] > 0.99 * max(worst[-6:-1])):
                break
            strips.narrow([cut.flat.piece for cut in cuts], shares)
        return cuts

    def panel(self, name: str, cut: _Cut, sides: Any) -> Panel:
        flat, piece = cut.flat, cut.flat.piece
        parents, areas = piece.mesh.parents[piece.rows], piece.mesh.areas[piece.rows]
        return Panel(
            name=name,
            field=int(self.fields[parents[0]]),
            nodes=flat.nodes,
            faces=piece.faces,
            outline=flat.nodes[np.concatenate([side.nodes[:-1] for side in sides])],
            cut_line=cut_line(flat.nodes[flat.loop], cut.widths),
            sides=sides,
            sewn_nodes=piece.nodes,
            seen_from=seen_from(piece),
            compensation=areas @ self.shrinkage.compensation[parents] / areas.sum(),
            strains=flat.strains,
            strain_range=flat.strain_range,
            skew=flat.skew,
        )

    def _allowed(self, flat: FlatPiece) -> _Cut:
        mesh, outline = flat.piece.mesh, flat.nodes[flat.loop]
        given = self.edge_allowances[mesh.origins.ravel()[flat.sides]]
        widths = np.where(np.isnan(given), self.seam_allowance * (mesh.uses[flat.sides] > 1), given)
        if flat.fault is None and (step := overlap(outline, widths)) is not None:
            cause = "overlaps itself when flat" + ", with its allowances" * bool(widths.any())
            flat = replace(flat, fault=Fault(cause, flat.piece.points[flat.loop[step]]))
        return _Cut(flat, widths, np.inf if flat.fault else cut_width(outline, widths))


def _refuse_faults(cuts: list[_Cut], roll: float, placed: bool) -> None:
    mesh = cuts[0].flat.piece.mesh
    for number, cut in enumerate(cuts, 1):
        if (fault := cut.flat.fault) is not None:
            raise InputError(
                f"Panel P{number} {fault.cause}, at {mesh.place(fault.point)}. Divide it with "
                "another seam.",
                nodes=[mesh.nearest_node(fault.point)],
            )
    if wide := [place for place, cut in enumerate(cuts) if cut.width > roll * (1 + 1e-9)]:
        worst = max(wide, key=lambda place: cuts[place].width)
        more = f" So are {len(wide) - 1} more." if len(wide) > 1 else ""
        advice = f"Add seams along the warp, or have them placed with {setting('seams', 'auto')}."
        if placed:
            advice = "More strips did not help: give a seam there, or narrower allowances."
        raise InputError(
            f"Panel P{worst + 1}, round {mesh.place(cuts[worst].flat.piece.middle)}, is wider than "
            f"the roll: {cuts[worst].width:.5g} with its allowances, against {roll:g}.{more} "
            + advice,
            nodes=[mesh.nearest_node(cuts[place].flat.piece.middle) for place in (worst, *wide)],
        )


def _between(whole: SeamMesh, mesh: SeamMesh) -> Indices:
    """Return the ends of the undivided side that each new node lies on."""
    between, origins = np.full((len(mesh.points), 2), -1), mesh.origins.ravel()
    for end in (0, 1):
        between[mesh.ends[origins >= 0, end]] = whole.ends[origins[origins >= 0]]
    return between[len(whole.points) :]
