"""Write a net that was shaped by hand as a scene. Internal."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from gridform.errors import InputError
from gridform.geometry.loading import load_terms, nodal_loads
from gridform.model.arrays import Floats
from gridform.model.labels import select
from gridform.model.loads import Loads, ShapeLoad
from gridform.model.network import Network
from gridform.scene.scene import Scene, plain
from gridform.scene.schema.conditions import CONDITIONS
from gridform.scene.schema.loads import LOADS
from gridform.scene.schema.root import FORMAT

_TYPES = {kind: tag for tag, kind in (*CONDITIONS.items(), *LOADS.items())}


def free_path(path: Path) -> Path:
    """Return the path or, if that file exists, the first like it that does not."""
    others = (path.with_stem(f"{path.stem}-{number}") for number in count(2))
    return path if not path.exists() else next(each for each in others if not each.exists())


def changed_scene(scene: Scene, before: Network, after: Network, q: Floats) -> Scene:
    """Return a scene with other force densities, and with moves for the supports that moved."""
    moved = np.flatnonzero((after.nodes != before.nodes).any(axis=1))
    moves = list(scene._data["geometry"].get("moves", []))
    if moved.size:
        moves.append({"nodes": after.node_ids[moved], "to": after.nodes[moved]})
    return scene.with_values({"form.q": _by_group(after, q), "geometry.moves": moves})


def scene_text(
    network: Network, q: Floats, loads: Loads, constraints: Any, units: Mapping[str, str] | None
) -> str:
    """Return a scene that stands alone and finds the same form."""
    ids = network.node_ids
    axes = np.array(["", "x", "y", "xy", "z", "xz", "yz", "xyz"])[network.fixed @ [1, 2, 4]]
    listed = constraints if isinstance(constraints, Sequence) else [constraints] * bool(constraints)
    scene = {
        "format": FORMAT,
        "units": dict(units or {}),
        "geometry": _inline(network),
        "node_groups": {name: ids[rows] for name, rows in network.node_groups.items() if len(rows)},
        "member_groups": {
            name: network.member_ids[rows]
            for name, rows in network.member_groups.items()
            if len(rows)
        },
        "supports": [
            {"nodes": ids[axes == fix], "fix": str(fix)} for fix in np.unique(axes) if fix
        ],
        "cases": {"design": [_load(network, term) for term in load_terms(loads)]},
        "form": {
            "q": _by_group(network, q),
            "loads": "design",
            "conditions": [_table(network, each) for each in listed],
        },
    }
    return Scene(tomli_w.dumps(plain(scene))).text


def _inline(network: Network) -> dict[str, Any]:
    ids = network.node_ids
    geometry = {"nodes": network.nodes, "node_ids": ids, "edges": ids[network.edges]}
    return geometry | {"member_ids": network.member_ids, "faces": [ids[f] for f in network.faces]}


def _by_group(network: Network, q: Floats) -> Any:
    """Write q by group if that says it all, and otherwise member by member."""
    groups = {"all": np.arange(len(q)), **network.member_groups}
    table, written = {}, np.full(len(q), np.nan)
    names = sorted(
        (name for name in groups if len(groups[name])), key=lambda name: -len(groups[name])
    )
    for place, name in enumerate(names):
        own = np.setdiff1d(
            groups[name], np.concatenate([[-1], *(groups[n] for n in names[place + 1 :])])
        )
        if own.size:
            table[name] = written[groups[name]] = float(q[own[0]])
    return table if np.array_equal(written, q) else q


def _load(network: Network, load: Any) -> dict[str, Any]:
    if isinstance(load, ShapeLoad):
        return _table(network, load)
    forces = nodal_loads(network, load)
    return {"type": "force", "force": forces[0] if (forces == forces[0]).all() else forces}


def _table(network: Network, thing: Any) -> dict[str, Any]:
    """Write a load or a condition with the keys of its table."""
    values = (
        {each.name: getattr(thing, each.name) for each in fields(thing)}
        if type(thing) in _TYPES
        else {}
    )
    if not values or any(map(callable, values.values())):
        raise InputError(f"A scene cannot hold the function of a {type(thing).__name__}.")
    table: dict[str, Any] = {"type": _TYPES[type(thing)]}
    for key, value in values.items():
        if value is None:
            continue
        if key == "nodes":
            value = network.node_ids[network.select_nodes(value)]
        elif key == "members":
            value = network.member_ids[network.select_members(value)]
        elif key == "faces":
            value = select(value, len(network.faces), {}, "face")
        table[key] = _inline(value) if isinstance(value, Network) else value
    return table
