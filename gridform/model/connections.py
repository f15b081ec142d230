"""Check the arguments of ``Structure`` that say how members are joined. Internal."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from gridform.errors import InputError
from gridform.model.arrays import Floats, Indices, Mask, as_floats, frozen
from gridform.model.network import Network


def as_joint_stiffness(network: Network, given: Any, beams: Mask) -> Floats | None:
    """Return the stiffness of each end about local x, y and z, (m, 2, 3); None if all are rigid."""
    if given is None:
        return None
    values = np.full((len(beams), 2, 3), np.inf)
    pairs = given.items() if isinstance(given, Mapping) else [(None, given)]
    for key, value in pairs:
        rows = np.flatnonzero(beams) if key is None else network.select_members(key)
        what, own = f"joint_stiffness{'' if key is None else [key]}", np.full((2, 3), np.inf)
        value = as_floats(value, what)
        if key is None and value.shape == values.shape:
            values = value
        elif value.shape in ((), (2,), (2, 3)):
            own[:, 0 if value.ndim == 2 else 1 :] = value if value.ndim == 2 else value[..., None]
            values[rows] = own
        else:
            raise InputError(
                f"{what} must be one number, a pair for the start and the end, or (2, 3) numbers "
                f"by end and local axis, not shape {value.shape}."
            )
    name = network.name_members
    if (bad := np.flatnonzero(~(values >= 0).all(axis=(1, 2)))).size:
        raise InputError(
            f"The joints of {name(bad)} have a negative stiffness, or one that is not a number.",
            members=bad,
        )
    if (pinned := np.flatnonzero(np.isfinite(values).any(axis=(1, 2)) & ~beams)).size:
        raise InputError(
            f"joint_stiffness is for beams, and not for {name(pinned)}.", members=pinned
        )
    return frozen(values)


def as_sliding(network: Network, given: Any) -> tuple[Indices, ...]:
    """Return the members of each sliding cable, in order along it."""
    listed = [given] if isinstance(given, str) else given
    if not isinstance(listed, Sequence | np.ndarray) or any(
        isinstance(each, int | np.integer) for each in listed
    ):
        raise InputError("sliding must be a list of cables, each a list of members or a group.")
    cables = []
    for each in listed:
        rows = network.select_members(each)
        if len(rows) < 2:
            raise InputError("A sliding cable needs at least two members.", members=rows)
        cables.append(frozen(in_order(network, rows) if isinstance(each, str) else rows.copy()))
        passed_nodes(network, cables[-1])
    counts = np.bincount(np.concatenate([np.zeros(0, dtype=np.intp), *cables]))
    if (twice := np.flatnonzero(counts > 1)).size:
        raise InputError(f"sliding lists {network.name_members(twice)} twice.", members=twice)
    return tuple(cables)


def passed_nodes(network: Network, cable: Indices, what: str = "A sliding cable") -> Indices:
    """Return the nodes along a cable from end to end, or say where its members do not join."""
    ends = network.edges[cable].tolist()
    nodes = ends[0][::-1] if ends[0][1] not in ends[1] else list(ends[0])
    for place, (first, second) in enumerate(ends[1:]):
        if nodes[-1] not in (first, second):
            pair = cable[place : place + 2]
            raise InputError(
                f"{what} is broken: {network.name_members(pair[1])} does not go on from "
                f"{network.name_members(pair[0])}. List its members in order, end to end.",
                members=pair,
            )
        nodes.append(first + second - nodes[-1])
    return np.array(nodes)


def in_order(network: Network, rows: Indices) -> Indices:
    """Walk along a group from one of its ends. What cannot be reached comes last."""
    meeting: dict[int, list[int]] = {}
    for row, ends in zip(rows.tolist(), network.edges[rows].tolist(), strict=True):
        for node in ends:
            meeting.setdefault(node, []).append(row)
    if max(map(len, meeting.values())) > 2:
        return rows
    node, walked = min(meeting, key=lambda each: len(meeting[each])), dict[int, None]()
    while (step := next((each for each in meeting[node] if each not in walked), None)) is not None:
        walked[step], node = None, int(network.edges[step].sum()) - node
    return np.array(list(walked | dict.fromkeys(rows.tolist())))
