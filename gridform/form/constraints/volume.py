"""The condition on the volume of a cushion, which is met by its pressure."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from gridform.form.constraints.base import Constraint, Equations, Frame, Reading, Slopes, distinct
from gridform.geometry.fluids import Enclosure
from gridform.geometry.loading import Loading
from gridform.model.arrays import Floats, Indices, as_number, row_norms
from gridform.model.labels import Selection, select
from gridform.model.loads import Pressure


class VolumeEquations(Equations):
    """The excess of the volume over the drawn area. The multiplier is the pressure."""

    applies_to = "face"
    is_load = True
    single_valued = True

    def __init__(self, frame: Frame, faces: Indices, volume: float) -> None:
        self._enclosure, self._volume = Enclosure(frame.network, faces), volume
        super().__init__(frame, faces[:1], self._enclosure.faces[0][:1, :1])
        self._unit = Loading(frame.network, Pressure(1.0, faces))
        self._area = max(row_norms(self._enclosure.pushes(frame.drawn)).sum(), 1e-3 * frame.size**2)

    def read(self, positions: Floats, q: Floats, multipliers: Floats) -> Reading:
        values = np.array([self._enclosure.volume(positions) - self._volume]) / self._area
        misses = np.maximum(np.abs(values) - self.frame.rounding, 0) / self.frame.size
        return Reading(values, misses, multipliers * self._enclosure.pushes(positions))

    def slopes(self, positions: Floats, q: Floats, multipliers: Floats) -> Slopes:
        return self.steering(positions, q, multipliers)._replace(
            stiffness=multipliers[0] * self._unit.jacobian(positions)
        )

    def steering(self, positions: Floats, q: Floats, multipliers: Floats) -> Slopes:
        rows = self._enclosure.gradient(positions) / self._area, self._enclosure.pushes(positions)
        by_position, directions = (sp.csr_array(each.reshape(1, -1)) for each in rows)
        return Slopes(by_position, directions)

    def shortfall(self, positions: Floats, row: int) -> str:
        return (
            f"The volume came no nearer to {self._volume:.4g} than "
            f"{self._enclosure.volume(positions):.4g}. Ask for less, or use a finer mesh."
        )


@dataclass(frozen=True, eq=False)
class Volume(Constraint):
    """Inflate faces to a volume. The pressure that this takes is its multiplier, and a real load.

    Args:
        volume: That behind the faces, whose normals point out of it. They must be closed, or end
            at supports; each such opening counts as closed by a flat lid.
        faces: The faces; by default all.
    """

    volume: float
    faces: Selection | None = None

    def _bind(self, frame: Frame) -> Equations:
        network, chosen = frame.network, "all" if self.faces is None else self.faces
        faces = distinct(select(chosen, len(network._polygons), {}, "face"), network, "face")
        return VolumeEquations(frame, faces, as_number(self.volume, "volume"))
