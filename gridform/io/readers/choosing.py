"""Take from a draft what was asked for, at the scale and the way up that were asked for."""

import numpy as np

from gridform.errors import InputError, suggest
from gridform.io.readers.cleaning import keep_curves, keep_faces, keep_lines, marked
from gridform.io.readers.draft import Draft, Options
from gridform.io.readers.notes import points_note
from gridform.model.arrays import Indices, Mask, require_finite


def reorient(draft: Draft, up: str, scale: float) -> None:
    """Scale the points, and turn a Y-up model with its loads and supports so that z is up."""
    draft.points, draft.tolerance = draft.points * scale, draft.tolerance * scale
    require_finite(draft.points, "The coordinates")
    turn, signs = ([0, 2, 1], [1.0, -1.0, 1.0]) if up == "y" else ([0, 1, 2], [1.0] * 3)
    draft.curves = [curve.moved(np.eye(3)[:, turn] * signs * scale) for curve in draft.curves]
    require_finite(draft.control_points, "The coordinates of the curves")
    if up == "y":
        draft.points = draft.points[:, turn] * signs + 0.0
        draft.held = draft.held[:, turn]
        if "loads" in draft.point_data:
            draft.point_data["loads"] = draft.point_data["loads"][:, turn] * signs + 0.0


def keep_chosen(draft: Draft, options: Options) -> None:
    """Leave out what ``only`` and ``objects`` do not name, and refuse a flaw in the rest."""
    names = options.only
    for groups, error in draft.flaws:
        if names is None or set(groups) & set(names):
            raise error
    if names is not None:
        _keep_groups(draft, names)
    if (kinds := options.objects) is not None:
        if "lines" not in kinds:
            draft.skipped["objects of other kinds"] += len(draft.lines) + len(draft.curves)
            keep_lines(draft, np.zeros(len(draft.lines), bool))
            keep_curves(draft, np.zeros(len(draft.curves), bool))
        if "meshes" not in kinds:
            draft.skipped["objects of other kinds"] += len(draft.sizes)
            keep_faces(draft, np.zeros(len(draft.sizes), bool))


def _keep_groups(draft: Draft, names: tuple[str, ...]) -> None:
    known = {*draft.line_groups, *draft.face_groups, *draft.point_groups, *draft.curve_groups}
    for name in names:
        if name not in known:
            # Groups that user text makes would crowd out the layers.
            offered = [each for each in known if "=" in name or "=" not in each] or known
            raise InputError(f"There is no layer or group {name!r}. {suggest(name, offered)}")

    def chosen(groups: dict[str, Indices], count: int) -> Mask:
        return marked(count, *(groups[name] for name in groups.keys() & set(names)))

    lines = chosen(draft.line_groups, len(draft.lines))
    faces = chosen(draft.face_groups, len(draft.sizes))
    curves = chosen(draft.curve_groups, len(draft.curves))
    points = chosen(draft.point_groups, len(draft.points)) | draft.connected
    masks = (lines, faces, curves, points[draft.marks], points[draft.tagged])
    draft.skipped["objects of other groups"] += sum((~mask).sum() for mask in masks)
    keep_lines(draft, lines)
    keep_faces(draft, faces)
    keep_curves(draft, curves)
    draft.notes += points_note(int((~masks[3]).sum()))
    draft.marks, draft.held = draft.marks[masks[3]], draft.held[masks[3]]
    draft.tagged = draft.tagged[masks[4]]
