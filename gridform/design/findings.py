"""Turn numbers into checks. Internal."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from gridform.model.arrays import Floats, Indices
from gridform.model.assessment import Check

_NONE: Indices = np.zeros(0, dtype=np.intp)


class Gap(NamedTuple):
    """What a check could not see, as a sentence, and the members that it concerns."""

    words: str
    members: Indices = _NONE


def plain_check(name: str, passed: bool | None, message: str, ratio: float | None = None) -> Check:
    """Return a check of the structure as a whole."""
    return Check(name, passed, ratio, message, "structure", np.zeros(0), _NONE)


def ratio_check(
    name: str,
    applies_to: str,
    ratios: Floats,
    finding: Callable[[int], str],
    gaps: Sequence[Gap] = (),
) -> Check:
    """Return a check by member or node."""
    gap = " ".join(each.words for each in gaps)
    unseen = np.unique(np.concatenate([_NONE, *(each.members for each in gaps)]))
    if np.isnan(ratios).all():
        return Check(
            name, None if gap else True, None, gap or finding(-1), applies_to, ratios, _NONE, unseen
        )
    order = np.argsort(-np.nan_to_num(ratios), kind="stable")
    worst, failed = int(np.nanargmax(ratios)), order[: np.count_nonzero(ratios > 1)]
    message = sentence(finding(worst))
    if len(failed) > 1:
        message += f" {len(failed)} {applies_to}s fail."
    # A check that could not see every member has not passed.
    passed = False if len(failed) else None if gap else True
    message = f"{gap} Of the rest: {message}" if passed is None else f"{message} {gap}".strip()
    return Check(name, passed, float(ratios[worst]), message, applies_to, ratios, failed, unseen)


def sentence(words: str) -> str:
    """Give words a capital and a full stop."""
    return f"{words[0].upper()}{words[1:]}."
