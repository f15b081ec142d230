"""A network with members that have stiffness."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gridform.errors import InputError
from gridform.linalg.graphs import connected_parts
from gridform.model import assignments, connections, tailoring, weaving
from gridform.model.advice import linear_analysis, worded
from gridform.model.arrays import (
    Floats,
    Indices,
    Mask,
    as_vectors,
    frozen,
    row_norms,
    unit_rows,
)
from gridform.model.cloth import Cloth
from gridform.model.equilibrium import Equilibrium
from gridform.model.erection import ErectedShape
from gridform.model.labels import Selection
from gridform.model.membranes import Membrane
from gridform.model.network import Network, require_lengths, require_network
from gridform.model.rollers import Roller, resolved_roller
from gridform.model.sections import Section
from gridform.model.springs import Spring, SpringRows, as_springs, refuse_idle_springs

PerMember = ArrayLike | Mapping[Any, ArrayLike]
"""One number, one per member, or a dict whose keys are member groups or indices."""

_DEFAULT_EA = 1e5
_ARTIFICIAL_SHARE = 1e-8
_PER_MEMBER = (
    "EA",
    "cables",
    "rest_lengths",
    "section_index",
    "beams",
    "shortening",
    "prestress",
    "releases",
    "up",
    "rigid",
    "compression_only",
    "shear",
    "joint_stiffness",
)


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Structure:
    """Rods, tension-only cables and beams on a network. A bar carries N = EA (L − L0) / L0.

    Values per member are one number, one for each, or a dict by member group or index. Each
    attribute holds the completed array of the argument with its name.

    Args:
        network: Geometry, members and supports.
        EA: Axial stiffness of the members that have no section; 1e5 if none has one.
        cables: The tension-only members: True, False, a group's name, a mask or indices.
        rest_lengths: Unstressed lengths L0; by default the drawn lengths.
        sections: One ``Section``, a dict of them by member group, or a list with one (or None)
            per member. The attribute lists the distinct ones.
        section_index: Each member's place in ``sections``, or -1.
        beams: The members that also bend and twist, chosen like ``cables``. They need sections.
        shortening: Prestress as a lack of fit: how much shorter than drawn a member is made.
            First-order theory measures such a member's strain against its drawn length.
        prestress: Prestress as the force in a member while its nodes are held as drawn.
        releases: Beam ends that pass no moment. An (m, 2) mask, or a dict of ``"start"``,
            ``"end"`` or ``"both"``, makes ball joints; an (m, 2, 3) mask frees the moments about
            local x, y and z one by one.
        up: A direction towards each section's local z; by default global z, and global x for
            vertical members. Local x runs from the first node to the second, and y = z × x.
        fixed_rotations: Clamped nodes, given like ``Network.fixed``; (n, 3) by global axis.
        rollers: Inclined supports. In the attribute each has node indices and unit normals.
        hold_plane: Whether a model that lies in one plane with its loads is kept in that plane.
        design_loads: Nodal loads that the prestress balances in the drawn shape. Nonlinear
            analysis starts from that state. ``from_form`` sets them.
        springs: Elastic supports, and springs between nodes.
        sliding: Cables that slide over their inner nodes without friction, and so have one force:
            for each, its members in order, or a group's name. They are tension-only.
        pulleys: The nodes at which those cables slide; by default all that they pass. At the
            others they are clamped, and can carry their weight.
        rigid: The members that are rigid links, chosen like ``cables``. They pass moments, need
            no section, and are not checked.
        compression_only: The rods that cannot pull, chosen likewise.
        shear: The beams that deform in shear too, by Timoshenko's theory.
        joint_stiffness: Semi-rigid ends of beams, as moment per radian. Give a number for bending
            at both ends, a pair for the start and the end, or (2, 3) numbers by end and local
            axis; or a dict of these by group. Infinity is rigid.
        erected: The shape under the prestress. ``find_prestress`` sets it.
        membranes: Fields of cloth on the faces, each with a fabric. There may then be no members.
        cloth: Their triangles and prestress. ``from_form`` sets it to what the form achieved.
    """

    network: Network
    EA: Floats
    cables: Mask
    rest_lengths: Floats
    sections: tuple[Section, ...]
    section_index: Indices
    beams: Mask
    shortening: Floats
    prestress: Floats
    releases: Mask
    up: Floats
    fixed_rotations: Mask
    rollers: tuple[Roller, ...]
    hold_plane: bool
    design_loads: Floats | None
    springs: tuple[Spring, ...]
    sliding: tuple[Indices, ...]
    pulleys: Indices | None
    rigid: Mask
    compression_only: Mask
    shear: Mask
    joint_stiffness: Floats | None
    erected: ErectedShape | None
    membranes: tuple[Membrane, ...]
    cloth: Cloth | None

    def __init__(
        self,
        network: Network,
        EA: PerMember | None = None,
        cables: Selection = False,
        rest_lengths: PerMember | None = None,
        *,
        sections: Section | Mapping[Any, Section] | Sequence[Section | None] | None = None,
        section_index: ArrayLike | None = None,
        beams: Selection = False,
        shortening: PerMember | None = None,
        prestress: PerMember | None = None,
        releases: ArrayLike | Mapping[Any, str] | None = None,
        up: PerMember | None = None,
        fixed_rotations: Selection | None = None,
        rollers: Roller | Sequence[Roller] = (),
        hold_plane: bool = True,
        design_loads: ArrayLike | None = None,
        springs: Spring | Sequence[Spring] = (),
        sliding: Sequence[Selection] = (),
        pulleys: Selection | None = None,
        rigid: Selection = False,
        compression_only: Selection = False,
        shear: Selection = False,
        joint_stiffness: PerMember | None = None,
        erected: ErectedShape | None = None,
        membranes: Membrane | Sequence[Membrane] = (),
        cloth: Cloth | None = None,
    ) -> None:
        own = self.__dict__
        if isinstance(network, Equilibrium):
            raise InputError("Structure takes a Network. For a form, use Structure.from_form.")
        own["network"] = require_network(network)
        own["membranes"] = weaving.as_membranes(network, membranes)
        own["cloth"] = tailoring.structural_cloth(network, self.membranes, cloth)
        if not len(require_lengths(network)) and not self.membranes:
            raise InputError("A structure needs at least one member, or a membrane.")
        own["sections"], own["section_index"] = assignments.assign_sections(
            network, sections, section_index
        )
        own["sliding"] = connections.as_sliding(network, sliding)
        own["pulleys"] = None if pulleys is None else frozen(network.select_nodes(pulleys).copy())
        own |= assignments.member_kinds(
            network, self._sliding, cables, beams, rigid, compression_only, shear
        )
        own["EA"] = self._axial_stiffness(EA)
        self._require_sound_beams()
        own["rest_lengths"], own["shortening"], own["prestress"] = assignments.resolve_prestress(
            network, self.EA, rest_lengths, shortening, prestress
        )
        own["joint_stiffness"] = joints = connections.as_joint_stiffness(
            network, joint_stiffness, self.beams
        )
        released = assignments.as_releases(network, releases, self._bending)
        own["releases"] = released if joints is None else frozen(released | (joints == 0))
        own["up"] = assignments.as_up(network, up, self._bending)
        try:
            own["fixed_rotations"] = network._support_mask(fixed_rotations)
        except InputError as error:
            raise InputError(str(error).replace("fixed", "fixed_rotations", 1)) from None
        listed = rollers if isinstance(rollers, Sequence) else [rollers]
        own["rollers"] = tuple(resolved_roller(network, roller) for roller in listed)
        own["hold_plane"] = bool(hold_plane)
        if design_loads is not None:
            count = len(network.nodes)
            design_loads = as_vectors(design_loads, count, "design_loads", network.name_nodes)
        own["design_loads"] = design_loads
        own["springs"] = as_springs(network, springs)
        refuse_idle_springs(network, self.springs)
        own["erected"] = _fitting(erected, self)

    @classmethod
    def from_form(
        cls,
        form: Equilibrium,
        EA: PerMember | None = None,
        cables: Selection | None = None,
        *,
        fixed: Selection | None = None,
        **options: Any,
    ) -> "Structure":
        """Cut the members so that they carry the form's forces in its shape: L0 = L/(1 + N/EA).

        Membranes keep the stresses that the form achieved. To give them a fabric, pass them again.

        Args:
            form: A form that stands without artificial forces.
            EA: As for ``Structure``, whose other keywords are taken too.
            cables: By default the members with a cable section, or with no section and in
                tension. ``False`` makes them all rods.
            fixed: Other supports than the form's, as when beams take over its boundary. If
                the form leaned on those that go, each response says what becomes of its forces.
        """
        if not isinstance(form, Equilibrium):
            raise InputError(
                f"from_form takes the result of form-finding, not {type(form).__name__}."
            )
        _require_real_forces(form)
        for name in ("rest_lengths", "shortening", "prestress", "design_loads", "cloth"):
            if name in options:
                raise InputError(f"from_form sets {name} itself. Use .replace({name}=...) after.")
        network = form.network if fixed is None else form.network.replace(fixed=fixed)
        options |= tailoring.handed_over(form, options.get("membranes"))
        plain = cls(network, EA, False if cables is None else cables, **options)
        if cables is None:
            tailoring.refuse_mesh_lines(form, plain.section_index < 0)
        signs, mask = form._signs, plain.cables
        if cables is None:
            mask = np.where(plain.section_index < 0, signs > 0, plain._ropes)
            mask = mask & ~plain.rigid & ~plain.compression_only | plain._sliding
        if (pushed := np.flatnonzero(mask & (signs < 0))).size:
            raise InputError(
                f"The form compresses {network.name_members(pushed)}, which cannot be cables. "
                "Make them rods, solve the force densities with a lower bound of zero or, for a "
                "guy, change the mast's lean or move the anchor.",
                members=pushed,
            )
        forces = np.where(mask, form.forces.clip(0), form.forces)
        return plain.replace(cables=mask, prestress=forces, design_loads=form.loads)

    def replace(self, **changes: Any) -> "Structure":
        """Return a copy with some of the constructor's arguments changed.

        The rest lengths stay, unless prestress is given anew in any of its three ways. If they
        are the drawn lengths, they follow a new network.
        """
        kept = dict(vars(self))
        if changes.keys() & {"rest_lengths", "shortening", "prestress"}:
            kept.update(rest_lengths=None, shortening=None, prestress=None, design_loads=None)
            kept["erected"] = None
        if "beams" in changes:
            bent = assignments.member_mask(
                changes.get("network", self.network), changes["beams"], "beams"
            )
            if not np.array_equal(bent, self.beams):
                kept["erected"] = None
        if changes.keys() & {"EA", "sections", "section_index", "network"}:
            kept["prestress"] = None
        if "sections" in changes:
            kept["section_index"] = None
        if changes.keys() & {"sections", "section_index"} and "EA" not in changes:
            kept["EA"] = dict(enumerate(self.EA)) if (self.section_index < 0).any() else None
        network = require_network(changes.get("network", self.network))
        if not np.array_equal(network.nodes, self.network.nodes):
            kept.update(shortening=None, design_loads=None, erected=None)
            if not self.prestress.any():
                kept["rest_lengths"] = None
        if changes.keys() & {"network", "membranes"}:
            kept["cloth"] = tailoring.kept_cloth(
                self.network, self.membranes, self.cloth, network, changes.get("membranes")
            )
        return Structure(**{**kept, **changes})

    def without_members(self, members: Selection) -> "Structure":
        """Return the structure less some members, such as ``network.between_supports``."""
        kept = np.setdiff1d(np.arange(len(self.EA)), self.network.select_members(members))
        if (broken := np.setdiff1d(np.flatnonzero(self._sliding), kept)).size:
            raise InputError(f"Part of a sliding cable: {self.network.name_members(broken)}.")
        cut = {name: own[kept] for name in _PER_MEMBER if (own := vars(self)[name]) is not None}
        cut["sliding"] = [np.searchsorted(kept, each) for each in self.sliding]
        network = self.network.without_members(members)
        return Structure(**{**vars(self), **cut, "network": network, "erected": None})

    @property
    def axes(self) -> Floats:
        """The local x, y and z of each member as rows, (m, 3, 3)."""
        along = unit_rows(np.diff(self.network.nodes[self.network.edges], axis=1)[:, 0])
        return np.stack([along, np.cross(self.up, along), self.up], axis=1)

    @property
    def supported(self) -> Mask:
        """Whether each node has a support of any kind."""
        mask = (self.network.fixed | self.fixed_rotations).sum(axis=1) > 0
        for roller in self.rollers:
            mask[np.asarray(roller.nodes)] = True
        ends = self._spring_rows.ends
        mask[ends[ends[:, 0] < 0, 1]] = True
        return mask

    def section_of(self, member: int) -> Section | None:
        """Return one member's section."""
        place = self.section_index[self.network.select_members(member)[0]]
        return self.sections[place] if place >= 0 else None

    def section_values(self, name: str) -> Floats:
        """Return a number of ``Section`` or ``Material`` for each member; NaN where unknown."""
        owners = [each if hasattr(each, name) else each.material for each in self.sections]
        values = [getattr(owner, name) for owner in owners]
        return np.array([*values, None], dtype=np.float64)[self.section_index]

    @property
    def _bending(self) -> Mask:
        """Whether each member passes moments."""
        return self.beams | self.rigid

    @property
    def _sliding(self) -> Mask:
        mask = np.zeros(len(self.network.edges), dtype=bool)
        for cable in self.sliding:
            mask[cable] = True
        return mask

    @property
    def _rolling(self) -> Mask:
        """Whether a sliding cable that passes each node slides there."""
        mask = np.full(len(self.network.nodes), self.pulleys is None)
        mask[slice(0) if self.pulleys is None else self.pulleys] = True
        return mask

    @property
    def _round(self) -> Mask:
        """Whether each member bends alike about every axis across it."""
        about_y, about_z = (self.section_values(f"inertia_{axis}") for axis in "yz")
        alike = np.isclose(about_y, about_z, rtol=1e-12, atol=0) | self.rigid
        for ends in (self.releases, self.joint_stiffness):
            alike &= True if ends is None else (ends[:, :, 1] == ends[:, :, 2]).all(axis=1)
        return alike

    def _require_plain(self, what: str) -> None:
        """Refuse the elements that a method of hand statics has no place for."""
        kinds = {"springs": self.springs, "sliding cables": self.sliding}
        if self.membranes:
            raise InputError(f"{what} takes rods, cables and beams, and not membranes.")
        found = [name for name, each in kinds.items() if each] + ["rigid links"] * int(
            self.rigid.any()
        )
        if found := found + ["compression-only members"] * int(self.compression_only.any()):
            raise InputError(
                f"{what} takes rods, cables and beams, and not {' or '.join(found)}. Use "
                f"{linear_analysis()}."
            )

    @property
    def _parts(self) -> Indices:
        """The number of the connected part that each node is in."""
        ends = self._spring_rows.ends
        pairs = np.concatenate([self.network.edges, ends[ends[:, 0] >= 0]])
        if self.cloth is not None:
            pairs = np.vstack([pairs, self.cloth.triangles[:, [0, 1, 1, 2]].reshape(-1, 2)])
        return connected_parts(len(self.network.nodes), *pairs.T)[1]

    @property
    def _spring_rows(self) -> SpringRows:
        return SpringRows.of(self.springs)

    @property
    def _sprung(self) -> Floats:
        """Σ d dᵀ over the directions along and about which springs join each node to the ground."""
        return self._spring_rows.grounded(len(self.network.nodes))

    @property
    def _ropes(self) -> Mask:
        """Whether each member has a cable's section, be it tension-only or not."""
        return np.array([each.shape == "cable" for each in self.sections] + [False])[
            self.section_index
        ]

    def _axial_stiffness(self, given: PerMember | None) -> Floats:
        if given is None and not self.sections:
            given = _DEFAULT_EA
        stated = assignments.member_values(self.network, given, "EA", positive=True)
        derived = self.section_values("area") * self.section_values("modulus")
        bare = self.section_index < 0
        if not bare.any() and (np.abs(stated - derived) > 1e-9 * derived).any():
            raise InputError("Every member has a section, which sets its EA. Leave EA out.")
        stiffness = np.where(bare, stated, derived)
        # A link's own stiffness is set in analysis, so any value will do for its lengths.
        stiffness[self.rigid & np.isnan(stiffness)] = np.fmax.reduce(stiffness, initial=np.nan)
        if (missing := np.flatnonzero(np.isnan(stiffness))).size:
            raise InputError(
                f"There is neither a section nor EA for {self.network.name_members(missing)}.",
                members=missing,
            )
        return frozen(stiffness)

    def _require_sound_beams(self) -> None:
        name = self.network.name_members
        areas = (
            self.section_values("_shear_rigidity_y") + self.section_values("_shear_rigidity_z")
            if self.shear.any()
            else 0.0
        )
        if (rows := np.flatnonzero(self.shear & np.isnan(areas))).size:
            raise InputError(
                f"For shear deformation a tabulated section needs shear_area_y and shear_area_z, "
                f"and there are none for {name(rows)}.",
                members=rows,
            )
        for needed in ("inertia_y", "inertia_z", "torsion_constant"):
            if (rows := np.flatnonzero(self.beams & np.isnan(self.section_values(needed)))).size:
                raise InputError(
                    f"A beam needs a section with {needed}, and there is none for {name(rows)}.",
                    members=rows,
                )

    def __repr__(self) -> str:
        cables, beams = self.cables.sum(), self.beams.sum()
        rods = len(self.EA) - cables - beams - self.rigid.sum()
        cloth = f", {len(self.cloth.faces)} triangles of cloth" if self.cloth else ""
        return (
            f"Structure({len(self.network.nodes)} nodes, {rods} rods, "
            f"{cables} cables, {beams} beams{cloth})"
        )


