"""The list of cables that a workshop makes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gridform.analysis.responses import quietly
from gridform.analysis.stiffness import analyze
from gridform.errors import InputError
from gridform.geometry.runs import continuous_runs
from gridform.model.arrays import Floats, Indices, as_number, as_values
from gridform.model.connections import in_order, passed_nodes
from gridform.model.labels import Selection, is_incidental
from gridform.model.network import Network
from gridform.model.response import Response
from gridform.model.result import Table
from gridform.model.structure import Structure, require_structure

# Stands in for the strength of a cable that has none given.
_LARGEST_STRAIN = 0.05


def workshop_list(
    subject: Structure | Response,
    *,
    deductions: ArrayLike | Mapping[Any, float] = 0.0,
    reference_temperature: float = 20.0,
    shop_temperature: float | None = None,
    marking_force: float = 0.0,
    cables: Mapping[str, Selection] | None = None,
    most_turn: float = 40.0,
    cases: Mapping[str, Response] | None = None,
) -> dict[str, Table]:
    """Return the tables ``workshop_list``, a row per continuous cable, and ``clamp_marks``.

    A cable goes on through a node into the straightest member with the same section. It ends at a
    support, and where a group ends that is made of lines, such as one edge. A sliding cable is one,
    and has no clamps.

    Args:
        subject: A structure, whose stressed lengths are those as erected; or a response.
        deductions: What the fitting at a cable's end takes up, from the node's centre: one length,
            one for each node, or a dict by node group.
        reference_temperature: The temperature at which the model's lengths hold.
        shop_temperature: That at which the cables are measured; by default the same.
        marking_force: The force under which they are measured.
        cables: Cables of your own choice, by name.
        most_turn: The largest turn at a node that a cable goes on through, in degrees.
        cases: Responses by name, as ``analyze_cases`` gives. Each row then has its greatest force.
    """
    response = subject if isinstance(subject, Response) else _stressed(require_structure(subject))
    structure, network = response.structure, response.structure.network
    lengths = network.with_nodes(response.nodes).lengths
    taken = _deductions(network, deductions)
    reference = as_number(reference_temperature, "reference_temperature")
    shop = (
        reference if shop_temperature is None else as_number(shop_temperature, "shop_temperature")
    )
    force = as_number(marking_force, "marking_force")
    if force < 0:
        raise InputError(f"marking_force must not be negative, and is {force:g}.")
    runs = _runs(
        response, cables or {}, np.radians(as_number(most_turn, "most_turn", positive=True))
    )
    listed = np.concatenate(list(runs.values()))
    _require_bearable(structure, listed, force)
    growth = _expansion(structure, listed, shop - reference)
    measured = structure.rest_lengths * (1 + growth + force / structure.EA)

    rows, marks = [], []
    for name, run in runs.items():
        what = f"The cable {name!r}"
        nodes = passed_nodes(network, run, what) if len(run) > 1 else network.edges[run[0]]
        start, end = taken[nodes[[0, -1]]]
        along, section = np.cumsum(measured[run]) - start, structure.section_of(run[0])
        if min(along[0], measured[run[-1]] - end, along[-1] - end) <= 0:
            raise InputError(
                f"The deductions of cable {name} reach past its first clamp or its other end. Use "
                f"less at {network.name_nodes(nodes[[0, -1]])}.",
                members=run,
            )
        clamps = slice(0 if structure._sliding[run[0]] else len(run) - 1)
        ids, stressed = network.node_ids[nodes].tolist(), np.cumsum(lengths[run])
        marks += [
            (name, *each)
            for each in zip(ids[1:][clamps], along[clamps], stressed[clamps], strict=True)
        ]
        rows.append(
            {
                "cable": name,
                "section": section._label if section else "",
                "start": ids[0],
                "end": ids[-1],
                "clamps": len(along[clamps]),
                "stressed_force": response.forces[run].max(),
                **_greatest(cases or {}, response, run),
                "stressed_length": stressed[-1],
                "unstressed_length": structure.rest_lengths[run].sum(),
                "start_deduction": start,
                "end_deduction": end,
                "cut_length": along[-1] - end,
                "reference_temperature": reference,
            }
        )
    how = f"at {shop:g} degrees" + (f" under a force of {force:g}" if force else ", unstressed")
    columns = {key: [row[key] for row in rows] for key in rows[0]}
    headers = ("cable", "node", "mark", "stressed_distance")
    return {
        "workshop_list": Table(
            columns, f"{len(rows)} cables. The cut length is measured {how}, less the deductions"
        ),
        "clamp_marks": Table(
            {key: [mark[place] for mark in marks] for place, key in enumerate(headers)},
            f"Marks from each cable's cut start, {how}; and stressed distances from its first node",
        ),
    }


def _stressed(structure: Structure) -> Response:
    with quietly():
        erected = structure.erected
        return analyze(structure, erected.loads if erected else structure.design_loads)


def _greatest(cases: Mapping[str, Response], stressed: Response, run: Indices) -> dict[str, Any]:
    if not isinstance(cases, Mapping) or not all(
        isinstance(each, Response) and each.forces.shape == stressed.forces.shape
        for each in cases.values()
    ):
        raise InputError("cases must be responses of this structure, by name.")
    if not cases:
        return {}
    forces = {str(name): each.forces[run].max() for name, each in cases.items()}
    forces.setdefault("as stressed", stressed.forces[run].max())
    worst = max(forces, key=forces.__getitem__)
    return {"greatest_force": forces[worst], "greatest_case": worst}


def _require_bearable(structure: Structure, members: Indices, force: float) -> None:
    most = structure.section_values("breaking_load")
    by_stress = structure.section_values("strength") * structure.section_values("area")
    most = np.where(np.isnan(most), by_stress, most)
    most = np.where(np.isnan(most), _LARGEST_STRAIN * structure.EA, most)
    if (torn := members[force > most[members]]).size:
        raise InputError(
            f"A marking_force of {force:g} is more than {structure.network.name_members(torn)} "
            f"can bear, which is about {most[torn].min():.3g}. Check its unit.",
            members=torn,
        )


def _deductions(network: Network, given: Any) -> Floats:
    if isinstance(given, Mapping):
        values = np.zeros(len(network.nodes))
        for key in sorted(given, key=lambda name: name != "all"):
            values[network.select_nodes(key)] = as_number(given[key], f"deductions[{key!r}]")
    else:
        values = as_values(given, len(network.nodes), "deductions")
    if (negative := np.flatnonzero(values < 0)).size:
        raise InputError(f"The deduction at {network.name_nodes(negative)} is negative.")
    return values


def _expansion(structure: Structure, members: Indices, change: float) -> Floats | float:
    if not change:
        return 0.0
    expansion = structure.section_values("expansion")
    if (bare := members[np.isnan(expansion[members])]).size:
        raise InputError(
            "For a shop_temperature the material needs an expansion, and there is none for "
            f"{structure.network.name_members(bare)}.",
            members=bare,
        )
    return change * expansion


def _runs(response: Response, own: Mapping[str, Any], most_turn: float) -> dict[str, Indices]:
    structure = response.structure
    network = structure.network.with_nodes(response.nodes)
    named = {
        str(name): in_order(network, network.select_members(rows)) for name, rows in own.items()
    }
    listed = np.concatenate([np.zeros(0, dtype=np.intp), *named.values()])
    if any(not len(run) for run in named.values()) or len(np.unique(listed)) < len(listed):
        raise InputError("Each of cables needs members, and no member may be in two.")
    runs = [cable for cable in structure.sliding if not np.isin(cable, listed).any()]
    left = np.setdiff1d(
        np.flatnonzero((structure.cables | structure._ropes) & ~structure._sliding), listed
    )
    kinds = _kinds(structure)
    for rows in network.member_groups.values():
        # The loop round a small hole turns sharply at each of its few nodes.
        if _is_ring(network, rows) and np.isin(rows, left).all():
            ring = continuous_runs(
                network, rows, kinds[rows], structure.supported, min(2 * most_turn, np.pi)
            )
            if len(ring) == 1:
                runs, left = runs + ring, np.setdiff1d(left, rows)
    runs += continuous_runs(network, left, kinds[left], structure.supported, most_turn)
    if not runs and not named:
        raise InputError("The structure has no cables. Its members are in the cutting list.")
    counts: dict[str, int] = {}
    for run in sorted(runs, key=min):
        stem = _smallest_group(network, run)
        while (name := f"{stem}-{counts.setdefault(stem, 1)}") in named:
            counts[stem] += 1
        named[name] = run
    return named


def _kinds(structure: Structure) -> Indices:
    """Number the members by their section, their stiffness and their groups."""
    every = np.arange(len(structure.EA))
    inside = [
        np.isin(every, rows)
        for rows in structure.network.member_groups.values()
        if _is_lines(structure.network, rows)
    ]
    keys = np.column_stack([structure.section_index, structure.EA, *inside])
    return np.unique(keys, axis=0, return_inverse=True)[1].ravel()


def _is_lines(network: Network, rows: Indices) -> bool:
    """Say whether a group is of whole cables that do not meet, and not a patch of the net."""
    return np.bincount(network.edges[rows].ravel(), minlength=1).max() <= 2


def _is_ring(network: Network, rows: Indices) -> bool:
    return set(np.bincount(network.edges[rows].ravel()).tolist()) - {0} == {2}


def _smallest_group(network: Network, run: Indices) -> str:
    groups = [
        (is_incidental(name), len(rows), "::" in name, name)
        for name, rows in network.member_groups.items()
        if np.isin(run, rows).all()
    ]
    return min(groups)[-1] if groups else "cable"
