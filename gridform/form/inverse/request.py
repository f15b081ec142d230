"""What the inverse solve is asked, in a form that can be put to the drawing or to a moved shape."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gridform.form.inverse.bounds import with_tension
from gridform.form.inverse.statics import Statics
from gridform.geometry.loading import Loading
from gridform.model.arrays import Floats
from gridform.model.network import Network


@dataclass(frozen=True, eq=False)
class Request:
    """The drawing, its loads, the limits on q and on the forces, and the q to stay near."""

    network: Network
    loading: Loading
    lower: Floats
    upper: Floats
    min_tension: ArrayLike | None
    wanted: Floats
    objective: str

    def statics(self, movement: Floats | None = None, near: Floats | None = None) -> Statics:
        """Return the equations after a movement, which loads and least forces both follow."""
        network, lower = self.network, self.lower
        if movement is not None:
            network = network.with_nodes(network.nodes + movement)
        if self.min_tension is not None:
            lower = with_tension(network, lower, self.upper, self.min_tension)
        loads = self.loading.at(network.nodes)
        return Statics(network, loads, lower, self.upper, self.wanted if near is None else near)

    def references(self, statics: Statics) -> list[Floats]:
        """Return the q to stay near. A prestress of no given size has several to try in turn."""
        if not statics.may_rest:
            return [self.wanted if self.objective == "nearest" else np.zeros(len(self.wanted))]
        if self.wanted.any():
            return [self.wanted]
        uniform = np.where(statics.upper > 0, 1.0, -1.0)
        either = (statics.lower < 0) & (statics.upper > 0)
        if not either.any():
            return [uniform]
        # By symmetry every self-stress may be orthogonal to a uniform q.
        uneven = np.random.default_rng(0).standard_normal(len(uniform))
        return [uniform, *(np.where(either, sign * uneven, uniform) for sign in (1, -1))]
