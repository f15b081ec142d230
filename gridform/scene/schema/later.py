"""Build the checks of a table only when a scene has one."""

from functools import reduce
from operator import or_
from typing import Annotated, Any, get_args

from pydantic import Field, TypeAdapter
from pydantic_core import core_schema


class Later:
    """Marks a value as one of some tables: the one that its ``type`` names."""

    def __init__(self, *tables: Any) -> None:
        self._tables = tables
        self._adapters: dict[tuple[Any, ...], TypeAdapter[Any]] = {}

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        return core_schema.no_info_plain_validator_function(self._validate)

    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> Any:
        return handler(self._adapter(self._tables).core_schema)

    def _validate(self, value: Any) -> Any:
        named: tuple[Any, ...] = ()
        if isinstance(value, dict):
            named = tuple(each for each in self._tables if value.get("type") in _tags(each))
        # An unknown type goes to them all, so that the error lists every choice.
        return self._adapter(named or self._tables).validate_python(value)

    def _adapter(self, tables: tuple[Any, ...]) -> TypeAdapter[Any]:
        if tables not in self._adapters:
            union = reduce(or_, tables)
            tagged = Annotated[union, Field(discriminator="type")]  # type: ignore[valid-type]
            self._adapters[tables] = TypeAdapter(tagged)
        return self._adapters[tables]


def _tags(table: Any) -> tuple[Any, ...]:
    return get_args(table.model_fields["type"].annotation)