def require_structure(value: Any) -> Structure:
    """Refuse anything but a Structure, with advice for the usual slips."""
    if not isinstance(value, Structure):
        advice = {
            Network: " Make one with Structure(network, EA=...).",
            Equilibrium: " Make one with Structure.from_form(form, EA=...).",
        }.get(type(value), "")
        raise InputError(f"structure must be a Structure, not {type(value).__name__}.{advice}")
    return value


def _require_real_forces(form: Equilibrium) -> None:
    if form.artificial_share > _ARTIFICIAL_SHARE:
        sizes = row_norms(form.constraint_forces)
        worst = np.argsort(-sizes)[: np.count_nonzero(sizes > 1e-3 * sizes.max())]
        holding = worded(
            "solve_force_densities(form.network.braced(), loads), or come near it with fit_form",
            scene="a [hold] table and brace = true in it, or come near it with [fit]",
        )
        raise InputError(
            f"This form leans on artificial forces of up to {form.artificial_share:.2g} of its "
            f"largest force, most at {form.network.name_nodes(worst)}, and no real member gives "
            f"them. First find force densities that hold the shape, with {holding}.",
            nodes=worst,
        )


def _fitting(erected: Any, structure: Structure) -> ErectedShape | None:
    if erected is not None and not (
        isinstance(erected, ErectedShape)
        and erected.moves.shape == (len(structure.network.nodes), 6)
        and len(erected.beam_moves) == structure.beams.sum()
        and len(erected.loads.strain) == len(structure.EA)
    ):
        raise InputError("erected does not belong to this structure. Use find_prestress.")
    return erected
