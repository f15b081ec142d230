"""Annotations that say what an argument of a load or a condition holds.

They change nothing in Python. Scenes read them, to give each argument its key.
"""

from collections.abc import Callable
from enum import Enum, auto
from typing import Annotated, Any

from numpy.typing import ArrayLike

from gridform.model.labels import Selection


class Holds(Enum):
    """The marks behind the annotations below."""

    NUMBER_EACH = auto()
    VECTOR_EACH = auto()
    PARTIAL_VECTOR_EACH = auto()
    ONE_VECTOR = auto()
    POINTS = auto()
    TWO_SHARES = auto()
    FORMULA = auto()
    NODES = auto()
    NODES_OR_ROWS = auto()
    FUNCTION = auto()
    NUMBER_EACH_OR_FORMULA = auto()


class OneOf:
    """Marks text that is one of a few words: ``Annotated[str, OneOf("length", "plan")]``."""

    def __init__(self, *words: str) -> None:
        self.words = words


NumberEach = Annotated[ArrayLike, Holds.NUMBER_EACH]
"""One number, or one for each chosen node, member or face."""
VectorEach = Annotated[ArrayLike, Holds.VECTOR_EACH]
"""One vector, or one for each chosen node, member or face."""
PartialVectorEach = Annotated[ArrayLike, Holds.PARTIAL_VECTOR_EACH]
"""As ``VectorEach``, where NaN leaves a component free."""
OneVector = Annotated[ArrayLike, Holds.ONE_VECTOR]
"""One vector, however many things are chosen."""
Points = Annotated[ArrayLike, Holds.POINTS]
"""Any number of points, (k, 3)."""
FurtherNodes = Annotated[Selection, Holds.NODES]
"""Chosen nodes, beside the things that the class acts on."""
NodesOrRows = Annotated[Selection, Holds.NODES_OR_ROWS]
"""Chosen nodes, or rows of nodes (k, s)."""
Function = Annotated[Callable[..., Any], Holds.FUNCTION]
"""A Python function. A scene has no key for it."""
TwoShares = Annotated[ArrayLike, Holds.TWO_SHARES]
"""Two numbers from 0 to 1."""
NumberEachOrFormula = Annotated[Any, Holds.NUMBER_EACH_OR_FORMULA]
"""As ``NumberEach``, a dict by group, or a formula that the class works out itself."""
FormulaOrFunction = Annotated[str | Callable[..., Any], Holds.FORMULA]
"""A formula as text, or a function. A scene holds only the text."""
