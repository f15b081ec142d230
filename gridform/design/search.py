"""Find a light design among the choices with few trials. Internal."""

from collections.abc import Callable, Iterator
from itertools import permutations

import numpy as np

from gridform.design.choices import Group

Design = tuple[int, ...]
"""The place of each group's section among its choices."""

# A lighter section can pass where a stronger one fails, by its weight or the force that it draws.
# In a list this short, it is tried unless two stronger ones have failed, the lighter by more.
_SHORT_LIST = 8
_MOST_EXCHANGES = 40


class Search:
    """``excess`` is 0 for a design that passes, and ``culprits`` names the groups that fail."""

    def __init__(
        self,
        groups: list[Group],
        excess: Callable[[Design], float],
        culprits: Callable[[Design], list[int]],
    ) -> None:
        self._groups, self._excess, self._culprits = groups, excess, culprits
        self._failed: list[Design] = []

    def lightest(self) -> Design:
        """Return a design that passes or, if none is found, the one that comes nearest."""
        design = self._feasible()
        if self._excess(design):
            return design
        design = self._thinned(self._halved(design))
        return self._thinned(self._exchanged(design))

    def _passes(self, design: Design) -> bool:
        if failed := bool(self._excess(design)):
            self._failed.append(design)
        return not failed

    def _feasible(self) -> Design:
        """Start from the heaviest. Where its weight or stiffness does harm, go down from there."""
        design = tuple(len(group.sections) - 1 for group in self._groups)
        if not self._excess(design):
            return design
        longest = max(design)
        for share in np.linspace(0, 1, min(longest + 1, _SHORT_LIST))[:-1]:
            even = tuple(round(share * (len(group.sections) - 1)) for group in self._groups)
            design = min(design, even, key=self._excess)
        while self._excess(design):
            best = design
            for other in self._alternatives(design):
                best = min(best, other, key=self._excess)
                if not self._excess(best):
                    break
            if best == design:
                break
            design = best
        return design

    def _alternatives(self, design: Design) -> Iterator[Design]:
        """Yield changes of one group: all of a short list, or a spread and the strongest."""
        for place, group in enumerate(self._groups):
            count = len(group.sections)
            spread = np.linspace(0, count - 1, min(count, 2 * _SHORT_LIST)).round().astype(int)
            unbeaten = np.flatnonzero(~np.triu(group.weaker, 1).any(axis=1))
            near = np.clip(design[place] + np.array([-2, -1, 1, 2]), 0, count - 1)
            for choice in np.unique(np.concatenate([spread, unbeaten, near]))[::-1].tolist():
                yield _changed(design, place, choice)

    def _halved(self, design: Design) -> Design:
        """Bisect all the groups in turn, so that none uses up what a deflection leaves for all."""
        lows = [0] * len(design)
        while open_ones := [place for place, low in enumerate(lows) if low < design[place]]:
            for place in open_ones:
                middle = (lows[place] + design[place]) // 2
                if self._passes(trial := _changed(design, place, middle)):
                    design = trial
                else:
                    lows[place] = middle + 1
        return design

    def _thinned(self, design: Design) -> Design:
        """Try each lighter section of each group, until none passes."""
        while True:
            before = design
            for place in range(len(design)):
                # From the top, so that each failure rules out the weaker ones below it.
                for choice in reversed(range(design[place])):
                    trial = _changed(design, place, choice)
                    if not self._is_hopeless(trial, place) and self._passes(trial):
                        design = trial
            if design == before:
                return design

    def _is_hopeless(self, trial: Design, place: int) -> bool:
        """Say whether stronger sections failed in this group, with the others as they are."""
        group = self._groups[place]
        stronger = {
            failed
            for failed in self._failed
            if group.weaker[trial[place], failed[place]]
            and _changed(failed, place, trial[place]) == trial
            and (place in self._culprits(failed) or not self._culprits(failed))
        }
        if len(group.sections) > _SHORT_LIST:
            return bool(stronger)
        excesses = [self._excess(each) for each in sorted(stronger)]
        return len(excesses) > 1 and excesses[0] >= max(excesses)

    def _exchanged(self, design: Design) -> Design:
        """Trade weight between pairs of groups, where a check of the whole structure governs."""
        for _ in range(_MOST_EXCHANGES):
            trial = max(self._exchanges(design), key=self._weight, default=None)
            if trial is None:
                break
            design = trial if self._passes(trial) else design
        return design

    def _exchanges(self, design: Design) -> Iterator[Design]:
        weight = self._weight(design)
        for down, up in permutations(range(len(design)), 2):
            for lighter in range(max(design[down] - 3, 0), design[down]):
                thinner = _changed(design, down, lighter)
                if not self._is_shared(thinner):
                    continue
                for heavier in reversed(range(design[up] + 1, len(self._groups[up].sections))):
                    trial = _changed(thinner, up, heavier)
                    if self._weight(trial) < weight * (1 - 1e-9):
                        yield from [trial] * (trial not in self._failed)
                        break

    def _is_shared(self, design: Design) -> bool:
        """Say whether it has failed a check that no member of its own accounts for."""
        return design in self._failed and not self._culprits(design)

    def _weight(self, design: Design) -> float:
        return sum(
            group.weights[choice] for group, choice in zip(self._groups, design, strict=True)
        )


def _changed(design: Design, place: int, choice: int) -> Design:
    return (*design[:place], choice, *design[place + 1 :])
