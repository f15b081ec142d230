"""The plastic member's results as tables."""

from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from gridform.errors import EquilibriumError, InputError
from gridform.model.result import Table
from gridform.structures.plastic.state import PlasticState

if TYPE_CHECKING:
    from gridform.structures.plastic.member import PlasticMember

_COLUMNS = ("load", "deflection", "deflection_position", "k_load", "k_max", "plastic_strain")


def tables(member: "PlasticMember") -> dict[str, Table]:
    """Return every table that applies to this member."""
    shown = member.solve()
    states = {"given load": shown} if member.load else {}
    with suppress(EquilibriumError):
        states["strain limit"] = member.limit_state()
    limit = states.get("strain limit")
    if not (limit and limit.stable):
        states["peak load"] = member.solve(member.capacity())
    found = {
        "section": Table(
            {name: [value] for name, value in member.section_limits()._asdict().items()},
            "What the section takes beside its axial force",
        ),
        "states": Table(
            {
                "state": list(states),
                **{
                    name: [getattr(each, name) for each in states.values()]
                    for name in (*_COLUMNS, "stable")
                },
            },
            "The member, second order; k is its deflection over the first-order elastic one",
        ),
        "shape": _shape(member, shown),
        "load_deflection": _load_deflection(member),
    }
    # The paper's (14) has a range of its own, and a very slender section may have no fit.
    with suppress(InputError):
        if limit:
            found["published_position"] = Table(
                {
                    "computed": [limit.deflection_position],
                    "formula_14": [member.published_position()],
                },
                "Where the deflection is largest at the strain limit, and the paper's fit of it",
            )
    with suppress(InputError):
        found["factor_fit"] = member.fit_factor().table()
    return found


def _shape(member: "PlasticMember", state: PlasticState) -> Table:
    shares = np.unique(np.append(np.arange(21) / 20, member.position))
    x = shares * member.length
    return Table(
        {
            "x": x,
            "deflection": np.interp(x, state.stations, state.deflections),
            "formula_19": member.published_shape(shares, state),
            "moment": np.interp(x, state.stations, state.moments),
        },
        f"The deflected shape under a load of {state.load:.6g}, and the paper's sine arcs (19)",
        ("x", ["deflection", "formula_19"]),
    )


def _load_deflection(member: "PlasticMember") -> Table:
    span = member._span
    curvatures = np.linspace(0, span.law.curvatures[-1], 21)[1:]
    states = [each for each in map(span.at_curvature, np.union1d(curvatures, member._peak)) if each]
    return Table(
        {
            "deflection": [0.0, *(each.deflections.max() for each in states)],
            "load": [0.0, *(each.load for each in states)],
        },
        "Load against the largest deflection, up to the strain limit",
        ("deflection", ["load"]),
    )
