"""The strutted roof and its results."""

from dataclasses import KW_ONLY, dataclass
from functools import cached_property

import numpy as np

from gridform.analysis.statics.flexibility import force_method
from gridform.analysis.stiffness import analyze
from gridform.design.serviceability import deflection_check
from gridform.errors import InputError
from gridform.model.arrays import as_number
from gridform.model.assessment import Check
from gridform.model.cases import LineLoad, LoadCase
from gridform.model.response import Response
from gridform.model.result import Table
from gridform.model.sections import Material, Section
from gridform.model.statics import ForceMethod
from gridform.model.structure import Structure
from gridform.structures.parameters import number_between, store_numbers, whole_between
from gridform.structures.roof import frame

_MOST_RIBS = 2000
_DEFLECTION_LIMIT = 200
_DIAGRAM_POINTS = 9
# The paper's table: a point, the beam member beside it, and which end of that member it is.
_STATIONS = (
    ("A(AB)", 0, 0.0),
    ("A1", 0, 1.0),
    ("B(AB)", 1, 1.0),
    ("B(BC)", 2, 0.0),
    ("B1", 2, 1.0),
    ("C(BC)", 3, 1.0),
    ("C(CD)", 4, 0.0),
    ("C1", 4, 1.0),
    ("D", 5, 1.0),
)


