"""Keep the history and the best state of a solve, bound its length, and report progress."""

import logging
import math

from gridform.form.balance import TOLERANCE
from gridform.form.correction.system import State
from gridform.model.progress import Progress, ProgressCallback

_log = logging.getLogger(__name__)


class Tracker:
    """Shared by every attempt of one solve. ``newton_steps`` is what is left of the budget."""

    def __init__(self, newton_steps: int, progress: ProgressCallback | None) -> None:
        self.newton_steps = newton_steps
        self.history: list[float] = []
        self.best: State | None = None
        self._progress = progress
        self._fraction = 0.0

    def record(self, method: str, error: float) -> None:
        """Note one step."""
        self.history.append(error)
        _log.debug("%s step %d: error %.2e", method, len(self.history), error)
        if self._progress:
            digits = math.log(min(max(error, TOLERANCE), 1.0)) / math.log(TOLERANCE)
            self._fraction = max(self._fraction, digits)
            self._progress(Progress("form-finding", len(self.history), self._fraction, error))

    def offer(self, state: State) -> None:
        """Keep a state if it is the best so far."""
        if self.best is None or state.error < self.best.error:
            self.best = state
