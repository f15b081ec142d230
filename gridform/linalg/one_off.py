"""Factor a matrix whose pattern will not be met again."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from gridform.linalg import backends
from gridform.linalg.factor import Factor, first_sound_factor
from gridform.linalg.pattern import SymmetricPattern


def factorize(
    matrix: Any, *, symmetric: bool = True, definite: bool = False, check: bool = True
) -> Factor:
    """Factor a sparse matrix once. To factor many on one pattern, use ``SymmetricPattern``."""
    if symmetric:
        lower = sp.tril(matrix, format="coo")
        pattern = SymmetricPattern(matrix.shape[0], lower.row, lower.col)
        return pattern.factor(lower.data, definite=definite, check=check)
    general = sp.csc_array(matrix, dtype=np.float64)
    size = general.shape[0]
    return first_sound_factor(
        backends.general_choices(size),
        lambda name: backends.factor_general(name, general),
        lambda: general,
        general.data,
        size=size,
        check=check,
    )
