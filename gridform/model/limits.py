"""The largest files and models that gridform takes, so that a slip is refused at once."""

import stat
from pathlib import Path

from gridform.errors import InputError

MAX_NODES = 10_000_000
MAX_MEMBERS = 40_000_000
MAX_FILE_BYTES = 1_000_000_000
MAX_RESULT_BYTES = 4_000_000_000


def require_node_count(count: int, what: str = "The model") -> None:
    """Refuse a model of more than ``MAX_NODES`` nodes. Call it before making the arrays."""
    require_count(count, MAX_NODES, "nodes", what)


def require_member_count(count: int, what: str = "The model") -> None:
    """Refuse a model of more than ``MAX_MEMBERS`` members. Call it before making the arrays."""
    require_count(count, MAX_MEMBERS, "members", what)


def require_count(count: int, most: int, things: str, what: str) -> None:
    """Refuse more than ``most`` of something."""
    if count > most:
        # Python will not print an integer of thousands of digits.
        shown = f"{count:,}" if count < 10**18 else "more than 1e18"
        raise InputError(
            f"{what} has {shown} {things}, and the limit is {most:,}. "
            "Check the count, or use a coarser model."
        )


def require_file_size(path: Path, most: int | None = None) -> int:
    """Return an ordinary file's size, refusing more than ``most`` (``MAX_FILE_BYTES``) bytes."""
    most = MAX_FILE_BYTES if most is None else most
    try:
        status = path.stat()
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file.") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read: {getattr(error, 'strerror', error)}.") from None
    if not stat.S_ISREG(status.st_mode):
        kind = "a folder" if stat.S_ISDIR(status.st_mode) else "a device or pipe"
        raise InputError(f"{path} is {kind}, not a file.")
    if status.st_size > most:
        raise InputError(
            f"{path} is {status.st_size / 1e6:,.1f} MB, and the limit is {most / 1e6:,g} MB. "
            "Save only the model in a file of its own."
        )
    return status.st_size
