"""The keys of loads and conditions come from their classes."""

import inspect
import json
from dataclasses import KW_ONLY, dataclass
from typing import Annotated, get_args

import pytest
from numpy.typing import ArrayLike
from pydantic import ValidationError

import gridform as gf
from gridform.form import Constraint
from gridform.model.arguments import FormulaOrFunction, NumberEach, OneOf, OneVector, VectorEach
from gridform.model.cases import StructuralLoad
from gridform.model.labels import Selection
from gridform.model.loads import ShapeLoad
from gridform.scene.document import json_schema
from gridform.scene.places import Places
from gridform.scene.schema.base import attach
from gridform.scene.schema.conditions import CONDITIONS
from gridform.scene.schema.derived import DerivedKeys
from gridform.scene.schema.loads import LOADS
from tests import shapes


def test_every_public_load_and_condition_has_a_type():
    assert set(LOADS.values()) == set(get_args(ShapeLoad | StructuralLoad))
    public = [getattr(gf, name) for name in gf.__all__]
    conditions = {each for each in public if inspect.isclass(each) and issubclass(each, Constraint)}
    assert set(CONDITIONS.values()) == conditions - {Constraint, gf.CustomConstraint}


def test_every_argument_has_a_described_key():
    tables = json.loads(json_schema())["$defs"]
    for tag, kind in (*LOADS.items(), *CONDITIONS.items()):
        keys = tables[kind.__name__]["properties"]
        assert keys.pop("type")["const"] == tag
        assert set(keys) == set(inspect.signature(kind).parameters)
        for name, key in keys.items():
            assert key.get("description"), f"The docstring of {kind.__name__} lacks {name}."


@dataclass(frozen=True)
class Gust:
    """A load that only
    this test knows.

    Args:
        speed: How fast it blows,
            at each face.
        towards, drift: Where to.
    """

    speed: NumberEach
    towards: OneVector = (1.0, 0.0, 0.0)
    faces: Selection | None = None
    _: KW_ONLY
    drift: VectorEach | None = None
    profile: FormulaOrFunction | None = None
    side: Annotated[str, OneOf("top", "both")] = "top"
    density: float | None = None
    follow: bool = False


def test_a_new_class_gives_its_keys():
    table = DerivedKeys.derive("gust", Gust)
    schema = table.model_json_schema()
    assert schema["description"] == "A load that only this test knows."
    assert schema["required"] == ["type", "speed"]
    assert schema["properties"]["speed"]["description"] == "How fast it blows, at each face."
    assert schema["properties"]["drift"]["description"] == "Where to."

    given = {"type": "gust", "speed": "2 * k", "drift": [0, 0, "k"], "profile": "k * z"}
    keys = table.model_validate(given | {"follow": True})
    attach(keys, str)
    gust = Gust(**keys.arguments(Places(shapes.grid(shapes.hypar, 3), {"k": 3.0})))
    assert gust.faces.tolist() == [0, 1, 2, 3]
    assert gust.speed.tolist() == [6] * 4
    assert gust.drift.tolist() == [[0, 0, 3]] * 4
    assert (gust.profile, gust.side, gust.density, gust.follow) == ("(3.0) * z", "top", None, True)
    for wrong in ({"side": "left"}, {"towards": [1, 0]}, {"follow": 1}, {"sped": 1}):
        with pytest.raises(ValidationError):
            table.model_validate(given | wrong)


def test_a_field_that_does_not_say_what_it_holds_is_refused():
    @dataclass
    class Vague:
        amount: ArrayLike

    with pytest.raises(TypeError, match=r"Vague\.amount.*gridform\.model\.arguments"):
        DerivedKeys.derive("vague", Vague)
