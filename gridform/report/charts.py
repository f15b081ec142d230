"""The report's charts, as SVG. They need no OpenGL."""

import io
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter

from gridform.model.arrays import Floats
from gridform.model.result import Table

# Users' names are text, not mathematics, and the same result gives the same page.
_STYLE: Any = {"text.parse_math": False, "svg.hashsalt": "gridform", "svg.fonttype": "none"}


def convergence_chart(histories: Mapping[str, Floats]) -> bytes:
    """Draw each stage's error against its steps."""
    curves = {
        name: (np.arange(1, len(errors) + 1), np.clip(errors, 1e-17, 1e17))
        for name, errors in histories.items()
    }
    return _chart(curves, "step", "solver's error", logarithmic=True)


def table_chart(table: Table) -> bytes | None:
    """Draw a table that asks for it."""
    if table.plot is None:
        return None
    across, ups = table.plot
    curves = {name: (table[across], table[name]) for name in ups}
    return _chart(curves, across, ups[0] if len(ups) == 1 else "")


def _chart(
    curves: Mapping[str, tuple[Any, Any]], across: str, up: str, logarithmic: bool = False
) -> bytes:
    with rc_context(_STYLE):
        figure = Figure(figsize=(6.4, 3.2), layout="constrained")
        axes = figure.add_subplot(xlabel=across, ylabel=up)
        lines = [axes.plot(x, y, marker="." if len(x) <= 60 else "")[0] for x, y in curves.values()]
        if logarithmic:
            axes.set_yscale("log")
            axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.0e}"))
            axes.yaxis.set_minor_formatter(NullFormatter())
        if all(x.dtype.kind == "i" for x, _ in curves.values()):
            axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        if logarithmic or len(curves) > 1:
            axes.legend(lines, list(curves), frameon=False)
        axes.grid(color="0.9")
        axes.spines[["top", "right"]].set_visible(False)
        stream = io.BytesIO()
        figure.savefig(stream, format="svg", metadata={"Date": None, "Creator": None})
    return stream.getvalue()
