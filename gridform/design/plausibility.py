"""Inputs that would let anything pass, as a slip of units does. Internal."""

from collections.abc import Iterator

import numpy as np

from gridform.design.findings import plain_check
from gridform.model.assessment import Check
from gridform.model.structure import Structure
from gridform.model.weaving import field_name


def implausible(structure: Structure, **options: float | None) -> list[Check]:
    """Return a check that is not passed if any input cannot be meant."""
    doubts = " ".join(_doubts(structure, options))
    return [plain_check("inputs", None, doubts)] if doubts else []


def _doubts(structure: Structure, options: dict[str, float | None]) -> Iterator[str]:
    size, name = structure.network.size, structure.network.name_members
    if (limit := options["deflection_limit"]) and limit < 1:
        yield f"deflection_limit divides the span, so {limit:g} limits nothing: 250 is span/250."
    if (span := options["span"]) and span > 50 * size:
        yield f"A span of {span:g} is far more than the model's size, {size:.4g}."
    if (factor := options["cable_factor"]) and factor < 1:
        yield f"cable_factor divides the breaking load, so {factor:g} allows more than that."
    if (factor := options["fabric_factor"]) and factor < 1:
        yield f"fabric_factor divides the strength, so {factor:g} allows more than that."
    for place, each in enumerate(structure.membranes):
        fabric = each.fabric
        assert fabric is not None
        pairs = (
            (fabric.warp_strength, fabric.warp_modulus),
            (fabric.weft_strength, fabric.weft_modulus),
        )
        if any((strength or 0.0) > modulus for strength, modulus in pairs):
            yield (
                f"The strength of {field_name(structure.membranes, place)} is above its modulus. "
                "Are both per the same width?"
            )
    value = structure.section_values
    if (rows := np.flatnonzero(value("strength") > value("modulus"))).size:
        yield f"The strength of {name(rows)} is above the modulus. Are both in the same units?"
    if (rows := np.flatnonzero(value("area") > size**2)).size:
        yield f"The section of {name(rows)} is larger than the model. Are both in the same units?"
