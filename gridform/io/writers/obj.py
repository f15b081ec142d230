"""Wavefront OBJ: faces as they are, members as lines in their groups, supports as points."""

import re
from collections.abc import Iterator

import numpy as np

from gridform.io.readers.obj import EXACT
from gridform.io.tables import group_labels
from gridform.io.writers.shape import Shape, formatted, formatted_faces


def write_obj(shape: Shape) -> Iterator[str]:
    """Yield the file's text."""
    yield "# gridform solid\n" if shape.held is None else EXACT + "\n"
    yield from formatted("v %r %r %r\n", shape.points + 0.0)
    yield from formatted_faces(shape.polygons, "f", 1)
    sets, labels = group_labels(shape.groups, len(shape.lines))
    # OBJ names end at white space, and the order of the members is kept.
    names = [[re.sub(r"[\s#\\\0]", "_", name) or "_" for name in each] for each in sets]
    headings = np.array([f"g {' '.join(each) or 'default'}\n" for each in names], dtype=object)
    changed = np.diff(labels, prepend=0) != 0
    yield from formatted("%sl %d %d\n", np.where(changed, headings[labels], ""), shape.lines + 1)
    for name, nodes in shape.supports().items():
        yield f"g {name}\n"
        yield from formatted("p %d\n", nodes + 1)
