"""Tables of nodes and members: two files, two sheets, or one table of members' coordinates."""

import re
import unicodedata
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gridform.errors import InputError, suggest
from gridform.io.readers import headers
from gridform.io.readers.columns import Columns
from gridform.io.readers.draft import Draft, Options, grouped
from gridform.io.readers.numbers import looks_numeric
from gridform.io.readers.sheets import Sheet, read_sheets
from gridform.io.tables import GROUP_SEPARATOR
from gridform.io.text import as_path, fault, quoted
from gridform.model.arrays import Floats, Indices
from gridform.model.limits import require_node_count

_NODE_WORDS = re.compile("nodes?|joints|points|vertices|knoten", re.IGNORECASE)
_MEMBER_WORDS = re.compile("members?|edges?|bars|elements|lines|st(?:ä|ae)be", re.IGNORECASE)
_LENGTHS = {"mm": "millimetres", "cm": "centimetres", "m": "metres", "km": "kilometres"}
_LENGTHS |= {"in": "inches", "ft": "feet"}
_WHOLE = re.compile(r"([-+]?[0-9]{1,18})(?:[.,]0{1,2}|[.,]0{4,})?|[0-9]\.[0-9]+e\+[01][0-9]")
_HEADER_ADVICE = {
    "nodes": "no header with columns x and y was found. Name them such as id, x, y, z, fixed.",
    "members": "no header with the members' end nodes was found. Name them such as start and end.",
}


def read_tables(path: Path, options: Options) -> Draft:
    """Read ids, coordinates, supports, loads, force densities, groups and other numbers."""
    draft = Draft([path])
    node_sheet, member_sheet = _find_sheets(draft, options)
    if node_sheet is None:
        members = _columns(member_sheet, "segments", options, draft)
        _choose_case([members], options.case, draft)
        ends = [_coordinates(members, keys, draft) for keys in headers.segment_keys(members) or ()]
        draft.points = np.stack(ends, axis=1).reshape(-1, 3)
        draft.lines = np.arange(len(draft.points)).reshape(-1, 2)
    else:
        nodes = _columns(node_sheet, "nodes", options, draft)
        members = _columns(member_sheet, "members", options, draft)
        _choose_case([members, nodes], options.case, draft)
        require_node_count(len(nodes), nodes.source)
        draft.connected = True
        draft.points = _coordinates(nodes, headers.coordinate_keys(nodes), draft)
        _connect(draft, nodes, members)
        _read_node_values(draft, nodes)
    if key := headers.first_of(headers.MEMBER_IDS, members):
        repeats = len(set(members.peek(key))) < len(members)
        draft.line_ids = (
            None if repeats and key in ("name", "label", "frame") else _ids(members, key)
        )
    key = headers.first_of(headers.FORCE_DENSITIES, members)
    if key and not np.isnan(q := members.numbers(key, np.nan)).all():
        draft.line_data["q"] = q
        draft.take_unit("q", members.titles[key])
    draft.line_groups = _groups(members)
    _read_the_rest(draft, members, draft.line_data)
    return draft


def _find_sheets(draft: Draft, options: Options) -> tuple[Sheet | None, Sheet]:
    path = draft.files[0]
    sheets = read_sheets(path, options.encoding, draft.notes)
    other = options.members
    if other is not None and (named := [s for s in sheets if s.name == other and not s.separator]):
        return _pick([s for s in sheets if s is not named[0]], "nodes", path), named[0]
    kinds = {sheet.kind for sheet in sheets}
    if other is None and "nodes" not in kinds and any(_has(s, "segments") for s in sheets):
        return None, _pick(sheets, "segments", path)
    if other is None and sum(bool(sheet.rows) for sheet in sheets) > 1:
        nodes = _pick(sheets, "nodes", path)
        return nodes, _pick([sheet for sheet in sheets if sheet is not nodes], "members", path)
    swapped = "members" in kinds and "nodes" not in kinds
    if other is None:
        other = _companion(path, swapped)
        draft.notes.append(f"The {'nodes' if swapped else 'members'} were read from {other.name}.")
    other = as_path(other, "members")
    if not sheets[0].separator and not other.suffix:
        advice = suggest(str(other), [sheet.name for sheet in sheets])
        raise fault(path, None, f"there is no sheet {str(other)!r}. {advice}")
    draft.files.append(other)
    others = read_sheets(other, options.encoding, draft.notes)
    if swapped:
        return _pick(others, "nodes", other), _pick(sheets, "members", path)
    return _pick(sheets, "nodes", path), _pick(others, "members", other)


