"""Give units to the numbers in the solvers' sentences, which know nothing of a scene's labels."""

import re
from functools import partial

from gridform.model.units import Units, number

_NUMBER = r"(-?\d+(?:\.\d+)?(?:e[+-]\d+)?)(?![\w-]|\.\d)"
# In each phrase, # stands for a number of that kind, and * for a name. The first to fit counts.
_PHRASES = {
    "per length": (
        "carries # against a strength of #",
        "warp of face * carries # in place of #",
        "weft of face * carries # in place of #",
    ),
    "stress": ("a stress of # against #",),
    "force": (
        "carries # against a breaking load of #",
        "carries # against an Euler load of #",
        "carries # in place of #",
        "push with #",
        "a push of #",
        "would add up to #",
        "a force of #",
        "two supports: up to #",
    ),
    "small length": (
        "moves # against #",
        "bows by # against #",
        "moves #.",
        "imperfection of #",
        "# deep at",
    ),
    "length": ("span of #", "the model's size, #"),
}
_PATTERNS = [
    (kind, re.compile(re.escape(phrase).replace(r"\#", _NUMBER).replace(r"\*", ".+?")))
    for kind, phrases in _PHRASES.items()
    for phrase in phrases
]
_EXPONENT = re.compile(r"(?<= )\d(?:\.\d+)?e[+-]\d\d\b")


def with_units(sentence: str, units: Units) -> str:
    """Return a finding or a note as an engineer would write it."""
    for kind, pattern in _PATTERNS:
        sentence = pattern.sub(partial(_rewritten, kind=kind, units=units), sentence)
    return _EXPONENT.sub(lambda found: number(float(found[0])), sentence)


def _rewritten(found: re.Match[str], kind: str, units: Units) -> str:
    values = [float(each) for each in found.groups()]
    texts = [units.write(value, kind) for value in values]
    if len(set(texts)) < len(set(values)):
        texts = [units.write(value, kind, 5) for value in values]
    parts, done = [], found.start()
    for group, text in enumerate(texts, 1):
        parts += [found.string[done : found.start(group)], text]
        done = found.end(group)
    return "".join([*parts, found.string[done : found.end()]])
