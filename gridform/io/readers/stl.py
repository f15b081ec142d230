"""STL, binary or text."""

import re
from pathlib import Path

import numpy as np

from gridform.io.readers.draft import Draft, Options, grouped, parse_floats
from gridform.io.text import decode_text, fault, read_bytes
from gridform.model.arrays import LARGEST

FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])
ORIGIN_MARK = "gridform origin"


def read_stl(path: Path, options: Options) -> Draft:
    """Read the triangles; the solids of a text file with several become groups."""
    draft = Draft([path], precision=np.float32)
    data = read_bytes(path)
    count = int.from_bytes(data[80:84], "little")
    spare = len(data) - 84 - count * FACET.itemsize
    if spare == 0 or (count and 0 < spare < FACET.itemsize):
        _read_binary(draft, data, count)
    elif re.search(rb"(?i)facet\s+normal|outer\s+loop|endsolid", data[:4000].replace(b"\0", b"")):
        _read_text(draft, decode_text(data, path, options.encoding, draft.notes))
    else:
        cause = f"{count:,} triangles are announced, which does not fit its {len(data):,} bytes"
        cause = cause if len(data) >= 84 else "it is too short to be STL"
        raise fault(path, None, f"{cause}. The file is damaged or cut short.")
    draft.corners = np.arange(len(draft.points))
    draft.sizes = np.full(len(draft.points) // 3, 3)
    return draft


def _read_binary(draft: Draft, data: bytes, count: int) -> None:
    corners = np.frombuffer(data, FACET, count, 84)["corners"]
    if (bad := np.flatnonzero(~np.isfinite(corners).all(axis=(1, 2)))).size:
        raise fault(draft.files[0], None, f"triangle {bad[0] + 1} has a corner that is not finite.")
    draft.points = corners.reshape(-1, 3).astype(np.float64)
    header = data[:80].decode("latin-1")
    if found := re.match(ORIGIN_MARK + r" (-?\d+(?:\.\d+)?(?:e[+-]\d\d)?)" * 3, header):
        origin = np.clip(np.array(found.groups(), dtype=np.float64), -LARGEST, LARGEST)
        draft.points += origin
        draft.precision = np.float64
        draft.notes.append(f"Added the origin in the header, ({', '.join(found.groups())}).")


def _read_text(draft: Draft, text: str) -> None:
    path = draft.files[0]
    words: list[str] = []
    lines: list[int] = []
    labels: list[int] = []
    names: list[list[str]] = [[]]
    for number, line in enumerate(text.split("\n"), 1):
        key, *rest = line.split() or [""]
        key = key.lower()
        if key == "vertex":
            if len(rest) != 3:
                raise fault(path, number, "a vertex needs three coordinates.")
            words += rest
            lines.append(number)
        elif key == "endfacet":
            labels.append(len(names) - 1)
            if len(lines) != 3 * len(labels):
                raise fault(path, number, "a facet needs exactly three vertices.")
        elif key == "solid":
            names.append([" ".join(rest)] if rest else [])
    if len(lines) != 3 * len(labels) or not re.search(r"(?i)end ?solid[^\n]*\s*\Z", text[-4000:]):
        raise fault(path, number, "the file ends before 'endsolid', so it is cut short.")
    values = parse_floats(words, lambda at, cause: fault(path, lines[at // 3], cause))
    draft.points = values.reshape(-1, 3)
    draft.face_groups = grouped(labels, names) if len(names) > 2 else {}
    # Text often comes from single precision, but more digits than that has are to be trusted.
    if any(len(word.lstrip("-0.").partition("e")[0].rstrip("0")) > 10 for word in words[:300]):
        draft.precision = np.float64
