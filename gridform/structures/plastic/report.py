"""The plastic member's results as tables."""

from collections.abc import Callable, Mapping

import numpy as np

from gridform.model.arrays import Floats
from gridform.model.result import Table
from gridform.structures.plastic.span import Span
from gridform.structures.plastic.state import PlasticState, SectionLimits

_COLUMNS = ("load", "deflection", "deflection_position", "k_load", "k_max", "plastic_strain")


def section_table(limits: SectionLimits) -> Table:
    """Return the section's limits as one row."""
    return Table(
        {name: [value] for name, value in limits._asdict().items()},
        "What the section takes beside its axial force",
    )


def states_table(states: Mapping[str, PlasticState]) -> Table:
    """Return a row for each state."""
    columns = {
        name: [getattr(each, name) for each in states.values()] for name in (*_COLUMNS, "stable")
    }
    return Table(
        {"state": list(states), **columns},
        "The member, second order; k is its deflection over the first-order elastic one",
    )


def position_table(computed: float, published: float) -> Table:
    """Compare the place of the largest deflection with the paper's."""
    return Table(
        {"computed": [computed], "formula_14": [published]},
        "Where the deflection is largest at the strain limit, and the paper's fit of it",
    )


def shape_table(
    span: Span, state: PlasticState, published: Callable[[Floats, PlasticState], Floats]
) -> Table:
    """Compare a deflected shape with the paper's, which is given at shares of the length."""
    shares = np.unique(np.append(np.arange(21) / 20, span.position))
    x = shares * span.length
    return Table(
        {
            "x": x,
            "deflection": np.interp(x, state.stations, state.deflections),
            "formula_19": published(shares, state),
            "moment": np.interp(x, state.stations, state.moments),
        },
        f"The deflected shape under a load of {state.load:.6g}, and the paper's sine arcs (19)",
        ("x", ["deflection", "formula_19"]),
    )


def load_deflection_table(span: Span, peak: float) -> Table:
    """Trace the load up to the strain limit, through its greatest at the curvature ``peak``."""
    curvatures = np.linspace(0, span.law.curvatures[-1], 21)[1:]
    states = [each for each in map(span.at_curvature, np.union1d(curvatures, peak)) if each]
    return Table(
        {
            "deflection": [0.0, *(each.deflections.max() for each in states)],
            "load": [0.0, *(each.load for each in states)],
        },
        "Load against the largest deflection, up to the strain limit",
        ("deflection", ["load"]),
    )
