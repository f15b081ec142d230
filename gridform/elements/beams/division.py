"""Members cut into beam elements: their points, axes and natural stiffness."""

from functools import cached_property

import numpy as np

from gridform.elements.layout import Layout
from gridform.model.arrays import Floats, Indices, row_dots, row_norms, unit_rows


class Division:
    """Some members, each as ``count`` elements.

    An element has six natural forces: N, T, My at its start and end, and Mz at its start and end.

    Attributes:
        members: The members, and ``owners`` that of each element.
        stations: The points along each member, its nodes included.
        ends, vectors, lengths, axes: Those of each element, as drawn.
        from_drawn: Turns loads from the drawn members' axes into those of imperfect elements.
    """

    def __init__(self, layout: Layout, members: Indices, count: int) -> None:
        self.layout, self.members, self.count = layout, members, count
        self.structure = structure = layout.structure
        self.owners = np.repeat(members, count)
        inner = layout.add_points(np.repeat(members, count - 1)).reshape(len(members), count - 1)
        first, last = structure.network.edges[members].T
        self.stations = np.column_stack([first, inner, last])
        self.ends = np.stack([self.stations[:, :-1], self.stations[:, 1:]], axis=-1).reshape(-1, 2)
        self.vectors = layout.bent(layout.vectors[self.owners] / count, self.ends)
        self.lengths = row_norms(self.vectors)
        along, up = unit_rows(self.vectors), structure.up[self.owners]
        up = unit_rows(up - along * row_dots(up, along)[:, None])
        self.axes = np.stack([along, np.cross(up, along), up], axis=1)
        self.from_drawn: Floats | None = None
        if layout.imperfection is not None:
            stretch = self.lengths * count / structure.network.lengths[self.owners]
            self.from_drawn = structure.axes[self.owners] @ self.axes.mT / stretch[:, None, None]

    @cached_property
    def rigidities(self) -> Floats:
        """EA, GJ, EIy and EIz of each element."""
        value = self.structure.section_values
        columns = [
            self.structure.EA,
            value("shear_modulus") * value("torsion_constant"),
            value("modulus") * value("inertia_y"),
            value("modulus") * value("inertia_z"),
        ]
        return np.column_stack(columns)[self.owners]

    @cached_property
    def axial(self) -> Floats:
        """The force per unit of stretch of each element."""
        return self.layout.stiffness[self.owners] * self.count

    @cached_property
    def shear_rigidities(self) -> Floats:
        """G times the shear area along y and z; infinite where shear deformation is left out."""
        sheared = self.structure.shear[self.owners, None]
        if not sheared.any():
            return np.full((len(sheared), 2), np.inf)
        values = [self.structure.section_values(f"_shear_rigidity_{axis}") for axis in "yz"]
        return np.where(sheared, np.column_stack(values)[self.owners], np.inf)

    @cached_property
    def carried(self) -> Floats:
        """1 for each natural force that no release takes away, else 0; (elements, 6)."""
        released = self.structure.releases[self.members]
        carried = np.ones((len(self.members), self.count, 6))
        carried[:, 0, [2, 4]] = ~released[:, 0, 1:]
        carried[:, -1, [3, 5]] = ~released[:, 1, 1:]
        # With both ends free to twist, one is kept, or the points between them would spin.
        carried[:, 0, 1] = ~released[:, 0, 0] | released[:, 1, 0]
        carried[:, -1, 1] *= ~released[:, 1, 0]
        return carried.reshape(-1, 6)

    @cached_property
    def own_flexibility(self) -> Floats:
        """Natural strains per unit natural force, by Euler-Bernoulli theory, (elements, 6, 6)."""
        scaled = self.lengths[:, None] / self.rigidities
        matrix = np.zeros((len(scaled), 6, 6))
        matrix[:, 0, 0] = 1 / self.axial
        matrix[:, 1, 1] = scaled[:, 1]
        pair = np.array([[2.0, 1.0], [1.0, 2.0]]) / 6
        matrix[:, 2:4, 2:4] = scaled[:, 2, None, None] * pair
        matrix[:, 4:, 4:] = scaled[:, 3, None, None] * pair
        return matrix

    @cached_property
    def flexibility(self) -> Floats:
        """The same with shear deformation and semi-rigid joints."""
        matrix, pair = self.own_flexibility.copy(), np.array([[1.0, -1.0], [-1.0, 1.0]])
        along_y, along_z = 1 / (self.shear_rigidities.T * self.lengths)
        matrix[:, 2:4, 2:4] += along_z[:, None, None] * pair
        matrix[:, 4:, 4:] += along_y[:, None, None] * pair
        if (joints := self.structure.joint_stiffness) is not None:
            gives = 1 / np.where(joints > 0, joints, np.inf)[self.members]
            by_member = matrix.reshape(-1, self.count, 6, 6)
            for end, rows in ((0, [1, 2, 4]), (-1, [1, 3, 5])):
                by_member[:, end, rows, rows] += gives[:, end]
        return matrix

    @cached_property
    def stiffness(self) -> Floats:
        """Its inverse over the forces that are carried."""
        both = self.carried[:, :, None] * self.carried[:, None, :]
        return both * np.linalg.inv(self.flexibility * np.maximum(both, np.eye(6)))

    @cached_property
    def curving(self) -> Floats:
        """The strains of the element itself per natural strain: a released end turns as it must."""
        return self.own_flexibility @ self.stiffness

    @cached_property
    def bowing(self) -> Floats:
        """G, such that bending by d makes an element longer than its chord by ½ dᵀ G d."""
        shape = np.zeros((6, 6))
        shape[2:4, 2:4] = shape[4:, 4:] = np.array([[4.0, 1.0], [1.0, 4.0]]) / 30
        return self.lengths[:, None, None] * (self.curving.mT @ shape @ self.curving)
