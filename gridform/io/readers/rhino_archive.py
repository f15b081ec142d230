"""Open a .3dm file with rhino3dm, which says nothing when a damaged one loses objects."""

import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from gridform.io.text import fault, read_bytes

_START = b"3D Geometry File Format "
_HEADER = 32
# The codes of the format's chunks. A short chunk has a value in place of a length.
_SHORT, _END_OF_TABLE, _END_OF_FILE = 0x80000000, 0xFFFFFFFF, 0x7FFF
_OBJECTS, _OBJECT, _PLUG_IN = 0x10000013, 0x20008070, 0x10000017
_CLASS, _END_OF_CLASS, _END_OF_OBJECT = 0x00027FFA, 0x80027FFF, 0x8200007F
_CLASS_START, _USER_DATA = [0x0002FFFB, 0x0002FFFC], 0x02000073
_LAYERS, _ANONYMOUS = 0x10000011, (0x40008000).to_bytes(4, "little")
# Layers, groups, blocks and objects.
_TABLES = (_LAYERS, 0x10000018, 0x10000021, _OBJECTS)
# Of the properties, the settings and the pictures, only the version and the units are needed.
_PARTS_NEEDED = {0x10000014: {0xA0000026}, 0x10000015: {0x20008031}, 0x10000016: set()}


def open_archive(path: Path) -> Any:
    """Return the ``File3dm``, with every object that the file lists."""
    import rhino3dm

    data = read_bytes(path)
    if not data.startswith(_START) or not data[len(_START) : _HEADER].strip().isdigit():
        raise fault(path, None, "this is not a Rhino file.")
    version = int(data[len(_START) : _HEADER])
    head = struct.Struct("<Iq" if version >= 50 else "<Ii")
    try:
        count, needed = (0, data) if version == 1 else _needed(data, head)
    except (struct.error, ValueError):
        raise fault(path, None, "the file is damaged or cut short. Save it again.") from None
    # rhino3dm can spend minutes on a damaged part, such as a view, that is of no use here.
    model = rhino3dm.File3dm.FromByteArray(needed) or rhino3dm.File3dm.FromByteArray(data)
    if model is None:
        advice = "Save it again, as Rhino 8 or earlier."
        raise fault(path, None, f"the file is damaged, or too new for rhino3dm. {advice}")
    if len(model.Objects) < count:
        cause = f"only {len(model.Objects)} of its {count} objects can be read, so it is damaged."
        raise fault(path, None, f"{cause} Open it with Rhino's Rescue3dmFile command.")
    return model


def _needed(data: bytes, head: struct.Struct) -> tuple[int, bytes]:
    """Return the number of objects, and the file without what does not bear on them."""
    parts, count = [data[:_HEADER]], None
    for code, start, end in _chunks(data, head, _HEADER, len(data)):
        if code == _END_OF_FILE or (code == _PLUG_IN and count is not None):
            break
        if code in _PARTS_NEEDED:
            inner = _chunks(data, head, start + head.size, end)
            wanted = _PARTS_NEEDED[code] | {_END_OF_TABLE}
            body = b"".join(data[a:b] for kind, a, b in inner if kind in wanted)
            parts += [head.pack(code, len(body)), body]
        else:
            parts.append(data[start:end])
        if code in _TABLES:
            records = [
                each for each in _chunks(data, head, start + head.size, end) if each[0] < _SHORT
            ]
            for _, first, last in records:
                _require_nesting(data, head, first, last)
                if code == _LAYERS:
                    _require_inner_lengths(data, head, first, last)
            count = len(records) if code == _OBJECTS else count
    else:
        raise ValueError("no end")
    if count is None:
        raise ValueError("no objects")
    width = head.size - 4
    size = sum(map(len, parts)) + head.size + width
    return count, b"".join([*parts, head.pack(_END_OF_FILE, width), size.to_bytes(width, "little")])


def _require_nesting(data: bytes, head: struct.Struct, start: int, end: int) -> None:
    """Refuse a wrong length within a record, which would keep rhino3dm busy for minutes."""
    for code, first, last in _chunks(data, head, start + head.size, end):
        if code not in (_CLASS, _USER_DATA):
            continue
        inner = [each[0] for each in _chunks(data, head, first + head.size, last)]
        if code == _CLASS and inner[1:] and inner[:2] != _CLASS_START:
            raise ValueError("a class lacks its data")
        # Only an object's record goes on after its class. The others end in a checksum.
        if head.unpack_from(data, start)[0] != _OBJECT:
            return


def _require_inner_lengths(data: bytes, head: struct.Struct, start: int, end: int) -> None:
    """Likewise for the chunks among a layer's values. In geometry, a number can look like one."""
    while (start := data.find(_ANONYMOUS, start + 1, end)) >= 0:
        next(_chunks(data, head, start, end))


def _chunks(data: bytes, head: struct.Struct, at: int, end: int) -> Iterator[tuple[int, int, int]]:
    """Yield the code of each chunk, and where it starts and ends."""
    while at < end:
        code, length = head.unpack_from(data, at)
        after = at + head.size + (0 if code & _SHORT else length)
        if not at + head.size <= after <= end:
            raise ValueError("a chunk overruns")
        yield code, at, after
        if code in (_END_OF_TABLE, _END_OF_OBJECT, _END_OF_CLASS):
            return
        at = after
