"""Meshing beside a plain solve of the net that it makes."""

from functools import partial

import gridform as gf
from benchmarks.harness import Outcome, Row, median_times

_CORNERS = [[0, 0, 0], [90, -10, 30], [130, 60, 5], [60, 110, 35], [-20, 70, 10]]
_SIZES = {"triangles": 0.338, "quads": 0.315, "radial": 0.512}


def _meshing(kind: str) -> Outcome:
    def mesh() -> gf.Network:
        options = {"angle": 20.0} if kind == "quads" else {}
        ring = [gf.Circle([50, 48, 40], 5)]
        return gf.mesh_outline(_CORNERS, _SIZES[kind], ring, kind, scallop=0.08, **options)

    net = mesh()
    times, _ = median_times(
        mesh, lambda: gf.find_form(gf.Network(net.nodes, net.edges, net.fixed)), repeats=3
    )
    return Outcome(*times, f"{len(net.nodes):,} nodes")


ROWS = [
    Row(
        f"mesh-{kind}",
        f"`mesh_outline`, 100,000 nodes, {kind}",
        "a plain solve",
        partial(_meshing, kind),
        "within",
        10,
    )
    for kind in _SIZES
]
