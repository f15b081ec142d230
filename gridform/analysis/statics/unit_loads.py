"""Mohr's integral and influence lines: what follows from the forces under a unit load."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gridform.analysis.assembly.actions import read_actions
from gridform.analysis.assembly.loading import Load
from gridform.analysis.responses import respond
from gridform.analysis.solvers.first_order import FirstOrder
from gridform.analysis.solvers.tangent import Tangent
from gridform.analysis.statics.equations import Equations, Form, as_axis
from gridform.analysis.stiffness import build_system
from gridform.elements.beams.family import Beams
from gridform.elements.beams.influence import influence_along
from gridform.errors import InputError, MechanismError
from gridform.model.actions import combine
from gridform.model.arrays import Floats, as_floats
from gridform.model.cases import LoadCase
from gridform.model.labels import Selection
from gridform.model.quantities import Direction, Movement, Quantity
from gridform.model.statics import Influence, MohrIntegral
from gridform.model.structure import Structure, require_structure


def mohr(structure: Structure, loads: Any, quantity: Movement) -> MohrIntegral:
    """Find a displacement or rotation as Σ ∫ (N N̄/EA + M M̄/EI + T T̄/GJ), member by member.

    The unit load acts on the structure as it stands, without its slack cables. So a member's share
    is also how much the movement falls per unit of relative growth in that member's stiffness.
    """
    actions = read_actions(require_structure(structure), loads)
    structure._require_plain("mohr")
    if not isinstance(quantity, Movement):
        raise InputError("Mohr's integral gives a displacement or a rotation.")
    system = build_system(structure, actions, nonlinear=False)
    equations, load = Equations(system), Load.of(system.freedoms, actions)
    form, solver = equations.form(quantity), FirstOrder(system, load)
    unit = replace(combine([(0.0, actions)]), nodal=form.points.copy())
    system.freedoms.require_admissible(unit)
    real = solver.solve(*solver.taut_states([load]))
    response = respond(real, loads.name if isinstance(loads, LoadCase) else "", whole=solver.whole)
    taut = real.taut[equations.kept].astype(float)
    tangent = solver.whole if real.taut.all() else real
    virtual, left = _unit_forces(equations, tangent, taut, system.freedoms.gather(form.points))
    if left > 1e-7:
        raise MechanismError(
            f"{form.label} has no one value: slack cables leave the node free to move that way.",
            mode=form.points[:, :3],
            state=structure,
        )
    elastic = equations.flexibility @ equations.pack(real.state.forces)
    free, kinds = equations.free_strains(load), equations.kinds

    def shares(work: Floats) -> Floats:
        return np.bincount(equations.members, virtual * work, len(structure.EA)).astype(float)

    reactions = (equations.everywhere @ virtual).reshape(-1, 6) - form.points
    unit_forces, unit_moments = equations.by_member(virtual[None])
    return MohrIntegral(
        response=response,
        quantity=quantity,
        label=form.label,
        axial=shares(elastic * (kinds == 0)),
        bending=shares((elastic + free) * (kinds > 1)),
        torsion=shares(elastic * (kinds == 1)),
        imposed=shares(free * (kinds == 0)),
        settlement=-(reactions[:, :3] * load.settlement).sum(axis=1),
        unit_forces=unit_forces[0],
        unit_moments=None if unit_moments is None else unit_moments[0],
    )


def influence(
    structure: Structure,
    quantities: Quantity | Sequence[Quantity],
    direction: Direction = "-z",
    *,
    nodes: Selection | None = None,
    at: ArrayLike = (0.0, 0.125, 0.25, 0.375, 0.5, 0.625, 0.75, 0.875, 1.0),
) -> Influence:
    """Find how quantities depend on where a unit load stands, by first-order theory.

    It takes one factorisation, and one solve per quantity (Müller-Breslau). Cables count as taut.

    Args:
        direction: That of the unit load.
        nodes: Where it stands; by default at every node.
        at: Where it stands along each beam, as shares of the length.
    """
    network, unit = require_structure(structure).network, as_axis(direction)
    single = not isinstance(quantities, Sequence)
    listed: tuple[Any, ...] = (
        tuple(quantities) if isinstance(quantities, Sequence) else (quantities,)
    )
    places = np.arange(len(network.nodes)) if nodes is None else network.select_nodes(nodes)
    shares = as_floats(at, "at").ravel()
    if not listed or not ((shares >= 0) & (shares <= 1)).all():
        raise InputError("influence needs a quantity, and at must be shares from 0 to 1.")
    actions = read_actions(structure, unit)
    system = build_system(structure, actions, nonlinear=False)
    equations = Equations(system)
    whole = FirstOrder(system, Load.of(system.freedoms, actions, prestressed=False)).whole
    forms = [equations.form(quantity) for quantity in listed]
    (beams, rows), shapes, along = system.mesh.find(Beams), [], []
    for quantity, form in zip(listed, forms, strict=True):
        shape, forces = _dual_state(equations, whole, form, isinstance(quantity, Movement))
        shapes.append(shape[: len(network.nodes)])
        along.append(influence_along(beams.division, quantity, shape, forces[rows], unit, shares))
    pick = 0 if single else slice(None)
    return Influence(
        structure=structure,
        quantities=listed,
        labels=tuple(form.label for form in forms),
        direction=unit,
        nodes=places,
        values=(np.array(shapes)[:, places] @ unit)[pick],
        shapes=np.array(shapes)[pick],
        beams=np.flatnonzero(structure.beams),
        at=shares,
        beam_values=np.array(along)[pick],
    )


def _unit_forces(
    equations: Equations, tangent: Tangent, taut: Floats, load: Floats
) -> tuple[Floats, float]:
    """Return the forces under a load on the unknowns, and the share of it that they miss."""
    forces = np.zeros(len(taut))
    for _ in range(3):
        unknowns = tangent.solve(load - equations.matrix @ forces)
        forces += taut * (equations.stiffness @ (equations.matrix.T @ unknowns))
    left = np.abs(load - equations.matrix @ forces).max(initial=0.0)
    return forces, float(left / (np.abs(load).max(initial=0.0) or 1.0))


def _dual_state(
    equations: Equations, whole: Tangent, form: Form, movement: bool
) -> tuple[Floats, Floats]:
    """Return the shape and forces under a unit load, or under a unit gap at a cut."""
    freedoms, locked = equations.freedoms, equations.stiffness @ form.forces
    load = freedoms.gather(form.points) if movement else equations.matrix @ locked
    unknowns = np.zeros(freedoms.size)
    for _ in range(2):
        strained = equations.stiffness @ (equations.matrix.T @ unknowns)
        unknowns += whole.solve(load - equations.matrix @ strained)
    forces = equations.stiffness @ (equations.matrix.T @ unknowns) - locked
    shape = freedoms.spread(unknowns) - (0.0 if movement else form.points)
    return shape[:, :3], equations.unpack(forces)
