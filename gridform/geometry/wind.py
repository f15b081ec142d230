"""Turn a wind and its coefficients into a pressure on each face."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gridform.errors import InputError, suggest
from gridform.geometry.formula import Formula
from gridform.geometry.loading import area_vectors, face_intensities
from gridform.geometry.orientation import oriented_mesh, wholly_chosen
from gridform.model.arrays import (
    Floats,
    Indices,
    as_direction,
    as_values,
    listing,
    row_dots,
    row_norms,
    sum_at,
    unit_rows,
)
from gridform.model.cases import Wind
from gridform.model.labels import select
from gridform.model.loads import Pressure
from gridform.model.network import Network

# A sheet faces a direction if at least this share of its area does, on balance.
_CLEARLY = 0.2


def wind_pressure(network: Network, wind: Wind) -> Pressure:
    """Return the pressure along each face's own normal."""
    polygons = oriented_mesh(network).polygons
    if not (count := len(polygons)):
        raise InputError("Wind acts on faces, and this network has none.")
    areas, centres = np.zeros((2, count, 3))
    for faces, nodes in polygons.by_size():
        corners = network.nodes[nodes]
        areas[faces], centres[faces] = area_vectors(corners), corners.mean(axis=1)
    chosen = select("all" if wind.faces is None else wind.faces, count, {}, "face")
    signs = _outward(network, areas, centres, wind.outside, chosen)
    variables = np.hstack([centres, unit_rows(areas) * signs[:, None]])
    coefficients = _coefficients(network, wind.coefficient, variables, chosen)
    if (bad := chosen[~np.isfinite(coefficients)]).size:
        raise InputError(
            f"The wind has no coefficient on {listing('face', bad, len(bad))}. Give one for the "
            'zone "all", or a formula that has a value there.'
        )
    pressure = as_values(wind.pressure, len(chosen), "Wind's pressure") * coefficients
    return Pressure(-pressure * signs[chosen], chosen, at_nodes=wind.at_nodes, follow=wind.follow)


def refuse_even_wind(network: Network, pressure: Pressure) -> None:
    """Refuse a wind that meets both layers of a cushion alike, and so lifts nothing."""
    intensities = face_intensities(network, pressure)
    sheet, lift = wholly_chosen(network, intensities != 0), np.zeros(len(intensities))
    for faces, nodes in oriented_mesh(network).polygons.by_size():
        lift[faces] = intensities[faces] * area_vectors(network.nodes[nodes])[:, 2]
    net, gross = (np.bincount(sheet + 1, each)[1:] for each in (lift, np.abs(lift)))
    if (even := np.flatnonzero(np.abs(net) < 0.02 * gross)).size:
        faces = np.flatnonzero(sheet == even[0])
        raise InputError(
            f"The wind meets the top and the underside of the closed cloth of "
            f"{listing('face', faces, len(faces))} alike, so it neither lifts it nor presses it "
            "down. Choose the faces that it meets, and give the underside a wind of its own."
        )


def _outward(
    network: Network, areas: Floats, centres: Floats, outside: Any, chosen: Indices
) -> Floats:
    """Return 1 where a face's normal points to the weather, and otherwise -1."""
    count, sheet = oriented_mesh(network).sheets()
    sizes = row_norms(areas)
    total = np.maximum(np.bincount(sheet, sizes), 1e-300)
    towards = as_direction([0, 0, 1] if outside is None else outside, "Wind's outside")
    facing = sum_at(sheet, areas, count) @ towards / total
    if outside is None:
        middles = sum_at(sheet, sizes[:, None] * centres, count) / total[:, None]
        bulging = np.bincount(sheet, row_dots(areas, unit_rows(centres - middles[sheet]))) / total
        facing = np.where(np.abs(facing) > _CLEARLY, facing, bulging)
    if (unclear := chosen[np.abs(facing[sheet[chosen]]) <= _CLEARLY]).size:
        raise InputError(
            f"It is not clear which side of {listing('face', unclear, len(unclear))} the wind "
            "meets. Give outside, a direction that points away from that side."
        )
    return np.sign(facing)[sheet]


def _coefficients(network: Network, given: Any, variables: Floats, chosen: Indices) -> Floats:
    if isinstance(given, str):
        return Formula(given, ("x", "y", "z", "nx", "ny", "nz"))(*variables[chosen].T)
    if not isinstance(given, Mapping):
        return as_values(given, len(chosen), "Wind's coefficient")
    values = np.full(len(variables), np.nan)
    for zone in sorted(given, key=lambda name: name != "all"):
        faces = _zone(network, zone)
        values[faces] = _coefficients(network, given[zone], variables, faces)
    return values[chosen]


def _zone(network: Network, zone: Any) -> Indices:
    """Return the faces with all their nodes in a group, or those listed."""
    polygons = network._polygons
    if not isinstance(zone, str) or zone == "all":
        return select(zone, len(polygons), {}, "face")
    if zone not in network.node_groups:
        raise InputError(f"There is no node group {zone!r}. {suggest(zone, network.node_groups)}")
    outside = ~np.isin(polygons.corners, network.node_groups[zone])
    if not (faces := np.flatnonzero(np.bincount(polygons.face_of, outside) == 0)).size:
        raise InputError(f"The wind's zone {zone!r} holds no face: none has all its nodes in it.")
    return faces
