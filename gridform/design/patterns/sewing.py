"""Sew flat panels back into a structure."""

from dataclasses import replace
from typing import Any

import numpy as np

from gridform.design.patterns.mesh import keys_of
from gridform.errors import InputError
from gridform.geometry.strains import FlatTriangles
from gridform.model.arrays import Floats, Indices, row_norms, unit_rows
from gridform.model.cloth import Cloth
from gridform.model.labels import extend_ids
from gridform.model.network import Network
from gridform.model.patterns import Patterns
from gridform.model.structure import _PER_MEMBER, Structure


def sew_panels(patterns: Patterns) -> Structure:
    """Return the structure with its cloth made of the flat panels, pulled to where it was.

    Analysing it gives the prestress that the patterns really make. The warp of each panel is
    straight, and the allowances add no stiffness. The nodes keep their numbers, and those that
    seams add come after them, dividing any member that they lie on. The faces are the panels'
    triangles in order, and then those that have no cloth.
    """
    if not isinstance(patterns, Patterns):
        raise InputError(f"sew_panels takes Patterns, not {type(patterns).__name__}.")
    structure = patterns.structure
    triangles = np.vstack([panel.sewn_nodes[panel.faces] for panel in patterns])
    rest = np.vstack([panel.nodes[panel.faces] for panel in patterns])
    fields = np.repeat([panel.field for panel in patterns], [len(p.faces) for p in patterns])
    warp = unit_rows(FlatTriangles(rest).threads(patterns.nodes[triangles])[:, 0])
    edges, owners = _divided_members(patterns)
    network = _network(patterns, triangles, edges, owners)
    membranes = [
        replace(each, prestress=(0.0, 0.0), direction=warp[own], faces=own)
        for place, each in enumerate(structure.membranes)
        for own in [np.flatnonzero(fields == place)]
    ]
    cloth = Cloth(triangles, np.arange(len(rest)), fields, warp, np.zeros(warp.shape), rest)
    loads = structure.design_loads
    changes: dict[str, Any] = _member_values(structure, network, owners) | {
        "network": network,
        "membranes": membranes,
        "cloth": cloth,
        "erected": None,
        "fixed_rotations": _at_both_ends(patterns, structure.fixed_rotations),
        "rollers": [_roller(patterns, each) for each in structure.rollers],
        "design_loads": None if loads is None else _padded(loads, len(network.nodes), 0.0),
    }
    if structure.pulleys is not None:
        added = np.arange(len(structure.network.nodes), len(network.nodes))
        changes["pulleys"] = np.append(structure.pulleys, np.intersect1d(added, edges))
    return Structure(**(vars(structure) | changes))


def _divided_members(patterns: Patterns) -> tuple[Indices, Indices]:
    """Return the members in parts, and the member that each is of. First parts keep its place."""
    network = patterns.structure.network
    edges, owners = network.edges.tolist(), list(range(len(network.edges)))
    keys, added = keys_of(network.edges), keys_of(patterns.between)
    for member in np.flatnonzero(np.isin(keys, added)).tolist():
        start, end = edges[member]
        nodes = len(network.nodes) + np.flatnonzero(added == keys[member])
        nodes = nodes[np.argsort(row_norms(patterns.nodes[nodes] - patterns.nodes[start]))].tolist()
        edges[member] = [start, nodes[0]]
        edges += zip(nodes, [*nodes[1:], end], strict=True)
        owners += [member] * len(nodes)
    return np.array(edges, dtype=np.intp).reshape(-1, 2), np.array(owners, dtype=np.intp)


def _network(patterns: Patterns, triangles: Indices, edges: Indices, owners: Indices) -> Network:
    old, cloth = patterns.structure.network, patterns.structure.cloth
    assert cloth is not None
    count = len(patterns.nodes)
    bare = [old.faces[face] for face in np.setdiff1d(np.arange(len(old.faces)), cloth.faces)]
    return Network(
        patterns.nodes,
        edges,
        _at_both_ends(patterns, old.fixed),
        [*triangles, *bare] if bare else triangles,
        node_ids=extend_ids(old.node_ids, count - len(old.nodes), "seam"),
        member_ids=extend_ids(old.member_ids, len(edges) - len(old.edges), "part"),
        node_groups=old.node_groups,
        member_groups={
            name: _parts(old, edges, owners, x) for name, x in old.member_groups.items()
        },
        node_data={name: _padded(rows, count, np.nan) for name, rows in old.node_data.items()},
        member_data={name: rows[owners] for name, rows in old.member_data.items()},
    )


def _parts(old: Network, edges: Indices, owners: Indices, members: Indices) -> Indices:
    """Return the parts of some members, in order along them if they make a chain."""
    further = np.arange(len(old.edges), len(edges))
    further = further[np.isin(owners[further], members)]
    if not further.size:
        return members
    parts = []
    for place, member in enumerate(members):
        own = [member, *further[owners[further] == member]]
        start, end = old.edges[member]
        backward = (
            end in old.edges[members[place - 1]] if place else start in old.edges[members[1:2]]
        )
        parts += own[::-1] if backward else own
    return np.array(parts, dtype=np.intp)


def _member_values(structure: Structure, network: Network, owners: Indices) -> dict[str, Any]:
    old = structure.network
    values: dict[str, Any] = {
        name: own[owners] for name in _PER_MEMBER if (own := getattr(structure, name)) is not None
    }
    for name in ("rest_lengths", "shortening"):
        values[name] = values[name] * network.lengths / old.lengths[owners]
    inner = network.edges >= len(old.nodes)
    values["releases"][inner] = False
    if "joint_stiffness" in values:
        values["joint_stiffness"][inner] = np.inf
    return values | {"sliding": [_parts(old, network.edges, owners, x) for x in structure.sliding]}


def _at_both_ends(patterns: Patterns, held: np.ndarray) -> np.ndarray:
    """Extend a mask by node to the added nodes that lie on an edge or seam between two in it."""
    lines = [p.sewn_nodes[side.nodes] for p in patterns for side in p.sides]
    count, along = len(held), np.zeros(len(patterns.nodes), dtype=bool)
    ends = np.vstack([np.repeat(np.arange(count), 2).reshape(-1, 2), patterns.between])
    for line in lines:
        for own, other in ((line[:-1], line[1:]), (line[1:], line[:-1])):
            within = (ends[other][:, :, None] == ends[own][:, None]).any(axis=2).all(axis=1)
            along[own[within & (ends[own, 0] >= 0)]] = True
    added = held[patterns.between].all(axis=1) & along[count:, None]
    return np.vstack([held, added])


def _roller(patterns: Patterns, roller: Any) -> Any:
    count = len(patterns.structure.network.nodes)
    held, normals = np.zeros((count, 1), dtype=bool), np.zeros((count, 3))
    held[roller.nodes], normals[roller.nodes] = True, roller.normal
    added = np.flatnonzero(_at_both_ends(patterns, held)[count:, 0])
    normal = np.vstack([roller.normal, unit_rows(normals[patterns.between[added]].sum(axis=1))])
    return replace(roller, nodes=np.append(roller.nodes, count + added), normal=normal)


def _padded(rows: Floats, count: int, value: float) -> Floats:
    return np.concatenate([rows, np.full((count - len(rows), *rows.shape[1:]), value)])
