"""Load a DXF file, doing without the parts that hold no geometry if they are damaged."""

import io
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

from gridform.io.readers.draft import Draft
from gridform.io.readers.dxf_bulk import Batch, lift_plain_entities
from gridform.io.readers.dxf_entities import READ
from gridform.io.text import decode_text, fault

MARK = "999\ngridform network: each line is one member\n"

_FRAME = {"SECTION", "ENDSEC", "TABLE", "ENDTAB", "BLOCK", "ENDBLK", "VERTEX", "SEQEND", *READ}
_VARIABLES = ("$ACADVER", "$DWGCODEPAGE", "$INSUNITS")
_DONE_WITHOUT = "A part of the file that holds no geometry is damaged or missing, and was not read."

_Tag = tuple[Any, Any]


def load_document(draft: Draft, data: bytes, encoding: str | None) -> tuple[Any, list[Batch]]:
    """Return the ezdxf document, and the plain entities that were taken out of it."""
    from ezdxf.document import Drawing
    from ezdxf.lldxf.tagger import binary_tags_loader
    from ezdxf.lldxf.types import DXFTag

    path = draft.files[0]
    if data.startswith(b"AutoCAD Binary DXF"):
        try:
            return Drawing.load(binary_tags_loader(data)), []
        except Exception:
            with suppress(Exception):
                tags = _needed((tag.code, tag.value) for tag in binary_tags_loader(data))
                document = Drawing.load(DXFTag(*tag) for tag in tags)
                draft.notes.append(_DONE_WITHOUT)
                return document, []
            raise
    if re.match(rb"AC10\d\d", data):
        raise fault(path, None, "this is a DWG drawing. Save it as DXF.")
    text = _decoded(draft, data, encoding)
    # A CAD program drops the comment when it saves the drawing again.
    draft.joined = text.startswith(MARK)
    draft.sides_are_members = not draft.joined
    lines = list(map(str.strip, text.strip().split("\n")))
    end = next((k for k in range(len(lines) - 1, 0, -1) if lines[k].upper() == "EOF"), 0)
    if whole := end > 0 and lines[end - 1] == "0":
        # Whatever goes wrong here is met again below, where ezdxf gives the true line number.
        with suppress(Exception):
            return _parsed(lines[: end + 1])
    with suppress(Exception):
        tags = _needed(zip(map(int, lines[::2]), lines[1::2], strict=False))
        found = _parsed([str(each) for tag in tags for each in tag])
        draft.notes.append(_DONE_WITHOUT)
        return found
    if not whole:
        cause = "the file does not end with EOF, so it is cut short or is not DXF."
        raise fault(path, text.count("\n") + 1, cause)
    return Drawing.read(io.StringIO("\n".join([*lines, ""]))), []


def _decoded(draft: Draft, data: bytes, encoding: str | None) -> str:
    from ezdxf.tools.codepage import toencoding

    # From 2007 on the text is UTF-8, whatever code page the header names.
    page = re.search(rb"\$DWGCODEPAGE\s+3\s+(\w+)", data[:100_000])
    older = not re.search(rb"\$ACADVER\s+1\s+AC10[2-9]", data[:100_000])
    if page and older and not encoding and data.decode(errors="ignore").encode() != data:
        encoding = toencoding(page[1].decode())
    return decode_text(data, draft.files[0], encoding, draft.notes)


def _parsed(lines: list[str]) -> tuple[Any, list[Batch]]:
    from ezdxf.document import Drawing

    batches: list[Batch] = []
    with suppress(ValueError):
        batches, lines = lift_plain_entities(lines)
    return Drawing.read(io.StringIO("\n".join([*lines, ""]))), batches


def _needed(tags: Iterable[_Tag]) -> Iterator[_Tag]:
    """Yield the units, layers, blocks and geometry, and the bare names of other entities.

    Raises:
        ValueError: The entities do not come to their end.
    """
    section = ""
    for record in _records(tags):
        kind = record[0][1]
        if kind == "SECTION":
            section = record[1][1]
        if section == "HEADER" and kind == "SECTION":
            wanted = [k for k, tag in enumerate(record) if tag[1] in _VARIABLES]
            yield from record[:2] + [tag for k in wanted for tag in record[k : k + 2]]
        elif section not in ("HEADER", "TABLES", "BLOCKS", "ENTITIES") or kind == "ATTRIB":
            continue
        elif kind in _FRAME or kind in ("LAYER", "BLOCK_RECORD"):
            yield from (tag for tag in record if tag[0] < 1000 and not 340 <= tag[0] < 370)
        elif section != "TABLES":
            yield from [(0, kind if kind in ("TEXT", "HATCH") else "UNUSED")]
            yield from (tag for tag in record if tag[0] in (8, 67))
        if (section, kind) == ("ENTITIES", "ENDSEC"):
            yield 0, "EOF"
            return
    raise ValueError("the entities are cut short")


def _records(tags: Iterable[_Tag]) -> Iterator[list[_Tag]]:
    record: list[_Tag] = []
    for tag in tags:
        if tag[0] == 0:
            yield from [record] * bool(record)
            record = [tag]
            if tag[1] == "ENDSEC":
                # What follows may be unreadable, and must not be touched before this is out.
                yield record
                record = []
        elif record:
            record.append(tag)
