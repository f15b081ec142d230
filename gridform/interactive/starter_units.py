"""The units of a starter scene: those that the file states, or else a guess from its size."""

from typing import Any, NamedTuple

import numpy as np

from gridform.io.readers.notes import load_total
from gridform.io.reading import Reading
from gridform.model.units import Units, number
from gridform.scene.losses import unit_clashes, unit_size

# Beyond this size a model that states no unit is taken to be in millimetres.
_LARGEST_IN_METRES = 1000.0
# A stated unit that makes a model smaller or larger, in metres, was left over from a template.
_LIKELY = 0.1, 2000.0
_METRES = {"millimetres": 0.001, "centimetres": 0.01, "decimetres": 0.1, "metres": 1.0}
_METRES |= {"inches": 0.0254, "feet": 0.3048, "yards": 0.9144, "kilometres": 1000.0}
_METRES |= {"US survey feet": 0.3048006096, "US survey inches": 0.0254000508, "microns": 1e-6}
_METRES |= {"miles": 1609.344}
_USUAL_FORCE = {"m": "kN", "mm": "N", "cm": "kN", "dm": "kN", "ft": "kip", "in": "kip"}


class SceneUnits(NamedTuple):
    """The labels of a scene."""

    length: str
    force: str

    @property
    def per_length(self) -> float:
        """One kN/m in these units."""
        return 1e3 / (unit_size(f"{self.force}/{self.length}") or 1e3)

    @property
    def stress(self) -> float:
        """One kN/m² in these units."""
        return self.per_length * _metres(self.length)


def needed_scale(reading: Reading, options: dict[str, Any]) -> float | None:
    """Return a scale for a drawing whose unit has no label, or does not go with that of its q."""
    drawn = _METRES.get(reading.unit)
    if drawn is None or options.keys() & {"scale", "weld", "divide"} or not _is_likely(reading):
        return None
    if not _label(drawn):
        return drawn
    clashes = dict(unit_clashes(reading, choose_units(reading, None)[0]._asdict()))
    if "q" in clashes and len(stated := reading._value_units["q"]) == 1:
        length = min(stated).partition("/")[2]
        if length and _label(drawn) != length:
            return float(f"{drawn / _metres(length):.12g}")
    return None


def choose_units(reading: Reading, scale: float | None) -> tuple[SceneUnits, list[str]]:
    """Return the units, and sentences on why, and on what they make of the file's own values."""
    net, drawn = reading.network, _METRES.get(reading.unit)
    guess = "mm" if net.size > _LARGEST_IN_METRES else "m"
    stated = _label(drawn / (scale or 1.0)) if drawn else ""
    trusted = stated if scale is not None or _is_likely(reading) else ""
    length = trusted or guess
    loads = np.nan_to_num(net.node_data.get("loads", np.zeros((0, 3))))
    # A scale changes no force, so the file's loads keep the unit that goes with its own length.
    usual = _USUAL_FORCE[(_label(drawn) if drawn and trusted and loads.any() else "") or length]
    units = SceneUnits(length, _force(reading, length, usual))
    own_q = np.nan_to_num(net.member_data.get("q", 0.0)).any()
    lead = f"Taken to be in {length} and {units.force}: {number(net.size, 3)} {length} across"
    if trusted:
        notes = [f"{lead}, by the file's own unit."]
        if length != "m" and scale is None and not own_q:
            notes.append(f"To work in metres, give --scale {drawn:g}.")
    elif drawn and scale is None:
        notes = [
            f"{lead}. The file says {reading.unit}, which would make it an unlikely "
            f"{number(net.size * drawn, 3)} m. If the file is right, give --scale {drawn:g}."
        ]
    else:
        notes = [f"{lead}. If that is wrong, give the --scale that turns it into metres."]
    if loads.any():
        notes.append(f"The file's loads, taken in {units.force}, are {load_total(loads)}.")
        if "loads" not in reading._value_units:
            notes[-1] += " A key or header such as 'pz [kN]' states their unit."
    if own_q:
        notes.append(f"The file's q is taken in {units.force}/{length}.")
    if scale not in (None, 1.0) and own_q and loads.any() and "q" not in reading._value_units:
        notes.append("Check that q is meant so: a scale converts only the lengths of a drawing.")
    return units, notes + [note for _, note in unit_clashes(reading, units._asdict())]


def _force(reading: Reading, length: str, usual: str) -> str:
    stated = reading._value_units
    if forces := {each for each in stated.get("loads", ()) if "/" not in each}:
        return min(forces)
    sizes = {unit_size(each) for each in stated.get("q", ())}
    fitting = (
        force
        for force in (usual, "kN", "N", "MN", "kip", "lbf")
        if sizes == {unit_size(f"{force}/{length}")}
    )
    return next(fitting, usual)


def _is_likely(reading: Reading) -> bool:
    return _LIKELY[0] <= reading.network.size * _METRES.get(reading.unit, 0.0) <= _LIKELY[1]


def _metres(length: str) -> float:
    return Units({"length": length}).metres or 1.0


def _label(metres: float) -> str:
    return next((each for each in _USUAL_FORCE if abs(metres / _metres(each) - 1) < 1e-5), "")
