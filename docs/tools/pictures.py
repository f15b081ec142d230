"""Draw the manual's pictures. Run it from the checkout; name scenes to draw only those."""

import re
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from matplotlib.figure import Figure
from PIL import Image

import gridform as gf

IMAGES = Path("docs/images")
BARE = {"loads": False, "reactions": False}
GALLERY: dict[str, dict[str, Any]] = {
    "minimal_roof": {**BARE, "size": (1200, 700), "camera": (0.75, -1, 0.8)},
    "sail": BARE,
    "catenoid": BARE,
    "implicit_surface": BARE,
    "gridshell": {**BARE, "case": "form"},
    "fitted_vault": {**BARE, "surface": "distance"},
    "corrected_patch": {**BARE, "surface": "mean", "camera": (0.4, -0.8, 1.2)},
    "ring_beam": {"case": "drifted_snow", "diagram": "moment_y", "loads": False},
    "cone_tent": {**BARE, "case": "breeze", "scale": 1, "camera": (0.5, -1, 0.45)},
    "masted_sail": {**BARE, "camera": (0.3, -1, 0.5)},
    "spoke_wheel": {**BARE, "camera": (0.4, -1, 0.6)},
    "cable_dome": {**BARE, "surface": "none", "camera": (0.4, -1, 0.4)},
    "tensegrity": {**BARE, "camera": (0.3, -1, 0.35)},
    "equal_mesh_net": {**BARE, "camera": (-0.5, -1, 0.7)},
    "footbridge": {**BARE, "case": "empty", "scale": 1, "camera": (0.5, -1, 0.55)},
    "courtyard_gridshell": {**BARE, "case": "drifted", "scale": 1},
    "fabric_sail": {**BARE, "case": "uplift", "scale": 1, "camera": (0.3, -1, 0.55)},
    "fabric_cone": {**BARE, "case": "light_snow", "scale": 1, "camera": (0.5, -1, 0.55)},
    "fabric_ridge": {**BARE, "case": "full_snow", "scale": 1, "surface": "weft"},
    "cushion": {
        **BARE,
        "case": "inflated",
        "scale": 1,
        "surface": "slope",
        "camera": (0.7, -1, 0.4),
    },
    "facade": {"case": "hot_wind", "reactions": False, "loads": False, "camera": (0.9, -1, 0.3)},
}


def view(thing: Any, size: tuple[int, int] = (900, 600), **options: Any) -> Image.Image:
    """Return a picture by the viewer."""
    with TemporaryDirectory() as folder:
        gf.show(thing, screenshot=Path(folder) / "a.png", size=size, **options)
        return Image.open(Path(folder) / "a.png").convert("RGB")


def chart(table: gf.Table, size: tuple[int, int], up: str) -> Image.Image:
    """Return the chart of a table that has one."""
    assert table.plot is not None
    figure = Figure(figsize=(size[0] / 100, size[1] / 100), layout="constrained")
    across, names = table.plot
    axes = figure.add_subplot(xlabel=across, ylabel=up)
    for name in names:
        axes.plot(table[across], table[name], marker="." if len(table) < 40 else "", label=name)
    figure.legend(loc="outside right upper", frameon=False)
    axes.grid(color="0.9")
    with TemporaryDirectory() as folder:
        figure.savefig(Path(folder) / "a.png", dpi=100)
        return Image.open(Path(folder) / "a.png").convert("RGB")


def save(name: str, *parts: Image.Image) -> None:
    """Put pictures under one another."""
    sheet = Image.new("RGB", (max(p.width for p in parts), sum(p.height for p in parts)), "white")
    for place, part in enumerate(parts):
        sheet.paste(part, (0, sum(each.height for each in parts[:place])))
    sheet.save(IMAGES / f"{name}.png", optimize=True)


def meshes() -> Image.Image:
    """Return the four nets of the page on meshing, in two rows."""
    names: dict[str, Any] = {}
    page = Path("docs/meshing.md").read_text("utf-8")
    exec(re.findall("```python\n(.*?)```", page, re.DOTALL)[0], names)
    sheet = Image.new("RGB", (1200, 840), "white")
    cameras = {"sail": (0.2, -1, 1.1), "tent": (0.3, -1, 0.6), "court": (0.2, -0.6, 1)}
    for k, (name, camera) in enumerate({**cameras, "facade": (0.35, -1, 0.2)}.items()):
        part = view(names[name], (600, 420), camera=camera)
        sheet.paste(part, (600 * (k % 2), 420 * (k // 2)))
    return sheet


def main() -> None:
    for name in sys.argv[1:] or GALLERY:
        save(name, view(gf.run_scene(f"scenes/{name}.toml"), **GALLERY[name]))
    if sys.argv[1:]:
        return
    save("meshing", meshes())
    scene = re.findall("```toml\n(.*?)```", Path("docs/tutorial.md").read_text("utf-8"), re.DOTALL)
    save("tutorial", view(gf.run_scene(gf.Scene(scene[0])), case="winter"))

    wide = (900, 380)
    truss = gf.run_scene("scenes/lattice_truss.toml")
    try:
        gf.structures.LatticeTruss(3)
    except gf.MechanismError as error:
        parts = view(truss, wide), view(error, (900, 420))
        save("lattice-truss", *parts, chart(truss.studies["panel_counts"], wide, "deflection, m"))

    vault = gf.run_scene("scenes/barrel_vault.toml")
    surface = chart(vault.studies["influence_surface"], (900, 300), "force per unit load")
    save("barrel-vault", view(vault, camera=(1, -0.8, 0.7), scale=0), surface)

    dome = gf.structures.StruttedRoof(ribs=12).solve().response
    roof = view(
        gf.run_scene("scenes/strutted_roof.toml"), (900, 480), case="symmetric", diagram="moment_y"
    )
    save("strutted-roof", roof, view(dome, scale=0, units={"force": "kN"}, **BARE))

    member = gf.run_scene("scenes/plastic_member.toml").studies
    parts = chart(member["shape"], wide, "m"), chart(member["load_deflection"], wide, "kN")
    save("plastic-member", *parts)


if __name__ == "__main__":
    main()
