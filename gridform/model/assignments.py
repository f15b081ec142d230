"""Turn the arguments of ``Structure`` into checked arrays with a row per member. Internal."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np

from gridform.errors import InputError, suggest
from gridform.model.arrays import (
    Floats,
    Indices,
    Mask,
    as_floats,
    as_values,
    as_vectors,
    frozen,
    row_dots,
    row_norms,
    unit_rows,
)
from gridform.model.labels import select
from gridform.model.network import Network
from gridform.model.sections import Section

_ENDS = {"start": [0], "end": [1], "both": [0, 1]}


def member_mask(network: Network, selection: Any, what: str) -> Mask:
    """Read True, False, a group's name, a mask or indices."""
    count = len(network.edges)
    if selection is None or isinstance(selection, bool | np.bool_):
        return frozen(np.full(count, bool(selection)))
    rows = select(selection, count, network.member_groups, "member", what)
    if not isinstance(selection, str) and len(rows) == count > 2 and rows.max() <= 1:
        raise InputError(f"{what} looks like a mask of 0 and 1; give True and False, or indices.")
    mask = np.zeros(count, dtype=bool)
    mask[rows] = True
    return frozen(mask)


def member_kinds(
    network: Network, sliding: Mask, cables: Any, beams: Any, rigid: Any, pushing: Any, shear: Any
) -> dict[str, Mask]:
    """Return the masks that say what each member is. ``beams`` and ``shear`` yield to ``rigid``."""
    links = member_mask(network, rigid, "rigid")
    kinds = {
        "cables": member_mask(network, cables, "cables") | sliding,
        "beams": member_mask(network, beams, "beams") & ~links,
        "rigid": links,
        "compression_only": member_mask(network, pushing, "compression_only"),
    }
    nouns = dict(zip(kinds, ("a cable", "a beam", "rigid", "compression-only"), strict=True))
    for first, second in combinations(kinds, 2):
        if (both := np.flatnonzero(kinds[first] & kinds[second])).size:
            raise InputError(
                f"Both {nouns[first]} and {nouns[second]}: {network.name_members(both)}. "
                "Choose one.",
                members=both,
            )
    kinds["shear"] = member_mask(network, shear, "shear") & kinds["beams"]
    return {name: frozen(mask) for name, mask in kinds.items()}


def member_values(network: Network, value: Any, what: str, *, positive: bool = False) -> Floats:
    """Read one number, one per member, or a dict by group or index. NaN marks 'not given'."""
    values = np.full(len(network.edges), np.nan)
    if isinstance(value, Mapping):
        for key, each in value.items():
            rows = network.select_members(key)
            values[rows] = as_values(each, len(rows), f"{what}[{key!r}]", positive=positive)
    elif value is not None:
        values[:] = as_values(value, len(values), what, network.name_members, positive=positive)
    return values


def assign_sections(
    network: Network, sections: Any, index: Any
) -> tuple[tuple[Section, ...], Indices]:
    """Return the distinct sections, and each member's place among them (-1 for none)."""
    count = len(network.edges)
    places = np.full(count, -1, dtype=np.intp)
    listed: list[Any] = []
    if isinstance(sections, Section):
        listed, places[:] = [sections], 0
    elif isinstance(sections, Mapping):
        listed = list(sections.values())
        for place, key in enumerate(sections):
            places[network.select_members(key)] = place
    elif isinstance(sections, Sequence | np.ndarray) and index is not None:
        listed = list(sections)
        given = as_values(index, count, "section_index", network.name_members)
        if ((given % 1 != 0) | (given < -1) | (given >= len(listed))).any():
            raise InputError(f"section_index must be whole numbers from -1 to {len(listed) - 1}.")
        places[:] = given
    elif isinstance(sections, Sequence | np.ndarray) and len(sections) == count:
        listed = list({id(each): each for each in sections if each is not None}.values())
        known = {id(each): place for place, each in enumerate(listed)}
        places[:] = [known.get(id(each), -1) for each in sections]
    elif sections is not None:
        listed = [None]
    if not all(isinstance(each, Section) for each in listed):
        raise InputError(
            f"sections must be one Section, a dict of them by member group, or a list of {count}."
        )
    return tuple(listed), frozen(places)