def _has(sheet: Sheet, kind: str) -> bool:
    return sheet.header(kind) is not None


def _pick(sheets: list[Sheet], kind: str, path: Path) -> Sheet:
    words = _NODE_WORDS if kind == "nodes" else _MEMBER_WORDS
    fitting = [sheet for sheet in sheets if _has(sheet, kind)]
    fitting = fitting or [
        s for s in sheets if s.rows and (len(sheets) == 1 or words.search(s.name))
    ]
    named = [sheet for sheet in fitting if words.fullmatch(sheet.name.strip())]
    if not fitting:
        raise fault(path, None, _HEADER_ADVICE[kind])
    if len(named or fitting) > 1:
        names = ", ".join(repr(sheet.name) for sheet in fitting)
        advice = f"Name the right one {'nodes' if kind == 'nodes' else 'members'!r}."
        raise fault(path, None, f"the sheets {names} could each hold the {kind}. {advice}")
    return (named or fitting)[0]


def _companion(path: Path, of_members: bool) -> Path:
    """Find the other table, whose name differs only in saying "nodes" or "members"."""
    own, wanted = (_MEMBER_WORDS, _NODE_WORDS) if of_members else (_NODE_WORDS, _MEMBER_WORDS)

    def blanked(words: re.Pattern[str], name: str) -> set[str]:
        name = unicodedata.normalize("NFC", name).lower()
        return {f"{name[: at.start()]}/{name[at.end() :]}" for at in words.finditer(name)}

    forms = blanked(own, path.name)
    try:
        found = [each for each in path.parent.iterdir() if forms & blanked(wanted, each.name)]
    except OSError:
        found = []
    if len(found) != 1:
        cause = "a network needs a table of nodes and a table of members"
        rivals = f" ({' or '.join(sorted(each.name for each in found))})" if found else ""
        raise fault(path, None, f"{cause}. Give the nodes first, and the other{rivals} as members.")
    return found[0]


def _columns(sheet: Sheet, kind: str, options: Options, draft: Draft) -> Columns:
    place = sheet.header(kind)
    if place is not None:
        return Columns(sheet, sheet.rows[place][1], sheet.rows[place + 1 :], options.decimal)
    line, cells = sheet.rows[0]
    plain = {("nodes", 3): "x y z", ("nodes", 4): "id x y z", ("members", 2): "start end"}
    names = plain.get((kind, len(cells)), "").split()
    counted = [str(row[0]) for _, row in sheet.rows[:4]] in (list("0123"), list("1234"))
    if (
        not names
        or (len(names) == 3 and counted)
        or not all(re.search(r"\d$", str(c)) for c in cells)
    ):
        raise fault(sheet.source, line, _HEADER_ADVICE[kind])
    columns = Columns(sheet, names, sheet.rows, options.decimal)
    if kind == "members" and not all(_WHOLE.fullmatch(str(cell)) for cell in cells):
        raise fault(sheet.source, line, _HEADER_ADVICE[kind])
    draft.notes.append(f"The {kind} have no header, and were read as {', '.join(names)}.")
    return columns


