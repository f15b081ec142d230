"""The log of finished designs: one line of JSON each, only ever appended to."""

import json
import os
from contextlib import suppress
from pathlib import Path

from gridform.errors import InputError
from gridform.sweeps.designs import Row

_FORMAT = 1


class Journal:
    """The rows finished so far, by their design's key. Without a path it keeps nothing."""

    def __init__(self, path: Path | None) -> None:
        self._path, self.rows = path, dict[str, Row]()
        if path is None:
            return
        self._append(b"")
        content = path.read_bytes()
        for line in content.splitlines():
            # A line cut short by a crash is a design to run again. So is one with no verdict,
            # whose checks examined less.
            with suppress(ValueError, KeyError, TypeError, AttributeError, RecursionError):
                entry = json.loads(line)
                figures = {name: value + 0 for name, value in entry["figures"].items()}
                if entry["format"] == _FORMAT:
                    self.rows[entry["key"]] = Row(
                        str(entry["status"]),
                        str(entry["reason"]),
                        figures,
                        verdict=str(entry["verdict"]),
                    )
        if content and not content.endswith(b"\n"):
            self._append(b"\n")

    def add(self, key: str, row: Row) -> None:
        """Put a row on disk before anything else happens."""
        entry = {"format": _FORMAT, "key": key, "status": row.status, "reason": row.reason}
        self._append(
            json.dumps(entry | {"figures": row.figures, "verdict": row.verdict}).encode() + b"\n"
        )

    def _append(self, line: bytes) -> None:
        if self._path is None:
            return
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with self._path.open("ab") as stream:
                stream.write(line)
                stream.flush()
                os.fsync(stream.fileno())
        except OSError as error:
            raise InputError(f"{self._path} cannot be written: {error.strerror}.") from None
