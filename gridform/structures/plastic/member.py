"""The plastic member and its results."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from math import pi, sqrt
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gridform.errors import EquilibriumError, InputError
from gridform.model.advice import worded
from gridform.model.arrays import Floats, as_floats, as_number
from gridform.model.cases import LoadCase
from gridform.model.labels import Selection
from gridform.model.network import Network
from gridform.model.response import Response
from gridform.model.result import Table
from gridform.model.sections import Material, Section
from gridform.model.structure import Structure
from gridform.structures.parameters import (
    number_between,
    store_numbers,
    store_optional,
    whole_between,
)
from gridform.structures.plastic import report
from gridform.structures.plastic.fit import FactorFit, fit_factor
from gridform.structures.plastic.section import Plates, bending_law
from gridform.structures.plastic.span import Bent, Span, highest_point
from gridform.structures.plastic.state import PlasticState, SectionLimits

_SIZES = ("height", "width", "web_thickness", "flange_thickness")
_BEAMS_PER_SIDE = 8
_FIT_INTERVALS = 200
_TOLERANCE = 1e-4


@dataclass(frozen=True)
class PlasticMember:
    """A simply supported steel I under an axial force and a point load, second order.

    The default section is a welded girder, in kN and m.

    Attributes:
        length: The span.
        position: Where the transverse force acts, as a share X of the span.
        axial_force, axial_ratio: N, or Y = N / squash load; give one. Tension is positive.
        load: The transverse force P. Without it, results are for the greatest P allowed.
        height, width, web_thickness, flange_thickness: The overall sizes of the I.
        modulus: Young's modulus.
        strength: The yield stress of the flanges.
        web_strength: That of the web; by default the same.
        strain_limit: The largest plastic strain allowed.
        metre: One metre in your units, for the formulas that use Z = length / 6 m.
        intervals: How many parts the member is cut into.
    """

    length: float = 12.0
    position: float = 0.5
    _: KW_ONLY
    axial_force: float | None = None
    axial_ratio: float | None = None
    load: float | None = None
    height: float = 1.18
    width: float = 0.5
    web_thickness: float = 0.01
    flange_thickness: float = 0.04
    modulus: float = 2.06e8
    strength: float = 2.4e5
    web_strength: float | None = None
    strain_limit: float = 0.002
    metre: float = 1.0
    intervals: int = 1000

    def __post_init__(self) -> None:
        own = self.__dict__
        store_numbers(self, "length", *_SIZES, "modulus", "strength", "metre")
        store_optional(self, "load", "web_strength")
        own["position"] = number_between(self.position, "position", 0, 1, "a share of the length")
        own["strain_limit"] = number_between(self.strain_limit, "strain_limit", 0, 0.05)
        own["intervals"] = whole_between(self.intervals, "intervals", 100, 20_000)
        number_between(self.strength, "strength", 0, self.modulus / 20, "a twentieth of modulus")
        self.section()
        if self.axial_force is not None and self.axial_ratio is not None:
            raise InputError("Give axial_force or axial_ratio, not both.")
        squash = self._plates.squash_load
        for name, most in (("axial_force", squash), ("axial_ratio", 1.0)):
            if own[name] is not None:
                own[name] = number_between(own[name], name, -most, most, "the squash load")
        if -self._force >= self._euler_load:
            raise InputError(
                f"The compression must be below the member's Euler load, {self._euler_load:g} "
                f"(an axial_ratio above {-self._euler_load / squash:.3g}), not {-self._force:g}. "
                "Shorten the member, or deepen its section."
            )

    @classmethod
    def from_response(
        cls, response: Response, member: Selection, **changes: Any
    ) -> "PlasticMember":
        """Take the I-section, steel, length and largest axial force of an analysed member.

        Several members in a line, of one section, count as one. Its end moments are not taken.
        Keywords are those of the constructor, and override what is taken.
        """
        if not isinstance(response, Response):
            raise InputError(
                f"response must be the result of analyze, not {type(response).__name__}."
            )
        structure, network = response.structure, response.structure.network
        rows = np.unique(network.select_members(member))
        section = structure.section_of(int(rows[0])) if len(rows) else None
        mixed = len(np.unique(structure.section_index[rows])) != 1
        if section is None or mixed or not set(_SIZES) <= section.dimensions.keys():
            needed = worded("Section.i_beam", scene='section of shape = "i_beam"')
            raise InputError(
                f"A plastic member needs one {needed}, and {network.name_members(rows)} "
                "cannot give it.",
                members=rows,
            )
        length = float(network.lengths[rows].sum())
        ends = network.nodes[network.edges[rows]].reshape(-1, 3)
        if abs(np.linalg.norm(np.ptp(ends, axis=0)) - length) > 1e-6 * length:
            raise InputError(f"There is no one straight line through {network.name_members(rows)}.")
        if section.material.strength is None and "strength" not in changes:
            raise InputError(
                "The member's material has no strength. "
                + worded("Give strength=.", scene="Give it one in [materials].")
            )
        forces = response.beam_forces(rows, np.linspace(0, 1, 101)).axial
        taken = {
            **{name: section.dimensions[name] for name in _SIZES},
            "length": length,
            "modulus": section.material.modulus,
            "strength": section.material.strength,
            "axial_force": None if "axial_ratio" in changes else max(forces.flat, key=abs),
        }
        return cls(**{**taken, **changes})

    def section(self) -> Section:
        """Return the elastic section. Its material has the flanges' strength."""
        sizes = self.height, self.width, self.web_thickness, self.flange_thickness
        return Section.i_beam(*sizes, Material(self.modulus, strength=self.strength))

    def structure(self) -> Structure:
        """Return the member as elastic beams along x, with a node group ``"load"``."""
        sides = np.linspace([0, self.position], [self.position, 1], _BEAMS_PER_SIDE, endpoint=False)
        nodes = np.outer([*sides.T.flat, 1.0], [self.length, 0, 0])
        last = len(nodes) - 1
        fixed = np.zeros(nodes.shape, dtype=bool)
        fixed[[0, last], 2] = fixed[0, 0] = True
        network = Network(
            nodes,
            np.arange(last)[:, None] + [0, 1],
            fixed,
            node_groups={"supports": [0, last], "load": [_BEAMS_PER_SIDE]},
            member_groups={"member": np.arange(last)},
        )
        return Structure(network, sections=self.section(), beams=True)

    def loads(self, load: float | None = None) -> Floats:
        """Return N on the sliding end and P downward; by default ``load``, or the capacity."""
        loads = np.zeros((2 * _BEAMS_PER_SIDE + 1, 3))
        loads[-1, 0] = self._force
        loads[_BEAMS_PER_SIDE, 2] = -self._load(load)
        return loads

    def load_cases(self) -> tuple[LoadCase, ...]:
        """Return those loads as a case. The general solver takes the member as elastic."""
        return (LoadCase("elastic", self.loads()),)

    def section_limits(self) -> SectionLimits:
        """Return the squash load, and the moments at first yield and at the strain limit."""
        law, squash = self._span.law, self._plates.squash_load
        limit = float(law.moments[-1]), float(law.curvatures[-1])
        return SectionLimits(self._force, self._force / squash, squash, law.elastic_moment, *limit)

    def limit_state(self) -> PlasticState:
        """Return the state in which the largest plastic strain equals ``strain_limit``.

        Under heavy compression P may peak before that; the state is then not ``stable``.
        """
        worst = float(self._span.law.curvatures[-1])
        if (bent := self._span.at_curvature(worst)) is None:
            raise EquilibriumError(
                f"The member buckles at a load of {self.capacity():g}, and has lost all its "
                f"resistance before the strain limit. {worded('Use solve for', scene='Give')} a "
                "load up to that one."
            )
        return self._state(bent, stable=self._peak == worst)

    def capacity(self) -> float:
        """Return the greatest P that the member carries within the strain limit."""
        if not (most := self._span.load_at(self._peak)):
            raise EquilibriumError(
                "The axial force yields the weaker steel, and then buckles what is left with no "
                "transverse load. Lower the force, or shorten the member."
            )
        return most

    def solve(self, load: float | None = None) -> PlasticState:
        """Return the state under a force up to the capacity; by default ``load``, or that."""
        from scipy.optimize import brentq

        span, wanted, most = self._span, self._load(load), self.capacity()
        if wanted > most * (1 + 1e-9):
            rising = self._peak == span.law.curvatures[-1]
            cause = "the plastic strain reaches its limit" if rising else "the member buckles"
            raise InputError(
                f"load must be above 0 and at most {most:.7g}, where {cause}, not {wanted:.7g}."
            )
        worst = self._peak
        if wanted < most:
            worst = brentq(
                lambda each: span.load_at(each) - wanted, 0.0, worst, xtol=1e-300, rtol=1e-10
            )
        bent = span.at_curvature(worst)
        assert bent is not None
        return self._state(bent, stable=True)

    def published_position(self) -> float:
        """Return where the limit state deflects most, as a share, by the paper's fit (14)."""
        x = min(self.position, 1 - self.position)
        y, z = self._force / self._plates.squash_load, self.length / (6 * self.metre)
        if max(0.05 - x, abs(y) - 0.9, 1 - z, z - 3.5) > 1e-9:
            raise InputError(
                "Formula (14) holds for a position from 0.05 to 0.95, an axial ratio from -0.9 to "
                f"0.9 and a length from 6 to 21 m, not {self.position:g}, {y:.3g} and {6 * z:g} m. "
                f"{worded('Use limit_state, or set', scene='Set')} metre if your lengths are "
                "not in metres."
            )
        found = 0.436779 + 0.820793 * x**2 - 0.0346 * y**2 - 0.272245 * x
        found += 0.03261 * x * y - 0.007695 * y * z
        return found if self.position <= 0.5 else 1 - found

    def published_shape(self, at: ArrayLike, state: PlasticState | None = None) -> Floats:
        """Return deflections ``at`` shares of the length by the paper's two sine arcs (19).

        They pass through the largest deflection of ``state``, by default the limit state.
        """
        shares = as_floats(at, "at")
        if not ((shares >= 0) & (shares <= 1)).all():
            raise InputError("at must be shares of the member's length, from 0 to 1.")
        state = self.limit_state() if state is None else state
        top = state.deflection_position
        return state.deflection * np.sin(
            pi / 2 * np.minimum(shares / top, (1 - shares) / (1 - top))
        )

    def fit_factor(
        self,
        positions: ArrayLike = (0.1, 0.2, 0.3, 0.4, 0.5),
        axial_ratios: ArrayLike | None = None,
        lengths: ArrayLike | None = None,
        *,
        terms: Sequence[str] | None = None,
    ) -> FactorFit:
        """Fit ``k_load`` of the limit state for this section, over every mix of the values given.

        Args:
            positions: Shares of the length, up to 0.5.
            axial_ratios: By default from -0.8 to 0.8 in steps of 0.1.
            lengths: By default five, from a half to one and a half times this member's.
            terms: Products such as ``["1", "YY", "Y", "Z", "YZ"]``; by default a full cubic.
        """

        def factor(position: float, ratio: float, length: float) -> float:
            force = ratio * self._plates.squash_load
            law = bending_law(self._plates, abs(force), self.strain_limit)
            span = Span(law, force, length, position, _FIT_INTERVALS)
            bent = span.at_curvature(law.curvatures[-1])
            return self._k_load(span, bent) if bent else np.nan

        ranges = (
            positions,
            np.arange(-8, 9) / 10 if axial_ratios is None else axial_ratios,
            self.length * np.linspace(0.5, 1.5, 5) if lengths is None else lengths,
        )
        return fit_factor(factor, ranges, terms, 6 * self.metre)

    def tables(self) -> dict[str, Table]:
        """Return the section's limits, the states, the shape, load against deflection, and k."""
        shown = self.solve()
        states = {"given load": shown} if self.load else {}
        with suppress(EquilibriumError):
            states["strain limit"] = self.limit_state()
        limit = states.get("strain limit")
        if not (limit and limit.stable):
            states["peak load"] = self.solve(self.capacity())
        found = {
            "section": report.section_table(self.section_limits()),
            "states": report.states_table(states),
            "shape": report.shape_table(self._span, shown, self.published_shape),
            "load_deflection": report.load_deflection_table(self._span, self._peak),
        }
        # The paper's (14) has a range of its own, and a very slender section may have no fit.
        with suppress(InputError):
            if limit:
                places = limit.deflection_position, self.published_position()
                found["published_position"] = report.position_table(*places)
        with suppress(InputError):
            found["factor_fit"] = self.fit_factor().table()
        return found

    @cached_property
    def _plates(self) -> Plates:
        sizes = self.height, self.width, self.web_thickness, self.flange_thickness
        return Plates(*sizes, self.modulus, self.strength, self.web_strength or self.strength)

    @property
    def _force(self) -> float:
        return self.axial_force or (self.axial_ratio or 0.0) * self._plates.squash_load

    @cached_property
    def _rigidity(self) -> float:
        return self.modulus * (self.section().inertia_y or 0.0)

    @property
    def _euler_load(self) -> float:
        return pi**2 * self._rigidity / self.length**2

    @cached_property
    def _span(self) -> Span:
        law = bending_law(self._plates, abs(self._force), self.strain_limit)
        return Span(law, self._force, self.length, self.position, self.intervals)

    @cached_property
    def _peak(self) -> float:
        return self._span.peak()

    def _load(self, load: float | None) -> float:
        if load is None:
            return self.load or self.capacity()
        return as_number(load, "load", positive=True)

    def _k_load(self, span: Span, bent: Bent) -> float:
        elastic = bent.load * span.lever[span.loaded] ** 2 * span.length / (3 * self._rigidity)
        return float(bent.deflections[span.loaded] / elastic)

    def _state(self, bent: Bent, stable: bool) -> PlasticState:
        span, plates, length = self._span, self._plates, self.length
        moments = bent.load * span.lever - self._force * bent.deflections
        # Integrate the stresses anew, without the table that the solver read.
        curvatures = np.maximum(bent.curvatures, 1e-9 * bent.curvatures.max())
        strains = plates.axial_strain(self._force, curvatures)
        gap = np.abs(plates.resultants(strains, curvatures)[1] - moments).max() / moments.max()
        if not gap <= _TOLERANCE:
            raise EquilibriumError(
                f"The stresses miss the bending moment by {gap:.1e} of its largest value. Use a "
                "position or an axial force further from its limit.",
                imbalance=float(gap),
            )
        place, most = highest_point(span.stations, bent.deflections)
        short = length * min(self.position, 1 - self.position)
        elastic = bent.load * short * (length**2 - short**2) ** 1.5 / (9 * sqrt(3) * length)
        return PlasticState(
            load=bent.load,
            deflection=most,
            deflection_position=place / length,
            load_deflection=float(bent.deflections[span.loaded]),
            k_load=self._k_load(span, bent),
            k_max=most * self._rigidity / elastic,
            plastic_strain=max(float(plates.plastic_strain(strains, curvatures).max()), 0.0),
            stable=stable,
            stations=span.stations,
            deflections=bent.deflections,
            moments=moments,
            curvatures=bent.curvatures,
            residual=float(gap),
        )
