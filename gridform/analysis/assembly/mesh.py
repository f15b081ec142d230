"""A structure as the families of its elements, with all their natural forces in one flat array."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from gridform.elements.catalogue import FAMILIES
from gridform.elements.family import Chords, Family
from gridform.elements.layout import Layout
from gridform.model.arrays import Floats, Indices, Mask, row_norms
from gridform.model.structure import Structure

_F = TypeVar("_F", bound=Family)


class Mesh:
    """The elements of a structure. The points are its nodes, and then those that families add.

    It takes the arguments of ``Layout``. ``first`` makes a family that takes members before all
    the usual ones.

    Attributes:
        families: Those that have elements, and ``rows`` the slice of each.
        length: What a turn is multiplied by, to compare with a shift.
        wrinkles, gives_way: Whether any row is ``wrinkling``; or that, or ``one_sided``.
        sense, units, members: By row: ``Family.sense``; ``length`` for a moment, and otherwise 1;
            and the member or -1.
    """

    def __init__(
        self,
        structure: Structure,
        divisions: int = 1,
        *,
        first: Callable[[Layout], Family] | None = None,
        **options: Any,
    ) -> None:
        self.structure, self.divisions, self.network = structure, divisions, structure.network
        self.layout = layout = Layout(structure, divisions, **options)
        made = [make(layout) for make in reversed([*FAMILIES, *filter(None, [first])])]
        self._all = [
            one for each in made[::-1] for one in (each if isinstance(each, list) else [each])
        ]
        self.families = [family for family in self._all if family.size]
        self.node_count, self.point_count = len(self.network.nodes), len(layout.owners)
        ends = np.cumsum([family.size for family in self.families]).tolist()
        self.rows = [slice(*pair) for pair in zip([0, *ends], ends, strict=False)]
        self.length = next((each.length for each in self.families if each.length), 1.0)
        self.turning = any(each.width == 6 for each in self.families)
        self.convex = all(each.convex for each in self.families)
        self.divided = sum(each.divided for each in self.families)
        self.sense = self.by_row(lambda each: each.sense)
        self.one_sided: Mask = self.sense != 0
        self.wrinkling: Mask = self.by_row(lambda each: np.full(each.size, each.wrinkles))
        self.wrinkles = bool(self.wrinkling.any())
        self.gives_way = self.wrinkles or bool(self.one_sided.any())
        self.is_moment: Mask = self.by_row(lambda each: each.is_moment)
        self.units = np.where(self.is_moment, self.length, 1.0)
        self.members = self.by_row(lambda each: np.repeat(each.owners, each.stiffness.shape[1]))

    def by_row(self, values: Callable[[Family], Any]) -> Any:
        """Join what each family gives for its rows."""
        return joined([values(family) for family in self.families])

    def split(self, values: Any) -> Iterator[tuple[Family, Any]]:
        """Pair each family with its part of some values by row."""
        return zip(self.families, (values[rows] for rows in self.rows), strict=True)

    def find(self, kind: type[_F]) -> tuple[_F, slice]:
        """Return the family of just this class, which may be empty, and its rows."""
        family = next(each for each in self._all if type(each) is kind)
        assert isinstance(family, kind)
        return family, self.rows[self.families.index(family)] if family.size else slice(0)

    @cached_property
    def stiffness(self) -> Floats:
        """Each row's force per unit of its own strain."""
        return self.by_row(lambda each: np.einsum("eii->ei", each.stiffness).ravel())

    @cached_property
    def chords(self) -> Chords:
        """Those of all the families."""
        parts = [
            (chords := family.chords)._replace(rows=chords.rows + rows.start)
            for family, rows in zip(self.families, self.rows, strict=True)
        ]
        return Chords._make(map(joined, zip(*parts, strict=True)))

    @cached_property
    def chord_lengths(self) -> Floats:
        """Their drawn lengths."""
        return row_norms(self.chords.vectors)

    def elastic(self, strains: Floats) -> Floats:
        """Return the forces of some strains, as if every row acted both ways."""
        return joined([family.elastic(own) for family, own in self.split(strains)])

    def relaxed(self, forces: Floats, about: Floats) -> Floats:
        """Return what wrinkling leaves of ``elastic`` forces, to first order ``about`` others."""
        if not self.wrinkles:
            return forces
        pairs = zip(self.families, self.rows, strict=True)
        return joined([family.relaxed(forces[rows], about[rows]) for family, rows in pairs])

    def member_forces(self, forces: Floats) -> Floats:
        """Return each member's mean axial force."""
        rows, count = self.chords.rows, len(self.network.edges)
        members, pieces = self._chord_members
        return np.bincount(members, forces[rows], count) / pieces

    @cached_property
    def _chord_members(self) -> tuple[Indices, Indices]:
        members = self.members[self.chords.rows]
        return members, np.bincount(members, minlength=len(self.network.edges))

    def name_rows(self, rows: Indices) -> str:
        """Write the elements of some rows for a message."""
        chosen = np.isin(np.arange(len(self.sense)), rows)
        parts = (
            family.name(np.flatnonzero(own)) for family, own in self.split(chosen) if own.any()
        )
        return " and ".join(parts)

    def stations(self) -> Indices:
        """Return the points along each divided member, its nodes included."""
        inner = np.flatnonzero((self.layout.owners >= 0) & ~self.layout.scalar)
        first, last = self.network.edges[self.structure.beams].T
        return np.column_stack([first, inner.reshape(len(first), self.divisions - 1), last])


def joined(parts: Any) -> Any:
    """Concatenate arrays, with no copy of a single one."""
    return parts[0] if len(parts) == 1 else np.concatenate(parts)