@dataclass(frozen=True)
class StruttedRoof:
    """A roof of beams stiffened by struts and prestressed cables. Defaults are in kN and m.

    Each rib is a beam A-B-C-D, hinged at the ridge D, with struts down to E and F.

    Attributes:
        span: L, between opposite supports.
        rise: ht, the height of the ridge.
        ribs: 2 for the plane model; more for a dome, whose tie and spreader are rings.
        tie_depth, tie_offset: hb and a: E is so far below the supports, and in from them.
        spreader_depth, spreader_offset: hv and c: F is so far below the ridge, and out from it.
        lower_lean, upper_lean: b and d: B is so much farther in than E, and C farther out than F.
        shortening: How much shorter than drawn the tie is made.
        load: p0, the load per plan length at each support. It falls to zero at the ridge.
        far_load: The p0 of the far side in the one-sided case.
        steel_modulus, cable_modulus: Young's moduli.
        beam_area, beam_inertia: The beam's section. In the dome it bends alike about both axes.
        tie_area: That of the tie and the stays, members 4 and 2.
        upper_cable_area: That of members 5.
        strut_diameter, hanger_diameter, tube_wall: The tubes of members 3, 6 and 7, and of 8.
    """

    span: float = 24.0
    rise: float = 4.5
    _: KW_ONLY
    ribs: int = 2
    tie_depth: float = 2.0
    tie_offset: float = 3.5
    spreader_depth: float = 3.575
    spreader_offset: float = 3.0
    lower_lean: float = -0.28
    upper_lean: float = 0.29
    shortening: float = 0.15
    load: float = 18.0
    far_load: float = 0.0
    steel_modulus: float = 2.06e8
    cable_modulus: float = 1.3e8
    beam_area: float = 72.6e-4
    beam_inertia: float = 19062e-8
    tie_area: float = 1.61e-4
    upper_cable_area: float = 0.38e-4
    strut_diameter: float = 0.102
    hanger_diameter: float = 0.07
    tube_wall: float = 0.004

    def __post_init__(self) -> None:
        store_numbers(self, "span", "rise", "tie_depth", "steel_modulus", "cable_modulus")
        store_numbers(self, "beam_area", "beam_inertia", "tie_area", "upper_cable_area")
        store_numbers(self, "strut_diameter", "hanger_diameter")
        store_numbers(self, "load", "far_load", positive=False)
        self.__dict__["ribs"] = whole_between(self.ribs, "ribs", 2, _MOST_RIBS)
        half, thinnest = self.span / 2, min(self.strut_diameter, self.hanger_diameter)
        self._limit("tube_wall", 0, thinnest / 2, "half the thinnest tube")
        self._limit("tie_offset", 0, half, "half the span")
        self._limit("spreader_offset", 0, half - self.tie_offset, "so that F is inside E")
        inner = half - self.spreader_offset
        self._limit("lower_lean", -self.tie_offset, inner - self.tie_offset, "so that B is on A-F")
        room = inner - self.tie_offset - self.lower_lean
        self._limit("upper_lean", -self.spreader_offset, room, "so that C is between B and D")
        on_beam = self.rise * self.spreader_offset / half
        under = "so that F is under the beam and over the tie"
        self._limit("spreader_depth", on_beam, self.rise + self.tie_depth, under)
        tie = self.span - 2 * self.tie_offset
        self._limit("shortening", -tie / 10, tie / 10, "a tenth of the tie")

    @classmethod
    def fitted(cls) -> "StruttedRoof":
        """Return the roof whose dimensions reproduce the paper's table to its last digit."""
        return cls(rise=4.5218, spreader_depth=3.5734, lower_lean=-0.2765, upper_lean=0.3061)

    @cached_property
    def _points(self) -> dict[str, tuple[float, float]]:
        half = self.span / 2
        b, c = self.tie_offset + self.lower_lean, half - self.spreader_offset - self.upper_lean
        places = (0, b / 2, b, (b + c) / 2, c, (c + half) / 2, half)
        return {
            **{name: (x, x * self.rise / half) for name, x in zip(frame.BEAM, places, strict=True)},
            "E": (self.tie_offset, -self.tie_depth),
            "F": (half - self.spreader_offset, self.rise - self.spreader_depth),
        }

    @cached_property
    def _structure(self) -> Structure:
        steel, rope = Material(self.steel_modulus), Material(self.cable_modulus)
        inertia, share = self.beam_inertia, frame.ring_share(self.ribs)
        strut = Section.tube(self.strut_diameter, self.tube_wall, steel, name="strut")
        # A ring of this area yields to its ribs as the plane model's bar does.
        ring = Section(strut.area / share, steel, name="strut ring")
        sections = {
            "beams": Section(
                self.beam_area,
                steel,
                inertia_y=inertia,
                inertia_z=inertia,
                torsion_constant=2 * inertia,
                name="beam",
            ),
            "stays": Section(self.tie_area, rope, shape="cable", name="stay"),
            "tie": Section(self.tie_area / share, rope, shape="cable", name="tie"),
            "upper_cables": Section(self.upper_cable_area, rope, shape="cable", name="upper cable"),
            "lower_struts": strut,
            "upper_struts": strut,
            "spreader": strut if self.ribs == 2 else ring,
            "hangers": Section.tube(self.hanger_diameter, self.tube_wall, steel, name="hanger"),
        }
        return frame.build_structure(self._points, self.ribs, sections, self.shortening)

    def structure(self) -> Structure:
        """Return the roof. Its ids are the paper's, with ``_l``, ``_r`` or the rib's number."""
        return self._structure

    def loads(self, near: float | None = None, far: float | None = None) -> LineLoad:
        """Return the triangular load with this p0 on the first rib, and that on the opposite side.

        ``near`` is by default ``load``, and ``far`` the same as ``near``. Round a dome, p0 goes
        from one to the other as a cosine.
        """
        near = self.load if near is None else as_number(near, "near")
        far = near if far is None else as_number(far, "far")
        angles = 2 * np.pi * np.arange(self.ribs) / self.ribs
        peaks = (near + far) / 2 + (near - far) / 2 * np.cos(angles)
        values = frame.beam_intensities(self._points, peaks)
        start, end = values[:, :-1].reshape(-1, 3), values[:, 1:].reshape(-1, 3)
        return LineLoad("beams", start, end, per="plan")

    def load_cases(self) -> tuple[LoadCase, ...]:
        """Return the cases ``"prestress"``, ``"symmetric"`` and ``"one_sided"``."""
        return (
            LoadCase("prestress"),
            LoadCase("symmetric", self.loads()),
            LoadCase("one_sided", self.loads(self.load, self.far_load)),
        )

    def solve(self, near: float | None = None, far: float | None = None) -> ForceMethod:
        """Solve by the force method, with the tie and the upper cables as redundants."""
        return force_method(self._structure, self.loads(near, far), "redundants")

    def deflection_check(self, response: Response) -> Check:
        """Check that no point moves more than L/200, the limit of the linear method."""
        return deflection_check(response, self.span, _DEFLECTION_LIMIT)

    def forces(self, response: Response, rib: int = 0) -> dict[str, float]:
        """Return N, Q and M at the paper's points of one rib, and the forces N2 to N8."""
        beam, rib = self._beam(response, rib)
        values = {}
        for name, part, end in _STATIONS:
            inner = response.beam_forces(int(beam[part]), end)
            for letter, value in zip(
                "NQM", (inner.axial, inner.shear_z, inner.moment_y), strict=True
            ):
                values[f"{letter} {name}"] = float(value)
        groups = self._structure.network.member_groups
        names = (
            "stays",
            "lower_struts",
            "tie",
            "upper_cables",
            "upper_struts",
            "spreader",
            "hangers",
        )
        for number, name in enumerate(names, 2):
            values[f"N{number}"] = float(response.forces[groups[name][rib % len(groups[name])]])
        return values

    def diagrams(self, response: Response, rib: int = 0) -> Table:
        """Return N, Q and M along one beam, against the plan distance from its support."""
        at = np.linspace(0, 1, _DIAGRAM_POINTS)
        inner = response.beam_forces(self._beam(response, rib)[0], at)
        x = np.array([self._points[name][0] for name in frame.BEAM])
        columns = {"x": x[:-1, None] + np.diff(x)[:, None] * at}
        columns |= {"N": inner.axial, "Q": inner.shear_z, "M": inner.moment_y}
        case = f", {response.case}" if response.case else ""
        return Table(
            {name: values.ravel() for name, values in columns.items()},
            f"N, Q and M along the beam of rib {frame.rib_names(self.ribs)[rib]}{case}",
            ("x", ["N", "Q", "M"]),
        )

    def tables(self) -> dict[str, Table]:
        """Return the force method beside the stiffness method, its passes, and the diagrams."""
        structure, cases = self._structure, self.load_cases()
        solved = [force_method(structure, case, "redundants") for case in cases]
        symmetric = solved[1]
        methods = {"force_method": symmetric.response}
        methods["stiffness"] = analyze(structure, cases[1], nonlinear=False)
        if self.ribs == 2:
            methods["nonlinear"] = analyze(structure, cases[1])
        forces = {name: self.forces(response) for name, response in methods.items()}
        ids, ridge = structure.network.member_ids, structure.network.node_groups["ridge"][0]
        steps = [
            f"{'remove' if removed else 'restore'} {ids[cable]}"
            for cable, removed in zip(symmetric.step_cables, symmetric.step_removed, strict=True)
        ]
        cut = ids[structure.network.member_groups["redundants"]]
        checks = [self.deflection_check(each.response) for each in solved]
        return {
            "forces": Table(
                {"quantity": list(forces["stiffness"])}
                | {name: list(values.values()) for name, values in forces.items()},
                "Forces in the first rib under prestress and the symmetric load",
            ),
            "passes": Table(
                {"step": ["all cables", *steps]}
                | {
                    f"N{name}": column for name, column in zip(cut, symmetric.passes.T, strict=True)
                },
                "The redundants of the symmetric case, as compressed cables are removed",
            ),
            "ridge": Table(
                {
                    "case": [case.name for case in cases],
                    "ridge": [each.response.displacements[ridge, 2] for each in solved],
                    "share_of_limit": [each.utilisation for each in checks],
                    "passed": [each.passed for each in checks],
                },
                "The ridge's rise from the drawn shape, and the largest movement against L/200",
            ),
            "diagrams_symmetric": self.diagrams(symmetric.response),
            "diagrams_loaded_side": self.diagrams(solved[2].response),
            "diagrams_far_side": self.diagrams(solved[2].response, self.ribs // 2),
        }

    def _beam(self, response: Response, rib: int) -> tuple[np.ndarray, int]:
        network = self._structure.network
        if not isinstance(response, Response) or len(response.forces) != len(network.edges):
            raise InputError("response must be of this roof: solve().response, or from analyze.")
        rib = whole_between(rib, "rib", 0, self.ribs - 1)
        return network.member_groups[f"beam_{frame.rib_names(self.ribs)[rib]}"], rib

    def _limit(self, name: str, low: float, high: float, why: str) -> None:
        self.__dict__[name] = number_between(getattr(self, name), name, low, high, why)
