"""The first scene of a model: commented, sized for it, and tried before it is written."""

import json
import os
from collections.abc import Iterator
from contextlib import suppress
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np

from gridform.errors import GridformError, InputError, suggest
from gridform.form.forward import find_form
from gridform.geometry.loading import nodal_loads
from gridform.interactive.footing import example_supports
from gridform.interactive.outlined import read_or_mesh
from gridform.interactive.starter_units import SceneUnits, choose_units, needed_scale
from gridform.io.atomic import write_file
from gridform.io.reading import Reading
from gridform.model.loads import SelfWeight, SurfaceWeight
from gridform.model.network import Network
from gridform.scene.running import run_scene
from gridform.scene.scene import Scene

_SAG = 1 / 60
_STRESS_SHARE = 0.3


def bundled_scenes() -> dict[str, Path]:
    """Return the scenes that come with gridform, by name."""
    here = Path(__file__).parent
    folder = here / "bundled" if (here / "bundled").is_dir() else here.parents[1] / "scenes"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def write_starter(
    model: Path | None, out: Path, example: str | None, options: dict[str, Any]
) -> list[str]:
    """Write a scene, never over an existing file, and return what the user should be told."""
    if os.path.lexists(out):
        raise InputError(f"{out} exists, and init overwrites nothing. Choose another --out.")
    if out.suffix.lower() != ".toml":
        raise InputError(f"{out}: the name of a scene must end in .toml.")
    if model is None:
        scenes, name = bundled_scenes(), example or "minimal_roof"
        if options:
            raise InputError(f"--{min(options).replace('_', '-')} goes only with a model.")
        if name not in scenes:
            raise InputError(f"There is no bundled scene {name!r}. {suggest(name, scenes)}")
        write_file(out, scenes[name].read_bytes())
        return [f"This is the scene {name}. --example chooses from: {', '.join(scenes)}."]
    if example is not None:
        raise InputError("Give a model or --example, not both.")
    reading, keys = read_or_mesh(model, options)
    if scale := needed_scale(reading, options):
        reading, keys = read_or_mesh(model, options | {"scale": scale})
    geometry = {"outline.file" if "outline.size" in keys else "file": _relative(model, out)} | keys
    if len(reading.files) > 1:
        geometry["members"] = _relative(reading.files[1], out)
    text, notes = _first_that_runs(reading, geometry, out)
    write_file(out, text)
    scaled = [f"Its coordinates are scaled by {scale:g} to suit the units."] if scale else []
    return [str(reading), *scaled, *notes]


def _first_that_runs(
    reading: Reading, geometry: dict[str, Any], out: Path
) -> tuple[str, list[str]]:
    from jinja2 import Environment, StrictUndefined

    net = reading.network
    units, notes = choose_units(reading, geometry.get("scale", geometry.get("outline.scale")))
    environment = Environment(
        undefined=StrictUndefined, trim_blocks=True, keep_trailing_newline=True
    )
    environment.filters["toml"] = lambda value: json.dumps(value, ensure_ascii=False).replace(
        "\x7f", " "
    )
    environment.filters["round"] = lambda value: repr(float(f"{value:.2g}"))
    template = environment.from_string((files(__package__) / "starter.toml.j2").read_text("utf-8"))
    own_loads = _has(net.node_data, "loads")
    notes.append(f"The {'' if own_loads else 'loads and '}sections are examples.")
    rows, supports, advice = example_supports(net)
    if supports:
        net = net.replace(fixed=net.fixed | rows[:, None])
        notes.append(advice)
    # The scene's folder may not exist yet, and no path leads through such a folder.
    keys = (f"geometry.{next(iter(geometry))}", "geometry.members")
    paths = zip(keys, reading.files, strict=False)
    anywhere, reason = {key: path.resolve() for key, path in paths}, ""
    for choice in _choices(net, units):
        text = template.render(
            title=reading.files[0].stem,
            geometry=geometry,
            counts="".join(filter(str.isprintable, str(reading).splitlines()[0])),
            units=units,
            supports=supports,
            faces=bool(len(net.faces)),
            middle=round(float(np.median(net.nodes[:, 0])), 3 - int(np.log10(net.size or 1))) + 0.0,
            own_q=_has(net.member_data, "q"),
            own_loads=own_loads,
            **choice,
        )
        try:
            result = run_scene(Scene(text, out).with_values(anywhere))
        except GridformError as error:
            reason = str(error)
            continue
        # No choice of sections makes up for what the drawing lost.
        if result.passed and (result.gaps == result.omissions or not choice["analyse"]):
            notes += [f"The verdict will be incomplete. {each}" for each in result.omissions]
            break
        reason = "It does not pass with the example sections."
    if not choice["analyse"]:
        stage = "Analysis" if choice["shape"] else "Form-finding"
        notes.append(f"{stage} is left commented out. {reason}")
    return text, notes


def _choices(net: Network, units: SceneUnits) -> Iterator[dict[str, Any]]:
    """Yield the whole chain with ever more prestress, then the form alone, then the net alone."""
    weight: Any = SelfWeight(0.1 * units.per_length)
    weight = SurfaceWeight(0.3 * units.stress) if len(net.faces) else weight
    own_q, own_loads = _has(net.member_data, "q"), _has(net.node_data, "loads")
    q, force = 1.0, 1.0
    # If this fails, so will the scene, which then says why.
    with suppress(GridformError):
        loads = np.nan_to_num(net.node_data["loads"]) if own_loads else nodal_loads(net, weight)
        if own_q:
            form = find_form(net, net.member_data["q"], loads * own_loads)
        else:
            sag = np.abs(find_form(net, 1.0, loads).nodes - find_form(net, 1.0).nodes).max()
            q = sag / (_SAG * net.size) or 1.0
            form = find_form(net, q, loads)
        force = float(np.abs(form.forces).max()) or 1.0
    diameter = np.sqrt(4 / np.pi * force / (0.75 * _STRESS_SHARE * 7e5 * units.stress))
    for times in (1, 4, 16):
        sizes = {"q": q * times, "diameter": diameter * np.sqrt(times)}
        yield sizes | {"shape": True, "analyse": True}
    for shape in (True, False):
        yield {"q": q, "diameter": diameter, "shape": shape, "analyse": False}


def _has(data: Any, name: str) -> bool:
    return name in data and bool(np.nan_to_num(data[name]).any())


def _relative(path: Path, scene: Path) -> str:
    try:
        return Path(os.path.relpath(path.resolve(), scene.resolve().parent)).as_posix()
    except ValueError:
        # On Windows, another drive has no relative path.
        return path.resolve().as_posix()
