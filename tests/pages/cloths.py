"""Results with membranes."""

from functools import cache

import numpy as np

import gridform as gf
from tests.membranes import meshes

UNITS = {"length": "m", "force": "kN"}


@cache
def sheet():
    """A sheet of 2 m by 2 m on a slope of 3 in 4, prestressed to 3 and 1.5, with no members."""
    net = meshes.square(4, height=lambda x, y: 0.75 * x).only_members([])
    fabric = gf.Fabric(800, 500, 0.3, 20, warp_strength=80, weft_strength=60, name="PVC")
    skin = gf.Membrane(fabric, (3.0, 1.5), name="roof")
    structure = gf.Structure(net, membranes=[skin])
    return gf.Result(units=UNITS, structure=structure, cases={"still": gf.analyze(structure)})


@cache
def sheared():
    """Isotropic cloth in a frame that is racked by 0.01, so that it wrinkles at 45°."""
    net = meshes.square(3).only_members([])
    structure = gf.Structure(net, membranes=[gf.Membrane(meshes.isotropic(1000, 0.3))])
    moves = np.outer(net.nodes[net.boundary, 1], [0.01, 0, 0])
    response = gf.analyze(structure, gf.Settlement(net.boundary, moves))
    return gf.Result(units=UNITS, structure=structure, cases={"racked": response})
