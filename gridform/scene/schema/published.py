"""The tables of the four published structures, made from their classes' own fields."""

from dataclasses import fields
from typing import Any

from pydantic import Field, create_model

from gridform import structures
from gridform.scene.schema import docstrings
from gridform.scene.schema.base import Keys

CLASSES: dict[str, Any] = {
    "lattice_truss": structures.LatticeTruss,
    "barrel_vault": structures.BarrelVault,
    "strutted_roof": structures.StruttedRoof,
    "plastic_member": structures.PlasticMember,
}


def _table(kind: Any, **more: Any) -> Any:
    meanings = docstrings.meanings(kind)
    keys: dict[str, Any] = {
        each.name: (
            each.type,
            Field(each.default, description=meanings.get(each.name, "")),
        )
        for each in fields(kind)
    }
    return create_model(
        kind.__name__, __base__=Keys, __doc__=docstrings.summary(kind), **keys, **more
    )


_INDUCE = Field(False, description="Also find the deflection formulas by induction; needs SymPy.")
LatticeTruss = _table(structures.LatticeTruss, induce=(bool, _INDUCE))
BarrelVault = _table(structures.BarrelVault)
StruttedRoof = _table(structures.StruttedRoof)
PlasticMember = _table(structures.PlasticMember)
