"""Turn numbers into checks. Internal."""

from collections.abc import Callable

import numpy as np

from gridform.model.arrays import Floats, Indices
from gridform.model.assessment import Check

_NONE: Indices = np.zeros(0, dtype=np.intp)


def plain_check(name: str, passed: bool | None, message: str, ratio: float | None = None) -> Check:
    """Return a check of the structure as a whole."""
    return Check(name, passed, ratio, message, "structure", np.zeros(0), _NONE)


def ratio_check(
    name: str, applies_to: str, ratios: Floats, finding: Callable[[int], str], gap: str = ""
) -> Check:
    """Return a check by member or node. ``gap`` says what it could not see, if anything."""
    if np.isnan(ratios).all():
        return Check(
            name, None if gap else True, None, gap or finding(-1), applies_to, ratios, _NONE
        )
    order = np.argsort(-np.nan_to_num(ratios), kind="stable")
    worst, failed = int(np.nanargmax(ratios)), order[: np.count_nonzero(ratios > 1)]
    message = sentence(finding(worst))
    if len(failed) > 1:
        message += f" {len(failed)} {applies_to}s fail."
    # A check that could not see every member has not passed.
    passed = False if len(failed) else None if gap else True
    message = f"{gap} Of the rest: {message}" if passed is None else f"{message} {gap}".strip()
    return Check(name, passed, float(ratios[worst]), message, applies_to, ratios, failed)


def sentence(words: str) -> str:
    """Give words a capital and a full stop."""
    return f"{words[0].upper()}{words[1:]}."
