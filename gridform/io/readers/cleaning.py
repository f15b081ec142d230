"""Drop lines, faces and curves from a draft, keeping its groups and data in step."""

import numpy as np

from gridform.io.readers.draft import Draft
from gridform.model.arrays import Floats, Indices, Mask
from gridform.model.faces import pair_keys


def marked(count: int, *chosen: Indices) -> Mask:
    """Mark the items that are in any of the lists."""
    mask = np.zeros(count, bool)
    for rows in chosen:
        mask[rows] = True
    return mask


def renumbered(groups: dict[str, Indices], number: Indices) -> dict[str, Indices]:
    """Renumber groups; -1 drops an item, and empty groups go."""
    moved = {name: number[rows] for name, rows in groups.items()}
    return {name: np.unique(rows[rows >= 0]) for name, rows in moved.items() if (rows >= 0).any()}


def new_numbers(keep: Mask, twin: Indices | None) -> Indices:
    """Return the new number of each item, or that of its twin; -1 if it is dropped."""
    number = np.where(keep, np.cumsum(keep) - 1, -1)
    return number if twin is None else number[twin]


def keep_lines(draft: Draft, keep: Mask, twin: Indices | None = None) -> None:
    """Drop lines; a dropped copy passes its groups to its ``twin``."""
    draft.lines = draft.lines[keep]
    draft.line_ids = None if draft.line_ids is None else draft.line_ids[keep]
    draft.line_data = {name: rows[keep] for name, rows in draft.line_data.items()}
    draft.line_groups = renumbered(draft.line_groups, new_numbers(keep, twin))


def keep_faces(draft: Draft, keep: Mask, twin: Indices | None = None) -> None:
    """Drop faces; a dropped copy passes its groups to its ``twin``."""
    draft.corners, draft.sizes = draft.corners[np.repeat(keep, draft.sizes)], draft.sizes[keep]
    draft.face_groups = renumbered(draft.face_groups, new_numbers(keep, twin))
    draft.face_data = {name: rows[keep] for name, rows in draft.face_data.items()}


def keep_curves(draft: Draft, keep: Mask) -> None:
    """Drop curves."""
    draft.curves = [draft.curves[row] for row in np.flatnonzero(keep)]
    draft.curve_groups = renumbered(draft.curve_groups, new_numbers(keep, None))
    draft.curve_data = {name: rows[keep] for name, rows in draft.curve_data.items()}


def pass_on(draft: Draft, name: str, values: Floats, rows: Indices, given: Floats) -> None:
    """Fill the gaps in ``values[rows]``, the first offer winning, and note any that disagree."""
    rows, given = rows[~np.isnan(given)][::-1], given[~np.isnan(given)][::-1]
    gaps = np.isnan(values[rows])
    values[rows[gaps]] = given[gaps]
    if clashes := (~np.isclose(values[rows], given, rtol=1e-6, atol=0)).sum():
        draft.notes.append(
            f"Objects that were merged differ in {name!r} at {clashes} places. The first counts."
        )


def first_alike(keys: Indices) -> Indices:
    """Return for each key the place of the first that equals it."""
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    return first[inverse]


def clean_lines(draft: Draft, exact: bool, counted: bool = True) -> None:
    """Drop lines of no length and, unless ``exact``, copies. Those are ``counted`` as skipped."""
    real = draft.lines[:, 0] != draft.lines[:, 1]
    own = np.arange(len(real))
    twin = own if exact else first_alike(pair_keys(draft.lines))
    draft.skipped["zero-length lines"] += (~real).sum()
    draft.skipped["duplicate lines"] += (real & (twin != own)).sum() * counted
    copies = np.flatnonzero(real & (twin != own))
    for name, values in draft.line_data.items():
        pass_on(draft, name, values, twin[copies], values[copies])
    keep_lines(draft, real & (twin == own), twin)


def clean_faces(draft: Draft, exact: bool) -> None:
    """Drop repeated corners (a triangle is often stored as a quad), then flat and double faces."""
    polygons = draft.polygons
    distinct = draft.corners != draft.corners[polygons.following]
    draft.corners = draft.corners[distinct]
    draft.sizes = np.bincount(polygons.face_of[distinct], minlength=len(polygons))
    sound, own = draft.sizes >= 3, np.arange(len(polygons))
    twin = own.copy()
    for faces, rows in draft.polygons.by_size() if sound.any() else ():
        if rows.shape[1] >= 3:
            rows = np.sort(rows, axis=1)
            sound[faces] = np.diff(rows, axis=1).all(axis=1)
            if not exact:
                whole = np.ascontiguousarray(rows).view(f"V{rows[0].nbytes}").ravel()
                twin[faces] = faces[first_alike(whole)]
    draft.skipped["degenerate faces"] += (~sound).sum()
    draft.skipped["duplicate faces"] += (sound & (twin != own)).sum()
    keep_faces(draft, sound & (twin == own), twin)