def _choose_case(tables: list[Columns], case: str | None, draft: Draft) -> None:
    keys = [headers.first_of(headers.CASES, table) for table in tables]
    if case is not None and not any(keys):
        raise fault(tables[0].source, None, f"there is no column 'case' to find {case!r} in.")
    for table, key in zip(tables, keys, strict=True):
        if key is None:
            continue
        names = _without_slips(table.names(key), draft)
        known = list(dict.fromkeys(names))
        if case is None:
            filled = table.peek("q") if "q" in table else [""] * len(names)
            case = [names[-1], *(n for n, q in zip(names, filled, strict=True) if q != "")][-1]
            if len(known) > 1:
                draft.notes.append(f"Of {len(known)} cases, {case!r} was read.")
        if case not in known:
            cause = f"there is no case {case!r}. {suggest(str(case), known)}"
            raise fault(table.source, None, cause)
        table.keep([name == case for name in names])


def _without_slips(names: list[str], draft: Draft) -> list[str]:
    """Take a case that a few rows spell otherwise for the same, or those rows would be lost."""
    counts = Counter(names)
    usual: dict[str, str] = {}
    meant = {}
    for name, count in counts.most_common():
        other = usual.setdefault(unicodedata.normalize("NFKC", name).casefold().rstrip("."), name)
        if 2 * count <= counts[other]:
            meant[name] = other
            draft.notes.append(f"The case {quoted(name)} was read as {quoted(other)}.")
    return [meant.get(name, name) for name in names]


def _coordinates(table: Columns, keys: Any, draft: Draft) -> Floats:
    present = [key for key in keys if key in table]
    units = {headers.unit_of(table.titles[key]) for key in present}
    if len(stated := sorted(filter(headers.is_unit, units))) > 1:
        cause = f"the coordinates are in different units ({', '.join(stated)})."
        raise fault(table.source, None, f"{cause} Convert them to one.")
    draft.unit = _LENGTHS.get("".join(stated), "")
    if len(present) == 2:
        draft.notes.append("There is no column z, so the model was laid in the plane z = 0.")
    flat = np.zeros(len(table))
    return np.column_stack([table.numbers(key) if key in table else flat for key in keys])


def _canonical(texts: list[str]) -> list[Any]:
    """Give whole numbers one spelling, so that 7, 07 and 7.0 match."""
    joined = "".join(texts)
    if joined.isascii() and joined.isdigit() and len(max(texts, key=len)) <= 18:
        return list(map(int, texts))
    known = {}
    for text in set(texts):
        whole = _WHOLE.fullmatch(text)
        if whole and (whole[1] or (float(text) % 1 == 0 and float(text) < 1e15)):
            known[text] = int(whole[1] or float(text))
    return [known[t] if t in known else unicodedata.normalize("NFC", t) for t in texts]


def _ids(table: Columns, key: str) -> NDArray[Any]:
    ids = _canonical(table.names(key, required=True))
    if len(set(ids)) < len(ids):
        first: dict[Any, int] = {}
        for row, name in enumerate(ids):
            if first.setdefault(name, row) != row:
                cause = f"the id {quoted(name)} is already used on line {table.lines[first[name]]}."
                raise table.fault(row, cause)
    return np.array(ids if set(map(type, ids)) == {int} else list(map(str, ids)))


