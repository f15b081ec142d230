"""Lift the plain lines, 3D faces and points out of DXF text as arrays.

They are the bulk of a large model, and ezdxf would make a Python object of each.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gridform.model.arrays import Floats, Indices, Mask

_CORNERS = {"LINE": 2, "3DFACE": 4, "POINT": 1}
_LAYER, _INVISIBLE, _PAPER_SPACE, _UNSEEN_SIDES, _EMBEDDED = 8, 60, 67, 70, 101


class Batch(NamedTuple):
    """Entities of one kind: their corners, shape (k, corners, 3), their layers, and what of them
    is not drawn: the whole, or for faces a bit per side."""

    corners: Floats
    layers: list[str]
    invisible: Mask
    unseen: Indices


def lift_plain_entities(lines: list[str]) -> tuple[list[Batch], list[str]]:
    """Return the lines, faces and points of the model space, and the other lines of text.

    Raises:
        ValueError: The text is not plain enough, and ezdxf should judge all of it.
    """
    pairs = np.array(lines, dtype=object).reshape(-1, 2)
    codes, values = np.array(lines[::2], dtype=np.int32), pairs[:, 1]
    starts = np.flatnonzero(codes == 0)
    owner = np.cumsum(codes == 0) - 1
    kinds = values[starts]
    opened = np.flatnonzero(kinds[:-1] == "SECTION")
    (first,) = opened[values[starts[opened] + 1] == "ENTITIES"]
    last = first + int(np.argmax(kinds[first:] == "ENDSEC"))

    def tag(code: int, default: Any) -> NDArray[Any]:
        rows = np.flatnonzero((codes == code) & (owner >= 0))
        found = np.full(len(starts), default, dtype=object)
        found[owner[rows]] = values[rows]
        return found

    plain = np.zeros(len(starts), bool)
    plain[first:last] = True
    plain &= (tag(_PAPER_SPACE, "0") == "0") & (tag(_EMBEDDED, "") == "")
    layers = tag(_LAYER, "0")
    tags = np.array([[tag(10 * axis + k, "0") for axis in (1, 2, 3)] for k in range(4)])
    # What lacks a corner is left to ezdxf, and so are the points that dimensions leave behind.
    given = np.array([tag(10 + k, "") != "" for k in range(4)])
    plain &= (layers != "Defpoints") & (layers != "DEFPOINTS") & (layers != "defpoints")
    invisible, unseen = tag(_INVISIBLE, "0"), tag(_UNSEEN_SIDES, "0")
    batches, lifted = [], np.zeros(len(starts), bool)
    for kind, count in _CORNERS.items():
        chosen = plain & (kinds == kind) & given[:count].all(axis=0)
        corners = tags[:count, :, chosen].astype(np.float64).transpose(2, 0, 1)
        flags = [each[chosen].astype(np.float64) for each in (invisible, unseen)]
        sides = np.nan_to_num(flags[1]).clip(0, 1e9).astype(np.intp) & 15
        batches.append(Batch(corners, layers[chosen].tolist(), flags[0] != 0, sides))
        lifted |= chosen
    return batches, pairs[~lifted[owner]].ravel().tolist()
