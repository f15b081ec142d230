"""The objects of a Rhino model, with their layers, names and user text, and blocks opened."""

import unicodedata
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import rhino3dm

from gridform.errors import InputError
from gridform.io.readers import rhino_own
from gridform.io.readers.draft import Options
from gridform.io.readers.user_text import Tag, key_name
from gridform.model import limits
from gridform.model.arrays import Floats

_DEEPEST = 32
_PLURALS = {"TextDot": "texts", "Text": "texts", "Hatch": "hatches", "PointCloud": "point clouds"}


class Thing(NamedTuple):
    """A piece of geometry where it stands. ``veils`` are the layers, or "", that hide it."""

    geometry: Any
    kind: str
    tag: Tag
    veils: frozenset[str]
    matrix: Floats | None = None

    def placed(self, points: Any) -> Any:
        """Move points of the geometry to where its block puts them."""
        if self.matrix is None:
            return points
        return np.asarray(points) @ self.matrix[:3, :3].T + self.matrix[:3, 3]


class Walker:
    """Lists each block's objects once, and then places them.

    It gathers the ``keys`` of user text as spelt, and the load ``cases`` that gridform wrote.
    """

    def __init__(self, model: Any, options: Options, skipped: Counter[str]) -> None:
        self._model, self._options, self._skipped = model, options, skipped
        self._layers = self._read_layers()
        self._groups = {group.Index: group.Name for group in model.Groups}
        self._definitions = {each.Id: each for each in model.InstanceDefinitions}
        self._blocks: dict[Any, list[Thing]] = {}
        self._counts: dict[Any, int] = {}
        self._parts: dict[Any, Any] = {}
        self._empty: set[Any] = set()
        self.keys: set[str] = set()
        self.cases: set[str] = set()

    def objects(self) -> Iterator[Thing]:
        """Yield the geometry of the model, with that of each block in place of the block."""
        top = []
        for item in self._model.Objects:
            attributes = item.Attributes
            if attributes.IsInstanceDefinitionObject:
                self._parts[attributes.Id] = item
            elif attributes.ActiveSpace != rhino3dm.ActiveSpace.PageSpace:
                top += self._described(item)
        count = sum(self._count(each, ()) for each in top)
        limits.require_count(count, limits.MAX_NODES, "objects in copies of blocks", "It")
        for each in top:
            yield from self._opened(each)

    def _read_layers(self) -> dict[int, tuple[tuple[str, ...], frozenset[str]]]:
        by_id = {layer.Id: layer for layer in self._model.Layers}
        asked, found = set(self._options.only or ()), {}
        asked |= {rhino_own.layer_name(name) for name in asked}
        for layer in by_id.values():
            line = [layer]
            while line[0].ParentLayerId in by_id and len(line) <= _DEEPEST:
                line.insert(0, by_id[line[0].ParentLayerId])
            steps = [unicodedata.normalize("NFC", each.Name) for each in line]
            paths = ["::".join(steps[: k + 1]) for k in range(len(steps))]
            # A layer that is asked for by name is read, whether it or its parents are on or not.
            start = max(
                (k + 1 for k, path in enumerate(paths) if {path, steps[k]} & asked), default=0
            )
            off = [paths[k] for k in range(start, len(line)) if not line[k].Visible]
            found[layer.Index] = (
                tuple(dict.fromkeys([*paths[::-1], *steps[::-1]])),
                frozenset(off[:1]),
            )
        return found

    def _described(self, item: Any) -> list[Thing]:
        geometry, attributes = item.Geometry, item.Attributes
        if (kind := _kind(geometry)) is None:
            name = type(geometry).__name__
            self._skipped[_PLURALS.get(name, f"{name} objects")] += 1
            return []
        pairs = (
            *(() if geometry is None else geometry.GetUserStrings()),
            *attributes.GetUserStrings(),
        )
        self.keys.update(key for key, _ in pairs)
        text = {key_name(key): value.strip() for key, value in pairs}
        layers, veils = self._layers.get(attributes.LayerIndex, ((), frozenset()))
        if rhino_own.WRITTEN in text:
            # gridform's layers sort results for the eye. The groups are in the user text.
            layers = tuple(name for name in layers if name in (self._options.only or ()))
            if text[rhino_own.WRITTEN] == rhino_own.LOAD_CASE:
                self.cases.add(case := unicodedata.normalize("NFC", text.get("case", "")))
                layers += (case,) * (case in (self._options.only or ()) and case not in layers)
                if not any(name == case or name.count("::") == 1 for name in layers):
                    return []
        if not attributes.Visible or attributes.Mode == rhino3dm.ObjectMode.Hidden:
            veils |= {""}
        names = [attributes.Name, *(self._groups.get(k) for k in attributes.GetGroupList())]
        tag = Tag((*layers, *filter(None, names)), text, attributes.Id)
        return [Thing(geometry, kind, tag, veils)]

    def _block(self, reference: Thing) -> list[Thing]:
        key = reference.geometry.ParentIdefId
        if key not in self._blocks:
            ids = self._definitions[key].GetObjectIds() if key in self._definitions else ()
            items = [self._parts[each] for each in ids if each in self._parts]
            self._empty.update(() if items else [key])
            self._blocks[key] = [each for item in items for each in self._described(item)]
        return self._blocks[key]

    def _count(self, thing: Thing, parents: tuple[Any, ...]) -> int:
        if thing.kind != "blocks":
            return len(thing.geometry.Vertices) if thing.kind == "meshes" and parents else 1
        key = thing.geometry.ParentIdefId
        if key in parents or len(parents) >= _DEEPEST:
            raise InputError(f"a block contains itself, or is nested more than {_DEEPEST} deep.")
        if key not in self._counts:
            inner = [self._count(each, (*parents, key)) for each in self._block(thing)]
            self._counts[key] = 1 + sum(inner)
        return self._counts[key]

    def _opened(self, thing: Thing) -> Iterator[Thing]:
        if thing.kind != "blocks":
            yield thing
            return
        if thing.geometry.ParentIdefId in self._empty:
            yield thing._replace(kind="linked or empty blocks")
        move = thing.geometry.Xform
        matrix = np.array([[getattr(move, f"M{i}{j}") for j in range(4)] for i in range(4)])
        matrix = matrix if thing.matrix is None else thing.matrix @ matrix
        for each in self._block(thing):
            groups = tuple(dict.fromkeys(each.tag.groups + thing.tag.groups))
            tag = Tag(groups, {**each.tag.text, **thing.tag.text}, thing.tag.identity)
            yield from self._opened(
                each._replace(tag=tag, veils=each.veils | thing.veils, matrix=matrix)
            )


def _kind(geometry: Any) -> str | None:
    if isinstance(geometry, rhino3dm.Curve):
        return "lines"
    if isinstance(geometry, rhino3dm.Brep | rhino3dm.Surface):
        return "surfaces"
    kinds = {"Mesh": "meshes", "Point": "points", "InstanceReference": "blocks"}
    # These cannot be read, but only those that are shown and chosen are a loss.
    kinds |= {"SubD": "SubD objects", "NoneType": "objects that are damaged or belong to a plug-in"}
    return kinds.get(type(geometry).__name__)