def _connect(draft: Draft, nodes: Columns, members: Columns) -> None:
    ends = [
        _canonical(members.names(key, required=True)) for key in headers.end_keys(members) or ()
    ]
    wanted = {*ends[0], *ends[1]}
    keys = [key for key in headers.NODE_IDS if key in nodes]
    if len(keys) > 1:
        keys.sort(key=lambda key: not wanted <= set(_canonical(list(map(str, nodes.peek(key))))))
    leftmost = next(iter(nodes.titles))
    if not keys and leftmost in nodes.unused:
        names = set(_canonical(list(map(str, nodes.peek(leftmost)))))
        if len(names) == len(nodes) and 2 * len(wanted & names) > len(wanted):
            keys = [leftmost]
            draft.notes.append(f"The first column, {quoted(nodes.titles[leftmost])}, gave the ids.")
    ids = _ids(nodes, keys[0]) if keys else _row_numbers(nodes, members, wanted)
    draft.point_ids = ids
    titles = [title for title in members.titles.values() if title and not looks_numeric(title)]
    if len(titles) == 2 and np.isin(titles, ids.astype(str)).all():
        cause = f"'{titles[0]}' and '{titles[1]}' could be the header or a member."
        raise fault(members.source, None, f"{cause} Head the columns start and end.")
    place = {name: row for row, name in enumerate(_canonical(list(map(str, ids.tolist()))))}
    if missing := wanted - place.keys():
        folded = {str(name).casefold(): row for name, row in place.items()}
        if len(folded) == len(place):
            place |= {name: folded.get(str(name).casefold(), -1) for name in missing}
    draft.lines = np.array([[place.get(name, -1) for name in end] for end in ends]).T
    if (unknown := np.argwhere(draft.lines < 0)).size:
        row, end = unknown[0]
        advice = f"Its ids run from {ids.min()} to {ids.max()}." if ids.dtype.kind == "i" else ""
        advice = advice or suggest(str(ends[end][row]), ids[:5000].tolist())
        cause = f"there is no node {quoted(ends[end][row])} in {nodes.source}. {advice}"
        raise members.fault(row, cause)
    if (loops := np.flatnonzero(draft.lines[:, 0] == draft.lines[:, 1])).size:
        raise members.fault(loops[0], f"both ends are node {ends[0][loops[0]]}.")


def _row_numbers(nodes: Columns, members: Columns, wanted: set[Any]) -> Indices:
    if 0 not in wanted and len(nodes) not in wanted:
        raise InputError(
            f"{nodes.source} has no column of ids, and {members.source} does not show whether "
            "its rows count from 0 or from 1. Add a column named id."
        )
    return np.arange(len(nodes)) + (0 not in wanted)


def _read_node_values(draft: Draft, nodes: Columns) -> None:
    held = np.zeros(draft.points.shape, bool)
    for key in list(nodes.unused):
        if meaning := headers.support_meaning(key):
            held |= nodes.supports(key, *meaning)
            draft.supports_stated = True
    draft.hold(held)
    if any(keys := headers.load_keys(nodes)):
        loads = [nodes.numbers(key, 0.0) if key else np.zeros(len(nodes)) for key in keys]
        draft.point_data["loads"] = np.column_stack(loads)
        for name, values in zip(keys, loads, strict=True):
            if name and values.any():
                draft.take_unit("loads", nodes.titles[name])
    draft.point_groups = _groups(nodes)
    _read_the_rest(draft, nodes, draft.point_data)


def _groups(table: Columns) -> dict[str, Indices]:
    if not (key := headers.first_of(headers.GROUPS, table)):
        return {}
    places: dict[str, int] = {}
    labels = [places.setdefault(cell, len(places)) for cell in table.names(key)]
    split = [map(str.strip, cell.split(GROUP_SEPARATOR)) for cell in places]
    groups = grouped(labels, [[name for name in names if name] for names in split])
    spellings: dict[str, str] = {}
    for name in groups:
        if (other := spellings.setdefault(name.casefold().rstrip("."), name)) != name:
            table.notes.append(f"The groups {other!r} and {name!r} were kept apart.")
    return groups


def _read_the_rest(draft: Draft, table: Columns, data: dict[str, Floats]) -> None:
    passed_over = []
    for key in list(table.unused):
        name = headers.data_name(table.titles[key])
        if table.peek(key).count("") == len(table):
            continue
        vital = name in headers.DATA_NAMES.values()
        if (
            not name
            or name in (*data, "loads")
            or table.numeric_share(key) <= (0 if vital else 0.5)
        ):
            passed_over.append(quoted(table.titles[key]))
            continue
        try:
            data[name] = table.numbers(key, np.nan)
        except InputError as error:
            if vital:
                raise
            passed_over.append(quoted(table.titles[key]))
            draft.notes.append(str(error))
    draft.skipped["columns"] += len(passed_over)
    draft.notes += table.notes
    if passed_over:
        draft.notes.append(f"Columns that were not used: {', '.join(passed_over[:20])}.")
