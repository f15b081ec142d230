"""Turn a scene's selectors and values into indices and arrays, on the net as drawn. Internal."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Literal

import numpy as np
import scipy.sparse as sp

from gridform.errors import InputError, suggest
from gridform.geometry.formula import Formula
from gridform.model.arrays import Floats, Indices, Mask, listing, row_dots, row_norms, unit_rows
from gridform.model.faces import pair_keys
from gridform.model.network import Network
from gridform.model.units import coordinates
from gridform.scene.schema.base import Keys, Query, Selector

Kind = Literal["node", "member", "face"]
SELECTORS: dict[str, Kind] = {"nodes": "node", "members": "member", "faces": "face"}
_HOW_FILES_GIVE_LOADS = (
    "In Rhino, put a point on a node and give it the user text px, py or pz. A table of nodes has "
    "columns of those names. Or give the force here, such as [0, 0, -1]."
)


def expand(text: str, parameters: Mapping[str, float]) -> str:
    """Put the scene's parameters into a formula."""

    def value(match: re.Match[str]) -> str:
        return f"({parameters[match[0]]!r})" if match[0] in parameters else match[0]

    return re.sub(r"(?<![\w.])[^\W\d]\w*", value, text)


@dataclass(frozen=True, eq=False)
class Places:
    """The net that selectors choose from, and the parameters that formulas may use."""

    network: Network
    parameters: Mapping[str, float]
    dropped: str = ""
    face_groups: Mapping[str, Indices] = field(default_factory=dict)
    mesh_groups: frozenset[str] = frozenset()

    def changed(self, **changes: Any) -> "Places":
        """Return the places of the net with other supports or groups."""
        return replace(self, network=self.network.replace(**changes))

    def braced(self) -> "Places":
        """Return the places of the braced net."""
        return replace(self, network=self.network.braced())

    def trimmed(self, fixed: Mask) -> "Places":
        """Return the places without the members between these supports, which ``dropped`` names."""
        rows = self.network.replace(fixed=fixed).between_supports
        names = self.network.name_members(rows) if rows.size else ""
        return replace(self, network=self.network.without_members(rows), dropped=names)

    def without_mesh(self, lines: Mask) -> "Places":
        """Return the places without the members that only divide cloth."""
        groups = self.network.member_groups
        gone = frozenset(name for name, rows in groups.items() if rows.size and lines[rows].all())
        return replace(self, network=self.network.without_members(lines), mesh_groups=gone)

    def select(self, kind: Kind, selector: Selector) -> Indices:
        """Return what a selector chooses, which must be something."""
        try:
            return self._something(kind, selector)
        except InputError as error:
            if kind == "member" and self.dropped:
                error.args = (f"{error} drop_between_supports has left out {self.dropped}.",)
            raise

    def _something(self, kind: Kind, selector: Selector) -> Indices:
        if not (rows := self._find(kind, selector)).size:
            low, high = (
                coordinates(end(self.network.nodes, axis=0), self.network.size)
                for end in (np.min, np.max)
            )
            raise InputError(f"this chooses no {kind}s. The net spans {low} to {high}.")
        return rows

    def values(
        self, kind: Kind, given: Any, rows: Indices | None = None, default: Any = None
    ) -> Floats:
        """Return a number for each of ``rows``: from one, a list, a formula, a column or groups."""
        rows = np.arange(self._count(kind)) if rows is None else rows
        if isinstance(given, dict):
            values = np.full(self._count(kind), np.nan if default is None else default)
            pairs, left = self.by_group(kind, given), rows
            for chosen, value in reversed(pairs):
                # A column or a formula need have no value where a later group overrules it.
                own = np.intersect1d(chosen, rows if isinstance(value, list) else left)
                found, fresh = self.values(kind, value, own), np.isin(own, left)
                values[own[fresh]], left = found[fresh], np.setdiff1d(left, own)
            return self._complete(kind, values[rows], rows, "Add a value for the group all.")
        if isinstance(given, list):
            if len(given) not in (len(rows), self._count(kind)):
                raise InputError(f"needs {len(rows)} values, one per {kind}, not {len(given)}.")
            values = np.array(given, dtype=float)
            values = values if len(given) == len(rows) else values[rows]
            return self._complete(kind, values, rows, "Give a number.")
        if not isinstance(given, str):
            return self._complete(kind, np.full(len(rows), given), rows, "Give a number.")
        if (column := self._columns(kind).get(given)) is not None and column.ndim == 1:
            advice = f"Give each a {given!r}: as user text in Rhino, or in that column of a table."
            return self._complete(kind, column[rows], rows, advice)
        values = Formula(expand(given, self.parameters))(*self._centres(kind)[rows].T)
        values[np.isinf(values)] = np.nan
        return self._complete(kind, values, rows, f"The formula {given!r} has none there.")

    def vectors(self, kind: Kind, given: Any, rows: Indices) -> Floats:
        """Return a vector for each of ``rows``: from three values, a list or a column."""
        if isinstance(given, str):
            columns = {name: each for name, each in self._columns(kind).items() if each.ndim == 2}
            if given not in columns:
                advice = suggest(given, columns) if columns else _HOW_FILES_GIVE_LOADS
                raise InputError(f"The model's file has no {given!r}. {advice}")
            return np.nan_to_num(columns[given][rows])
        if not given or isinstance(given[0], list):
            if len(given) != len(rows):
                raise InputError(f"needs {len(rows)} vectors, one per {kind}, not {len(given)}.")
            return np.array(given, dtype=float)
        return np.column_stack([self.values(kind, each, rows) for each in given])

    def by_group(self, kind: Kind, given: Mapping[str, Any]) -> list[tuple[Indices, Any]]:
        """Pair each group's rows with its value: ``all`` first, so that the others overrule it."""
        names = sorted(given, key=lambda name: name != "all")
        return [(self._find(kind, name), given[name]) for name in names]

    def arguments(
        self, keys: Keys, *, values: tuple[str, ...] = (), vectors: tuple[str, ...] = ()
    ) -> dict[str, Any]:
        """Return a table's keys as keyword arguments, with its selector and values resolved.

        ``values`` and ``vectors`` name the keys that hold one for each thing selected.
        """
        arguments = keys.given("type")
        name = next(name for name in SELECTORS if name in type(keys).model_fields)
        kind, selector = SELECTORS[name], getattr(keys, name)
        with keys.blame(name):
            rows = self.select(kind, selector or "all" if selector != [] else [])
        for key in arguments.keys() & {*values, *vectors}:
            with keys.blame(key):
                resolve = self.values if key in values else self.vectors
                arguments[key] = resolve(kind, arguments[key], rows)
        return arguments | {name: rows}

    def _find(self, kind: Kind, selector: Selector) -> Indices:
        if isinstance(selector, str):
            groups = self._groups(kind)
            if selector not in groups:
                raise InputError(
                    f"There is no {kind} group {selector!r}. {suggest(selector, groups)}"
                )
            if kind == "member" and selector in self.mesh_groups:
                raise InputError(
                    f"The members of {selector!r} are only lines of the cloth's mesh, and were "
                    "left out. To keep them, list them under members in its [membranes] table."
                )
            return groups[selector]()
        if isinstance(selector, list):
            ids = {"node": self.network.node_ids, "member": self.network.member_ids}
            return rows_of(ids.get(kind, np.arange(self._count(kind))), selector, kind)
        with selector.blame():
            return self._query(kind, selector)

    def _query(self, kind: Kind, query: Query) -> Indices:
        centres = self._centres(kind)
        kept = np.ones(len(centres), dtype=bool)
        if query.group is not None:
            kept &= self.mask(kind, query.group)
        if query.any is not None:
            kept &= np.any([~kept, *(self.mask(kind, each) for each in query.any)], axis=0)
        if query.excluding is not None:
            kept &= ~self.mask(kind, query.excluding)
        spans = [*enumerate(np.transpose(query.box or [])), *enumerate([query.x, query.y, query.z])]
        slack = 1e-6 * self.network.size
        for axis, span in ((axis, span) for axis, span in spans if span is not None):
            kept &= centres[:, axis] >= np.min(span) - slack
            kept &= centres[:, axis] <= np.max(span) + slack
        if query.between is not None:
            kept &= self._corners(kind) @ ~self.mask("node", query.between) == 0
        if query.touching is not None:
            kept &= self._corners(kind) @ self.mask("node", query.touching) > 0
        rows = np.flatnonzero(kept)
        if query.nearest is None or not rows.size:
            return rows
        points = np.reshape(query.nearest, (-1, 3))
        return rows[[row_norms(centres[rows] - point).argmin() for point in points]]

    def mask(self, kind: Kind, selector: Selector) -> Mask:
        """Mark what a selector chooses, which may be nothing."""
        return np.bincount(self._find(kind, selector), minlength=self._count(kind)) > 0

    def _count(self, kind: Kind) -> int:
        net = self.network
        if kind == "face" and not len(net._polygons):
            raise InputError(
                "this needs faces, and the net has none. To fill the cells between its lines, "
                'give steps = [{ type = "faces" }] in [geometry].'
            )
        return {"node": len(net.nodes), "member": len(net.edges), "face": len(net._polygons)}[kind]

    def _corners(self, kind: Kind) -> sp.csr_array:
        """Return a row for each thing, with a one at each of its nodes."""
        net, count = self.network, self._count(kind)
        nodes, starts = {
            "node": (np.arange(count), np.arange(count + 1)),
            "member": (net.edges.ravel(), 2 * np.arange(count + 1)),
            "face": (net._polygons.corners, net._polygons.starts),
        }[kind]
        return sp.csr_array((np.ones(len(nodes)), nodes, starts), shape=(count, len(net.nodes)))

    def _centres(self, kind: Kind) -> Floats:
        corners = self._corners(kind)
        return corners @ self.network.nodes / np.diff(corners.indptr)[:, None]

    def _columns(self, kind: Kind) -> Mapping[str, Floats]:
        return {"node": self.network.node_data, "member": self.network.member_data}.get(kind, {})

    def _groups(self, kind: Kind) -> dict[str, Callable[[], Indices]]:
        net = self.network
        groups: dict[str, Callable[[], Indices]] = {"all": partial(np.arange, self._count(kind))}
        if kind == "node":
            groups["boundary"] = lambda: net.boundary
            groups["corners"] = partial(_corner_nodes, net)
            groups["supports"] = partial(np.flatnonzero, net.fixed.any(axis=1))
            groups["free"] = partial(np.flatnonzero, ~net.fixed.all(axis=1))
        if kind == "member":
            groups["boundary"] = partial(_rim_members, net)
            groups["free"] = lambda: np.flatnonzero(~net.fixed[net.edges].all(axis=(1, 2)))
        own = {"node": net.node_groups, "member": net.member_groups}.get(kind, self.face_groups)
        return groups | {name: partial(np.asarray, rows) for name, rows in own.items()}

    def _complete(self, kind: Kind, values: Floats, rows: Indices, advice: str) -> Floats:
        if (missing := rows[np.isnan(values)]).size:
            names = {"node": self.network.name_nodes, "member": self.network.name_members}
            place = names[kind](missing) if kind in names else listing(kind, missing, len(missing))
            raise InputError(f"there is no value for {place}. {advice}")
        return values


