"""The names under which people keep coordinates, ids, supports and loads."""

import re
import unicodedata
from collections.abc import Container
from functools import lru_cache

AXES = "xyz"

_words = str.split

NODE_IDS = _words(
    "node nodeid id nodeno nodenumber nodenr knoten knotennr knotennummer joint jointid point "
    "pointid vertex noeud nodo punkt no nr number nummer key index name nodename label"
)
MEMBER_IDS = _words(
    "member memberid id memberno membernumber edge edgeid element elementid bar barid stab stabnr "
    "barre no nr number nummer key index name label frame"
)
GROUPS = ["group", "groups", "layer", "gruppe", "groupe"]
CASES = ["case", "loadcase"]
FORCE_DENSITIES = ["q", "forcedensity", "q0", "qpre", "kraftdichte"]
# "A" and "b" may also be an area and a width, so that pair comes last.
ENDS = [
    pair.split("-")
    for pair in _words(
        "start-end startnode-endnode nodestart-nodeend from-to fromnode-tonode node1-node2 "
        "nodei-nodej inode-jnode nodea-nodeb jointi-jointj joint1-joint2 knoten1-knoten2 "
        "anfang-ende von-nach von-bis source-target vertex1-vertex2 end1-end2 first-second n1-n2 "
        "v1-v2 p1-p2 ni-nj i-j u-v a-b"
    )
]
SEGMENTS = [
    ("{}1", "{}2"),
    ("{}0", "{}1"),
    ("start{}", "end{}"),
    ("{}start", "{}end"),
    ("{}i", "{}j"),
]
DATA_NAMES = {"ea": "EA", "a": "area", "restlength": "rest_length", "l0": "rest_length"}

_UNIT = r"mm|cm|m|km|in|ft|n|kn|mn|lbf|kips?"
_BRACKETED = re.compile(rf"\s*[(\[](.*?)[)\]]|[\s_/]+(?:in )?({_UNIT})$", re.IGNORECASE)
_HELD = "fix|fixed|fixity|support|supports|supported|anchor|anchored|pinned|pin|restrained|"
_HELD += "restraint|held|lager|auflager|fest|appui"
_SUPPORT = re.compile(rf"([xyz]?)(?:is)?(?:({_HELD})|free|frei)u?([xyz]?)")
_COMPASS = {"x": ("easting", "east"), "y": ("northing", "north"), "z": ("elevation", "height")}
_COORDINATES = _words("{} {}coord {}coordinate coord{} coordinate{} {}koordinate pos{} global{}")
_LOADS = ("p{}", "load{}", "{}load", "f{}", "force{}")


@lru_cache(maxsize=4096)
def key_of(header: str) -> str:
    """Reduce a header to letters and digits, without case, accents or a unit."""
    plain = unicodedata.normalize("NFKD", _BRACKETED.sub("", header[:200])).casefold()
    return "".join(letter for letter in plain if letter.isalnum())


def unit_of(header: str) -> str:
    """Return the unit that a header names, if any."""
    found = _BRACKETED.search(header[:200])
    return (found[1] or found[2] or "").strip().lower() if found else ""


def unit_label(header: str) -> str:
    """Return a header's unit of force, or of force per length, as a scene would spell it."""
    found = re.search(
        r"(?<![a-z])(n|kn|mn|lbf|kip)s?(\s*/\s*(mm|cm|m|in|ft))?[)\]\s]*$", header[:200].lower()
    )
    if not found:
        return ""
    force = {"n": "N", "kn": "kN", "mn": "MN"}.get(found[1], found[1])
    return f"{force}/{found[3]}" if found[3] else force


def is_unit(cell: str) -> bool:
    """Whether a cell holds only a unit, as in a row under the header."""
    return bool(re.fullmatch(rf"[(\[]?({_UNIT})[)\]]?", cell, re.IGNORECASE))


def data_name(header: str) -> str:
    """Return the name under which a further column is kept: lower case, without its unit."""
    return DATA_NAMES.get(key_of(header)) or _BRACKETED.sub("", header[:200]).strip().lower()


def first_of(names: list[str] | tuple[str, ...], keys: Container[str]) -> str | None:
    """Return the first of ``names`` that is present."""
    return next((name for name in names if name in keys), None)


def coordinate_keys(keys: Container[str]) -> list[str | None]:
    """Return the keys of x, y and z."""
    # Where a table has global coordinates, its others are in some local system.
    if all(f"global{axis}" in keys for axis in AXES):
        return [f"global{axis}" for axis in AXES]
    return [
        first_of((*(f.format(axis) for f in _COORDINATES), *_COMPASS[axis]), keys) for axis in AXES
    ]


def load_keys(keys: Container[str]) -> list[str | None]:
    """Return the keys of the three components of the loads."""
    return [first_of([form.format(axis) for form in _LOADS], keys) for axis in AXES]


def end_keys(keys: Container[str]) -> list[str] | None:
    """Return the keys of the two end nodes of members."""
    return next((pair for pair in ENDS if pair[0] in keys and pair[1] in keys), None)


def segment_keys(keys: Container[str]) -> list[list[str]] | None:
    """Return the keys of x, y and z at each end, for members that are given by coordinates."""
    for forms in SEGMENTS:
        ends = [[form.format(axis) for axis in AXES] for form in forms]
        if all(key in keys for end in ends for key in end[:2]):
            return ends
    return None


def support_meaning(key: str) -> tuple[bool, list[int]] | None:
    """For a key about supports, return whether true means held, and the axes that it concerns."""
    found = _SUPPORT.fullmatch(key)
    if not found:
        return None
    axis = found[1] or found[3]
    return bool(found[2]), [AXES.index(axis)] if axis else [0, 1, 2]
