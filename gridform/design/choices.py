"""The groups of members to size, and the structure that a choice of sections makes. Internal."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from gridform.analysis.assembly.actions import own_weight, without_own_weight
from gridform.design.prestress import find_prestress
from gridform.errors import InputError
from gridform.model.arrays import Floats, Indices
from gridform.model.sections import BUCKLING_CURVES, Section
from gridform.model.structure import Structure

_PROPERTIES = ("area", "inertia_y", "inertia_z", "modulus_y", "modulus_z", "breaking_load")


class Group(NamedTuple):
    """Members that share a section, their choices from light to heavy, and what each weighs.

    ``weaker[a, b]`` says that choice a is in no way stronger or stiffer than choice b.
    """

    name: str
    members: Indices
    sections: list[Section]
    weights: Floats
    weaker: np.ndarray


def read_choices(structure: Structure, choices: Any) -> list[Group]:
    """Check the choices, and sort each list by weight or, if any is unknown, by area."""
    if not isinstance(choices, Mapping) or not choices:
        raise InputError("choices must be a dict that gives a list of sections for member groups.")
    network, owners = structure.network, np.full(len(structure.EA), -1)
    keys = sorted(choices, key=lambda key: key != "all")
    for place, key in enumerate(keys):
        whole = key == "all" and key not in network.member_groups
        owners[slice(None) if whole else network.select_members(key)] = place
    lists = [_sections(key, choices[key]) for key in keys]
    weighed = all(each.material.unit_weight for listed in lists for each in listed)
    groups = []
    for place, (key, listed) in enumerate(zip(keys, lists, strict=True)):
        if not (members := np.flatnonzero(owners == place)).size:
            raise InputError(f"The group {key!r} of choices has no members of its own.")
        weights = np.array(
            [each.area * ((weighed and each.material.unit_weight) or 1.0) for each in listed]
        )
        order = np.argsort(weights, kind="stable")
        listed = [listed[row] for row in order]
        weights = weights[order] * network.lengths[members].sum()
        groups.append(
            Group(_name(structure, key, members), members, listed, weights, _weaker(listed))
        )
    return groups


def with_sections(structure: Structure, groups: list[Group], design: Sequence[int]) -> Structure:
    """Return the structure with these choices, cut anew so that its prestress stays.

    A lack of fit stays a lack of fit, and so does the spare length of a cable that hangs slack.
    """
    sections = np.array([*structure.sections, None], dtype=object)[structure.section_index]
    for group, choice in zip(groups, design, strict=True):
        sections[group.members] = group.sections[choice]
    by_length = (structure.shortening != 0) | (structure.cables & (structure.prestress < 0))
    bare = np.flatnonzero(sections == None)  # noqa: E711
    stiffness = {tuple(bare.tolist()): structure.EA[bare]} if bare.size else None
    if (erected := structure.erected) is not None:
        changed = structure.replace(sections=list(sections), EA=stiffness)
        loads = [without_own_weight(structure, erected.loads)]
        loads += (
            []
            if erected.loads.own_weight is None
            else [own_weight(changed, erected.loads.own_weight)]
        )
        return find_prestress(changed, erected.members, erected.forces, loads=loads)
    return structure.replace(
        sections=list(sections),
        EA=stiffness,
        prestress=np.where(by_length, 0.0, structure.prestress),
        shortening=structure.shortening,
        rest_lengths={tuple(np.flatnonzero(by_length).tolist()): structure.rest_lengths[by_length]},
        design_loads=structure.design_loads,
    )


def _name(structure: Structure, key: Any, members: Indices) -> str:
    return key if isinstance(key, str) else structure.network.name_members(members)


def _sections(key: Any, given: Any) -> list[Section]:
    listed = list(given) if isinstance(given, Sequence | np.ndarray) else [given]
    if not listed or not all(isinstance(each, Section) for each in listed):
        raise InputError(f"choices[{key!r}] must be a list of at least one Section.")
    for each in listed:
        if each.material.strength is None and each.breaking_load is None:
            raise InputError(
                f"choices[{key!r}] holds {each._label}, which has neither a strength nor a "
                "breaking load to size it by."
            )
    return listed


def _weaker(sections: list[Section]) -> np.ndarray:
    weaker = np.ones((len(sections),) * 2, dtype=bool)
    columns = [
        [getattr(each, name) or 0.0 for each in sections]
        for name in (*_PROPERTIES, "torsion_constant")
    ]
    columns += [
        [getattr(each.material, name) or 0.0 for each in sections]
        for name in ("modulus", "strength")
    ]
    columns.append([-BUCKLING_CURVES[each.buckling_curve] for each in sections])
    for column in np.array(columns):
        weaker &= column[:, None] <= column
    return weaker
