"""The fronts of a multifrontal factorisation (Duff and Reid), and what goes where in them.

A front is a dense lower triangle. Its first rows are the unknowns that it eliminates; its rim is
the later ones that these, or its children, touch. It is stored in bands of eight rows, each
band column by column up to the diagonal, so that a column of a band is one number of ``lanes``.
"""

from typing import Any

from gridform.linalg.kernels.compiling import step
from gridform.linalg.kernels.lanes import read, write


@step
def band_start(band: int) -> int:
    """Count the columns of all bands before this one."""
    return 4 * band * (band + 1)


@step
def cell(row: int, column: int) -> int:
    """Return the place of one number in a front."""
    return 8 * (band_start(row >> 3) + column) + (row & 7)


@step
def extent(fronts: Any, front: int) -> tuple[int, int, int]:
    """Return a front's first turn, how many unknowns it eliminates, and how many rows it has."""
    first = read(fronts.firsts, front)
    own = read(fronts.firsts, front + 1) - first
    return first, own, own + read(fronts.rim_starts, front + 1) - read(fronts.rim_starts, front)


def trace(graph: Any, fronts: Any, turns: Any, owners: Any, tallies: Any, fill: bool) -> None:
    """Follow each unknown up the tree from its earlier neighbours, and add it to the rims met.

    Row f of ``tallies`` counts the rim and the entries of front f, and holds the last turn met.
    Without ``fill`` nothing else is written, which tells how much room is needed.
    """
    starts, neighbours, sources = graph
    firsts, parents = fronts.firsts, fronts.parents
    for turn in range(len(turns)):
        unknown, own = read(fronts.order, turn), read(owners, turn)
        for place in range(read(starts, unknown), read(starts, unknown + 1)):
            earlier = read(turns, read(neighbours, place))
            if earlier > turn:
                continue
            front = holder = read(owners, earlier)
            while front != own and read(tallies, 3 * front + 2) != turn:
                count, parent = read(tallies, 3 * front), read(parents, front)
                write(tallies, 3 * front, count + 1)
                write(tallies, 3 * front + 2, turn)
                if fill:
                    slot = read(fronts.rim_starts, front) + count
                    write(fronts.in_parent, slot, _row(firsts, tallies, parent, own, turn))
                front = parent
            count = read(tallies, 3 * holder + 1)
            write(tallies, 3 * holder + 1, count + 1)
            if fill:
                slot = read(fronts.entry_starts, holder) + count
                row = _row(firsts, tallies, holder, own, turn)
                write(fronts.sources, slot, read(sources, place))
                write(fronts.targets, slot, cell(row, earlier - read(firsts, holder)))


@step
def _row(firsts: Any, tallies: Any, front: int, own: int, turn: int) -> int:
    """Return the row that a front has for the present turn, or is about to give it."""
    if front == own:
        return turn - read(firsts, front)
    rim = read(tallies, 3 * front) - (read(tallies, 3 * front + 2) == turn)
    return read(firsts, front + 1) - read(firsts, front) + rim
