"""Materials and cross-sections. Units are the user's, and must be consistent."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from math import pi

from gridform.errors import InputError, suggest
from gridform.model.arrays import as_number
from gridform.model.labels import FrozenMap

BUCKLING_CURVES = {"a0": 0.13, "a": 0.21, "b": 0.34, "c": 0.49, "d": 0.76}
"""The imperfection factors of EN 1993-1-1, table 6.1."""

_TABULATED = (
    "inertia_y",
    "inertia_z",
    "torsion_constant",
    "modulus_y",
    "modulus_z",
    "shear_area_y",
    "shear_area_z",
    "torsion_modulus",
    "breaking_load",
)


class _Isotropic(float):
    """A shear modulus that was not given, and so follows the modulus into a changed copy."""


@dataclass(frozen=True)
class Material:
    """A linear elastic material.

    Attributes:
        modulus: Young's modulus E.
        strength: The stress that checks allow, in tension and compression.
        shear_strength: The shear stress that they allow; by default that of von Mises,
            ``strength`` / √3. Timber's is far lower.
        poisson: Poisson's ratio.
        shear_modulus: G; by default E / 2(1 + ν). Timber's is far lower.
        unit_weight: Weight (a force) per volume, for ``OwnWeight``.
        expansion: Strain per degree, for ``Temperature``.
        name: A label for tables.
    """

    modulus: float
    _: KW_ONLY
    strength: float | None = None
    shear_strength: float | None = None
    poisson: float = 0.3
    shear_modulus: float | None = None
    unit_weight: float | None = None
    expansion: float | None = None
    name: str = ""

    def __post_init__(self) -> None:
        own = self.__dict__
        own["modulus"] = as_number(self.modulus, "modulus", positive=True)
        own["poisson"] = as_number(self.poisson, "poisson")
        if not -1 < self.poisson <= 0.5:
            raise InputError(f"poisson must be above -1 and at most 0.5, not {self.poisson:g}.")
        for name in ("strength", "shear_strength", "unit_weight", "expansion"):
            if own[name] is not None:
                own[name] = as_number(own[name], name, positive=name != "expansion")
        given, isotropic = self.shear_modulus, self.modulus / (2 * (1 + self.poisson))
        if given is not None and not isinstance(given, _Isotropic):
            own["shear_modulus"] = given = as_number(given, "shear_modulus", positive=True)
        if given is None or isinstance(given, _Isotropic) or given == isotropic:
            own["shear_modulus"] = _Isotropic(isotropic)


@dataclass(frozen=True, eq=False)
class Section:
    """A cross-section and its material. Local z is the section's height and y its width.

    Use ``tube``, ``i_beam``, ``round``, ``rectangle`` or ``cable``, or give tabulated values.

    Attributes:
        area: The area.
        material: What it is made of.
        inertia_y, inertia_z: Second moments of area about y (the strong axis of an I) and z.
        torsion_constant: Saint-Venant's J.
        modulus_y, modulus_z: Elastic section moduli, for bending stress.
        shear_area_y, shear_area_z, torsion_modulus: For a tabulated section: the shear forces
            and the torque, each over the greatest shear stress that it causes. The areas
            also serve for shear deformation.
        buckling_curve: ``"a0"``, ``"a"``, ``"b"``, ``"c"`` or ``"d"``, as in EN 1993-1-1.
        breaking_load: A cable's, for ``check(cable_factor=...)``.
        shape: ``"tube"``, ``"i_beam"``, ``"round"``, ``"rectangle"``, ``"cable"`` or ``"other"``.
        dimensions: The sizes that made the shape, under the names of the arguments.
        name: A label for tables.
    """

    area: float
    material: Material
    _: KW_ONLY
    inertia_y: float | None = None
    inertia_z: float | None = None
    torsion_constant: float | None = None
    modulus_y: float | None = None
    modulus_z: float | None = None
    shear_area_y: float | None = None
    shear_area_z: float | None = None
    torsion_modulus: float | None = None
    buckling_curve: str = "c"
    breaking_load: float | None = None
    shape: str = "other"
    dimensions: Mapping[str, float] = field(default_factory=FrozenMap)
    name: str = ""

    def __post_init__(self) -> None:
        own = self.__dict__
        if not isinstance(self.material, Material):
            raise InputError(f"material must be a Material, not {type(self.material).__name__}.")
        own["area"] = as_number(self.area, "area", positive=True)
        for name in _TABULATED:
            if own[name] is not None:
                own[name] = as_number(own[name], name, positive=True)
        if not isinstance(curve := self.buckling_curve, str) or curve not in BUCKLING_CURVES:
            raise InputError(
                f"There is no buckling_curve {curve!r}. {suggest(str(curve), BUCKLING_CURVES)}"
            )
        own["dimensions"] = _sizes(**self.dimensions)

    @classmethod
    def tube(
        cls,
        diameter: float,
        thickness: float,
        material: Material,
        *,
        buckling_curve: str = "c",
        name: str = "",
    ) -> "Section":
        """A circular hollow section of this outer diameter and wall thickness."""
        sizes = _sizes(diameter=diameter, thickness=thickness)
        outer, wall = sizes.values()
        if 2 * wall > outer:
            raise InputError(
                f"A tube's thickness must be at most half its diameter, {outer / 2:g}."
            )
        return cls._circular(outer, outer - 2 * wall, material, "tube", sizes, buckling_curve, name)

    @classmethod
    def round(
        cls, diameter: float, material: Material, *, buckling_curve: str = "c", name: str = ""
    ) -> "Section":
        """A solid round bar."""
        sizes = _sizes(diameter=diameter)
        return cls._circular(sizes["diameter"], 0.0, material, "round", sizes, buckling_curve, name)

    @classmethod
    def cable(
        cls,
        diameter: float,
        material: Material,
        *,
        fill: float = 1.0,
        breaking_load: float | None = None,
        name: str = "",
    ) -> "Section":
        """A rope or strand, whose metal is the share ``fill`` of its circle. It cannot bend."""
        sizes = _sizes(diameter=diameter, fill=fill)
        if sizes["fill"] > 1:
            raise InputError(f"fill must be above 0 and at most 1, not {sizes['fill']:g}.")
        area = sizes["fill"] * pi * sizes["diameter"] ** 2 / 4
        return cls(
            area, material, breaking_load=breaking_load, shape="cable", dimensions=sizes, name=name
        )

    @classmethod
    def rectangle(
        cls,
        width: float,
        height: float,
        material: Material,
        *,
        buckling_curve: str = "c",
        name: str = "",
    ) -> "Section":
        """A solid rectangle. J is Roark's approximation, good to 0.5 %."""
        sizes = _sizes(width=width, height=height)
        width, height = sizes.values()
        short, long = sorted((width, height))
        ratio = short / long
        return cls(
            width * height,
            material,
            inertia_y=width * height**3 / 12,
            inertia_z=height * width**3 / 12,
            torsion_constant=long * short**3 * (1 / 3 - 0.21 * ratio * (1 - ratio**4 / 12)),
            modulus_y=width * height**2 / 6,
            modulus_z=height * width**2 / 6,
            buckling_curve=buckling_curve,
            shape="rectangle",
            dimensions=sizes,
            name=name,
        )

    @classmethod
    def i_beam(
        cls,
        height: float,
        width: float,
        web_thickness: float,
        flange_thickness: float,
        material: Material,
        *,
        buckling_curve: str = "c",
        name: str = "",
    ) -> "Section":
        """A doubly symmetric I of three plates, of this overall height and flange width."""
        sizes = _sizes(
            height=height,
            width=width,
            web_thickness=web_thickness,
            flange_thickness=flange_thickness,
        )
        height, width, web, flange = sizes.values()
        clear = height - 2 * flange
        if clear <= 0 or web > width:
            raise InputError(
                "An I-section needs flange_thickness below half its height, and web_thickness "
                "at most its width."
            )
        strong = (width * height**3 - (width - web) * clear**3) / 12
        weak = (2 * flange * width**3 + clear * web**3) / 12
        return cls(
            2 * width * flange + clear * web,
            material,
            inertia_y=strong,
            inertia_z=weak,
            torsion_constant=(2 * width * flange**3 + (height - flange) * web**3) / 3,
            modulus_y=2 * strong / height,
            modulus_z=2 * weak / width,
            buckling_curve=buckling_curve,
            shape="i_beam",
            dimensions=sizes,
            name=name,
        )

    @property
    def weight(self) -> float:
        """The weight per length, as for ``SelfWeight``."""
        if self.material.unit_weight is None:
            raise InputError(f"The weight of {self._label} needs a material with a unit_weight.")
        return self.area * self.material.unit_weight

    @property
    def _shear_rigidity_y(self) -> float | None:
        return self._shear_rigidity(0, self.shear_area_y)

    @property
    def _shear_rigidity_z(self) -> float | None:
        return self._shear_rigidity(1, self.shear_area_z)

    def _shear_rigidity(self, axis: int, given: float | None) -> float | None:
        """Return G times the area that resists shear: as given, or by the shape."""
        size, area = self.dimensions.get, given
        if area is None and self.shape in ("tube", "round") and (outer := size("diameter")):
            # Cowper's coefficient, with a Poisson's ratio of 0.
            bore = (1 - 2 * size("thickness", outer / 2) / outer) ** 2
            area = self.area * 6 * (1 + bore) ** 2 / (7 * (1 + bore) ** 2 + 20 * bore)
        elif area is None and self.shape == "rectangle":
            area = 5 / 6 * self.area
        elif area is None and self.shape == "i_beam":
            flanges = 5 / 3 * size("width", 0.0) * size("flange_thickness", 0.0)
            area = (flanges, size("height", 0.0) * size("web_thickness", 0.0))[axis]
        return area * (self.material.shear_modulus or 0.0) if area else None

    @property
    def _label(self) -> str:
        sizes = self.dimensions or {"area": self.area}
        return self.name or " ".join([self.shape, *(f"{k}={v:g}" for k, v in sizes.items())])

    @classmethod
    def _circular(
        cls,
        outer: float,
        inner: float,
        material: Material,
        shape: str,
        sizes: Mapping[str, float],
        buckling_curve: str,
        name: str,
    ) -> "Section":
        inertia = pi * (outer**4 - inner**4) / 64
        return cls(
            pi * (outer**2 - inner**2) / 4,
            material,
            inertia_y=inertia,
            inertia_z=inertia,
            torsion_constant=2 * inertia,
            modulus_y=2 * inertia / outer,
            modulus_z=2 * inertia / outer,
            buckling_curve=buckling_curve,
            shape=shape,
            dimensions=sizes,
            name=name,
        )


def _sizes(**sizes: float) -> Mapping[str, float]:
    return FrozenMap((name, as_number(size, name, positive=True)) for name, size in sizes.items())
