"""The cost of ``check`` and ``vibration`` in analyses of the same model and load."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import gridform as gf
from benchmarks.analysis_rows import prestressed_net
from benchmarks.harness import Outcome, Row, median_times
from benchmarks.nets import quad_net

_STEEL = gf.Material(2.1e8, strength=3.55e5, unit_weight=78.5)
_STRAND = gf.Material(1.6e8, strength=7e5)


def _surface(side: int, height: Callable[[Any, Any], Any], half_span: float) -> gf.Network:
    u, v = np.meshgrid(*[np.linspace(-1, 1, side)] * 2, indexing="ij")
    return gf.Network.from_grid(np.stack([half_span * u, half_span * v, height(u, v)], axis=-1))


def _half_snow(net: gf.Network, per_area: float) -> gf.Snow:
    return gf.Snow(per_area, np.flatnonzero(net.nodes[net.faces].mean(axis=1)[:, 0] < 0))


def _cable_net() -> tuple[gf.Structure, Any]:
    structure, loads = prestressed_net(quad_net, 10_000)
    material = gf.Material(structure.EA[0] * 4 / np.pi, strength=structure.EA[0])
    return structure.replace(sections=gf.Section.cable(1.0, material)), loads


def _braced_roof() -> tuple[gf.Structure, Any]:
    saddle = _surface(50, lambda u, v: 4 * (u**2 - v**2), 25.0)
    weight = gf.SurfaceWeight(0.35)
    form = gf.solve_force_densities(saddle.braced(), weight, q=np.full(len(saddle.edges), 80.0))
    sections = {"braces": gf.Section.tube(0.0603, 0.004, _STEEL)}
    sections = {tuple(range(len(saddle.edges))): gf.Section.cable(0.025, _STRAND), **sections}
    loads = [gf.LoadCase("roof", weight, permanent=True), _half_snow(saddle, 0.6)]
    return gf.Structure.from_form(form, sections=sections), loads


def _shell(side: int, beams: bool, diameter: float) -> tuple[gf.Structure, Any]:
    net = _surface(side, lambda u, v: 3 * (2 - u**2 - v**2), 12.0).braced()
    tube = gf.Section.tube(diameter, diameter / 16, _STEEL)
    dead = gf.LoadCase("dead", [gf.OwnWeight(), gf.SurfaceWeight(0.6)], permanent=True)
    return gf.Structure(net, sections=tube, beams=beams), [dead, _half_snow(net, 1.0)]


def _cost(make: Callable[[], tuple[gf.Structure, Any]]) -> Outcome:
    analysis = partial(gf.analyze, *make())
    (ours, theirs), (checks, _) = median_times(partial(gf.check, analysis()), analysis)
    found = checks.reserve
    return Outcome(ours, theirs, f"{checks.verdict}; {found.event} at {found.factor:.3g}")


def _ten_modes() -> Outcome:
    structure, loads = prestressed_net(quad_net, 10_000)
    analysis = partial(gf.analyze, structure, loads)
    modes = partial(gf.vibration, analysis(), 10, masses=1e-3)
    (ours, theirs), _ = median_times(modes, analysis)
    return Outcome(ours, theirs)


ROWS = [
    Row(f"check-{key}", f"`check`, {work}", "its `analyze`", partial(_cost, make), "within", 3)
    for key, work, make in [
        ("net", "cable net, 10,000 nodes", _cable_net),
        ("roof", "roof of cables and rods, 2,500 nodes", _braced_roof),
        ("dome", "pinned shell, 625 nodes", partial(_shell, 25, False, 0.14)),
        ("gridshell", "gridshell of 736 beams", partial(_shell, 16, True, 0.07)),
    ]
]
ROWS.append(
    Row("modes", "`vibration`, ten modes, 10,000 nodes", "its `analyze`", _ten_modes, "within", 3)
)
