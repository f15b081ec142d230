"""What gridform's own .3dm files say beyond their geometry, and how to take it back."""

import re

import numpy as np

from gridform.io.readers.draft import Draft
from gridform.io.readers.user_text import Tag
from gridform.io.text import xml_safe
from gridform.model.arrays import Indices

WRITTEN, MODEL, LOAD_CASE = "gridform", "model", "load case"
"""The key that each written object has, and its values."""
KEYS = (WRITTEN, "node", "member", "start", "end", "kind", "case", "polygons", "colours")


def layer_name(name: str) -> str:
    """Rhino refuses a name that starts with a bracket, and :: parts a layer from its parent."""
    return re.sub(r"^[(\[{]|[\x00-\x1f\x7f]|(?<=:):", "_", xml_safe(name).strip()) or "_"


def restore(draft: Draft, lines: list[Tag], points: list[Tag], sheets: list[Tag]) -> None:
    """Join the members by their nodes' ids, unless the model has been edited since."""
    if not all(WRITTEN in tag.text for tag in sheets):
        return
    draft.sides_are_members = not any(WRITTEN in tag.text for tag in (*lines, *points))
    first = len(draft.points) - len(points)
    place = {tag.text.get("node"): first + row for row, tag in enumerate(points)}
    ends = [place.get(tag.text.get(key, ""), -1) for tag in lines for key in ("start", "end")]
    members = [tag.text.get("member") for tag in lines]
    if None in (*place, *members) or -1 in ends or len(sheets) > 1 or draft.curves or not points:
        return
    if (len(place), len(set(members)), len(draft.lines)) != (len(points), len(lines), len(lines)):
        return
    # The points are the lines' ends, then the mesh's vertices, one for each node, then the nodes.
    nodes = np.arange(first, len(draft.points))
    meant = np.concatenate([ends, *[nodes] * (1 + len(sheets))]).astype(np.intp)
    if len(meant) != len(draft.points) or (draft.points[meant] != draft.points).any():
        return
    draft.points, number = draft.points[nodes], meant - first
    for name in ("lines", "corners", "marks", "tagged"):
        setattr(draft, name, number[getattr(draft, name)])
    draft.point_groups = {name: number[rows] for name, rows in draft.point_groups.items()}
    draft.point_data = {name: rows[nodes] for name, rows in draft.point_data.items()}
    draft.point_ids, draft.line_ids = _ids(list(map(str, place))), _ids(list(map(str, members)))
    draft.connected = draft.supports_stated = True
    if sheets:
        _restore_polygons(draft, sheets[0].text.get("polygons", ""))


def _ids(texts: list[str]) -> Indices:
    whole = all(t.removeprefix("-").isdecimal() and len(t) < 19 and str(int(t)) == t for t in texts)
    return np.array(list(map(int, texts)), np.int64) if whole else np.array(texts)


def _restore_polygons(draft: Draft, text: str) -> None:
    """A Rhino mesh has only triangles and quads, so if there are others, all are listed."""
    try:
        faces = [np.array(face.split(), np.intp) for face in text.split(",")]
    except (ValueError, OverflowError):
        return
    corners, sizes = np.concatenate(faces), np.fromiter(map(len, faces), np.intp)
    fits = (sizes - 2).sum() == (draft.sizes - 2).sum() and sizes.min() >= 3
    if fits and np.array_equal(np.unique(corners), np.unique(draft.corners)):
        draft.corners, draft.sizes = corners, sizes
        draft.face_groups = {name: np.arange(len(sizes)) for name in draft.face_groups}
        draft.face_data = {
            name: rows[:1].repeat(len(sizes)) for name, rows in draft.face_data.items()
        }
