"""The barrel vault and its results."""

from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from math import cos, radians
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gridform.analysis.stiffness import analyze
from gridform.errors import InputError
from gridform.geometry.loading import nodal_loads
from gridform.model.advice import setting, worded
from gridform.model.arrays import Floats, Indices, as_direction, as_floats
from gridform.model.cases import LoadCase
from gridform.model.labels import Selection
from gridform.model.limits import MAX_NODES, require_node_count
from gridform.model.response import Response
from gridform.model.result import Table
from gridform.model.structure import Structure
from gridform.structures.parameters import number_between, one_of, store_numbers, whole_between
from gridform.structures.vault import faces, formulas
from gridform.structures.vault.layout import Layout

_CASES = ("uniform", "one_sided", "sideways")
_NO_FORCE = 1e-11


@dataclass(frozen=True)
class BarrelVault:
    """Siianov's pin-jointed lattice vault. The defaults are his example, in kgf and cm.

    The vault runs along x. Ribs 1 to m + 1 go across it and stations 1 to n + 1 along it.

    Attributes:
        m: The number of flat faces, even.
        n: The number of panels along the vault, even.
        beta: Half the fold between two faces, in degrees.
        phi: The angle between diagonals and ribs, in degrees.
        panel_length: The length of a panel.
        gables: ``"sliding"``, where each face rests on the ends of its bottom rib, or ``"rigid"``.
        edges: How the long edges are held: ``"vertical"``, or ``"normal"`` to their faces.
        design: ``"given_areas"``, or ``"fully_stressed"``: each area is |N| / strength under
            the uniform load.
        modulus, strength: Young's modulus E and the design stress R.
        rib_area, post_area, diagonal_area: The given areas.
        load: The force F on each node, in every load case.
    """

    m: int = 6
    n: int = 6
    beta: float = 9.0
    phi: float = 45.0
    _: KW_ONLY
    panel_length: float = 400.0
    gables: str = "sliding"
    edges: str = "vertical"
    design: str = "given_areas"
    modulus: float = 2.06e6
    strength: float = 2100.0
    rib_area: float = 20.0
    post_area: float = 10.0
    diagonal_area: float = 10.0
    load: float = 1000.0

    def __post_init__(self) -> None:
        own = self.__dict__
        own["m"] = whole_between(self.m, "m", 4, MAX_NODES, even=True)
        own["n"] = whole_between(self.n, "n", 2, MAX_NODES, even=True)
        require_node_count((self.m + 1) * (self.n + 1), "The vault")
        closes = f"degrees; at 180/m the {self.m} faces close into a tube"
        own["beta"] = number_between(self.beta, "beta", 0, 180 / self.m, closes)
        own["phi"] = number_between(self.phi, "phi", 0, 90, "degrees")
        one_of(self.gables, "gables", ("sliding", "rigid"))
        one_of(self.edges, "edges", ("vertical", "normal"))
        one_of(self.design, "design", ("given_areas", "fully_stressed"))
        store_numbers(self, "panel_length", "modulus", "strength", "load")
        store_numbers(self, "rib_area", "post_area", "diagonal_area")
        if self.edges == "vertical" and abs(cos(radians((self.m - 1) * self.beta))) < 1e-3:
            raise InputError(
                f"With beta = {self.beta:g} the lowest faces are vertical, so vertical supports "
                f"cannot hold the edges out of their plane. Use {setting('edges', 'normal')}."
            )

    @cached_property
    def _layout(self) -> Layout:
        angles = radians(self.beta), radians(self.phi)
        held = self.gables == "sliding", self.edges == "normal"
        return Layout(self.m, self.n, *angles, self.panel_length, *held)

    @property
    def radius(self) -> float:
        """The radius of the circle through the ribs."""
        return self._layout.radius

    @property
    def width(self) -> float:
        """The distance between the long edges."""
        return float(2 * self._layout.profile[-1, 1])

    @property
    def rise(self) -> float:
        """The height of the crown over the edges."""
        return float(self._layout.profile[self.m // 2, 2])

    @property
    def areas(self) -> Floats:
        """Each member's area. Fully stressed, a member with no force gets the least of the rest."""
        if self.design == "given_areas":
            counts = (self.m + 1) * self.n, self.m * (self.n + 1), self.m * self.n
            return np.repeat([self.rib_area, self.post_area, self.diagonal_area], counts)
        needed = np.abs(self._uniform_forces()) / self.strength
        return np.where(needed > 0, needed, needed[needed > 0].min())

    def structure(self) -> Structure:
        """Return the space truss. Node (rib k, station j) has the id (k − 1)(n + 1) + j."""
        layout = self._layout
        return Structure(layout.network, self.modulus * self.areas, rollers=layout.rollers)

    def node(self, rib: int, station: int) -> int:
        """Return the index of a node."""
        row = whole_between(rib, "rib", 1, self.m + 1) - 1
        return row * (self.n + 1) + whole_between(station, "station", 1, self.n + 1) - 1

    def member(self, kind: str, across: int, along: int) -> int:
        """Return the index of a member, by two places that count from 1.

        They are rib and panel for a ``"rib"``, face and station for a ``"post"``, and face and
        panel for a ``"diagonal"``.
        """
        m, n = self.m, self.n
        first, rows, columns = {
            "rib": (0, m + 1, n),
            "post": ((m + 1) * n, m, n + 1),
            "diagonal": ((m + 1) * n + m * (n + 1), m, n),
        }[one_of(kind, "kind", ("rib", "post", "diagonal"))]
        row = whole_between(across, f"across, for a {kind},", 1, rows) - 1
        return first + row * columns + whole_between(along, f"along, for a {kind},", 1, columns) - 1

    def loads(self, case: str = "uniform") -> Floats:
        """Return F on ribs 2 to m, and F/2 at their gables.

        It acts downward (``"uniform"``), downward on the half at negative y with half on the
        crown (``"one_sided"``), or along +y (``"sideways"``).
        """
        one_of(case, "case", _CASES)
        sizes = np.zeros((self.m + 1, self.n + 1))
        sizes[1:-1] = self.load
        sizes[:, :: self.n] /= 2
        if case == "one_sided":
            sizes[self.m // 2] /= 2
            sizes[self.m // 2 + 1 :] = 0.0
        return np.outer(sizes, [0, 1, 0] if case == "sideways" else [0, 0, -1]) + 0.0

    def load_cases(self) -> tuple[LoadCase, ...]:
        """Return the three load cases."""
        return tuple(LoadCase(case, self.loads(case)) for case in _CASES)

    def unit_load(self, rib: int, station: int, direction: ArrayLike = (0, 0, -1)) -> Floats:
        """Return nodal loads with a unit force on one node."""
        loads = np.zeros(((self.m + 1) * (self.n + 1), 3))
        loads[self.node(rib, station)] = as_direction(direction, "direction")
        return loads

    def decompose(self, loads: Any = "uniform") -> Response:
        """Solve the vault face by face, with no matrix: forces, reactions and displacements.

        ``loads`` is a case's name, or nodal loads in any direction on any node.
        """
        layout, structure = self._layout, self.structure()
        named = isinstance(loads, str)
        applied = self.loads(loads) if named else nodal_loads(layout.network, loads)
        forces = faces.member_forces(layout, applied)
        reactions, residual = faces.reactions(layout, applied, forces)
        nothing = np.zeros(applied.shape)
        return Response(
            structure,
            faces.node_movements(layout, forces * layout.network.lengths / structure.EA),
            forces,
            reactions,
            slack=np.zeros(len(forces), dtype=bool),
            residual=residual,
            loads=applied,
            moments=nothing,
            rotations=nothing,
            reaction_moments=nothing,
            loose=np.zeros(len(applied), dtype=bool),
            case=loads if named else "",
            method="plane faces",
        )

    def influence_surface(self, member: Selection, direction: ArrayLike = (0, 0, -1)) -> Floats:
        """Return one member's force under a unit load at each node in turn, (m + 1, n + 1).

        It is the movement of the vault when that member grows by one (Müller-Breslau).
        """
        network = self._layout.network
        rows = network.select_members(member)
        if len(rows) != 1:
            raise InputError(f"member must be one member, not {len(rows)}. See BarrelVault.member.")
        grown = np.zeros(len(network.edges))
        grown[rows] = 1.0
        movements = faces.node_movements(self._layout, grown)
        return (movements @ as_direction(direction, "direction")).reshape(self.m + 1, self.n + 1)

    def deflection(self, rib: ArrayLike, station: ArrayLike, direction: str = "down") -> Floats:
        """Return the movement under the uniform load by the exact formula of this design.

        Args:
            rib, station: Whole numbers, or arrays of them, inside the edges and gables.
            direction: ``"down"``, or ``"inward"`` towards the crown.
        """
        k, j, inward = self._in_first_quarter(rib, station, direction)
        if self.design == "given_areas":
            areas = self.rib_area, self.post_area, self.diagonal_area
            return (
                formulas.given_areas(self._layout, k, j, inward, areas) * self.load / self.modulus
            )
        self._require_assumed_signs()
        return formulas.fully_stressed(self._layout, k, j, inward) * self.strength / self.modulus

    def published_deflection(
        self, rib: ArrayLike, station: ArrayLike, direction: str = "down"
    ) -> Floats:
        """Evaluate the paper's (38), (39) and (44), for comparison only: they hold a wrong sum.

        They stand for the fully stressed vault on sliding gables, whatever this one's design and
        gables, and are right only next to a gable. The arguments are those of ``deflection``.
        """
        k, j, inward = self._in_first_quarter(rib, station, direction)
        self._require_assumed_signs()
        found = formulas.fully_stressed(self._layout, k, j, inward, published=True)
        return found * self.strength / self.modulus

    def tables(self) -> dict[str, Table]:
        """Return the decomposition and the formulas beside the general solver."""
        structure = self.structure()
        solved = {case: analyze(structure, self.loads(case), nonlinear=False) for case in _CASES}
        # Of members that are alike, the first is taken, whatever the round-off.
        sizes = np.abs(solved["uniform"].forces)
        most_loaded = int(np.argmax(sizes > (1 - 1e-9) * sizes.max()))
        tables = {
            "decomposition": self._decomposition_table(solved),
            "deflections": self._deflection_table(solved["uniform"]),
            "influence_surface": self._influence_table(most_loaded),
        }
        if not self._unassumed_members().size:
            tables["published_formulas"] = self._published_table()
        return tables

    def _decomposition_table(self, solved: dict[str, Response]) -> Table:
        pairs = [(self.decompose(case), general) for case, general in solved.items()]
        return Table(
            {
                "case": list(solved),
                "largest_tension": [own.forces.max() for own, _ in pairs],
                "largest_compression": [own.forces.min() for own, _ in pairs],
                "force_difference": [np.abs(a.forces - b.forces).max() for a, b in pairs],
                "displacement_difference": [
                    np.abs(a.displacements - b.displacements).max() for a, b in pairs
                ],
            },
            "Forces by decomposition into plane faces, and how far the general solver differs",
        )

    def _deflection_table(self, solved: Response) -> Table:
        k, j = self._quarter()
        moved = solved.displacements.reshape(self.m + 1, self.n + 1, 3)[k - 1, j - 1]
        applies = self.design == "given_areas" or not self._unassumed_members().size
        columns: dict[str, Any] = {"rib": k, "station": j}
        for direction, general in (("down", -moved[:, 2]), ("inward", moved[:, 1])):
            if applies:
                columns[f"{direction}_formula"] = self.deflection(k, j, direction)
            columns[f"{direction}_solver"] = general
        remark = "" if applies else ". The fully stressed formula does not apply to this vault"
        return Table(columns, f"Movement of a quarter of the vault under the uniform load{remark}")

    def _published_table(self) -> Table:
        k, j = self._quarter()
        meant = replace(self, design="fully_stressed", gables="sliding")
        exact, published = meant.deflection(k, j), meant.published_deflection(k, j)
        return Table(
            {"rib": k, "station": j, "exact": exact, "published": published},
            "For comparison only: the published formulas (38), (39) and (44), which hold a wrong "
            "sum, beside the true deflection of the fully stressed vault on sliding gables",
        )

    def _influence_table(self, member: int) -> Table:
        surface = self.influence_surface(member)
        ribs = np.flatnonzero(np.abs(surface).max(axis=1) > _NO_FORCE * np.abs(surface).max())
        columns = {f"rib_{rib + 1}": surface[rib] for rib in ribs}
        return Table(
            {"station": np.arange(self.n + 1) + 1, **columns},
            f"Influence surface: the force in {self._layout.network.name_members(member)}, the "
            "most loaded, under a unit downward load at each node. Other ribs give none",
            ("station", list(columns)),
        )

    def _quarter(self) -> tuple[Indices, Indices]:
        k, j = np.mgrid[2 : self.m // 2 + 2, 2 : self.n // 2 + 2]
        return k.ravel(), j.ravel()

    def _in_first_quarter(
        self, rib: ArrayLike, station: ArrayLike, direction: str
    ) -> tuple[Indices, Indices, bool]:
        inward = one_of(direction, "direction", ("down", "inward")) == "inward"
        places = []
        for name, given, last in (("rib", rib, self.m), ("station", station, self.n)):
            numbers = as_floats(given, name)
            if (wrong := numbers[~np.isin(numbers, np.arange(2, last + 1))]).size:
                raise InputError(
                    f"The formulas hold for a whole {name} from 2 to {last}, not {wrong[0]:g}. "
                    "decompose gives the movement of edges and gables too."
                )
            places.append(np.minimum(numbers, last + 2 - numbers).astype(np.intp))
        try:
            k, j = np.broadcast_arrays(*places)
        except ValueError:
            raise InputError("rib and station must have shapes that broadcast.") from None
        return k, j, inward

    def _uniform_forces(self) -> Floats:
        forces = faces.member_forces(self._layout, self.loads())
        return np.where(np.abs(forces) > _NO_FORCE * np.abs(forces).max(), forces, 0.0)

    def _unassumed_members(self) -> Indices:
        """Return the members whose force lacks the sign that the fully stressed formulas assume."""
        forces = self._uniform_forces()
        assumed = np.full(len(forces), -1.0)
        ribs, posts, diagonals = self._layout.split_members(assumed)
        ribs[:: self.m] = diagonals[:] = 1.0
        ribs[:: self.m, :: self.n - 1] = 0.0
        posts[:, :: self.n] *= self.gables == "sliding"
        return np.flatnonzero(np.sign(forces) != assumed)

    def _require_assumed_signs(self) -> None:
        if (others := self._unassumed_members()).size:
            named = self._layout.network.name_members(others)
            other = worded("decompose, which holds for any vault, or ", scene="")
            raise InputError(
                "The fully stressed formulas assume tension in the edge ribs and diagonals and "
                f"compression elsewhere, which fails for {named}. Use {other}a smaller beta.",
                members=others,
            )
