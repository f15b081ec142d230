"""Elastic checks of a response. No design code is applied: the strengths are the user's."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from gridform.analysis.assembly.actions import actions_of
from gridform.analysis.responses import position_of, respond
from gridform.analysis.solvers.tangent import Tangent
from gridform.design import cloth, steadiness, strength
from gridform.design.findings import plain_check
from gridform.design.members.slenderness import CriticalFactors
from gridform.design.members.stresses import Stresses
from gridform.design.plausibility import implausible
from gridform.design.reserves import as_imperfection, least_reserve
from gridform.design.serviceability import (
    deflection_check,
    erected_response,
    frequency_check,
    slack_check,
)
from gridform.design.stability.climbing import Climb
from gridform.design.stability.examination import Examination
from gridform.errors import InputError
from gridform.model.actions import Actions
from gridform.model.arrays import as_count, as_flag, as_number
from gridform.model.assessment import Check, Checks
from gridform.model.cases import as_limit_state
from gridform.model.labels import Selection
from gridform.model.response import Response

# A result is amplified where second-order theory adds more than this share.
_NOTICEABLE = 0.01


def check(
    response: Response,
    *,
    span: float | None = None,
    deflection_limit: float | None = 200.0,
    allow_slack: bool = False,
    buckling_factor: float | None = 1.0,
    imperfection: float = 0.0,
    modes: int = 1,
    braced: bool = False,
    cable_factor: float | None = None,
    limit_state: str | None = None,
    least_frequency: float | None = None,
    gravity: float = 9.81,
    fabric_factor: float | None = None,
    wrinkled_share: float = 0.0,
    drains: Selection | None = None,
    allow_ponding: bool = False,
) -> Checks:
    """Check strength, stability and serviceability. ``Checks.verdict`` sums them up.

    Args:
        response: The result of ``analyze``.
        span: For the deflection; by default each point's own, the shorter way across its bay.
        deflection_limit: No point may move more than span over this number. None sets no limit.
        allow_slack: Whether slack cables pass.
        buckling_factor: The least reserve that passes, and the least ratio of a rod's Euler load to
            its force. None leaves the reserve out, and so the verdict incomplete.
        imperfection, modes, braced: As for ``reserve``. The stresses of the imperfect shapes are
            checked too.
        cable_factor: What the breaking loads of cables are divided by.
        limit_state: ``"ultimate"`` checks strength and stability alone, and ``"service"`` slack,
            wrinkles and deflection; both look for ponding. By default it is that of the response's
            combination.
        least_frequency, gravity: The lowest natural frequency that passes, in Hz. The mass is that
            of the members and of the load cases marked permanent.
        fabric_factor: What the strengths of fabrics are divided by.
        wrinkled_share: The share of the cloth's area, from 0 to 1, that may be wrinkled or slack.
            In the ultimate state any may be.
        drains: Nodes at which water leaves the cloth. It also runs off every edge.
        allow_ponding: Whether hollows that cannot drain pass, as they may indoors.
    """
    if not isinstance(response, Response):
        raise InputError(f"check takes the result of analyze, not {type(response).__name__}.")
    structure = response.structure
    state = response.limit_state if limit_state is None else as_limit_state(limit_state)
    span, limit = _optional(span, "span"), _optional(deflection_limit, "deflection_limit")
    frequency = _optional(least_frequency, "least_frequency")
    gravity = as_number(gravity, "gravity", positive=True)
    needed = _optional(buckling_factor, "buckling_factor")
    cable_factor, count = _optional(cable_factor, "cable_factor"), as_count(modes, "modes")
    size, ultimate = as_imperfection(imperfection, structure), state != "service"

    allowed = as_flag(
        allow_slack if isinstance(allow_slack, str) else bool(allow_slack), "allow_slack"
    )

    fabric_factor = _optional(fabric_factor, "fabric_factor")
    if not 0 <= (share := as_number(wrinkled_share, "wrinkled_share")) <= 1:
        raise InputError(f"wrinkled_share is a share of the area, from 0 to 1, not {share:g}.")
    outlets = structure.network.select_nodes([] if drains is None else drains)
    indoors, members = as_flag(allow_ponding, "allow_ponding"), bool(len(structure.EA))

    whole, held = _loads(response)
    examination = Examination(
        structure,
        whole,
        held,
        as_flag(braced, "braced"),
        needed=needed if needed and ultimate else 1.0,
        beyond=ultimate and needed is not None,
        position=position_of(response),
    )
    climbs = [perfect := examination.perfect()]
    if perfect is not None and size and ultimate:
        climbs += examination.imperfect(perfect, size, count)
    reserve = least_reserve(structure, climbs, size)
    judge = _Judge(response, whole, climbs)

    items: list[Check] = []
    if ultimate and structure.membranes:
        items.append(
            judge.amplified(
                lambda each: cloth.fabric_check(each.response, fabric_factor), imperfect=True
            )
        )
    if ultimate and members:
        items += judge.strength(max(needed or 1.0, 1.0), cable_factor)
    elif (
        members
        and (rods := judge.amplified(partial(strength.euler_check, factor=1.0))).passed is False
    ):
        # The displacements of a structure whose rods have buckled mean nothing.
        items.append(rods)
    if members:
        items.append(slack_check(response, allowed or state == "ultimate"))
    if structure.membranes:
        items.append(cloth.wrinkle_check(response, 1.0 if state == "ultimate" else share))
        items.append(cloth.ponding_check(response, outlets, indoors))
    if limit is not None and state != "ultimate":
        sag = partial(deflection_check, span=span, limit=limit, datum=erected_response(structure))
        items.append(judge.amplified(lambda each: sag(each.response, rods=each.rods)))
    if frequency is not None and state != "ultimate":
        items.append(frequency_check(response, frequency, gravity, braced))
    items.append(steadiness.stability_check(response, climbs, reserve))
    if ultimate and needed is None:
        items.append(plain_check("buckling", None, "The reserve against buckling was left out."))
    elif ultimate and needed:
        items.append(steadiness.buckling_check(reserve, needed, held is not None))
    items += steadiness.doubts(perfect, reserve)
    items += implausible(
        structure,
        span=span,
        deflection_limit=limit,
        cable_factor=cable_factor,
        fabric_factor=fabric_factor,
    )
    if response.actions is None:
        message = "This response keeps only the nodal part of its loads. Analyse the case again."
        items.append(plain_check("loads", None, message))
    if not examination.beyond:
        return Checks(response.case, tuple(items), limit_state=state)
    buckling = steadiness.as_buckling(climbs, reserve)
    return Checks(response.case, tuple(items), buckling, reserve, state)


class _Judge:
    """Makes each check of the response itself and of the equilibria that correct it."""

    def __init__(self, response: Response, whole: Actions, climbs: list[Climb | None]) -> None:
        self._given, position = Stresses(response), position_of(response)
        self._loaded, *imperfect = (each.loaded if each else None for each in climbs)
        exact = self._loaded is not None and (
            position is None or position.divisions != self._loaded.state.system.mesh.divisions
        )

        def stresses(tangent: Tangent) -> Stresses:
            return Stresses(replace(respond(tangent, partial=True), actions=whole))

        self._exact = stresses(self._loaded) if self._loaded and exact else None
        self._imperfect = [stresses(each) for each in imperfect if each is not None]

    def strength(self, factor: float, cable_factor: float | None) -> list[Check]:
        """Return the checks of the members."""
        beams = None
        if self._loaded is not None and self._given.structure.beams.any():
            beams = (
                CriticalFactors.of_compression(self._loaded),
                CriticalFactors.of_moments(self._loaded),
            )
        items = [
            self.amplified(strength.stress_check, imperfect=True),
            self.amplified(lambda each: strength.euler_check(each, factor), imperfect=True),
            self.amplified(
                lambda each: strength.compression_check(each, beams), imperfect=beams is None
            ),
        ]
        if strength.has_breaking_loads(self._given.structure):
            breaking = partial(strength.breaking_check, factor=cable_factor)
            items.append(self.amplified(breaking, imperfect=True))
        return items + strength.beyond_the_model(self._exact or self._given)

    def amplified(self, make: Callable[[Stresses], Check], *, imperfect: bool = False) -> Check:
        """Make a check, and let a worse one of the exact or an imperfect equilibrium replace it."""
        found, first_order = make(self._given), self._given.response.method != "nonlinear"
        if first_order and self._loaded is None and found.passed and found.utilisation:
            message = "It is not judged, as this first-order result has no stable counterpart."
            return replace(found, passed=None, message=message)
        if self._exact is not None:
            cause = "By second-order theory" if first_order else "Analysed again"
            pushed = bool(self._given.peaks[:, 0].any())
            found = _worse(found, make(self._exact), cause, _NOTICEABLE if pushed else np.inf)
        for each in self._imperfect if imperfect else ():
            found = _worse(found, make(each), "With the imperfection", 0.0)
        return found


def _worse(found: Check, other: Check, cause: str, margin: float) -> Check:
    ranks = [{True: 0, None: 1, False: 2}[each.passed] for each in (found, other)]
    ratio, other_ratio = found.utilisation or 0.0, other.utilisation or 0.0
    if ranks[1] > ranks[0] or (ranks[1] == ranks[0] and other_ratio / (1 + margin) > ratio):
        values = np.fmax(found.values, other.values)
        failed = np.argsort(-np.nan_to_num(values), kind="stable")[: np.count_nonzero(values > 1)]
        message = f"{cause}: {other.message[0].lower()}{other.message[1:]}"
        return replace(other, message=message, values=values, failed=failed)
    return found


def _loads(response: Response) -> tuple[Actions, Actions | None]:
    """Return the whole load, and the part to hold if that leaves any to raise."""
    whole = actions_of(response)
    held = whole.permanent
    return whole, held if held is not None and whole.exceeds(held) else None


def _optional(value: float | None, what: str) -> float | None:
    return None if value is None else as_number(value, what, positive=True)
