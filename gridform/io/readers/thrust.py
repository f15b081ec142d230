"""RhinoVAULT and compas_tna diagrams: which to read, their signs and the weight that they imply.

In thrust network analysis (Block and Ochsendorf) these programs take compression and downward
loads as positive, and add the weight of the surface without storing it.
"""

from typing import Any, NamedTuple

import numpy as np

from gridform.errors import InputError, suggest
from gridform.io.readers.draft import Draft
from gridform.io.readers.notes import option
from gridform.model.arrays import Floats, row_norms, sum_at

Record = dict[str, Any]

_DIAGRAMS = ("thrust", "form", "pattern", "force")
_BALANCED = 0.02


class Stored(NamedTuple):
    """A mesh or graph in a file, with the type, name and key that stand round it."""

    data: Record
    titles: tuple[str, ...]

    @property
    def diagram(self) -> str:
        """Which of RhinoVAULT's diagrams it is, if any."""
        words = [each.rpartition("/")[2].lower().removesuffix("diagram") for each in self.titles]
        return next((word for word in words if word in _DIAGRAMS), "")

    @property
    def name(self) -> str:
        """What a user would call it."""
        return self.diagram or next((each for each in self.titles if "/" not in each), "")


def choose(found: list[Stored], wanted: str | None, notes: list[str]) -> Stored:
    """Return the diagram that is named, or else the one furthest along in the design."""
    names = [each.name or str(number) for number, each in enumerate(found, 1)]
    names = [f"{n} {k}" if names.count(n) > 1 else n for k, n in enumerate(names, 1)]
    if wanted is not None:
        for name, each in zip(names, found, strict=True):
            if wanted.casefold() in (name.casefold(), f"{name}diagram"):
                return each
        raise InputError(f"there is no diagram {wanted!r}. {suggest(wanted, names)}")
    if len(found) == 1:
        return found[0]
    best = next((name for name in _DIAGRAMS if any(e.diagram == name for e in found)), None)
    listed = ", ".join(map(repr, names[:20]))
    if best not in names:
        raise InputError(
            f"it holds {len(found)} networks or meshes. Give as diagram one of {listed}."
        )
    other = next(name for name in names if name != best)
    notes.append(
        f"Read the {best} diagram, of {listed}. Choose another as in {option('diagram', other)}."
    )
    return found[names.index(best)]


def take_conventions(
    draft: Draft, thickness: Floats, shape: Floats, *, scale: float, tension: bool, weighed: bool
) -> None:
    """Make tension and upward loads positive, and add the weight of the vault at ``shape``.

    With ``tension`` some edge is marked so, and with ``weighed`` the loads include the weight.
    """
    q = np.nan_to_num(draft.line_data.get("q", np.zeros(len(draft.lines))))
    # compas_tno, and files that it has worked on, have gridform's signs and state all loads.
    if not q.any() or ((q < 0).sum() > (q > 0).sum() and not tension):
        return
    for name in draft.line_data.keys() & {"q", "f"}:
        draft.line_data[name] = 0.0 - draft.line_data[name]
    loads = 0.0 - draft.point_data.get("loads", np.zeros(shape.shape))
    weights = _areas(draft, shape) * thickness
    ends = draft.lines
    lifts = q * (shape[ends[:, 0], 2] - shape[ends[:, 1], 2])
    spare = np.bincount(ends.ravel(), np.outer(lifts, [1, -1]).ravel(), len(shape)) + loads[:, 2]
    free = ~np.isin(np.arange(len(shape)), draft.marks)
    lifted = np.linalg.norm((spare - loads[:, 2])[free])
    density, solved = _density(spare[free], weights[free], float(lifted))
    density = density if solved else float(not weighed)
    loads[:, 2] -= density * weights
    draft.point_data["loads"] = loads
    if scale != 1:
        draft.line_data["q"] = draft.line_data["q"] / scale
        draft.notes.append("q was divided by the scale, so that the shape and the forces stay.")
    draft.notes.append(
        "This is a thrust network, whose file takes compression and downward loads as positive. "
        "The signs of q and the loads were turned, so that compression is negative."
    )
    if density:
        draft.notes.append(
            f"Added to the loads the weight that it implies, {density * weights.sum():.6g} in all: "
            f"each node's area times its thickness t, times a density of {density:.4g}."
        )
    if not solved:
        draft.notes.append(
            "Its heights are not in balance with these loads, so solving moves them."
        )


def _density(spare: Floats, weights: Floats, scale: float) -> tuple[float, bool]:
    """The density is not stored either, but a solved diagram of several nodes shows it."""
    fitted = float(spare @ weights / (weights @ weights or 1.0))
    tried = [1.0] if abs(fitted - 1) < 0.05 else [0.0, fitted][: 1 + (len(spare) > 2)]
    for density in tried:
        miss = np.linalg.norm(spare - (fitted if density else 0.0) * weights)
        if density >= 0 and miss < _BALANCED * scale:
            return density, True
    return 1.0, False


def _areas(draft: Draft, points: Floats) -> Floats:
    """Give each end of a side half the triangle between that side and the centre of its face."""
    polygons = draft.polygons
    centres = sum_at(polygons.face_of, points[draft.corners], len(polygons))
    sides = polygons.sides()
    spokes = points[sides] - (centres / polygons.sizes[:, None])[polygons.face_of, None]
    halves = row_norms(np.cross(spokes[:, 0], spokes[:, 1])) / 4
    return np.bincount(sides.ravel(), np.repeat(halves, 2), len(points)).astype(float)
