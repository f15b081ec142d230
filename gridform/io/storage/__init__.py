"""Save a whole result as strict JSON, and open it again. docs/files.md describes the format."""

from pathlib import Path
from typing import Any

from gridform.errors import InputError
from gridform.io.atomic import write_file
from gridform.io.storage.catalogue import FORMAT
from gridform.io.storage.decode import Decoder
from gridform.io.storage.encode import Encoder
from gridform.io.subjects import as_result, networks_in
from gridform.io.text import PathLike, as_path, parse_json, quoted, read_text
from gridform.model import limits
from gridform.model.advice import worded
from gridform.model.result import Result

__all__ = ["load_result", "save_result"]


def save_result(result: Any, path: PathLike) -> Path:
    """Write a ``Result`` as JSON, whole or not at all, and return the path.

    Anything else that ``export`` takes is put in a ``Result`` first.
    """
    result = as_result(result)
    return write_file(path, Encoder().document(result), networks=networks_in(result))


def load_result(path: PathLike) -> Result:
    """Open what ``save_result`` wrote, with every number as it was.

    The file is checked for types and shapes. Its equilibrium is not checked again.
    """
    path = as_path(path)
    document = parse_json(read_text(path, most=limits.MAX_RESULT_BYTES), path)
    number = document.get("format") if isinstance(document, dict) else None
    if type(number) is int and number > FORMAT:
        raise InputError(
            f"{path} has format {quoted(number)[1:-1]}, and this release of gridform reads up to "
            f"format {FORMAT}. Upgrade gridform to open it."
        )
    if type(number) is not int or number < 1 or document.get("$type") != "Result":
        raise InputError(
            f"{path} is not a gridform result, or is damaged: it lacks its format number or type."
            + worded(" To read a model from a file, use read_network.", scene="")
        )
    try:
        return Decoder(document).result()
    except (InputError, RecursionError) as error:
        cause = error if isinstance(error, InputError) else "it is nested too deeply."
        raise InputError(f"{path} is damaged: {cause}") from None
