"""Design problems of the kind that jax_fdm's examples pose, and the objectives that it reaches."""

from dataclasses import dataclass
from typing import Any

import numpy as np

import gridform as gf


@dataclass(frozen=True)
class Design:
    """A net, the other arguments of ``fit_form``, and where jax_fdm 0.14.1 stops."""

    net: gf.Network
    options: dict[str, Any]
    known: float

    def solve(self, **changes: Any) -> gf.Equilibrium:
        """Fit a fresh copy of the net, so that no analysis is reused."""
        net = gf.Network(self.net.nodes, self.net.edges, self.net.fixed)
        return gf.fit_form(net, **self.options | changes)


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.sqrt(np.einsum("...i,...i", vectors, vectors))[..., None]


def _grid(side: int, low: float, high: float, fixed: Any = "boundary") -> gf.Network:
    u, v = np.meshgrid(*[np.linspace(low, high, side)] * 2, indexing="ij")
    return gf.Network.from_grid(np.stack([u, v, 0 * u], axis=-1), fixed)


def arch() -> Design:
    """The least load path, with limits on lengths."""
    nodes = np.outer(np.linspace(-2.5, 2.5, 11), [1, 0, 0])
    net = gf.Network(nodes, [[i, i + 1] for i in range(10)], fixed=[0, 10])
    aims = [gf.CustomAim(lambda m: np.abs(m.q) * m.lengths**2, penalty="sum")]
    limits = [gf.Limit(lambda m: m.lengths, 0.75, 1.0)]
    options = {"target": None, "loads": [0, 0, -0.3], "q": -1.0, "aims": aims, "limits": limits}
    return Design(net, options, 7.243645)


def angle_defect(star: Any) -> np.ndarray:
    """2π less the angles between successive members, for rows of a node and its neighbours."""
    spokes = _unit(star.positions[:, 1:] - star.positions[:, :1])
    return 2 * np.pi - np.arccos((spokes * spokes[:, [1, 2, 3, 0]]).sum(axis=2)).sum(axis=1)


def pillow() -> Design:
    """The least movement in plan, with limits on lengths, forces and curvature."""
    net = _grid(9, 0, 10)
    stars = np.arange(37, 44)[:, None] + [0, 9, 1, -9, -1]
    options = {
        "target": net.nodes * [1, 1, np.nan],
        "loads": [0, 0, -1.5625],
        "q": -2 + 0.05 * np.sin(np.sort(net.edges) @ [7, 3]),
        "limits": [
            gf.Limit(lambda m: m.lengths, 0.625, 3.75),
            gf.Limit(lambda m: m.forces, -100, -1),
            gf.Limit(angle_defect, None, -0.1, nodes=stars),
        ],
    }
    return Design(net, options, 7.9e-6)


def twist(quads: Any) -> np.ndarray:
    """The cosine between each side of a quad and the normal to its diagonals."""
    corners = quads.positions
    (ax, ay, az), (bx, by, bz) = (corners[:, 2:] - corners[:, :2]).transpose(1, 2, 0)
    # On so few rows np.cross takes longer than all the rest.
    normals = _unit(np.array([ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx]).T)
    return np.einsum("ksi,ki->ks", _unit(corners.take([1, 2, 3, 0], axis=1) - corners), normals)


def gridshell() -> Design:
    """Flat quads, near the start and smooth, with supports that slide."""
    side = np.arange(72, 81)
    net = _grid(9, -5, 5, [0, 8, *side])
    x, y, _ = net.nodes[net.edges].mean(axis=1).T
    q = np.where((x == -5) | (np.abs(y) == 5), -5.0, -1.0)
    free = np.flatnonzero(~net.fixed[:, 0])
    valence = np.bincount(net.edges.ravel())[free]
    options = {
        "target": gf.find_form(net, q, [0, 0, -1]).nodes,
        "loads": [0, 0, -1],
        "q": q,
        "bounds": (-50, -0.01),
        "nodes": free,
        "weights": 0.07 / len(free),
        "aims": [
            gf.CustomAim(twist, net.faces, weight=1 / 256, penalty="absolute"),
            gf.SmoothnessAim(free, weight=0.03 * valence**2 / len(free)),
        ],
        "movable": side,
        "reach": [1, 0, 0],
    }
    return Design(net, options, 0.029780)


def dome_ribs() -> np.ndarray:
    """The direction that each rib of the dome should have."""
    turn, lean = np.arange(240) % 8 * np.pi / 4, np.radians(15 + 30 * (np.arange(240) // 8) / 29)
    return np.c_[-np.sin(lean) * np.cos(turn), -np.sin(lean) * np.sin(turn), np.cos(lean)]


def dome() -> Design:
    """Ribs of given lengths and directions. They are the first 240 members."""
    ring, place = np.divmod(np.arange(248), 8)
    radii = 0.5 - 0.01 * (ring + 1) / np.cos(np.pi / 8)
    nodes = np.c_[radii * np.cos(place * np.pi / 4), radii * np.sin(place * np.pi / 4), 0 * ring]
    ribs, wanted = np.arange(240), dome_ribs()
    edges = np.r_[np.c_[ribs, ribs + 8], np.c_[ribs + 8, (8 * ring + (place + 1) % 8)[8:]]]
    options = {
        "target": None,
        "loads": [0, 0, -0.1],
        "q": np.r_[-0.25 * np.sqrt(480) * (30 - ring[:240]), np.full(240, -2.0)],
        "bounds": (None, -1e-6),
        "aims": [
            gf.LengthAim(0.03, ribs),
            gf.CustomAim(lambda m: m.vectors / m.lengths[:, None] - wanted, members=ribs),
        ],
    }
    return Design(gf.Network(nodes, edges, fixed=np.arange(8)), options, 0.025105)


def limited_vault(side: int) -> Design:
    """A vault whose target passes the limits on every member's length and force."""
    net, spacing = _grid(side, -5, 5), 10 / (side - 1)
    x, y, _ = net.nodes.T
    target = np.c_[x, y, 3 * (1 - x**2 / 25) * (1 - y**2 / 25)]
    options = {
        "target": target,
        "loads": [0, 0, -(spacing**2)],
        "q": -2.5,
        "limits": [
            gf.Limit("length", 0.8 * spacing, 1.4 * spacing),
            gf.Limit("force", -4 * spacing, -0.5 * spacing),
        ],
    }
    return Design(net, options, np.nan)
