"""Which check governs each member or face. Internal."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from gridform.model.arrays import Floats, Indices
from gridform.model.assessment import Checks


class Governing(NamedTuple):
    """The greatest utilisation of each item, and its place in ``sources``, as (case, check).

    It is NaN, with the place -1, for an item that does not fail and was not examined in full.
    """

    utilisation: Floats
    source: Indices
    sources: list[tuple[str, str]]


def governing(checks: Mapping[str, Checks], applies_to: str, count: int) -> Governing:
    """Take the worst of all checks that give a ratio for each member, or for each face."""
    worst, source = np.full(count, -np.inf), np.full(count, -1)
    unseen, sources = np.zeros(count, dtype=bool), list[tuple[str, str]]()
    for case, found in checks.items():
        for check in found.items:
            if applies_to == "member" and check.applies_to in ("member", "structure"):
                unseen[check.unexamined[check.unexamined < count]] = True
            # The ratio of wrinkles is one of the whole area, and its values only mark faces.
            rated = check.utilisation is not None and check.name != "wrinkles"
            if check.applies_to == applies_to and rated and len(check.values) == count:
                if check.passed is None and not check.unexamined.size:
                    unseen |= ~np.isnan(check.values)
                worse = check.values > worst
                worst[worse], source[worse] = check.values[worse], len(sources)
                sources.append((case, check.name))
    source[unseen & (worst <= 1)] = -1
    return Governing(np.where(source < 0, np.nan, worst), source, sources)


def ponding(checks: Checks) -> Floats | None:
    """Return 1 for each face in a hollow and 0 for the rest of the cloth, if that was examined."""
    return next((each.values for each in checks.items if each.name == "ponding"), None)
