"""The consistent mass of beam elements, as the movements of Gauss's points along them."""

import numpy as np
import scipy.sparse as sp

from gridform.elements.beams.bending import Bending
from gridform.elements.beams.division import Division
from gridform.model.arrays import Floats


def mass_samples(
    division: Division, bending: Bending, axes: Floats, line_masses: Floats
) -> sp.csr_array:
    """Return G, with the mass GᵀG. Twist has the polar moment of inertia, and bending has none."""
    places, weights = np.polynomial.legendre.leggauss(4)
    at, count = (places + 1) / 2, len(division.owners)
    lengths, value = division.lengths[:, None, None], division.structure.section_values
    own = division.curving @ bending.gradient
    samples = np.zeros((count, len(at), 4, 12))
    for end, share in enumerate((1 - at, at)):
        samples[:, :, :3, 6 * end : 6 * end + 3] = share[:, None, None] * np.eye(3)
    bulges = -at * (1 - at) * np.array([1 - at, at])
    for axis, first in ((2, 2), (1, 4)):
        across = lengths * (bulges.T @ own[:, first : first + 2])
        samples[:, :, :3] += axes[:, None, axis, :, None] * across[:, :, None]

    # An element that cannot pass a torque twists with the end that it is joined to.
    first_free = division.structure.releases[division.owners, 0, 0] & (
        np.arange(count) % division.count == 0
    )
    far = np.where(division.carried[:, 1:2] > 0, at, first_free[:, None])
    polar = np.sqrt((value("inertia_y") + value("inertia_z")) / value("area"))[division.owners]
    polar = np.nan_to_num(polar)
    for end, share in enumerate((1 - far, far)):
        turning = (polar[:, None] * share)[:, :, None] * axes[:, None, 0]
        samples[:, :, 3, 6 * end + 3 : 6 * end + 6] = turning

    if (joints := division.structure.joint_stiffness) is not None:
        # What a joint takes of the twist is not spread along its element.
        torque = (division.stiffness @ bending.gradient)[:, 1]
        gives = np.zeros((len(division.members), division.count, 2))
        own_ends = 1 / np.where(joints > 0, joints, np.inf)[division.members, :, 0]
        gives[:, 0, 0], gives[:, -1, 1] = own_ends.T
        turns = gives.reshape(-1, 2) @ np.array([1 - at, -at])
        samples[:, :, 3] += (polar[:, None] * turns)[:, :, None] * torque[:, None]

    masses = np.outer(line_masses[division.owners] * division.lengths, weights / 2)
    samples *= np.sqrt(masses)[:, :, None, None]
    columns = np.repeat((6 * division.ends[:, :, None] + np.arange(6)).reshape(-1, 12), 16, axis=0)
    return sp.csr_array(
        (samples.ravel(), columns.ravel(), 12 * np.arange(16 * count + 1)),
        shape=(16 * count, 6 * len(division.layout.owners)),
    )
