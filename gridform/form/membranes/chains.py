"""Rows of nodes that slide along a cable or an edge."""

from functools import cached_property

import numpy as np
import scipy.sparse as sp

from gridform.linalg import Factor, factorize
from gridform.linalg.graphs import connected_parts
from gridform.model.arrays import Floats, Indices, Mask, row_dots, row_norms, unit_rows


class Chains:
    """Links, and the ``nodes`` that each join two of them and slide.

    Attributes:
        runs: The number of each link's run, which ends where a node does not slide.
    """

    def __init__(self, links: Indices, sliding: Mask, drawn: Floats) -> None:
        self._links, ends = links, links.ravel()
        passed = np.flatnonzero(sliding[ends])
        places = passed[np.argsort(ends[passed], kind="stable")].reshape(-1, 2)
        self.nodes, self._neighbours = ends[places[:, 0]], ends[places ^ 1]
        self.runs = connected_parts(len(links), *(places // 2).T)[1]
        count = len(self.nodes)
        # How much each link lengthens as each node slides ahead.
        self._stretching = sp.csr_array(
            (np.tile([1.0, -1.0], count), (places.ravel() // 2, np.repeat(np.arange(count), 2))),
            shape=(len(links), count),
        )
        self._springs = 1 / self.lengths(drawn)

    def lengths(self, positions: Floats) -> Floats:
        """Return the length of each link."""
        return row_norms(positions[self._links[:, 1]] - positions[self._links[:, 0]])

    def tangents(self, positions: Floats) -> Floats:
        """Return the sum of the unit vectors of each node's two links, both pointing ahead."""
        spokes = unit_rows(positions[self._neighbours] - positions[self.nodes, None])
        return spokes[:, 1] - spokes[:, 0]

    def slides(self, positions: Floats) -> Floats:
        """Return how far the nodes must slide for the links to keep their drawn proportions."""
        uneven = self._stretching.T @ (self.lengths(positions) * self._springs)
        return -self._factor.solve(uneven)[:, None]

    def tensions(self, positions: Floats, imbalance: Floats) -> Floats:
        """Return the changes of the links' forces that take up what acts along them.

        The mean force of each run stays as it is.
        """
        doubled = self.tangents(positions)
        ahead = 2 * row_dots(imbalance[self.nodes], doubled) / row_dots(doubled, doubled)
        return self._springs * (self._stretching @ self._factor.solve(ahead))

    @cached_property
    def _factor(self) -> Factor:
        matrix = self._stretching.T @ sp.diags_array(self._springs) @ self._stretching
        # A closed loop could turn as a whole.
        return factorize(
            matrix + 1e-9 * sp.diags_array(matrix.diagonal()), definite=True, check=False
        )
