"""Materials, sections and the structure of a scene."""

import inspect
from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
from pydantic import Field

from gridform.errors import InputError, suggest
from gridform.model import sections as model
from gridform.model import structure
from gridform.model.arrays import Floats
from gridform.model.connections import in_order
from gridform.model.equilibrium import Equilibrium
from gridform.model.membranes import Membrane
from gridform.model.network import Network
from gridform.scene.places import Places
from gridform.scene.schema.base import Keys, Limit, Point, Positive, Selector, Values
from gridform.scene.schema.elastic import Spring
from gridform.scene.schema.geometry import Restraints, Support, restraints

_PRESTRESS = ("rest_lengths", "shortening", "prestress")
Sized = Mapping[str, list[model.Section]]
Curve = Literal["a0", "a", "b", "c", "d"]
_Joints = Limit | list[Limit] | list[list[Limit]]
_Released = Literal["start", "end", "both"]


class Material(Keys):
    """A linear elastic material."""

    modulus: Positive
    """Young's modulus."""
    strength: Positive | None = None
    """The stress that checks allow."""
    shear_strength: Positive | None = None
    """The shear stress that they allow; by default `strength` over √3. Timber's is far lower."""
    poisson: float = 0.3
    """Poisson's ratio."""
    shear_modulus: Positive | None = None
    """G; by default from `modulus` and `poisson`. Timber's is far lower."""
    unit_weight: Positive | None = None
    """Weight per volume."""
    expansion: float | None = None
    """Strain per degree."""


def find_material(name: str, materials: Mapping[str, Material]) -> model.Material:
    """Make the material with this name."""
    if name not in materials:
        raise InputError(f"There is no material {name!r}. {suggest(name, materials)}")
    with materials[name].blame():
        return model.Material(**materials[name].given(), name=name)


class Section(Keys):
    """A cross-section. Each shape takes the sizes of the `Section` method with its name."""

    shape: Literal["tube", "round", "cable", "rectangle", "i_beam", "other"]
    """The shape; `"other"` takes tabulated values."""
    material: str
    """The name of its material."""
    diameter: Positive | None = None
    """Of a tube, round bar or cable."""
    thickness: Positive | None = None
    """Of a tube's wall."""
    fill: Positive | None = None
    """The share of a cable's circle that is metal; by default 1."""
    width: Positive | None = None
    """Of a rectangle, or of an I's flanges."""
    height: Positive | None = None
    """Of a rectangle or an I, overall."""
    web_thickness: Positive | None = None
    """Of an I."""
    flange_thickness: Positive | None = None
    """Of an I."""
    area: Positive | None = None
    """Tabulated: the area."""
    inertia_y: Positive | None = None
    """Tabulated: the second moment of area about local y."""
    inertia_z: Positive | None = None
    """Tabulated: the same about local z."""
    torsion_constant: Positive | None = None
    """Tabulated: Saint-Venant's J."""
    modulus_y: Positive | None = None
    """Tabulated: the section modulus about local y."""
    modulus_z: Positive | None = None
    """Tabulated: the same about local z."""
    shear_area_y: Positive | None = None
    """Tabulated: the shear force along local y, over the greatest stress that it causes."""
    shear_area_z: Positive | None = None
    """Tabulated: the same along local z."""
    torsion_modulus: Positive | None = None
    """Tabulated: the same for a torque."""
    buckling_curve: Curve = "c"
    """For compression, as in EN 1993-1-1."""
    breaking_load: Positive | None = None
    """Of a cable. It is divided by `checks.cable_factor`."""

    def build(self, name: str, materials: Mapping[str, Material]) -> model.Section:
        """Make the section."""
        with self.blame("material"):
            material = find_material(self.material, materials)
        make: Any = getattr(model.Section, self.shape, model.Section)
        sizes, taken = self.given("shape", "material"), inspect.signature(make).parameters
        for key in sizes.keys() - taken.keys():
            with self.blame(key):
                raise InputError(f"does not go with the shape {self.shape!r}.")
        with self.blame():
            for key, parameter in taken.items():
                if parameter.default is parameter.empty and key not in (*sizes, "material"):
                    raise InputError(f"the shape {self.shape!r} needs {key}.")
            return make(**sizes, material=material, name=name)


