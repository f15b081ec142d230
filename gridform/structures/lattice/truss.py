"""The lattice truss and its results."""

from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass, replace
from math import hypot
from typing import NamedTuple

import numpy as np

from gridform.analysis.stiffness import analyze
from gridform.errors import InputError, MechanismError
from gridform.model.arrays import Floats, row_norms
from gridform.model.cases import LoadCase
from gridform.model.limits import MAX_NODES
from gridform.model.network import Network
from gridform.model.result import Table
from gridform.model.structure import Structure
from gridform.structures.induction.induce import DeflectionFormula, induce_deflection
from gridform.structures.lattice import formulas, geometry
from gridform.structures.lattice.formulas import LatticeCoefficients
from gridform.structures.parameters import one_of, store_numbers, whole_between

_MOST_PANELS = (MAX_NODES - 5) // 4


class LatticeValues(NamedTuple):
    """What the closed forms give, in the user's units.

    Attributes:
        deflection: The downward movement of the lower chord at mid-span.
        upper_chord, lower_chord: The chords' forces at mid-span, tension positive.
        outer_reaction, inner_reaction: The upward reactions of the two supports at each end.
        shift: The outward movement of the sliding end.
    """

    deflection: float
    upper_chord: float
    lower_chord: float
    outer_reaction: float
    inner_reaction: float
    shift: float


