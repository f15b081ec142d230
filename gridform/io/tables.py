"""Nodes, members, reactions, beam forces, checks and the cutting list as tables."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gridform.geometry.slopes import face_slopes
from gridform.io.subjects import State, as_result, named_states, network_of, structure_of
from gridform.model.arrays import Indices, row_norms
from gridform.model.assessment import Envelope, EquilibriumPath
from gridform.model.equilibrium import Equilibrium
from gridform.model.network import Network
from gridform.model.patterns import Patterns
from gridform.model.response import Response
from gridform.model.result import Result, Table
from gridform.model.statics import ForceMethod, Influence, MohrIntegral
from gridform.model.structure import Structure
from gridform.model.vibration import Vibration

Columns = dict[str, NDArray[Any]]
_Study = Table | Envelope | EquilibriumPath | ForceMethod | MohrIntegral | Influence | Vibration

GROUP_SEPARATOR = "|"
_BEAM_STATIONS = np.linspace(0, 1, 11)


def tabulate(thing: Any, *, case: str | None = None) -> dict[str, Table]:
    """Return the tables of a model or result by name, as ``export`` writes them.

    They are those of ``"nodes"``, ``"members"``, ``"reactions"``, ``"springs"``,
    ``"beam_forces"``, ``"cloth"``, ``"cutting_list"`` and ``"checks"`` for which there is data,
    then the studies that make a table. Each stage and load case has its own rows; ``case`` keeps
    those of one.
    """
    return {name: build() for name, build in table_builders(as_result(thing, case)).items()}


def table_builders(result: Result) -> dict[str, Callable[[], Table]]:
    """Return a function for each table that the result has, so that one can be made alone."""
    solved = named_states(result)
    structure = structure_of(result)
    drawn = structure or result.network
    states: Mapping[str, State] = solved or ({"drawn": drawn} if drawn else {})
    bent = {name: each for name, each in result.cases.items() if each.structure.beams.any()}
    sprung = {name: each for name, each in result.cases.items() if each.spring_forces is not None}
    clothed = {name: each for name, each in solved.items() if each.stresses is not None}
    builders: dict[str, Callable[[], Table]] = {}
    for name, caption, rows, among in (
        ("nodes", "Nodes", _node_rows, states),
        ("members", "Members; tension is positive", _member_rows, states),
        ("reactions", "Forces of the supports on the structure", _reaction_rows, solved),
        ("springs", "Forces in springs, along and about their axes", _spring_rows, sprung),
        ("beam_forces", "Forces along beams, in their local axes", _beam_rows, bent),
        ("cloth", "Stresses in the cloth, as force per width", _cloth_rows, clothed),
    ):
        if among:
            builders[name] = partial(_stacked, caption, rows, among)
    if structure and len(structure.EA):
        builders["cutting_list"] = partial(_cutting_list, structure)
    if result.checks:
        builders["checks"] = partial(_stacked, "Checks", _check_rows, result.checks)
    for name, study in result.studies.items():
        if isinstance(study, _Study):
            builders[f"{name} (study)" if name in builders else name] = partial(_study, study)
    for name, study in result.studies.items():
        if isinstance(study, Patterns):
            lead = f"{name} " * bool({"panels", "seams"} & builders.keys())
            builders |= {f"{lead}panels": study.panel_table, f"{lead}seams": study.seam_table}
    return builders


def group_labels(groups: Mapping[str, Indices], count: int) -> tuple[list[list[str]], Indices]:
    """Return the sets of groups that occur, and the place in that list of each item."""
    sets: list[list[str]] = [[]]
    labels = np.zeros(count, np.intp)
    for name, rows in groups.items():
        before, inverse = np.unique(labels[rows], return_inverse=True)
        labels[rows] = len(sets) + inverse
        sets += [[*sets[label], name] for label in before]
    return sets, labels


def member_kinds(structure: Structure) -> NDArray[np.str_]:
    """Return "rod", "cable", "beam" or "rigid" for each member."""
    places = structure.cables + 2 * structure.beams + 3 * structure.rigid
    return np.array(["rod", "cable", "beam", "rigid"])[places]


def _stacked(caption: str, rows: Callable[[Any], Columns], states: Mapping[str, Any]) -> Table:
    """Put the rows of all cases under one another, blank where a case lacks a column."""
    blocks = [rows(state) for state in states.values()]
    counts = [len(next(iter(block.values()))) for block in blocks]
    columns = {"case": np.repeat(list(states), counts)}
    for name, sample in {name: rows for block in blocks for name, rows in block.items()}.items():
        blank = {"U": "", "b": False}.get(sample.dtype.kind, np.nan)
        parts = [
            block[name] if name in block else np.full(count, blank)
            for block, count in zip(blocks, counts, strict=True)
        ]
        columns.setdefault(name, np.concatenate(parts))
    return Table(columns, caption)


def _by_axis(stem: str, vectors: NDArray[Any]) -> Columns:
    return {stem + axis: vectors[:, place] for place, axis in enumerate("xyz")}


def _groups(groups: Mapping[str, Indices], count: int) -> Columns:
    sets, labels = group_labels(groups, count)
    cells = [GROUP_SEPARATOR.join(n.replace(GROUP_SEPARATOR, "/") for n in names) for names in sets]
    return {"group": np.array(cells)[labels]} if groups else {}


def _with_data(columns: Columns, data: Mapping[str, NDArray[Any]]) -> Columns:
    taken = {name.lower() for name in columns}
    extra = {n: rows for n, rows in data.items() if rows.ndim == 1 and n.lower() not in taken}
    return columns | extra


def _ends(network: Network) -> Columns:
    start, end = network.node_ids[network.edges.T]
    return {"member": network.member_ids, "start": start, "end": end}


def _node_rows(state: State) -> Columns:
    network = network_of(state)
    columns = {"node": network.node_ids, **_by_axis("", network.nodes)}
    columns |= _by_axis("fixed_", network.fixed)
    columns |= _groups(network.node_groups, len(network.nodes))
    if isinstance(state, Network | Structure):
        loads = state.design_loads if isinstance(state, Structure) else state.node_data.get("loads")
        if loads is not None and loads.shape == network.nodes.shape:
            columns |= _by_axis("p", loads)
        return _with_data(columns, network.node_data)
    columns |= _by_axis("p", state.loads) | _by_axis("r", state.reactions)
    if isinstance(state, Response):
        columns |= _by_axis("u", state.displacements)
        if state.structure.beams.any():
            columns |= _by_axis("rotation_", state.rotations)
        return columns
    if state.constraint_forces.any():
        columns |= _by_axis("artificial_", state.constraint_forces)
    return columns if state.distances is None else columns | {"distance": state.distances}


def _member_rows(state: State) -> Columns:
    network = network_of(state)
    solved = isinstance(state, Equilibrium | Response)
    columns = _ends(network) | _groups(network.member_groups, len(network.edges))
    columns["length"] = network.lengths
    if isinstance(state, Equilibrium | Response):
        columns["force"] = state.forces
    if isinstance(state, Equilibrium):
        columns["q"] = state.q
    if isinstance(state, Structure | Response):
        structure = state.structure if isinstance(state, Response) else state
        columns |= {"kind": member_kinds(structure), "EA": structure.EA}
        columns["rest_length"] = structure.rest_lengths
    if isinstance(state, Response):
        columns["slack"] = state.slack
        if state.structure.sections:
            columns["axial_stress"] = state.forces / state.structure.section_values("area")
    return columns if solved else _with_data(columns, network.member_data)


def _reaction_rows(state: Equilibrium | Response) -> Columns:
    network = network_of(state)
    held = state.structure.supported if isinstance(state, Response) else network.fixed.any(axis=1)
    columns = {"node": network.node_ids[held], **_by_axis("r", state.reactions[held])}
    columns["resultant"] = row_norms(state.reactions[held])
    if isinstance(state, Response) and (
        state.structure.beams.any() or state.reaction_moments.any()
    ):
        columns |= _by_axis("m", state.reaction_moments[held])
    return columns


def _spring_rows(response: Response) -> Columns:
    assert response.spring_forces is not None
    ends, ids = response.structure._spring_rows.ends, response.structure.network.node_ids
    columns = {"from": np.where(ends[:, 0] < 0, "ground", ids[ends[:, 0]].astype(str))}
    columns |= {"node": ids[ends[:, 1]]} | _by_axis("force_", response.spring_forces[:, :3])
    return columns | _by_axis("moment_", response.spring_forces[:, 3:])


def _beam_rows(response: Response) -> Columns:
    network, beams = response.structure.network, np.flatnonzero(response.structure.beams)
    forces = response.beam_forces(beams, _BEAM_STATIONS)
    return {
        "member": np.repeat(network.member_ids[beams], len(_BEAM_STATIONS)),
        "at": np.tile(_BEAM_STATIONS.round(12), len(beams)),
        "distance": np.outer(network.lengths[beams], _BEAM_STATIONS).ravel(),
        **{name: values.ravel() for name, values in forces._asdict().items()},
    }


def _cloth_rows(state: Equilibrium | Response) -> Columns:
    model = state if isinstance(state, Equilibrium) else state.structure
    cloth, network, stresses = model.cloth, model.network, state.stresses
    assert cloth is not None
    assert stresses is not None
    faces, first = np.unique(cloth.faces, return_index=True)
    names = np.array([each.name or str(place) for place, each in enumerate(model.membranes, 1)])
    middles = network.nodes[cloth.triangles].mean(axis=1)
    columns = {"face": faces, "field": names[cloth.fields[first]]}
    columns |= _by_axis("", cloth.by_face(middles, network.nodes, len(stresses))[faces])
    columns["area"] = np.bincount(cloth.faces, cloth.areas(network.nodes))[faces]
    columns |= dict(zip(("warp", "weft", "shear"), stresses[faces].T, strict=True))
    columns["slope"] = face_slopes(network, state.nodes)[faces]
    if isinstance(state, Response) and state.wrinkled is not None:
        columns["state"] = np.array(["taut", "wrinkled", "slack"])[state.wrinkled[faces]]
    return columns


def _check_rows(checks: Any) -> Columns:
    words = {True: "passed", False: "failed", None: "not checked"}
    return {
        "check": np.array([item.name for item in checks.items], dtype=str),
        "verdict": np.array([words[item.passed] for item in checks.items], dtype=str),
        "utilisation": np.array([item.utilisation for item in checks.items], dtype=np.float64),
        "message": np.array([item.message for item in checks.items], dtype=str),
    }


def _cutting_list(structure: Structure) -> Table:
    network = structure.network
    columns = _ends(network) | _groups(network.member_groups, len(network.edges))
    columns["kind"] = member_kinds(structure)
    if structure.sections:
        names = [each._label for each in structure.sections]
        columns["section"] = np.array([*names, ""])[structure.section_index]
    columns |= {"rest_length": structure.rest_lengths, "length": network.lengths}
    columns |= {"prestress": structure.prestress, "EA": structure.EA}
    if structure.sliding:
        # Only the sum of the rest lengths along such a cable counts.
        columns["sliding_cable"] = np.full(len(structure.EA), "", dtype="U12")
        for number, cable in enumerate(structure.sliding, 1):
            columns["sliding_cable"][cable] = str(number)
    if (erected := structure.erected) is not None:
        # With the nodes held as drawn, the lengths would give forces that never arise.
        columns["prestress"] = np.full(len(structure.EA), np.nan)
        columns["prestress"][erected.members] = erected.forces
    return Table(columns, "Cutting list: unstressed lengths, from node centre to node centre")


def _study(study: _Study) -> Table:
    if isinstance(study, Vibration):
        return study._table()
    if isinstance(study, Envelope):
        cases, forces = np.array(study.cases), study.forces
        columns = _ends(study.structure.network)
        columns |= {"least_force": forces.least, "least_case": cases[forces.least_case]}
        columns |= {"greatest_force": forces.greatest, "greatest_case": cases[forces.greatest_case]}
        return Table(columns | {"slack": study.slack}, "Extreme axial forces")
    if isinstance(study, EquilibriumPath):
        moved = row_norms(study.displacements).max(axis=1)
        columns = {"factor": study.factors, "displacement": moved, "stable": study.stable}
        return Table(columns, "Load factor and largest displacement", ("displacement", ["factor"]))
    if isinstance(study, ForceMethod):
        columns = {"redundant": np.array(study.labels, dtype=str), "value": study.values}
        return Table(columns | {"load_term": study.load_terms}, "Redundants of the force method")
    if isinstance(study, MohrIntegral):
        columns = _ends(study.response.structure.network)
        for name in ("unit_forces", "axial", "bending", "torsion", "imposed", "shares"):
            columns[name.removesuffix("s")] = getattr(study, name)
        return Table(columns, f"Each member's share of {study.label}")
    if isinstance(study, Influence):
        network = study.structure.network
        columns = {
            "node": network.node_ids[study.nodes],
            **_by_axis("", network.nodes[study.nodes]),
        }
        columns |= dict(zip(study.labels, np.atleast_2d(study.values), strict=True))
        return Table(columns, "Influence of a unit load at each node")
    return study