def find_section(name: str, library: Mapping[str, model.Section]) -> model.Section:
    """Return the section with this name."""
    if name not in library:
        raise InputError(f"There is no section {name!r}. {suggest(name, library)}")
    return library[name]


class Structure(Keys):
    """The members, as `Structure`. After a stage they are cut to its forces, as `from_form`.

    The member groups `tension` and `compression` hold the members by their sign in that stage.
    """

    sections: str | dict[str, str] | None = None
    """A section's name, or one for each member group."""
    EA: Values | None = None
    """The axial stiffness of members without a section."""
    cables: bool | Selector | None = None
    """The tension-only members; by default those with a cable section or, with none, in tension."""
    beams: bool | Selector = False
    """The members that also bend and twist."""
    rest_lengths: Values | None = None
    """Prestress as unstressed lengths. Each way to give it replaces that of a stage."""
    shortening: Values | None = None
    """Prestress as how much shorter than drawn members are made."""
    prestress: Values | None = None
    """Prestress as the force while the nodes are held as drawn."""
    releases: dict[str, _Released | list[str]] = Field({})
    """By group: a ball joint at `"start"`, `"end"` or `"both"`, or hinges such as `["end_y"]`."""
    up: Point | dict[str, Point] | None = None
    """A direction towards the local z of the sections, or one for each group."""
    supports: list[Support] | None = None
    """Other supports than those of the form, as when beams take over its boundary. With
    `[]`, springs to the ground are the only ones."""
    springs: list[Spring] = Field([])
    """Elastic supports, and springs between nodes."""
    sliding: list[Selector] = Field([])
    """The members of each cable that slides over its inner nodes."""
    pulleys: Selector | None = None
    """The nodes at which they slide; by default all. At the others they are clamped."""
    rigid: Selector | None = None
    """The members that are rigid links. They need no section, and are not checked."""
    compression_only: Selector | None = None
    """The rods that cannot pull."""
    shear: bool | Selector = False
    """The beams that deform in shear too."""
    joint_stiffness: _Joints | dict[str, _Joints] | None = None
    """Semi-rigid ends of beams, as moment per radian in bending: one number, a pair for the start
    and the end, or two rows of three by local axis; or these by group. `inf` is rigid."""
    hold_plane: bool = True
    """Whether a model that lies in one plane with its loads is held in it."""

    def build(
        self,
        places: Places,
        shape: Equilibrium | Network,
        held: Restraints,
        library: Mapping[str, model.Section],
        sized: Sized,
        membranes: tuple[Membrane, ...],
    ) -> structure.Structure:
        """Make the structure of a form, or of the net itself if no stage shaped it."""
        options = self.options(places, held, library, sized)
        fixed = options.pop("fixed", None)
        with self.blame():
            if isinstance(shape, Equilibrium) and not self.model_fields_set & set(_PRESTRESS):
                return structure.Structure.from_form(shape, fixed=fixed, **options)
            options["membranes"], options["cloth"] = membranes, getattr(shape, "cloth", None)
            net = shape.network if isinstance(shape, Equilibrium) else shape
            if self.cables is None:
                ropes = [each is not None and each.shape == "cable" for each in options["sections"]]
                options["cables"] = np.array(ropes, dtype=bool) & ~options.get("rigid", np.False_)
            return structure.Structure(
                net if fixed is None else net.replace(fixed=fixed), **options
            )

    def options(
        self, places: Places, held: Restraints, library: Mapping[str, model.Section], sized: Sized
    ) -> dict[str, Any]:
        """Resolve every key into an argument of ``Structure``."""
        options: dict[str, Any] = {"hold_plane": self.hold_plane}
        if self.supports is not None:
            held = restraints(self.supports, places)
            if not self.supports and any(each.nodes is not None for each in self.springs):
                held = held._replace(fixed=np.zeros_like(held.fixed))
            options["fixed"] = held.fixed
        options |= {"fixed_rotations": held.clamped, "rollers": held.rollers}
        for key in ("cables", "beams", "rigid", "compression_only", "shear"):
            if (given := getattr(self, key)) is not None:
                with self.blame(key):
                    options[key] = (
                        given if isinstance(given, bool) else places.mask("member", given)
                    )
        for key in {"EA", *_PRESTRESS} & self.model_fields_set:
            with self.blame(key):
                options[key] = _for_some(places, getattr(self, key))
        with self.blame("sections"):
            options["sections"] = self._sections(places, library, sized)
        with self.blame("releases"):
            options["releases"] = self._releases(places)
        options["springs"] = [each.build(places) for each in self.springs]
        with self.blame("sliding"):
            options["sliding"] = [_cable(places, each) for each in self.sliding]
        with self.blame("pulleys"):
            options["pulleys"] = (
                None if self.pulleys is None else places.select("node", self.pulleys)
            )
        options["joint_stiffness"] = self.joint_stiffness
        if isinstance(self.joint_stiffness, dict):
            with self.blame("joint_stiffness"):
                pairs = places.by_group("member", self.joint_stiffness)
                beams = np.broadcast_to(options["beams"], len(places.network.edges))
                options["joint_stiffness"] = {
                    tuple(rows[beams[rows]].tolist()): own for rows, own in pairs
                }
        options["up"] = self.up
        if isinstance(self.up, dict):
            with self.blame("up"):
                pairs = places.by_group("member", self.up)
                options["up"] = {tuple(rows.tolist()): vector for rows, vector in pairs}
        return options

    def weights(self, places: Places, library: Mapping[str, model.Section], sized: Sized) -> Floats:
        """Return the weight per length of each member, before its sign is known; or NaN."""
        named = [*([] if isinstance(self.sections, str) else self.sections or ()), *sized]
        if signs := {"tension", "compression"} & set(named) - set(places.network.member_groups):
            raise InputError(
                f"own weight cannot shape the net while sections go by the group {min(signs)}, "
                "which the shape decides. Name groups of your own."
            )
        with self.blame("sections"):
            sections = self._sections(places, library, sized)
        known = {id(each): each.weight for each in sections if each and each.material.unit_weight}
        return np.array([known.get(id(each), np.nan) for each in sections])

    def _sections(
        self, places: Places, library: Mapping[str, model.Section], sized: Sized
    ) -> list[Any]:
        chosen = np.full(len(places.network.edges), None)
        named = {"all": self.sections} if isinstance(self.sections, str) else self.sections or {}
        for rows, name in places.by_group("member", named):
            chosen[rows] = find_section(name, library)
        for rows, choices in places.by_group("member", sized):
            chosen[rows] = max(choices, key=lambda each: each.area)
        if not named and not sized and self.EA is None and len(chosen):
            raise InputError("needs sections, or EA.")
        return list(chosen)

    def _releases(self, places: Places) -> np.ndarray:
        released = np.zeros((len(places.network.edges), 2, 3), dtype=bool)
        ends = {"start": [0], "end": [1], "both": [0, 1]}
        known = {end: (sides, [0, 1, 2]) for end, sides in ends.items()}
        known |= {f"{end}_{a}": (ends[end], [n]) for end in ends for n, a in enumerate("xyz")}
        for rows, words in places.by_group("member", self.releases):
            for word in [words] if isinstance(words, str) else words:
                if word not in known:
                    raise InputError(f"There is no release {word!r}. {suggest(word, known)}")
                sides, axes = known[word]
                released[np.ix_(rows, np.array(sides), np.array(axes))] = True
        return released


def _cable(places: Places, selector: Selector) -> np.ndarray:
    rows = places.select("member", selector)
    return rows if isinstance(selector, list) else in_order(places.network, rows)


def _for_some(places: Places, given: Any) -> Any:
    """Resolve values that need not cover every member."""
    if not isinstance(given, dict):
        return places.values("member", given)
    pairs = places.by_group("member", given)
    return {tuple(rows.tolist()): places.values("member", value, rows) for rows, value in pairs}
