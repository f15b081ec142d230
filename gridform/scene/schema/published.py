"""The tables of the four published structures, made from their classes' own fields."""

import re
from dataclasses import fields
from typing import Any

from pydantic import Field, create_model

from gridform import structures
from gridform.scene.schema.base import Keys

CLASSES: dict[str, Any] = {
    "lattice_truss": structures.LatticeTruss,
    "barrel_vault": structures.BarrelVault,
    "strutted_roof": structures.StruttedRoof,
    "plastic_member": structures.PlasticMember,
}


def _table(kind: Any, **more: Any) -> Any:
    summary, _, listed = (kind.__doc__ or "").partition("Attributes:")
    meanings = {
        name: meaning
        for names, meaning in re.findall(r"^\s*([\w, ]+): (.*)$", listed, re.MULTILINE)
        for name in names.split(", ")
    }
    keys: dict[str, Any] = {
        each.name: (
            each.type,
            Field(each.default, description=meanings.get(each.name, "").replace("``", "`")),
        )
        for each in fields(kind)
    }
    return create_model(
        kind.__name__, __base__=Keys, __doc__=summary.split("\n")[0], **keys, **more
    )


_INDUCE = Field(False, description="Also find the deflection formulas by induction; needs SymPy.")
LatticeTruss = _table(structures.LatticeTruss, induce=(bool, _INDUCE))
BarrelVault = _table(structures.BarrelVault)
StruttedRoof = _table(structures.StruttedRoof)
PlasticMember = _table(structures.PlasticMember)
