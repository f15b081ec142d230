"""Check membranes against a net, and lay their cloth on it. Internal."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from gridform.errors import InputError, suggest
from gridform.linalg.graphs import connected_parts
from gridform.model.arrays import (
    Floats,
    Indices,
    as_direction,
    as_floats,
    as_vectors,
    frozen,
    listing,
    require_finite,
    row_norms,
    unit_rows,
)
from gridform.model.cloth import Cloth, weave_axes
from gridform.model.faces import pair_keys, triangle_sides
from gridform.model.labels import select
from gridform.model.membranes import Fabric, Membrane
from gridform.model.network import Network
from gridform.model.triangulation import doubled_areas, shape_quality, triangulate
from gridform.model.units import coordinates

_log = logging.getLogger(__name__)
# The sines of angles between a warp's direction and the normal: meaningless, and doubtful.
_SQUARE, _STEEP = 0.02, 0.25
_SLIVER = 1e-6


def field_name(membranes: Sequence[Membrane], place: int) -> str:
    """Name one field for a message."""
    if name := membranes[place].name:
        return f"membrane {name!r}"
    return f"membrane {place + 1} of {len(membranes)}" if len(membranes) > 1 else "the membrane"


def name_faces(network: Network, faces: Indices) -> str:
    """Write faces for a message, with the nodes of the first and where it lies."""
    polygons, first = network._polygons, int(faces[0])
    nodes = polygons.corners[polygons.starts[first] : polygons.starts[first + 1]]
    centre = network.nodes[nodes].mean(axis=0)
    place = f"{network.name_nodes(nodes)}, near {coordinates(centre, network.size)}"
    more = f" and {len(faces) - 1} more" if len(faces) > 1 else ""
    return f"face {first} ({place}){more}"


def as_membranes(network: Network, given: Any) -> tuple[Membrane, ...]:
    """Return membranes whose faces are indices, and whose other arguments are checked arrays."""
    listed = [given] if isinstance(given, Membrane) else () if given is None else given
    if isinstance(listed, tuple) and not listed:
        return ()
    if not isinstance(listed, Sequence) or not all(isinstance(x, Membrane) for x in listed):
        raise InputError("membranes must be a list of Membrane.")
    if listed and not len(network._polygons):
        raise InputError("A membrane lies on faces, and this network has none.")
    checked = []
    for place, each in enumerate(listed):
        with _naming(listed, place):
            checked.append(_checked(network, each))
    uses = np.bincount(np.concatenate([np.zeros(0, np.intp), *(_faces(x) for x in checked)]))
    if (twice := np.flatnonzero(uses > 1)).size:
        raise InputError(
            f"There is cloth twice on {name_faces(network, twice)}. Give each membrane faces of "
            "its own."
        )
    return tuple(checked)


def weave(network: Network, membranes: Sequence[Membrane]) -> Cloth:
    """Lay checked membranes on the net as it stands, with the prestress that they ask for."""
    triangles, faces = triangulate(network, np.concatenate([_faces(each) for each in membranes]))
    corners = network.nodes[triangles]
    if (flat := np.unique(faces[~(shape_quality(corners) > _SLIVER)])).size:
        raise InputError(f"There is no area in part of {name_faces(network, flat)}. Mend the mesh.")
    fields, prestress = np.zeros(len(network._polygons), np.intp), np.zeros((len(faces), 3))
    for place, each in enumerate(membranes):
        fields[_faces(each)] = place
    for place, each in enumerate(membranes):
        own = fields[faces] == place
        prestress[own, :2] = _by_triangle(each, each.prestress, faces[own])
    cloth = Cloth(triangles, faces, fields[faces], np.zeros(prestress.shape), prestress)
    wanted = Warps(network, membranes, cloth).at(network.nodes)
    return replace(cloth, warp=weave_axes(corners, wanted)[:, 0].copy())


class Warps:
    """The directions that the membranes ask of their warp, in any shape of the net."""

    def __init__(self, network: Network, membranes: Sequence[Membrane], cloth: Cloth) -> None:
        self._network, self._membranes, self._cloth = network, membranes, cloth
        self._given = np.zeros((len(cloth.faces), 3))
        self._radial: list[tuple[Indices, Membrane, Indices | None]] = []
        for place, each in enumerate(membranes):
            rows = np.flatnonzero(cloth.fields == place)
            if isinstance(each.direction, str):
                hub = _hub(network, cloth.triangles[rows]) if each.centre is None else None
                self._radial.append((rows, each, hub))
            else:
                self._given[rows] = _by_triangle(each, each.direction, cloth.faces[rows])

    def at(self, nodes: Floats, origin: Floats | float = 0.0) -> Floats:
        """Return a vector for each triangle, which is shorter than 1 or leaves its plane."""
        wanted = self._given.copy() if self._radial else self._given
        for rows, each, hub in self._radial:
            corners = nodes[self._cloth.triangles[rows]]
            centre = np.asarray(each.centre) - origin if hub is None else nodes[hub].mean(axis=0)
            hoops = unit_rows(np.cross(np.asarray(each.axis), corners.mean(axis=1) - centre))
            wanted[rows] = np.cross(hoops, unit_rows(doubled_areas(corners)))
        return wanted

    def require_across(self, nodes: Floats, matters: Any) -> None:
        """Refuse a warp that points out of the cloth, where its direction matters."""
        cloth, network = self._cloth, self._network.with_nodes(nodes)
        normals = unit_rows(doubled_areas(nodes[cloth.triangles]))
        sines = np.where(matters, row_norms(np.cross(normals, self.at(nodes))), 1.0)
        if sines[worst := int(sines.argmin())] < _STEEP:
            faces = cloth.faces[np.argsort(sines)[: np.count_nonzero(sines < _STEEP)]]
            message = (
                f"The warp of {field_name(self._membranes, cloth.fields[worst])} points "
                f"{'nearly ' * bool(sines[worst] > _SQUARE)}straight out of the cloth at "
                f"{name_faces(network, faces)}, so the threads have no clear direction there. Give "
                'a direction that runs along the cloth, or "radial".'
            )
            if sines[worst] <= _SQUARE:
                raise InputError(message, nodes=cloth.triangles[worst])
            _log.warning("%s", message)


def is_directed(membranes: Sequence[Membrane], cloth: Cloth) -> Any:
    """Mark the triangles whose prestress or fabric differs by direction."""
    woven = np.array([each.fabric is not None and _is_woven(each.fabric) for each in membranes])
    return woven[cloth.fields] | (cloth.prestress[:, 0] != cloth.prestress[:, 1])


def side_uses(triangles: Indices) -> tuple[Indices, Indices]:
    """Return the distinct sides of triangles, and how many triangles have each."""
    sides = triangle_sides(triangles)
    _, first, uses = np.unique(pair_keys(sides), return_index=True, return_counts=True)
    return sides[first], uses


def _is_woven(fabric: Fabric) -> bool:
    isotropic = fabric.warp_modulus / (2 + 2 * fabric.poisson)
    stiffness = fabric.weft_modulus, fabric.shear_modulus
    return fabric.warp_strength != fabric.weft_strength or not np.allclose(
        stiffness, (fabric.warp_modulus, isotropic), rtol=1e-3, atol=0
    )


@contextmanager
def _naming(membranes: Sequence[Membrane], place: int) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        error.args = (f"In {field_name(membranes, place)}: {error}",)
        raise


def _checked(network: Network, membrane: Membrane) -> Membrane:
    if membrane.fabric is not None and not isinstance(membrane.fabric, Fabric):
        raise InputError(f"fabric must be a Fabric, not {type(membrane.fabric).__name__}.")
    chosen = "all" if membrane.faces is None else membrane.faces
    if not len(faces := select(chosen, len(network._polygons), {}, "face")):
        raise InputError("it is given no faces.")
    prestress = as_floats(membrane.prestress, "prestress")
    if prestress.shape not in ((), (2,), (len(faces), 2)):
        raise InputError(
            f"prestress must be one number, a pair for warp and weft, or {len(faces)} pairs, not "
            f"shape {prestress.shape}."
        )
    require_finite(prestress, "prestress")
    if prestress.min() < 0:
        raise InputError(f"cloth cannot push, so its prestress cannot be {prestress.min():g}.")
    direction = membrane.direction
    if isinstance(direction, str):
        if direction != "radial":
            raise InputError(
                f"There is no direction {direction!r}. {suggest(direction, ['radial'])}"
            )
    elif as_floats(direction, "direction").ndim == 2:
        direction = frozen(unit_rows(as_vectors(direction, len(faces), "direction")))
        if (none := faces[~direction.any(axis=1)]).size:
            raise InputError(f"direction is zero at {listing('face', none, len(none))}.")
    else:
        direction = as_direction(direction, "direction")
    return replace(
        membrane,
        prestress=frozen(prestress if prestress.ndim else np.full(2, prestress)),
        direction=direction,
        faces=faces,
        centre=None if membrane.centre is None else as_vectors(membrane.centre, 1, "centre")[0],
        axis=as_direction(membrane.axis, "axis"),
    )


def _faces(membrane: Membrane) -> Indices:
    return np.asarray(membrane.faces)


def _by_triangle(membrane: Membrane, values: Any, faces: Indices) -> Floats:
    if np.ndim(values) == 1:
        return values
    order = np.argsort(_faces(membrane))
    return values[order[np.searchsorted(_faces(membrane), faces, sorter=order)]]


def _several_hubs(network: Network, nodes: Indices, things: str) -> InputError:
    return InputError(
        f"A radial warp runs to one place, and this field has several {things}, as at "
        f"{network.name_nodes(nodes)}. Make one membrane round each, or give its centre.",
        nodes=nodes,
    )


def _hub(network: Network, triangles: Indices) -> Indices:
    """Return the nodes whose middle a radial warp runs from."""
    sides, uses = side_uses(triangles)
    rim, nodes = sides[uses == 1], np.unique(triangles)
    loop = connected_parts(len(network.nodes), *rim.T)[1]
    lengths = np.bincount(loop[rim[:, 0]], row_norms(np.diff(network.nodes[rim], axis=1)[:, 0]))
    if np.count_nonzero(lengths) > 2:
        raise _several_hubs(network, np.flatnonzero(loop == np.argsort(lengths)[-2]), "holes")
    if np.count_nonzero(lengths) > 1:
        return np.flatnonzero(loop == np.where(lengths > 0, lengths, np.inf).argmin())
    held = network.fixed.any(axis=1) | np.isin(np.arange(len(loop)), network.edges)
    posts = np.setdiff1d(nodes[held[nodes]], rim)
    if len(posts) != 1:
        posts = posts[network.fixed[posts].any(axis=1)]
    if len(posts) > 1 and not np.isin(sides, posts).all(axis=1).any():
        raise _several_hubs(network, posts, "inner supports")
    return posts if len(posts) == 1 else np.unique(rim) if rim.size else nodes
