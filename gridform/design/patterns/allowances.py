"""Add allowances to an outline, each side its own, with mitred corners."""

import numpy as np

from gridform.model.arrays import Floats, row_dots, row_norms, unit_rows

# A mitre is cut off at this many times the allowance from its corner.
_MITRE = 2.0


def cut_line(outline: Floats, widths: Floats) -> Floats:
    """Return the line round an anticlockwise outline, at a width from each of its sides."""
    import shapely

    if not widths.any():
        return outline.copy()
    parts = [shapely.Polygon(outline), *_strips(outline, widths), *_mitres(outline, widths)]
    # On a grid, parts that touch leave no cracks between them.
    grid = 2.0 ** np.floor(np.log2(1e-10 * np.ptp(outline, axis=0).max()))
    whole = shapely.union_all(parts, grid_size=grid)
    ring = max(shapely.get_parts(whole), key=lambda part: part.area).exterior
    ring = shapely.Polygon(ring).simplify(100 * grid).exterior
    points = np.array(ring.coords)[:-1]
    return points if ring.is_ccw else points[::-1].copy()


def cut_width(outline: Floats, widths: Floats) -> float:
    """Return the size along y of that line, without making it."""
    import shapely

    parts = [shapely.Polygon(outline), *_strips(outline, widths), *_mitres(outline, widths)]
    _, low, _, high = shapely.total_bounds(parts)
    return float(high - low)


def overlap(outline: Floats, widths: Floats) -> int | None:
    """Return a point of the outline near which the panel or its allowances lie on themselves."""
    import shapely

    # The two sides of a slit that only touch cannot be sewn either.
    widths = np.maximum(widths, 1e-6 * np.ptp(outline, axis=0).max())
    after = np.roll(outline, -1, axis=0)
    lines, strips = shapely.linestrings(np.stack([outline, after], 1)), _strips(outline, widths)
    one, other = shapely.STRtree(strips).query(strips, predicate="intersects")
    lengths = row_norms(after - outline)
    starts = np.cumsum(lengths) - lengths
    apart = np.abs(starts[one] - starts[other])
    apart = np.minimum(apart, lengths.sum() - apart) - np.maximum(lengths[one], lengths[other])
    steps = np.abs(one - other)
    distant = (steps > 1) & (steps < len(outline) - 1)
    # Allowances may run into each other in a notch.
    bad = (apart > 6 * (widths[one] + widths[other])) | shapely.intersects(lines[one], lines[other])
    found = one[distant & bad]
    return int(found[len(found) // 2]) if found.size else None


def outward(along: Floats) -> Floats:
    """Return the unit normals to the right of directions."""
    return unit_rows(along[:, ::-1] * [1, -1])


def _strips(outline: Floats, widths: Floats) -> np.ndarray:
    import shapely

    after = np.roll(outline, -1, axis=0)
    out = outward(after - outline) * widths[:, None]
    return shapely.polygons(np.stack([outline, outline + out, after + out, after], 1)[widths > 0])


def _mitres(outline: Floats, widths: Floats) -> np.ndarray:
    """Return what fills the gap between two strips at each convex corner."""
    import shapely

    leaving = np.roll(outline, -1, axis=0) - outline
    arriving, before = np.roll(leaving, 1, axis=0), np.roll(widths, 1)
    first, second = outward(arriving) * before[:, None], outward(leaving) * widths[:, None]
    arriving, leaving = unit_rows(arriving), unit_rows(leaving)
    sines = arriving[:, 0] * leaving[:, 1] - arriving[:, 1] * leaving[:, 0]
    cosines, wider = row_dots(arriving, leaving), np.maximum(before, widths)
    convex = (sines > 1e-9) & (wider > 0)
    sines = np.where(convex, sines, 1.0)
    onward, back = (widths - before * cosines) / sines, (before - widths * cosines) / sines
    # Where a wide allowance meets a narrow one at a slight turn, it ends in a step.
    stepped = (onward < 0) | (back < 0)
    onward, back = (np.where(stepped, 0, np.minimum(x, _MITRE * wider)) for x in (onward, back))
    tips = first + onward[:, None] * arriving, second - back[:, None] * leaving
    corners = outline[:, None] + np.stack([0 * first, first, *tips, second], axis=1)
    hulls = shapely.convex_hull(shapely.multipoints(corners[convex]))
    return hulls[shapely.area(hulls) > 0]
