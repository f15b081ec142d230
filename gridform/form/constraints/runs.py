"""Split chosen members into runs: unbranched chains from one end to the next."""

from typing import NamedTuple

import numpy as np

from gridform.errors import InputError
from gridform.linalg.graphs import connected_parts
from gridform.model.arrays import Indices
from gridform.model.network import Network


class Runs(NamedTuple):
    """Each member's run, each run's two ``ends``, and the ``inner`` nodes with their runs."""

    members: Indices
    of_member: Indices
    ends: Indices
    inner: Indices
    of_inner: Indices


def find_runs(network: Network, members: Indices, named: Indices) -> Runs:
    """End runs at supports, at branches and at the ``named`` nodes.

    A member that is a whole run between two supports is left out.
    """
    edges = network.edges[members]
    held = network.fixed[edges]
    # An axis held all along a cable, as in a plane model, does not interrupt it.
    supported = np.asarray(held.all(axis=2) | (held & ~held[:, ::-1]).any(axis=2))
    stops = np.bincount(edges.ravel(), minlength=len(network.nodes)) != 2
    stops[edges[supported]] = stops[named] = True
    kept = ~supported.all(axis=1)
    members, edges = members[kept], edges[kept]
    if not members.size:
        raise InputError("all its members lie between supports. Free the nodes along the cable.")
    if (single := members[stops[edges].all(axis=1)]).size:
        raise InputError(
            f"a run of one member is straight, as {network.name_members(single)} would be. "
            "Choose only the members along the cables, and give each cable inner nodes.",
            members=single,
        )
    corners = edges.ravel()
    passing = np.flatnonzero(~stops[corners])
    pairs = passing[np.argsort(corners[passing], kind="stable")].reshape(-1, 2)
    count, run = connected_parts(len(members), *(pairs // 2).T)
    last = np.flatnonzero(stops[corners])
    closed = np.bincount(run[last // 2], minlength=count) == 0
    if not closed.any():
        ends = corners[last[np.argsort(run[last // 2], kind="stable")]].reshape(-1, 2)
        closed = ends[:, 0] == ends[:, 1]
    if (loop := members[closed[run]]).size:
        raise InputError(
            f"{network.name_members(loop)} close a loop, which has no chord. Name its corners "
            "with ends.",
            members=loop,
        )
    return Runs(members, run.astype(np.intp), ends, corners[pairs[:, 0]], run[pairs[:, 0] // 2])
