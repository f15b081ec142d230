"""What loads along rods and cables do between their nodes, which the analysis passes over."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from gridform.model.actions import SpanLoads
from gridform.model.arrays import Floats, Indices, row_norms
from gridform.model.response import Response

STATIONS = np.linspace(0, 1, 33)
_NOISE = 1e-9
_WAVES = np.arange(1, len(STATIONS) - 1)
_SINES = np.sin(np.pi * np.outer(_WAVES, STATIONS))


class BentRods(NamedTuple):
    """Rods as pinned beams: their six forces (k, stations, 6) and their bow (k, stations, 3).

    ``unknown`` lists those that are bent about an axis with no known inertia.
    """

    members: Indices
    forces: Floats
    bows: Floats
    unknown: Indices


def bent_rods(response: Response) -> BentRods:
    """Return the rods with loads along them. Their axial force acts on their bow."""
    structure = response.structure
    rows, shears, moments, kinks = _simple_spans(response, ~structure.cables & ~structure._ropes)
    axial, value = response.forces[rows, None, None], structure.section_values
    rigidity = np.column_stack([value("inertia_z"), value("inertia_y")]) * value("modulus")[:, None]
    waves = (np.pi * _WAVES / structure.network.lengths[rows, None, None]) ** 2
    critical = np.nan_to_num(rigidity[rows, :, None] * waves, nan=np.inf)
    # A rod beyond its Euler load fails on that count.
    axial = np.maximum(axial, -0.999 * critical[..., :1])
    amplitudes = moments @ _SINES.T * (2 / (len(STATIONS) - 1))
    offsets = -(amplitudes / (critical + axial)) @ _SINES
    sizes = np.abs(moments).max(axis=2)
    unknown = np.isnan(rigidity[rows]) & (sizes > _NOISE * sizes.max(initial=0.0))
    moments = moments + axial * offsets
    moments += np.copysign(kinks[..., None], moments)
    forces = np.zeros((len(rows), len(STATIONS), 6))
    forces[..., 0] = response.forces[rows, None] - shears[:, 0]
    forces[..., 1:3], forces[..., 4:] = shears[:, 1:].mT, moments[:, ::-1].mT
    bows = offsets.mT @ structure.axes[rows, 1:] if len(rows) else forces[..., :3]
    return BentRods(rows, forces, bows, rows[unknown.any(axis=1)])


def cable_tensions(response: Response) -> Floats:
    """Return each member's force, with that of a cable raised by its sag between fixed ends."""
    structure, tensions = response.structure, response.forces.copy()
    rows, shears, _, _ = _simple_spans(response, structure.cables | structure._ropes)
    across = row_norms(shears[:, 1:].mT)
    along = _pulls(response, rows, across)[:, None] - shears[:, 0]
    sagging = np.hypot(along, across).max(axis=1, initial=0.0)
    tensions[rows] = np.where(tensions[rows] < 0, tensions[rows], sagging)
    return tensions


def cable_sags(response: Response) -> tuple[Indices, Floats]:
    """Return the taut cables with loads along them, and their sag (k, stations, 3)."""
    structure = response.structure
    taut = (structure.cables | structure._ropes) & ~response.slack
    rows, shears, moments, _ = _simple_spans(response, taut)
    pulls = _pulls(response, rows, row_norms(shears[:, 1:].mT))
    sags = -moments / np.where(pulls > 0, pulls, np.inf)[:, None, None]
    return rows, sags.mT @ structure.axes[rows, 1:]


def _pulls(response: Response, rows: Indices, across: Floats) -> Floats:
    """Return the force H along the chord of cables that carry these shears V.

    The sag lengthens a cable by ∫ V² / 2H², so H² (H − N) = EA · mean(V²) / 2.
    """
    structure = response.structure
    demand = structure.EA[rows] * np.trapezoid(across**2, STATIONS, axis=1) / 2
    chords = row_norms(np.diff(response.nodes[structure.network.edges[rows]], axis=1)[:, 0])
    loose = structure.EA[rows] * np.minimum(chords / structure.rest_lengths[rows] - 1, 0)
    straight = np.where(response.slack[rows], loose, response.forces[rows])
    low = np.maximum(straight, 0)
    high = low + np.cbrt(demand)
    for _ in range(40 if len(rows) else 0):
        pull = (low + high) / 2
        over = pull**2 * (pull - straight) > demand
        low, high = np.where(over, low, pull), np.where(over, pull, high)
    return low


def _simple_spans(response: Response, among: np.ndarray) -> tuple[Indices, Floats, Floats, Floats]:
    """Return the loaded members, and in their own axes what their loads do on a simple span.

    That is the shears (k, 3, stations), the moments (k, 2, stations), and what the peaks of point
    loads between the stations add to those (k, 2).
    """
    loads = (SpanLoads() if response.actions is None else response.actions.on_bars).among(among)
    rows, owners = np.unique(loads.members, return_inverse=True)
    if not rows.size:
        none = np.zeros((0, 3, len(STATIONS)))
        return rows, none, none[:, 1:], np.zeros((0, 2))
    lengths = response.structure.network.lengths
    places, kinds = np.unique(loads.at, return_inverse=True)
    # Macaulay's brackets, once for each place at which any load changes.
    past = np.maximum(STATIONS - places[:, None], 0.0)
    powers = [places[:, None] <= STATIONS, past, past**2 / 2, past**3 / 6]
    orders = np.arange(3)[:, None]
    sizes = loads.jumps[:, ::-1] * lengths[loads.members, None, None] ** orders
    cells = np.broadcast_arrays(
        3 * owners[:, None, None] + np.arange(3), len(places) * orders + kinds[:, None, None]
    )
    weights = sp.csr_array(
        (sizes.ravel(), [each.ravel() for each in cells]), shape=(3 * len(rows), 3 * len(places))
    )
    shears, moments = weights @ np.vstack(powers[:3]), weights @ np.vstack(powers[1:])
    shears, moments = (each.reshape(-1, 3, len(STATIONS)) for each in (shears, moments))
    shears -= moments[..., -1:]
    moments = moments[:, 1:] - moments[:, 1:, -1:] * STATIONS
    moments *= lengths[rows, None, None]
    intervals, between = np.divmod(loads.at * (len(STATIONS) - 1), 1)
    missed = between * (1 - between) * lengths[loads.members] / (len(STATIONS) - 1)
    kinks = np.zeros((len(STATIONS), len(rows), 2))
    peaks = np.abs(loads.jumps[:, 2, 1:]) * missed[:, None]
    np.add.at(kinks, (intervals.astype(np.intp), owners), peaks)
    return rows, shears, moments, kinks.max(axis=0)
