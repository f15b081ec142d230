"""A scene's list of cables for the workshop."""

from typing import Annotated, Any

from pydantic import Field

from gridform.scene.places import Places
from gridform.scene.schema.base import Keys, Positive, Selector, Values


class Workshop(Keys):
    """The files `workshop_list.csv` and `clamp_marks.csv`, as `workshop_list`."""

    deductions: Values = 0.0
    """By node: what the fitting at a cable's end takes up. Those outside a table's groups get 0."""
    reference_temperature: float = 20.0
    """The temperature at which the model's lengths hold."""
    shop_temperature: float | None = None
    """That at which the cables are measured; by default the same."""
    marking_force: Annotated[float, Field(ge=0)] = 0.0
    """The force under which they are measured."""
    cables: dict[str, Selector] = Field({})
    """Cables of your own choice, by name."""
    most_turn: Positive = 40.0
    """The largest turn at a node that a cable goes on through, in degrees."""

    def arguments(self, places: Places) -> dict[str, Any]:
        """Return those of ``workshop_list``."""
        with self.blame("deductions"):
            deductions = places.values("node", self.deductions, default=0.0)
        with self.blame("cables"):
            cables = {name: places.select("member", each) for name, each in self.cables.items()}
        return self.given() | {"deductions": deductions, "cables": cables}
