"""Closed forms of the vault under its uniform load.

Ribs k, faces f and stations j count from 1, as in the paper, and lie in the first quarter of the
vault: 2 ≤ k ≤ m/2 + 1 and 2 ≤ j ≤ n/2 + 1.
"""

import numpy as np

from gridform.model.arrays import Floats, Indices
from gridform.structures.vault.layout import Layout


def fully_stressed(
    layout: Layout, k: Indices, j: Indices, inward: bool, published: bool = False
) -> Floats:
    """Return displacements per unit strain R/E, exactly or by (38), (39) and (44)."""
    sine2, cosine2 = np.sin(layout.phi) ** 2, np.cos(layout.phi) ** 2
    if published:
        top = 2 * (2 * j - 1) + j * (j - 3) * cosine2
        bottom = (j - 1) * (4 + (j - 2) * cosine2)
    else:
        top = 4 * (j - 1) + 2 * layout.sliding * sine2
        bottom = top - 2 * sine2
    # The edge rib is the only one in tension.
    top = top + (k == 2) * 2 * (j - 1) * (layout.n - j) * cosine2
    return _combine(layout, k, top, bottom, inward) * layout.length / np.sin(2 * layout.phi)


def given_areas(
    layout: Layout, k: Indices, j: Indices, inward: bool, areas: tuple[float, float, float]
) -> Floats:
    """Return displacements per unit F/E, for one area each of ribs, posts and diagonals."""
    n, half, phi = layout.n, layout.crown, layout.phi
    rib, post, diagonal = areas
    faces = np.arange(half + 2)
    on_top = np.cos((layout.m - 2 * faces - 1) * layout.beta) / np.sin(2 * layout.beta)
    net = 2 * np.sin((layout.m - 2 * faces + 1) * layout.beta)
    net[0], net[1] = 0.0, on_top[1]

    t = j - 1.0
    moment = t * (n - t) / 2
    base = t * (n - t) * (n**2 + n * t - t**2 + 1) / 24
    s00, s11 = base + t * n**2 / 16, base - t * n**2 / 16
    s01 = s00 - t * (t + 1) * (3 * n - 2 * t - 1) / 12
    s10 = s11 + t * (t - 1) * (3 * n - 2 * t + 1) / 12

    def at_bottom(f: Indices) -> Floats:
        above = np.where(f == half, net[f] * s00, -net[f + 1] * s10)
        ribs = net[f] * (s00 + s11) - net[f - 1] * s01 + above
        gable = (not layout.sliding) * (net[f] * (n - 1) + on_top[f]) / 2
        posts = net[f] * moment + on_top[f] * (t - 0.5) - gable
        return (
            ribs / (rib * np.tan(phi) ** 2)
            + net[f] * moment / (diagonal * np.sin(phi) ** 2 * np.cos(phi))
            + posts * np.tan(phi) / post
        )

    shear = np.maximum((n + 1) / 2 - j, 0.0)
    top = at_bottom(k - 1) + (on_top[k - 1] + net[k - 1] * shear) * np.tan(phi) / post
    return layout.length * _combine(layout, k, top, at_bottom(np.minimum(k, half)), inward)


def _combine(layout: Layout, k: Indices, top: Floats, bottom: Floats, inward: bool) -> Floats:
    """Join the down-slope movements of the faces below (``top``) and above (``bottom``) a rib."""
    m, beta = layout.m, layout.beta
    part = np.sin if inward else np.cos
    c1, c3 = part((m - 2 * k + 1) * beta), part((m - 2 * k + 3) * beta)
    at_crown = 0 * top if inward else top / np.sin(beta)
    return np.where(k == layout.crown + 1, at_crown, (c1 * top - c3 * bottom) / np.sin(2 * beta))
