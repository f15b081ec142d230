"""The extremes of several responses, and of the diagrams of beams."""

from collections.abc import Mapping, Sequence

import numpy as np

from gridform.errors import InputError
from gridform.model.arrays import Floats
from gridform.model.assessment import Envelope, Extremes
from gridform.model.response import Response

_SAMPLES = 17


def envelope(responses: Mapping[str, Response] | Sequence[Response]) -> Envelope:
    """Return the least and greatest forces, displacements and reactions, and their cases."""
    listed = list(responses.values()) if isinstance(responses, Mapping) else responses
    if (
        not isinstance(listed, Sequence)
        or not listed
        or not all(isinstance(each, Response) for each in listed)
    ):
        raise InputError("envelope takes the responses of analyze_cases, or a list of responses.")
    edges = listed[0].structure.network.edges
    if not all(np.array_equal(each.structure.network.edges, edges) for each in listed):
        raise InputError("The responses of an envelope must be of one structure.")
    names = [each.case or str(place) for place, each in enumerate(listed)]
    least, greatest = np.stack([force_ranges(each) for each in listed], axis=1)

    def of(name: str) -> Extremes:
        return _extremes(*[np.array([getattr(each, name) for each in listed])] * 2)

    return Envelope(
        listed[0].structure,
        tuple(responses if isinstance(responses, Mapping) else names),
        _extremes(least[..., 0], greatest[..., 0]),
        of("displacements"),
        of("reactions"),
        of("reaction_moments"),
        _extremes(least, greatest),
        np.any([each.slack for each in listed], axis=0),
    )


def force_ranges(response: Response) -> Floats:
    """Return the least and the greatest of the six forces along each member, (2, m, 6)."""
    ranges = np.zeros((2, len(response.forces), 6))
    ranges[:, :, 0] = response.forces + _along_bars(response)
    taut = response.structure.cables & (response.forces >= 0)
    ranges[0, taut, 0] = ranges[0, taut, 0].clip(0)
    if (curves := response.curves) is not None:
        beams, first = np.unique(curves.members, return_index=True)
        ranges[0, beams] = np.minimum.reduceat(-peaks(-curves.forces), first)
        ranges[1, beams] = np.maximum.reduceat(peaks(curves.forces), first)
    return ranges


def _along_bars(response: Response) -> Floats:
    """Return how far the loads along rods and taut cables take the force from its mean, (2, m)."""
    changes = np.zeros((2, len(response.forces)))
    if response.actions is None:
        return changes
    loads = response.actions.on_bars.among(~response.slack)
    if not loads.jumps[..., 0].any():
        return changes
    # A piece starts at each member's first node, and wherever a load changes.
    rows = np.unique(loads.members)
    members, at = np.append(rows, loads.members), np.append(np.zeros(len(rows)), loads.at)
    jumps = np.vstack([np.zeros((len(rows), 3)), loads.jumps[..., 0]])
    order = np.lexsort([at, members])
    members, at, lengths = members[order], at[order], response.structure.network.lengths
    bend, slope, step = (jumps[order] * lengths[members, None] ** [2, 1, 0] / [2, 1, 1]).T
    rest = 1 - at
    mean = np.bincount(members, rest * (step + rest * (slope / 2 + rest * bend / 3)))
    # The load that has been passed, as a polynomial in the share of the length.
    own = np.array([step - slope * at + bend * at**2, slope - 2 * bend * at, bend])
    sums = own.cumsum(axis=1)
    a, b, c = sums - (sums - own)[:, np.searchsorted(members, members)]
    end = np.where(np.diff(members, append=-1) == 0, np.roll(at, -1), 1.0)
    turn = np.divide(-b, 2 * c, out=at.copy(), where=c != 0).clip(at, end)
    shares = np.array([at, turn, end])
    values = (mean[members] - a - shares * (b + shares * c))[:, end > at]
    np.minimum.at(changes[0], members[end > at], values.min(axis=0))
    np.maximum.at(changes[1], members[end > at], values.max(axis=0))
    return changes


def peaks(coefficients: Floats) -> Floats:
    """Return the greatest value from 0 to 1 of each polynomial along the last axis."""
    from numpy.polynomial import polynomial

    terms = np.moveaxis(coefficients, -1, 0)
    samples = polynomial.polyval(np.linspace(0, 1, _SAMPLES), terms)
    at, slope = samples.argmax(axis=-1) / (_SAMPLES - 1), polynomial.polyder(terms)
    for _ in range(4):
        rise = polynomial.polyval(at, slope, tensor=False)
        bend = polynomial.polyval(at, polynomial.polyder(slope), tensor=False)
        at = (at - rise / np.where(bend < -1e-9 * np.abs(rise), bend, -np.inf)).clip(0, 1)
    return np.maximum(samples.max(axis=-1), polynomial.polyval(at, terms, tensor=False))


def _extremes(least: Floats, greatest: Floats) -> Extremes:
    return Extremes(
        least.min(axis=0), greatest.max(axis=0), least.argmin(axis=0), greatest.argmax(axis=0)
    )
