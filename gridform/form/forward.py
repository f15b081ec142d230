"""Form-finding by the force density method (Linkwitz and Schek)."""

from numpy.typing import ArrayLike

from gridform.form.balance import checked_equilibrium
from gridform.form.laplacian import ForceDensityFactor, local_origin
from gridform.geometry.loading import Loading
from gridform.model.arrays import as_values
from gridform.model.equilibrium import Equilibrium
from gridform.model.loads import Loads
from gridform.model.network import Network, require_network


def find_form(network: Network, q: ArrayLike = 1.0, loads: Loads = None) -> Equilibrium:
    """Find the shape in which Σ q (x_j − x_i) + p = 0 at every free node."""
    require_network(network)
    densities = as_values(q, len(network.edges), "q", network.name_members)
    forces = Loading(network, loads).constant
    origin = local_origin(network)
    shape = ForceDensityFactor(network, densities).shape(network.nodes - origin, forces)
    return checked_equilibrium(network.with_nodes(shape + origin), densities, forces)
