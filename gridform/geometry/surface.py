"""The curvature of a net's surface, node by node."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gridform.errors import InputError
from gridform.geometry.stencils import QuadStencil, neighbourhoods, schemes_for
from gridform.model.arrays import Floats, as_number, frozen
from gridform.model.equilibrium import Equilibrium
from gridform.model.network import Network, require_network


@dataclass(frozen=True, eq=False)
class Curvature:
    """Pointwise curvature. Every value is NaN at a node that lacks faces all round it.

    Attributes:
        mean: H = (k1 + k2) / 2, in 1/length; positive where the surface bends towards its normal.
        gaussian: K = k1 k2, in 1/length².
        k1, k2: The larger and the smaller principal curvature.
        normals: Unit normals, (n, 3), by the right-hand rule round the faces.
        first_form, second_form: (E, F, G) and (L, M, N), each (n, 3), for unit steps along the
            two lines of members through a node; NaN unless four quads meet there.
        kind: ``"synclastic"``, ``"anticlastic"``, ``"developable"``, ``"flat"`` or ``"undefined"``.
    """

    mean: Floats
    gaussian: Floats
    k1: Floats
    k2: Floats
    normals: Floats
    first_form: Floats
    second_form: Floats
    kind: NDArray[np.str_]


def curvature(
    network: Network | Equilibrium, *, cotangent: bool = False, tolerance: float = 1e-3
) -> Curvature:
    """Measure the curvature of a net's faces at its nodes.

    Where four quads meet, H = (LG − 2FM + EN) / 2W and K = (LN − M²) / W with W = EG − F², from
    central differences; elsewhere, or everywhere if ``cotangent``, the cotangent formula and the
    angle defect serve. H also passes over to the cotangent formula where the spacing jumps.
    For ``kind``, a principal curvature counts as zero if it is below
    ``tolerance`` over the model's size.
    """
    net = require_network(network.network if isinstance(network, Equilibrium) else network)
    if not len(net._polygons):
        raise InputError("Curvature needs faces, and this network has none.")
    least = as_number(tolerance, "tolerance", positive=True) / (net.size or 1.0)
    count = len(net.nodes)
    mean, gaussian = np.full((2, count), np.nan)
    normals, first_form, second_form = np.full((3, count, 3), np.nan)
    positions = np.ascontiguousarray((net.nodes - net.nodes[0]).T)
    with np.errstate(all="ignore"):
        for scheme in schemes_for(net, np.flatnonzero(neighbourhoods(net).interior), cotangent):
            found, nodes = scheme.measure(positions), scheme.nodes
            mean[nodes], gaussian[nodes], normals[nodes] = (
                found.mean,
                found.gaussian,
                found.normal.T,
            )
            if isinstance(scheme, QuadStencil):
                sums = scheme.gather(positions)
                first_form.T[:, nodes], second_form.T[:, nodes] = scheme.forms(sums)[1:3]
    collapsed = ~(np.isfinite(mean) & np.isfinite(gaussian))
    mean[collapsed] = gaussian[collapsed] = np.nan
    spread = np.sqrt(np.maximum(mean**2 - gaussian, 0))
    k1, k2 = mean + spread, mean - spread
    curved = (np.abs(k1) > least).astype(int) + (np.abs(k2) > least)
    kind = np.select(
        [collapsed, curved == 0, curved == 1, gaussian > 0],
        ["undefined", "flat", "developable", "synclastic"],
        "anticlastic",
    )
    fields = [mean, gaussian, k1, k2, normals, first_form, second_form, kind]
    return Curvature(*map(frozen, fields))
