"""The natural frequencies and modes of a structure."""

from dataclasses import dataclass

from gridform.model.arrays import Floats
from gridform.model.response import FrozenArrays
from gridform.model.result import Table
from gridform.model.structure import Structure


@dataclass(frozen=True, eq=False, repr=False)
class Vibration(FrozenArrays):
    """Small free vibrations about one equilibrium.

    Attributes:
        structure: What was analysed.
        frequencies: In Hz, ascending, (k,). There are fewer than asked for if no more exist.
        modes: Movement of the nodes, (k, n, 3), scaled so that the largest anywhere is 1.
        beam_modes: The same at equally spaced points along each beam, (k, beams, points, 3).
        modal_masses: The mass of each mode at that scale.
        effective_masses: The mass that each mode moves when the ground shakes along x, y and z.
        mass: The whole mass, that on the supports included.
        member_frequency, member: The lowest frequency of a rod or taut cable between its own two
            nodes, which the modes do not show, and that member.
        notes: What the reader should know, as sentences.
    """

    structure: Structure
    frequencies: Floats
    modes: Floats
    beam_modes: Floats
    modal_masses: Floats
    effective_masses: Floats
    mass: float
    member_frequency: float = float("inf")
    member: int | None = None
    notes: tuple[str, ...] = ()

    def _table(self) -> Table:
        columns = {"mode": range(1, len(self.frequencies) + 1), "frequency": self.frequencies}
        columns |= {"period": 1 / self.frequencies, "modal_mass": self.modal_masses}
        shares = self.effective_masses.T / self.mass
        columns |= {f"mass_share_{axis}": own for axis, own in zip("xyz", shares, strict=True)}
        return Table(columns, "Frequencies in Hz, and effective masses as shares of the whole")

    def __repr__(self) -> str:
        return f"Vibration({self.structure!r}, frequencies={self.frequencies.round(4).tolist()})"