@dataclass(frozen=True)
class LatticeTruss:
    """Kirsanov's plane lattice truss on four supports, of span 4na and height 5h.

    The load cases are ``"upper"``, ``"lower"``, ``"point"`` and ``"upper_all"``.

    Attributes:
        n: Half the number of panels. Only 6, 7, 11, 12, ... stand; the rest are mechanisms.
        a: Half a panel's length.
        h: A fifth of the height.
        EA: The axial stiffness of every member.
        load: The downward force P on each loaded node.
    """

    n: int = 6
    a: float = 4.0
    h: float = 2.0
    _: KW_ONLY
    EA: float = 1e5
    load: float = 1.0

    def __post_init__(self) -> None:
        store_numbers(self, "a", "h", "EA")
        store_numbers(self, "load", positive=False)
        self.__dict__["n"] = whole_between(self.n, "n", 3, _MOST_PANELS)
        if self.is_mechanism(self.n):
            raise self._mechanism()

    @staticmethod
    def is_mechanism(n: int) -> bool:
        """Say whether this panel count is a mechanism, whatever a and h are."""
        return whole_between(n, "n", 3, _MOST_PANELS) % 5 in (0, 3, 4)

    @property
    def k(self) -> int:
        """The place of n among the stable panel counts, from 1."""
        return formulas.size_index(self.n)

    @property
    def span(self) -> float:
        """The whole length, 4na."""
        return 4 * self.n * self.a

    def structure(self) -> Structure:
        """Return the truss in the x-z plane. Its ids are the paper's numbers."""
        return Structure(geometry.build_network(self.n, self.a, self.h), self.EA)

    def loads(self, case: str = "upper") -> Floats:
        """Return the nodal loads of a case."""
        loads = np.zeros((4 * self.n + 5, 3))
        loads[geometry.loaded_nodes(self.n, _case(case)), 2] = -self.load
        return loads

    def load_cases(self) -> tuple[LoadCase, ...]:
        """Return the paper's three load cases."""
        return tuple(LoadCase(case, self.loads(case)) for case in geometry.CASES[:3])

    def coefficients(self, case: str = "upper") -> LatticeCoefficients:
        """Return the exact numbers of the closed forms."""
        return formulas.coefficients(self.k, _case(case))

    def closed_form(self, case: str = "upper") -> LatticeValues:
        """Return deflection, chord forces, reactions and support shift, with no solve."""
        a, h = self.a, self.h
        exact = self.coefficients(case)
        lengths = (a, hypot(a, h), hypot(3 * a, h), hypot(a, 3 * h))
        mohr = sum(each * length**3 for each, length in zip(exact[:4], lengths, strict=True))
        return LatticeValues(
            self.load * mohr / (h**2 * self.EA),
            self.load * exact.upper_chord * a / h,
            self.load * exact.lower_chord * a / h,
            self.load * exact.outer_reaction,
            self.load * exact.inner_reaction,
            self.load * exact.shift * a**2 / (h * self.EA),
        )

    def induce(self, case: str = "upper") -> DeflectionFormula:
        """Find the deflection formula anew from exact solutions. It needs SymPy."""
        _case(case)

        def family(k: int) -> tuple[Network, Floats, int]:
            n = formulas.panel_count(k)
            return geometry.build_network(n, 1, 1), LatticeTruss(n).loads(case), n

        return induce_deflection(family)

    def panel_counts(self, counts: Iterable[int] | None = None) -> Table:
        """Compare trusses of this span, height, EA and total load that differ in n.

        ``counts`` is by default every n up to 42. Mechanisms are left out.
        """
        trusses = self._rivals(counts)
        deflections = {case: self._deflections(trusses, case) for case in geometry.CASES[:3]}
        return Table(
            {
                "n": [each.n for each in trusses],
                "a": [each.a for each in trusses],
                "total_length": [each._total_length() for each in trusses],
                **deflections,
            },
            "Deflection against panel count, at the same span, height and total load",
            ("n", list(deflections)),
        )

    def stiffest(self, case: str = "upper", counts: Iterable[int] | None = None) -> "LatticeTruss":
        """Return the truss of ``panel_counts`` that deflects least, with the same total load."""
        trusses = self._rivals(counts)
        unit = replace(self, load=1.0)._deflections(trusses, _case(case))
        best = trusses[int(np.abs(unit).argmin())]
        return replace(best, load=self._shared_load(best, case))

    def tables(self, *, induce: bool = False) -> dict[str, Table]:
        """Return the closed forms beside the general solver, and the choice of panel count.

        ``induce`` adds the formulas as induction finds them, which takes seconds and SymPy.
        """
        cases = geometry.CASES[:3]
        structure = self.structure()
        formula = np.ravel([self.closed_form(case) for case in cases])
        solved = np.ravel([self._solved(structure, case) for case in cases])
        best = [self.stiffest(case) for case in cases]
        tables = {
            "closed_forms": Table(
                {
                    "case": np.repeat(cases, len(LatticeValues._fields)),
                    "quantity": np.tile(LatticeValues._fields, len(cases)),
                    "formula": formula,
                    "solver": solved,
                    "difference": solved - formula,
                },
                f"The closed forms for n = {self.n} (k = {self.k}), and the general solver",
            ),
            "panel_counts": self.panel_counts(),
            "stiffest": Table(
                {
                    "case": cases,
                    "n": [each.n for each in best],
                    "a": [each.a for each in best],
                    "deflection": [
                        each.closed_form(case).deflection
                        for each, case in zip(best, cases, strict=True)
                    ],
                },
                "The stiffest of those panel counts under each load",
            ),
        }
        if induce:
            tables |= {f"induction_{case}": self.induce(case).table() for case in cases}
        return tables

    def _solved(self, structure: Structure, case: str) -> LatticeValues:
        response = analyze(structure, self.loads(case), nonlinear=False)
        groups = structure.network.member_groups
        return LatticeValues(
            -response.displacements[self.n, 2],
            response.forces[groups["upper_middle"][0]],
            response.forces[groups["lower_middle"][0]],
            response.reactions[0, 2],
            response.reactions[1, 2],
            -response.displacements[0, 0],
        )

    def _rivals(self, counts: Iterable[int] | None) -> list["LatticeTruss"]:
        if counts is None:
            counts = {*range(3, 43), self.n}
        if not isinstance(counts, Iterable):
            raise InputError("counts must be panel counts, such as range(3, 30).")
        stable = sorted({int(n) for n in counts if not self.is_mechanism(n)})
        if not stable:
            raise InputError("counts must hold a panel count that stands: 6, 7, 11, 12, 16, ...")
        return [replace(self, n=n, a=self.span / (4 * n)) for n in stable]

    def _shared_load(self, other: "LatticeTruss", case: str) -> float:
        """Return the P at which ``other`` carries this truss's total load."""
        own, theirs = (len(geometry.loaded_nodes(each.n, case)) for each in (self, other))
        return self.load * own / theirs

    def _deflections(self, trusses: list["LatticeTruss"], case: str) -> list[float]:
        loaded = (replace(each, load=self._shared_load(each, case)) for each in trusses)
        return [each.closed_form(case).deflection for each in loaded]

    def _total_length(self) -> float:
        n, a, h = self.n, self.a, self.h
        ends = 2 * hypot(3 * a, h) + 2 * hypot(a, 3 * h)
        return 2 * (4 * n - 5) * a + 4 * (5 * n - 3) * hypot(a, h) + ends

    def _mechanism(self) -> MechanismError:
        n = self.n
        network = geometry.build_network(n, self.a, self.h)
        mode = geometry.mechanism_velocities(n, self.a, self.h)
        speeds = row_norms(mode)
        moving = np.argsort(-speeds, kind="stable")[: np.count_nonzero(speeds)]
        below = (n - 3) // 5 * 5 + 2
        nearest = f"{below} or {below + 4}" if n > 5 else "6 or 7"
        return MechanismError(
            f"The lattice truss with n = {n} is a mechanism, as is every n that leaves 0, 3 or 4 "
            f"when divided by 5: {network.name_nodes(moving)} can move with no member "
            f"stretched. Use n = {nearest}.",
            mode=mode,
            nodes=moving,
            state=network,
        )


def _case(case: str) -> str:
    return one_of(case, "case", geometry.CASES)
