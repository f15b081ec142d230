"""The top level of a scene."""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, create_model, model_validator

from gridform.errors import InputError
from gridform.scene.schema.analysis import Analysis, Study
from gridform.scene.schema.base import Keys, Point, Positive, Selector, refusal
from gridform.scene.schema.checks import Checks, Choices
from gridform.scene.schema.elastic import Prestress
from gridform.scene.schema.geometry import Geometry, Support
from gridform.scene.schema.loads import Load
from gridform.scene.schema.membranes import Fabric, Membrane
from gridform.scene.schema.patterns import Patterns
from gridform.scene.schema.stages import Form, Hold
from gridform.scene.schema.structure import Material, Section, Structure
from gridform.scene.schema.workshop import Workshop

FORMAT = 1
_PUBLISHED = ("lattice_truss", "barrel_vault", "strutted_roof", "plastic_member")
_TAKEN_NAMES = {*"uvxyz", "pi", "e"}
_SHAPING = (
    "supports",
    "node_groups",
    "member_groups",
    "membranes",
    "form",
    "fit",
    "hold",
    "structure",
    "prestress",
    "sizing",
)


class Units(Keys):
    """Labels for the summary, pictures and report. Nothing is converted."""

    length: str = ""
    """Such as `"m"`."""
    force: str = ""
    """Such as `"kN"`."""


class Export(Keys):
    """A further file, as `export`."""

    file: str
    """Its name in the output folder. The ending chooses the format."""
    case: str | None = None
    """The one stage or load case to write."""
    table: str | None = None
    """The table for a CSV file."""
    deformed: bool | float = False
    """Write the displaced shape, or give a factor on the displacements."""
    solid: Literal["shell", "members"] | None = None
    """Make a watertight solid."""
    thickness: Positive | None = None
    """Of that solid."""
    scale: Positive | None = None
    """A factor on the coordinates."""
    up: Literal["y", "z"] | None = None
    """The file's vertical axis."""
    origin: Point | None = None
    """For STL, the point that becomes zero."""

    @model_validator(mode="after")
    def _stays_in_the_folder(self) -> Self:
        if not re.fullmatch(r"[^/\\:\x00-\x1f.][^/\\:\x00-\x1f]*\.\w+", self.file):
            raise refusal('must be a plain name with an ending, such as "shell.stl".', "file")
        return self


class Output(Keys):
    """What a run writes besides its usual files."""

    pictures: bool = True
    """Whether to draw pictures."""
    files: list[Export] = Field([])
    """Further files."""


