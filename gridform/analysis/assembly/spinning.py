"""Straight runs of beams that nothing keeps from spinning about their own axis."""

from typing import NamedTuple

import numpy as np

from gridform.linalg.graphs import connected_parts
from gridform.model.arrays import Floats, Indices, Mask, row_dots
from gridform.model.structure import Structure


class Spinning(NamedTuple):
    """By node: its run, that run's axis, and whether it can spin. ``beams`` pass a torque."""

    runs: Indices
    axes: Floats
    free: Mask
    beams: Indices


def spinning_runs(structure: Structure, clamps: Floats) -> Spinning:
    """Find the runs, given Σ a aᵀ over the axes that each node is clamped about."""
    count, beams = len(structure.network.nodes), np.flatnonzero(structure.beams)
    beams = beams[~structure.releases[beams, :, 0].any(axis=1)]
    along, ends = structure.axes[beams, 0], structure.network.edges[beams]
    total, runs = connected_parts(count, *ends.T)
    axes = np.zeros((total, 3))
    axes[runs[ends[:, 0]]] = along
    free = row_dots(axes, axes) > 0
    free[runs[ends[np.abs(row_dots(along, axes[runs[ends[:, 0]]])) < 1 - 1e-12, 0]]] = False
    # Other beams that end on a run resist its spin by bending.
    others = np.setdiff1d(np.flatnonzero(structure._bending), beams)
    bending = ~structure.releases[others, :, 1:].all(axis=2)
    nodes, across = structure.network.edges[others], structure.axes[others, :1]
    free[runs[nodes[bending & (np.abs(row_dots(across, axes[runs[nodes]])) < 1 - 1e-12)]]] = False
    springs = structure._spring_rows
    joined = springs.ends[(springs.ends[:, 0] >= 0) & springs.stiffness[:, 1].any(axis=1)]
    free[runs[joined]] = False
    held = clamps + structure._sprung[:, 1]
    free[runs[np.einsum("ni,nij,nj->n", axes[runs], held, axes[runs]) > 1e-12]] = False
    return Spinning(runs, axes[runs], free[runs], beams)


def idle_spins(structure: Structure, clamps: Floats) -> tuple[Floats, Floats]:
    """Return the axis at each node of a run of round beams, and at one node of each run.

    Such a run is the same however it is turned, so a hold at one node takes no force.
    """
    runs, axes, free, beams = spinning_runs(structure, clamps)
    alike = structure._round[beams]
    free = free & ~np.isin(runs, runs[structure.network.edges[beams[~alike], 0]])
    first = np.zeros(len(runs), dtype=bool)
    first[np.unique(runs, return_index=True)[1]] = True
    return axes * free[:, None], axes * (free & first)[:, None]
