"""DXF: lines, curves, faces, meshes and points, also inside blocks. Layers become groups."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from gridform.errors import InputError
from gridform.io.readers.draft import UNREAD, Draft, Options, grouped
from gridform.io.readers.dxf_bulk import Batch
from gridform.io.readers.dxf_document import load_document
from gridform.io.readers.dxf_entities import items_of
from gridform.io.readers.notes import hidden_note
from gridform.io.readers.nurbs import Nurbs
from gridform.io.text import fault, read_bytes
from gridform.model import limits
from gridform.model.arrays import LARGEST, Floats, Indices, Mask

_DEEPEST = 32
# By the number in $INSUNITS, from 1.
_UNITS = (
    *("inches", "feet", "miles", "millimetres", "centimetres", "metres", "kilometres"),
    *("microinches", "mils", "yards", "angstroms", "nanometres", "microns", "decimetres"),
    *("decametres", "hectometres", "gigametres", "astronomical units", "light years", "parsecs"),
    *("US survey feet", "US survey inches", "US survey yards", "US survey miles"),
)
_KINDS = ("lines", "faces", "points")


@dataclass
class _Geometry:
    """What a block holds. For each kind there are vertices end to end, and a size and a label for
    each item. A label is twice the layer's number, plus one if the item is invisible. Layer 0
    takes on the layer of the block reference."""

    points: list[Floats] = field(default_factory=list)
    sizes: list[Indices] = field(default_factory=list)
    labels: list[Indices] = field(default_factory=list)
    unseen: Indices = field(default_factory=lambda: np.zeros(0, np.intp))
    curves: list[tuple[Nurbs, int]] = field(default_factory=list)
    flaws: dict[int, str] = field(default_factory=dict)
    skipped: Counter[str] = field(default_factory=Counter)


def read_dxf(path: Path, options: Options) -> Draft:
    """Read the model space."""
    draft, data = Draft([path]), read_bytes(path)
    try:
        document, batches = load_document(draft, data, options.encoding)
        walker = _Walker(path, document, options)
        with np.errstate(all="ignore"):
            found = walker.collect(document.modelspace(), (), batches)
        unit = document.header.get("$INSUNITS", 0)
    except InputError:
        raise
    except Exception as error:
        # A damaged drawing can fail anywhere in ezdxf, with an error of any type.
        cause = " ".join(str(error).split())[:150].rstrip(".") or "it ends too early"
        raise fault(path, None, f"this is not a readable DXF drawing: {cause}.") from None
    draft.unit = dict(enumerate(_UNITS, 1)).get(unit, "")
    draft.skipped += found.skipped
    off = np.array([name.casefold() in walker.off for name in walker.names])
    hidden = np.column_stack([off, np.ones(len(off), bool)]).ravel()
    every = np.concatenate([*found.labels, [label for _, label in found.curves]]).astype(np.intp)
    dark = {walker.names[k] for k in np.unique(every // 2) if off[k]} | walker.frozen_blocks
    draft.notes += hidden_note(int(hidden[every].sum()), sorted(dark), options.hidden)
    draft.skipped["hidden objects"] += 0 if options.hidden else int(hidden[every].sum())
    _fill(draft, found, [[name] for name in walker.names for _ in "01"], ~hidden | options.hidden)
    if options.hidden:
        draft.unseen_sides = draft.unseen_sides[:0]
    return draft


def _fill(draft: Draft, found: _Geometry, names: list[list[str]], shown: Mask) -> None:
    cause = "a coordinate, or the scale of a block, is not a finite number."
    points, sizes, labels, kept = [], [], [], []
    for vertices, size, label in zip(found.points, found.sizes, found.labels, strict=True):
        flawed = np.repeat(np.arange(len(size)), size)[~(np.abs(vertices) < LARGEST).all(axis=1)]
        found.flaws |= dict.fromkeys(label[flawed].tolist(), cause)
        kept.append(keep := shown[label])
        keep[flawed] = False
        points.append(vertices[np.repeat(keep, size)])
        sizes.append(size[keep])
        labels.append(label[keep])
    draft.flaws = [(names[k], InputError(text)) for k, text in found.flaws.items() if shown[k]]
    draft.points = np.concatenate(points)
    lines, corners, marks = np.split(
        np.arange(len(draft.points)), np.cumsum([len(each) for each in points[:2]])
    )
    draft.lines, draft.line_groups = lines.reshape(-1, 2), grouped(labels[0], names)
    draft.corners, draft.sizes, draft.face_groups = corners, sizes[1], grouped(labels[1], names)
    if (flags := found.unseen[kept[1]]).any():
        polygons = draft.polygons
        place = np.arange(len(corners)) - polygons.starts[polygons.face_of]
        draft.unseen_sides = polygons.sides()[flags[polygons.face_of] >> place.clip(0, 4) & 1 > 0]
    draft.mark(marks, grouped(labels[2], names))
    curves = [each for each in found.curves if shown[each[1]]]
    draft.curves = [curve for curve, _ in curves]
    draft.curve_groups = grouped([label for _, label in curves], names)


def _plain(name: str) -> str:
    name = re.sub(r"\\U\+([0-9A-Fa-f]{4})", lambda m: chr(int(m[1], 16)), name)
    return unicodedata.normalize("NFC", name)


class _Walker:
    """Gathers each block once, and then places copies of it as arrays."""

    def __init__(self, path: Path, document: Any, options: Options) -> None:
        self._path, self._document, self._hidden = path, document, options.hidden
        self._blocks: dict[str, _Geometry] = {}
        self._layers: dict[str, int] = {"0": 0}
        self._spellings: dict[str, int] = {}
        self._placed = 0
        self._only = {name.casefold() for name in options.only or ()}
        self.names = ["0"]
        layers = {_plain(each.dxf.name).casefold(): each for each in document.layers}
        # A layer that is asked for by name is read, whether it is on or not.
        for name in options.only or ():
            layers.pop(name.casefold(), None)
            self._layer(name)
        self._frozen = {name for name, each in layers.items() if each.is_frozen()}
        self.off = self._frozen | {name for name, each in layers.items() if each.is_off()}
        self.frozen_blocks: set[str] = set()

    def collect(
        self, entities: Iterable[Any], parents: tuple[str, ...], batches: Sequence[Batch] = ()
    ) -> _Geometry:
        own: dict[str, list[tuple[Any, int]]] = {kind: [] for kind in _KINDS}
        direct, parts = _Geometry(), []
        unseen: list[int] = []
        tally: Counter[str] = Counter()
        for entity in entities:
            kind = entity.dxftype()
            if kind == "INSERT":
                parts += self._shown_copies(entity, parents)
                continue
            try:
                found = items_of(entity, tally)
            except (LookupError, TypeError, AttributeError):
                cause = f"the {kind} with handle {entity.dxf.handle} lacks a vertex."
                direct.flaws.setdefault(self._label(entity), cause)
                continue
            while tally:
                what, count = tally.popitem()
                direct.skipped[(what in UNREAD and self._set_aside(entity)) or what] += count
            if found.items or found.curves:
                label = self._label(entity)
                own[found.kind] += [(item, label) for item in found.items]
                unseen += found.unseen or [0] * len(found.items) * (found.kind == "faces")
                direct.curves += [(curve, label) for curve in found.curves]
        for listed in own.values():
            vertices = chain.from_iterable(item for item, _ in listed)
            direct.points.append(np.array(list(map(tuple, vertices)), float).reshape(-1, 3))
            direct.sizes.append(np.array([len(item) for item, _ in listed], np.intp))
            direct.labels.append(np.array([label for _, label in listed], np.intp))
        direct.unseen = np.array(unseen, np.intp)
        parts = [*([self._lifted(batches)] if batches else []), direct, *parts]
        whole = _Geometry(unseen=np.concatenate([part.unseen for part in parts]))
        for index in range(len(_KINDS)):
            whole.points.append(np.concatenate([part.points[index] for part in parts]))
            whole.sizes.append(np.concatenate([part.sizes[index] for part in parts]))
            whole.labels.append(np.concatenate([part.labels[index] for part in parts]))
        for part in parts:
            whole.curves += part.curves
            whole.flaws |= part.flaws
            whole.skipped += part.skipped
        return whole

    def _lifted(self, batches: Sequence[Batch]) -> _Geometry:
        layers = [np.array(list(map(self._layer, batch.layers)), np.intp) for batch in batches]
        return _Geometry(
            [batch.corners.reshape(-1, 3) for batch in batches],
            [np.full(len(batch.corners), batch.corners.shape[1]) for batch in batches],
            [2 * each + batch.invisible for each, batch in zip(layers, batches, strict=True)],
            batches[1].unseen,
        )

    def _set_aside(self, entity: Any) -> str:
        """Return the kind to count an entity as, if it would be left out whatever it was."""
        layer = self.names[self._layer(entity.dxf.layer)].casefold()
        if not self._hidden and (entity.dxf.invisible or layer in self.off):
            return "hidden objects"
        return "objects of other groups" * bool(self._only and layer not in self._only)

    def _label(self, entity: Any) -> int:
        return 2 * self._layer(entity.dxf.layer) + bool(entity.dxf.invisible)

    def _layer(self, spelling: str) -> int:
        if spelling not in self._spellings:
            name = _plain(spelling)
            if name.casefold() not in self._layers:
                self._layers[name.casefold()] = len(self.names)
                self.names.append(name)
            self._spellings[spelling] = self._layers[name.casefold()]
        return self._spellings[spelling]

    def _block(self, name: str, parents: tuple[str, ...]) -> _Geometry:
        key = name.casefold()
        if key in parents:
            raise fault(self._path, None, f"the block {name!r} contains itself.")
        if len(parents) >= _DEEPEST:
            raise fault(self._path, None, f"blocks are nested more than {_DEEPEST} deep.")
        if key not in self._blocks:
            block = self._document.blocks.get(name)
            if block is None:
                raise fault(self._path, None, f"the block {name!r} is used but not defined.")
            self._blocks[key] = self.collect(block, (*parents, key))
            self._blocks[key].skipped["external references"] += block.block.is_xref
        return self._blocks[key]

    def _shown_copies(self, insert: Any, parents: tuple[str, ...]) -> list[_Geometry]:
        label, placed = self._label(insert), self._placed
        # Freezing a layer hides its blocks whole. Turning it off hides only what is on it.
        if self.names[label // 2].casefold() in self._frozen and (label > 1 or not parents):
            self.frozen_blocks.add(self.names[label // 2])
            label |= 1
        try:
            return [self._place(insert, label, parents)]
        except InputError:
            if self._hidden or not label % 2:
                raise
            self._placed = placed
            return []

    def _place(self, insert: Any, label: int, parents: tuple[str, ...]) -> _Geometry:
        from ezdxf.math import Vec3

        def inherited(labels: Any) -> Any:
            return (labels + (labels < 2) * (label & ~1)) | label % 2

        block, dxf = self._block(insert.dxf.name, parents), insert.dxf
        columns = max(dxf.column_count, 1) if dxf.column_spacing else 1
        rows = max(dxf.row_count, 1) if dxf.row_spacing else 1
        skipped = Counter({what: n * rows * columns for what, n in block.skipped.items()})
        flaws = {inherited(own): cause for own, cause in block.flaws.items()}
        vertices = sum(map(len, block.points)) + sum(len(each.points) for each, _ in block.curves)
        if not vertices:
            return _Geometry(block.points, block.sizes, block.labels, flaws=flaws, skipped=skipped)
        self._placed += vertices * rows * columns
        limits.require_count(
            self._placed, limits.MAX_NODES, "vertices or more in copies of blocks", str(self._path)
        )
        matrix = np.array(list(insert.matrix44().rows()))
        steps = [
            insert.ocs().to_wcs(step.rotate_deg(dxf.rotation)).xyz
            for step in (Vec3(0, dxf.row_spacing, 0), Vec3(dxf.column_spacing, 0, 0))
        ]
        shifts = np.indices((rows, columns)).reshape(2, -1).T @ np.array(steps) + matrix[3, :3]
        turn = matrix[:3, :3]
        return _Geometry(
            [(each @ turn + shifts[:, None]).reshape(-1, 3) for each in block.points],
            [np.tile(each, len(shifts)) for each in block.sizes],
            [np.tile(inherited(each), len(shifts)) for each in block.labels],
            np.tile(block.unseen, len(shifts)),
            [(each.moved(turn, at), inherited(own)) for each, own in block.curves for at in shifts],
            flaws,
            skipped,
        )