class SceneKeys(Keys):
    """A gridform scene. Give `geometry`, or one of the four published structures."""

    one_of = ("geometry", *_PUBLISHED)

    format: Literal[1] = 1
    """The version of this format."""
    title: str = ""
    """The name of the design."""
    units: Units | None = None
    """Unit labels."""
    parameters: dict[str, float] = Field({})
    """Named numbers that formulas may use."""
    geometry: Geometry | None = None
    """The net."""
    node_groups: dict[str, Selector] = Field({})
    """Named sets of nodes. Each may use those before it."""
    member_groups: dict[str, Selector] = Field({})
    """Named sets of members, braces included."""
    supports: list[Support] = Field([])
    """The supports, in place of those that the geometry brings."""
    cases: dict[str, list[Load]] = Field({})
    """Load cases by name, each a list of loads."""
    combinations: dict[str, dict[str, float]] = Field({})
    """Combinations by name, each a factor per load case."""
    fabrics: dict[str, Fabric] = Field({})
    """Fabrics by name."""
    membranes: dict[str, Membrane] = Field({})
    """Fields of cloth by name. They are shaped in `form`, and are part of `structure`."""
    form: Form | None = None
    """The first stage: form-finding."""
    fit: Any = None
    """The second: a fit to a target."""
    hold: Hold | None = None
    """The third: force densities that hold the shape."""
    materials: dict[str, Material] = Field({})
    """Materials by name."""
    sections: dict[str, Section] = Field({})
    """Sections by name."""
    structure: Structure | None = None
    """The members to analyse."""
    prestress: Prestress | None = None
    """Their prestress on the real, elastic supports."""
    analysis: Analysis | None = None
    """How to analyse them."""
    checks: Checks | None = None
    """What to check. Without this table only an unstable result fails, and none has passed."""
    sizing: dict[str, list[str] | Choices] = Field({})
    """By member group, the sections that `size_members` chooses from: their names, or a table."""
    studies: dict[str, Study] = Field({})
    """Further results by name."""
    workshop: Workshop | None = None
    """The list of cables to make."""
    patterns: Patterns | None = None
    """The cutting patterns of the membranes."""
    output: Output | None = None
    """Further files."""
    sweep: dict[str, Any] = Field({})
    """For `gridform sweep`: by key, a list of values or `{ from, to, count }`."""
    lattice_truss: Any = None
    """The published lattice truss."""
    barrel_vault: Any = None
    """The published barrel vault."""
    strutted_roof: Any = None
    """The published strutted roof."""
    plastic_member: Any = None
    """The published plastic member."""

    @model_validator(mode="after")
    def _tables_fit_together(self) -> Self:
        given = self.model_fields_set
        for name in self.parameters:
            if name in _TAKEN_NAMES or not re.fullmatch(r"[^\W\d]\w*", name):
                raise refusal(f"{name!r} cannot name a parameter in a formula.", "parameters")
        if self.geometry is None and (clash := given & set(_SHAPING)):
            raise refusal("does not go with a published structure, which has its own.", min(clash))
        needy = given & {"analysis", "checks", "prestress", "sizing", "workshop", "patterns"}
        if needy and self.geometry is not None and self.structure is None:
            raise refusal("needs a [structure] table.", min(needy))
        if self.membranes and (
            self.fit is not None or (self.hold is not None and self.form is None)
        ):
            raise refusal(
                "cannot shape cloth. Membranes take a [form] table, which [hold] may follow.",
                "hold" if self.fit is None else "fit",
            )
        if self.patterns is not None and "patterns" in self.studies:
            raise refusal("no study can be named 'patterns' beside a [patterns] table.", "studies")
        if both := self.cases.keys() & self.combinations.keys():
            raise refusal(f"{min(both)!r} is the name of a load case too.", "combinations")
        if "" in (*self.cases, *self.combinations, *self.studies):
            raise refusal("a load case, combination or study has an empty name.")
        return self

    def sweep_values(self) -> dict[str, Any]:
        """Return the lists of the ``sweep`` table by dotted key."""
        with self.blame("sweep"):
            return dict(_flattened(self.sweep, ""))


EVERY_KEY = frozenset(SceneKeys.model_fields)


@lru_cache(maxsize=32)
def keys_for(given: frozenset[str]) -> type[SceneKeys]:
    """Return the class that checks a scene with these keys at its top.

    The tables that it lacks are left out, as they take long to build. Those that need many
    modules have no type in ``SceneKeys``, and get it here.
    """
    changed: dict[str, Any] = {
        name: (Any, Field(SceneKeys.model_fields[name].default)) for name in EVERY_KEY - given
    }
    if "fit" in given:
        from gridform.scene.schema.fitting import Fit

        changed["fit"] = (Fit | None, None)
    for name in given.intersection(_PUBLISHED):
        from gridform.scene.schema import published

        changed[name] = (getattr(published, published.CLASSES[name].__name__) | None, None)
    return create_model(
        "SceneKeys", __base__=SceneKeys, __module__=__name__, __doc__=SceneKeys.__doc__, **changed
    )


def _flattened(table: dict[str, Any], above: str) -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, dict) and "from" in value:
            yield above + key, value_range(*(value.get(end) for end in ("from", "to", "count")))
        elif isinstance(value, dict):
            yield from _flattened(value, f"{above}{key}.")
        else:
            yield above + key, value


def value_range(first: Any, last: Any, count: Any) -> list[Any]:
    """Return evenly spaced values, ends included; whole numbers if they all are."""
    numbers = all(type(end) in (int, float) and abs(end) < 1e50 for end in (first, last))
    if not numbers or type(count) is not int or not 1 <= count <= 1_000_000:
        raise InputError("a range needs two numbers and a count from 1 to 1,000,000.")
    values = [float(f"{value:.15g}") for value in np.linspace(first, last, count)]
    whole = type(first) is type(last) is int and all(value.is_integer() for value in values)
    return [int(value) for value in values] if whole else values
