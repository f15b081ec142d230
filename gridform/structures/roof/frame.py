"""Build the roof's ribs, as a plane frame of two or a dome of more."""

from collections.abc import Mapping

import numpy as np

from gridform.model.arrays import Floats
from gridform.model.network import Network
from gridform.model.rollers import Roller
from gridform.model.sections import Section
from gridform.model.structure import Structure

POINTS = ("A", "A1", "B", "B1", "C", "C1", "E", "F")
BEAM = ("A", "A1", "B", "B1", "C", "C1", "D")

# The paper's number, the group and the ends of the members that every rib has.
_RIB_MEMBERS = (
    *((f"1{part}", "beams", *BEAM[place : place + 2]) for place, part in enumerate("abcdef")),
    ("2", "stays", "A", "E"),
    ("3", "lower_struts", "B", "E"),
    ("5", "upper_cables", "B", "F"),
    ("6", "upper_struts", "C", "F"),
    ("8", "hangers", "F", "D"),
)
_RINGS = (("4", "tie", "E"), ("7", "spreader", "F"))


def rib_names(ribs: int) -> list[str]:
    """Return the suffix of each rib's ids."""
    return ["l", "r"] if ribs == 2 else [str(rib) for rib in range(ribs)]


def ring_share(ribs: int) -> float:
    """Return the radial pull on a node per unit force in a ring; 1 for the plane model's tie."""
    return 1.0 if ribs == 2 else float(2 * np.sin(np.pi / ribs))


def build_structure(
    points: Mapping[str, tuple[float, float]],
    ribs: int,
    sections: Mapping[str, Section],
    shortening: float,
) -> Structure:
    """Turn one rib, given by (x, z) from its support, about the ridge.

    Each rib's nodes and members are together, in order; then come the ridge and the rings.
    """
    half_span, rise = points["D"]
    angles = 2 * np.pi * np.arange(ribs) / ribs
    inward = np.stack([np.cos(angles), np.sin(angles), 0 * angles], axis=1).round(15)
    x, z = np.array([points[name] for name in POINTS]).T
    nodes = (x - half_span)[:, None] * inward[:, None] + np.stack([0 * z + half_span, 0 * z, z], 1)
    index = dict(zip(POINTS, np.arange(ribs * len(POINTS)).reshape(ribs, -1).T, strict=True))
    ridge = ribs * len(POINTS)
    index["D"] = np.full(ribs, ridge)

    names, sides = rib_names(ribs), 1 if ribs == 2 else ribs
    own = np.stack([np.stack([index[a], index[b]], 1) for *_, a, b in _RIB_MEMBERS], axis=1)
    rings = [np.stack([index[at], np.roll(index[at], -1)], 1)[:sides] for *_, at in _RINGS]
    ids = [f"{number}_{name}" for name in names for number, *_ in _RIB_MEMBERS]
    ids += [n if ribs == 2 else f"{n}_{name}" for n, *_ in _RINGS for name in names[:sides]]
    kinds = np.concatenate(
        [
            np.tile([each[1] for each in _RIB_MEMBERS], ribs),
            np.repeat([r[1] for r in _RINGS], sides),
        ]
    )
    groups = {str(kind): np.flatnonzero(kinds == kind) for kind in dict.fromkeys(kinds)}
    groups["cables"] = np.flatnonzero(np.isin(kinds, ("stays", "tie", "upper_cables")))
    groups["redundants"] = np.concatenate([groups["tie"][:1], groups["upper_cables"]])
    beams = groups["beams"].reshape(ribs, -1)
    groups |= {f"beam_{name}": rows for name, rows in zip(names, beams, strict=True)}

    fixed, spin = np.zeros((2, ridge + 1, 3), dtype=bool)
    fixed[index["A"], 2] = True
    rollers = []
    if ribs == 2:
        fixed[0, 0] = True
    else:
        # A pinned dome can sway, turn its rings and spin its beams. These holds carry nothing.
        fixed[ridge, :2] = fixed[[index["E"][0], index["F"][0]], 1] = spin[index["A"], 2] = True
        rollers = [Roller(index["A"], np.cross(inward, [0.0, 0.0, 1.0]))]
    network = Network(
        np.vstack([nodes.reshape(-1, 3), [half_span, 0.0, rise]]),
        np.concatenate([own.reshape(-1, 2), *rings]),
        fixed,
        node_ids=[*(f"{point}_{name}" for name in names for point in POINTS), "D"],
        member_ids=ids,
        node_groups={"supports": index["A"], "ridge": [ridge], **{p: index[p] for p in "BCEF"}},
        member_groups=groups,
    )
    releases = np.zeros((len(ids), 2), dtype=bool)
    releases[beams[:, -1], 1] = True
    return Structure(
        network,
        sections=sections,
        cables="cables",
        beams="beams",
        shortening={"tie": shortening * (1.0 if ribs == 2 else ring_share(ribs) / 2)},
        releases=releases,
        fixed_rotations=spin,
        rollers=rollers,
    )


def beam_intensities(points: Mapping[str, tuple[float, float]], peaks: Floats) -> Floats:
    """Return the downward load per plan length at the nodes of each beam, (ribs, 7, 3)."""
    shares = 1 - np.array([points[name][0] for name in BEAM]) / points["D"][0]
    return np.multiply.outer(np.outer(peaks, shares), [0.0, 0.0, -1.0])
