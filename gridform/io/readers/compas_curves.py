"""The curves of COMPAS 2, and the NURBS of its plug-ins."""

from typing import Any

import numpy as np

from gridform.io.readers.nurbs import Nurbs, conic, lines_and_curves, spline
from gridform.model.arrays import Floats, unit_rows

KINDS = ("Arc", "Circle", "Ellipse", "Bezier", "NurbsCurve", "OCCNurbsCurve", "RhinoNurbsCurve")


def curve_parts(kind: str, data: Any) -> tuple[list[Floats], list[Nurbs]]:
    """Return the straight and the curved parts of a curve, or raise ValueError."""
    try:
        if kind in ("Arc", "Circle", "Ellipse"):
            return [], [_conic(kind, data)]
        points = [_plain(each) for each in data["points"]]
        if kind == "Bezier":
            return lines_and_curves(spline(points, len(points) - 1, (), (), "splines"))
        repeats = np.array(data.get("multiplicities", data.get("mults")), np.intp).clip(0, 30)
        knots, weights = np.repeat(data["knots"], repeats), data.get("weights") or ()
        return lines_and_curves(spline(points, int(data["degree"]), knots, weights, "splines"))
    except (LookupError, TypeError, AttributeError, OverflowError) as error:
        raise ValueError(kind) from error


def _plain(value: Any) -> Any:
    return value.get("data", value.get("value", value)) if isinstance(value, dict) else value


def _conic(kind: str, data: Any) -> Nurbs:
    frame = _plain(data["frame"])
    centre, *axes = np.array([_plain(frame[key]) for key in ("point", "xaxis", "yaxis")], float)
    radii = [data["major"], data["minor"]] if kind == "Ellipse" else [data["radius"]] * 2
    first, second = unit_rows(np.array(axes)) * np.array(radii, float)[:, None]
    start, end = (data["start_angle"], data["end_angle"]) if kind == "Arc" else (0.0, 2 * np.pi)
    return conic(centre, first, second, start, end - start, f"{kind.lower()}s")
