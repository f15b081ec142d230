"""Binary STL. Its numbers have seven digits, so a model far from the origin is shifted."""

import logging
from collections.abc import Iterator

import numpy as np

from gridform.errors import InputError
from gridform.io.readers.stl import FACET, ORIGIN_MARK
from gridform.io.writers.shape import Shape
from gridform.io.writers.triangles import triangle_normals, triangulate
from gridform.model.arrays import Floats, unit_rows

_log = logging.getLogger(__name__)

_SINGLE = np.finfo(np.float32)
_CHUNK = 200_000


def local_origin(points: Floats, detail: float) -> Floats:
    """Return a round point near the model if single precision would blur it, or else zero.

    ``detail`` is the smallest length that must survive.
    """
    low, high = points.min(axis=0), points.max(axis=0)
    size, reach = float((high - low).max()), float(np.abs([low, high]).max())
    if size > 1e30:
        raise InputError("The model is too large for single precision. Use scale, or write OBJ.")
    if reach * float(_SINGLE.eps) <= 1e-3 * detail or reach <= 10 * size or not size:
        return np.zeros(3)
    digits = -int(np.floor(np.log10(size)))
    return np.array([round(float(middle), digits) for middle in (low + high) / 2]) + 0.0


def write_stl(shape: Shape, origin: Floats | None, detail: float) -> Iterator[bytes]:
    """Yield the file's bytes, with ``origin`` taken off every point and named in the header."""
    chosen = local_origin(shape.points, detail) if origin is None else origin
    place = " ".join(f"{value:.13g}" for value in chosen)
    points = shape.points - np.array(place.split(), dtype=np.float64)
    reach = float(np.abs(points).max())
    if reach > float(_SINGLE.max):
        raise InputError("The coordinates are too large for STL. Give an origin near the model.")
    if origin is None and chosen.any():
        _log.warning(
            "STL holds only seven digits, so the model was moved: add (%s) to its coordinates.",
            place.replace(" ", ", "),
        )
    if (rounding := reach * float(_SINGLE.eps)) > 0.01 * detail:
        _log.warning("STL rounds these coordinates by up to %.1g. OBJ and PLY do not.", rounding)
    triangles = triangulate(points, shape.polygons)
    header = f"{ORIGIN_MARK} {place}" if chosen.any() else "gridform"
    yield header.encode().ljust(80)[:80] + len(triangles).to_bytes(4, "little")
    for start in range(0, len(triangles), _CHUNK):
        chunk = triangles[start : start + _CHUNK]
        facets = np.zeros(len(chunk), FACET)
        facets["normal"] = unit_rows(triangle_normals(points, chunk))
        facets["corners"] = points[chunk]
        yield facets.tobytes()
