"""Forces and displacements along beams, as polynomials."""

from math import comb

import numpy as np

from gridform.elements.beams.division import Division
from gridform.elements.beams.spans import Spans, polynomials
from gridform.model.arrays import Floats
from gridform.model.response import BeamCurves


def beam_curves(
    division: Division,
    spans: Spans,
    shifts: Floats,
    forces: Floats,
    second_order: tuple[Floats, Floats] | None = None,
) -> BeamCurves:
    """Add the effect of the natural ``forces`` to that of the loads on each simple span.

    ``second_order`` holds the elements' present axes, and their end forces with the part that
    the axial force adds by acting on the deflection.
    """
    rows = spans.elements
    length = division.lengths[rows, None, None]
    start = spans.shares[:, 0] * division.count - rows % division.count
    width = np.diff(spans.shares)[:, 0] * division.count
    one, place, square, cube = (_power(start, width, power)[:, None] for power in range(4))
    first, second, fourth = (
        polynomials(spans.chains, width * length.ravel(), level) for level in (2, 3, 5)
    )
    second_total, fourth_total = spans.totals[rows, 3, :, None], spans.totals[rows, 5, :, None]
    simple = second - place * second_total

    # Deflection along local y comes from Mz, and along z from My.
    at_start, at_end = forces[rows][:, [4, 2], None], forces[rows][:, [5, 3], None]
    bent = (fourth - place * fourth_total)[:, 1:] + length**2 * (
        at_start * (square / 2 - cube / 6 - place / 3)
        + (at_end - second_total[:, 1:]) * (cube - place) / 6
    )
    offsets = (
        np.concatenate([-simple[:, :1], bent], axis=1)
        / division.rigidities[rows][:, [0, 3, 2], None]
    )
    offsets[:, 1:] -= simple[:, 1:] / division.shear_rigidities[rows, :, None]

    axes, ends = second_order or (division.axes, forces)
    ends = ends[rows, :, None]
    moments = simple[:, 1:] + ends[:, [4, 2]] * (one - place) + ends[:, [5, 3]] * place
    if second_order:
        moments += ends[:, :1] * offsets[:, 1:]
    shears = np.roll(moments * np.arange(6), -1, axis=-1) / (width[:, None, None] * length)
    axial = (ends[:, :1] + second_total[:, :1] / length) * one - first[:, :1]
    near, far = (shifts[points[rows], :, None] for points in division.ends.T)
    return BeamCurves(
        division.owners[rows],
        spans.shares,
        np.concatenate([axial, shears, ends[:, 1:2] * one, moments[:, ::-1]], axis=1),
        near * one + (far - near) * place + axes[rows].mT @ offsets,
    )


def merged(first: BeamCurves | None, second: BeamCurves) -> BeamCurves:
    """Put the curves of two sets of members together."""
    if first is None:
        return second
    order = np.argsort(np.append(first.members, second.members), kind="stable")
    pairs = zip(vars(first).values(), vars(second).values(), strict=True)
    return BeamCurves(*(np.concatenate(pair)[order] for pair in pairs))


def _power(start: Floats, width: Floats, power: int) -> Floats:
    """Return the coefficients of (start + width·t) to this power, (k, 6)."""
    terms = np.zeros((len(start), 6))
    for order in range(power + 1):
        terms[:, order] = comb(power, order) * start ** (power - order) * width**order
    return terms
