"""Hand a net that ``find_form`` solves in a long loop over to the kernel."""

from typing import TYPE_CHECKING

from gridform.linalg.kernels import switch
from gridform.model.network import Network

if TYPE_CHECKING:
    from gridform.form.many.compiled import CompiledNet

# So many solves of one net are no small job, and most likely the start of thousands.
LONG_LOOP = 200


class _Loop:
    """The plain solves of one net so far."""

    def __init__(self, network: Network) -> None:
        self.solves = 0
        self.compiled: CompiledNet | None = None


def once_it_pays(network: Network) -> "CompiledNet | None":
    """Count a solve, and return the net as the kernel takes it if there have been many."""
    loop = network._cached(_Loop)
    loop.solves += 1
    if loop.solves == LONG_LOOP or (loop.solves == 2 and switch.is_forced()):
        from gridform.form.many.compiled import compiled_net

        loop.compiled = compiled_net(network, 1)
    return loop.compiled
