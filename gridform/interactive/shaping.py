"""Shape a net live, and save it as a scene."""

from collections.abc import Mapping, Sequence
from typing import Any

from numpy.typing import ArrayLike

from gridform.errors import InputError
from gridform.form.constraints.base import Constraint
from gridform.interactive.showing import open_window
from gridform.interactive.writing import changed_scene, free_path, scene_text
from gridform.io.atomic import write_file
from gridform.io.text import PathLike, as_path
from gridform.model.advice import advising
from gridform.model.arrays import Floats
from gridform.model.equilibrium import Equilibrium
from gridform.model.loads import Loads
from gridform.model.network import Network, require_network
from gridform.scene.plan import Plan
from gridform.scene.scene import Scene
from gridform.view import display


def live(
    network: Network,
    q: ArrayLike = 1.0,
    loads: Loads = None,
    constraints: Sequence[Constraint] = (),
    *,
    save: PathLike = "live.toml",
    units: Mapping[str, str] | None = None,
) -> Equilibrium:
    """Shape a net by hand, and return its form when the window closes.

    The arguments are those of ``find_form``. Each member group has a slider for its q, supports
    can be dragged, and the key S writes the state as a scene to ``save``, or to a name like it if
    that file exists.
    """
    require_network(network)
    path = free_path(as_path(save, "save"))

    def write(net: Network, densities: Floats) -> str:
        return f"Saved as {write_file(path, scene_text(net, densities, loads, constraints, units))}"

    return _shape_live(network, q, loads, constraints, write, units)


@advising("scene")
def live_scene(scene: Scene) -> Equilibrium:
    """Shape a scene's first stage by hand. It is saved beside the scene, under a new name."""
    plan = Plan(scene)
    if plan.keys.form is None:
        raise InputError(f"{scene.path} has no [form] table, so there is nothing to shape live.")
    path = free_path(scene.path.with_stem(f"{scene.path.stem}-live"))

    def write(net: Network, densities: Floats) -> str:
        return f"Saved as {write_file(path, changed_scene(scene, plan.start, net, densities).text)}"

    problem = plan.keys.form.problem(plan.setting(plan.drawn))
    return _shape_live(plan.start, *problem, write, dict(plan.keys.units or ()), plan.membranes)


def _shape_live(
    network: Network,
    q: Any,
    loads: Any,
    constraints: Any,
    save: Any,
    units: Any,
    membranes: Any = (),
) -> Equilibrium:
    display.require_screen()
    from gridform.view.canvas import Style
    from gridform.view.shaping import LiveViewer

    style = Style(loads=False, reactions=False, units=dict(units or {}))
    viewer = LiveViewer(network, q, loads, constraints, save, style, membranes, off_screen=False)
    open_window(viewer)
    return viewer.form
