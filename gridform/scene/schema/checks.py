"""A scene's checks, and the sizing that they steer."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any, Literal

from pydantic import Field

from gridform.errors import InputError, suggest
from gridform.io.readers.section_headers import UNITS
from gridform.model.section_ranges import section_range
from gridform.model.sections import Section
from gridform.scene.places import Places
from gridform.scene.schema.base import Keys, Names, Positive, Selector
from gridform.scene.schema.geometry import Sources
from gridform.scene.schema.loads import LoadBook
from gridform.scene.schema.structure import Curve, Material, find_material

_MARKS = ("permanent", "ultimate", "service")
_Sizes = Positive | list[Positive] | None


def gravity_in(units: Mapping[str, str]) -> float:
    """Return the acceleration of gravity in a scene's unit of length; with none, in metres."""
    return 9.81 / UNITS["length"].get(units.get("length", "").strip().lower(), 1.0)


class Checks(Keys):
    """The checks of each analysed case, as `check`. A failed one makes the run exit with 1."""

    span: Positive | None = None
    """For the deflection; by default each point's own, the shorter way across its bay."""
    deflection_limit: Positive | Literal[False] = 200.0
    """No point may move more than span over this; `false` sets no limit."""
    allow_slack: bool = False
    """Whether slack cables pass."""
    buckling_factor: Positive | Literal[False] = 1.0
    """The least reserve that passes; `false` leaves it out, and the verdict incomplete."""
    imperfection: Annotated[float, Field(ge=0)] = 0.0
    """A length: the size of the buckling modes that are built into the shape, in both signs."""
    modes: Annotated[int, Field(ge=1, le=100)] = 1
    """How many modes are tried as imperfections."""
    braced: bool = False
    """Whether a plane model is braced out of its plane."""
    cable_factor: Positive | None = None
    """What the breaking loads of cables are divided by."""
    fabric_factor: Positive | dict[str, Positive] | None = None
    """What the strengths of fabrics are divided by: one number, or one for each combination."""
    wrinkled_share: Annotated[float, Field(ge=0, le=1)] = 0.0
    """The share of the cloth's area that may be wrinkled or slack, except in an ultimate case."""
    drains: Selector | None = None
    """The nodes at which water leaves the cloth, beside its edges."""
    allow_ponding: bool = False
    """Whether hollows in the cloth that cannot drain pass."""
    least_frequency: Positive | None = None
    """The lowest natural frequency that passes, in Hz, with the permanent loads as mass."""
    gravity: Positive | None = None
    """For that: its acceleration; by default 9.81 m/s², in the scene's unit of length."""
    permanent: Names | None = None
    """The load cases that are held while the others are raised to find the reserve."""
    ultimate: Names | None = None
    """The combinations that are checked for strength and stability alone."""
    service: Names | None = None
    """Those that are checked for slack and deflection alone. The rest get every check."""

    def options(self, units: Mapping[str, str]) -> dict[str, Any]:
        """Return the arguments of ``check``."""
        off = {
            key: None for key in ("deflection_limit", "buckling_factor") if not getattr(self, key)
        }
        return {"gravity": gravity_in(units)} | self.given(*_MARKS, "fabric_factor", "drains") | off

    def for_cloth(self, places: Places, analysed: list[str]) -> dict[str, dict[str, Any]]:
        """Return the further arguments of ``check`` for each case."""
        with self.blame("drains"):
            drains = None if self.drains is None else places.select("node", self.drains)
        given = self.fabric_factor
        factors = given if isinstance(given, dict) else dict.fromkeys(analysed, given)
        for name in factors.keys() - set(analysed):
            with self.blame("fabric_factor", name):
                raise InputError(f"{name!r} is not analysed. {suggest(name, analysed)}")
        return {name: {"drains": drains, "fabric_factor": factors.get(name)} for name in analysed}

    def marked(self, key: str) -> list[str]:
        """Return the names under one of the three marks."""
        names = getattr(self, key)
        return [names] if isinstance(names, str) else names or []

    def require_known(self, book: LoadBook, analysed: list[str]) -> None:
        """Refuse marks on what does not exist or is not analysed."""
        for key in _MARKS:
            known, what = (
                (list(book.cases), "a load case") if key == "permanent" else (analysed, "analysed")
            )
            with self.blame(key):
                for name in self.marked(key):
                    if name not in known:
                        raise InputError(f"{name!r} is not {what}. {suggest(name, known)}")
                    if key == "service" and name in self.marked("ultimate"):
                        raise InputError(f"{name!r} is ultimate too. For both, mark it as neither.")


class Choices(Keys):
    """Sections to choose from: a `file`, as `read_sections`, or sizes, as `section_range`."""

    material: str
    """The name of their material."""
    shape: Literal["tube", "round", "cable", "rectangle", "i_beam", "other"] | None = None
    """Their shape. A file may tell it by its columns."""
    file: str | None = None
    """A table of sections, relative to the scene. Units that it names are turned into `units`."""
    scale: Positive | None = None
    """For a file: its unit of length in the model's, where it names none."""
    sheet: str | None = None
    """For a file: the sheet of a workbook."""
    encoding: str | None = None
    """For a file: its encoding, if it does not show its own."""
    decimal: Literal[".", ","] | None = None
    """For a file: its decimal mark, where that is ambiguous."""
    diameter: _Sizes = None
    """One size or a list. Every combination of the sizes is offered."""
    thickness: _Sizes = None
    """Likewise."""
    width: _Sizes = None
    """Likewise."""
    height: _Sizes = None
    """Likewise."""
    web_thickness: _Sizes = None
    """Likewise."""
    flange_thickness: _Sizes = None
    """Likewise."""
    fill: Positive | None = None
    """The share of a cable's circle that is metal."""
    breaking_load: _Sizes = None
    """Of cables: one for each diameter."""
    buckling_curve: Curve | None = None
    """That of them all, in place of a file's own."""

    def build(
        self, materials: Mapping[str, Material], sources: Sources, units: Mapping[str, str]
    ) -> list[Section]:
        """Make the sections."""
        with self.blame("material"):
            material = find_material(self.material, materials)
        given = self.given("material", "shape", "file", *["buckling_curve"] * bool(self.file))
        for key in given:
            if (key in ("scale", "sheet", "encoding", "decimal")) != (self.file is not None):
                with self.blame(key):
                    raise InputError(f"goes only with{'out' * bool(self.file)} file.")
        if self.file is None:
            with self.blame():
                if self.shape is None:
                    raise InputError("needs a shape with its sizes, or a file.")
                return section_range(self.shape, material, **given)
        sources.files.append(path := sources.path(self.file))
        named: dict[str, Any] = {
            f"{kind}_unit": label for kind, label in units.items() if label in UNITS[kind]
        }
        from gridform.io.readers.sections import read_sections

        with self.blame("file"):
            listed = read_sections(path, material, shape=self.shape, **given, **named)
        curve = self.buckling_curve
        return [replace(each, buckling_curve=curve) if curve else each for each in listed]