def rows_of(ids: Any, wanted: list[Any], noun: str) -> Indices:
    """Return the index of each id. A number and the same digits as text are one id."""
    row = {str(each): index for index, each in enumerate(ids.tolist())}
    try:
        return np.array([row[str(each)] for each in wanted], dtype=np.intp)
    except KeyError as error:
        span = (
            f"The ids run from {ids.min()} to {ids.max()}."
            if ids.dtype.kind == "i" and ids.size
            else ""
        )
        advice = span or suggest(error.args[0], list(row)[:5000])
        raise InputError(f"There is no {noun} {error.args[0]}. {advice}") from None


def _rim_members(network: Network) -> Indices:
    keys, uses = np.unique(pair_keys(network._polygons.sides()), return_counts=True)
    return np.flatnonzero(np.isin(pair_keys(network.edges), keys[uses == 1]))


def _corner_nodes(network: Network) -> Indices:
    """Return the nodes where the boundary turns by more than 50 degrees."""
    if not len(network._polygons):
        raise InputError("corners needs faces. Use { nearest = [[x, y, z], ...] } for this net.")
    first, second = network.edges[_rim_members(network)].T
    along = unit_rows(network.nodes[second] - network.nodes[first])
    turn = np.zeros(network.nodes.shape)
    np.add.at(turn, first, along)
    np.subtract.at(turn, second, along)
    return np.flatnonzero(row_dots(turn, turn) > 2 - 2 * np.cos(np.radians(50)))