def resolve_prestress(
    network: Network, stiffness: Floats, rest_lengths: Any, shortening: Any, prestress: Any
) -> tuple[Floats, Floats, Floats]:
    """Complete the three descriptions of prestress from whichever each member was given."""
    lengths = network.lengths
    rest = member_values(network, rest_lengths, "rest_lengths", positive=True)
    short = np.nan_to_num(member_values(network, shortening, "shortening"))
    force = np.nan_to_num(member_values(network, prestress, "prestress"))
    if (crushed := np.flatnonzero((force <= -stiffness) | (short >= lengths))).size:
        raise InputError(
            f"No positive rest length gives the prestress of {network.name_members(crushed)}: "
            "a compression must be smaller than EA, and a shortening smaller than the length. "
            "Raise EA, and check its units.",
            members=crushed,
        )
    ways = np.array(
        [
            rest,
            np.where(short != 0, lengths - short, np.nan),
            np.where(force != 0, lengths / (1 + force / stiffness), np.nan),
        ]
    )
    longest, shortest = np.fmax.reduce(ways), np.fmin.reduce(ways)
    if (clash := np.flatnonzero(longest - shortest > 1e-12 * longest)).size:
        raise InputError(
            f"The prestress of {network.name_members(clash)} is given in two ways that disagree. "
            "Give each member only one of rest_lengths, shortening and prestress.",
            members=clash,
        )
    rest = np.where(np.isnan(rest), np.where(np.isnan(longest), lengths, longest), rest)
    force = np.where(force != 0, force, stiffness * (lengths - rest) / rest)
    return frozen(rest), frozen(short), frozen(force)


def as_releases(network: Network, releases: Any, beams: Mask) -> Mask:
    """Return the (m, 2, 3) mask of released moments."""
    mask = np.zeros((len(beams), 2, 3), dtype=bool)
    if isinstance(releases, Mapping):
        for key, end in releases.items():
            if not isinstance(end, str) or end not in _ENDS:
                raise InputError(f"releases[{key!r}] is {end!r}. {suggest(str(end), _ENDS)}")
            mask[network.select_members(key)[:, None], _ENDS[end]] = True
    elif releases is not None:
        try:
            given = np.asarray(releases)
        except ValueError:
            given = np.array(None)
        if given.shape not in (mask.shape, mask.shape[:2]) or not np.isin(given, (0, 1)).all():
            raise InputError(
                f"releases must be a true/false mask of shape {mask.shape[:2]} or {mask.shape}, "
                "or a dict that gives 'start', 'end' or 'both' for members."
            )
        mask[:] = given if given.ndim == 3 else given[:, :, None]
    return frozen(mask & beams[:, None, None])


def as_up(network: Network, up: Any, beams: Mask) -> Floats:
    """Return each member's local z: the part of ``up`` square to it."""
    along = unit_rows(np.diff(network.nodes[network.edges], axis=1)[:, 0])
    upright = np.hypot(along[:, 0], along[:, 1]) < 1e-6
    usual = np.where(upright[:, None], [1.0, 0.0, 0.0], [0.0, 0.0, 1.0])
    wanted = usual.copy()
    if isinstance(up, Mapping):
        for key, vector in up.items():
            rows = network.select_members(key)
            wanted[rows] = as_vectors(vector, len(rows), f"up[{key!r}]")
    elif up is not None:
        wanted = unit_rows(as_vectors(as_floats(up, "up"), len(along), "up", network.name_members))
    parallel = row_norms(np.cross(unit_rows(wanted), along)) < 1e-7
    if (lost := np.flatnonzero(parallel & beams)).size:
        raise InputError(
            f"up is zero or runs along {network.name_members(lost)}, so it cannot orient the "
            "section. Give a direction across the member.",
            members=lost,
        )
    wanted[parallel] = usual[parallel]
    for _ in range(2):
        wanted = unit_rows(wanted - along * row_dots(wanted, along)[:, None])
    return frozen(wanted)
