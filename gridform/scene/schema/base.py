"""What all tables of a scene share: strict keys, selectors, and a place to blame."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Annotated, Any, ClassVar, Self

from pydantic import BaseModel, ConfigDict, Field, PrivateAttr, model_validator
from pydantic_core import PydanticCustomError

from gridform.errors import GridformError, suggest
from gridform.scene.schema import docstrings

KeyPath = tuple[str | int, ...]
Id = int | str
Point = Annotated[list[float], Field(min_length=3, max_length=3)]
Limit = Annotated[float, Field(allow_inf_nan=True)]
Interval = Annotated[list[Limit], Field(min_length=2, max_length=2)]
Positive = Annotated[float, Field(gt=0)]
Axes = Annotated[str, Field(pattern="^[xyz]{0,3}$")]
Values = float | str | list[float] | dict[str, float | str]
Limits = Limit | str | list[Limit] | dict[str, Limit | str]
Vector = Annotated[list[float | str], Field(min_length=3, max_length=3)]
Vectors = Vector | list[Point] | str
Names = str | list[str]


def refusal(message: str, key: str | None = None) -> PydanticCustomError:
    """Return an error for a validator to raise, about the table or one of its keys."""
    return PydanticCustomError("refused", "{message}", {"message": message, "key": key})


class Keys(BaseModel):
    """A table of a scene. Exactly one of the keys in ``one_of`` must be given."""

    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, defer_build=True)
    elsewhere: ClassVar[Mapping[str, str]] = {}
    one_of: ClassVar[tuple[str, ...]] = ()
    _locate: Callable[[KeyPath], str] = PrivateAttr()
    _path: KeyPath = PrivateAttr(())

    @classmethod
    def __get_pydantic_json_schema__(cls, core_schema: Any, handler: Any) -> Any:
        """Describe the keys only now: reading their docstrings would slow every start."""
        schema = handler(core_schema)
        meanings = docstrings.under_attributes(cls)
        for name, key in handler.resolve_ref_schema(schema).get("properties", {}).items():
            if name in meanings:
                key.setdefault("description", meanings[name])
        return schema

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        for key in data if isinstance(data, dict) else ():
            if key not in cls.model_fields:
                advice = cls.elsewhere.get(key) or suggest(str(key), cls.model_fields)
                raise refusal(f"this key is unknown. {advice}", key)
        return data

    @model_validator(mode="after")
    def _one_given(self) -> Self:
        given = [key for key in self.one_of if key in self.model_fields_set]
        if self.one_of and len(given) != 1 and (given or not self._may_be_bare()):
            found = f", not {' and '.join(given)}" if given else ""
            raise refusal(f"needs exactly one of {', '.join(self.one_of)}{found}.")
        return self

    def _may_be_bare(self) -> bool:
        return False

    @contextmanager
    def blame(self, *keys: str | int) -> Iterator[None]:
        """Put the file, line and key before any error that does not have them yet."""
        try:
            yield
        except GridformError as error:
            if not getattr(error, "_located", False):
                error.args = (f"{self._locate((*self._path, *keys))}: {error}",)
                error._located = True  # type: ignore[attr-defined]
            raise

    def given(self, *but: str) -> dict[str, Any]:
        """Return the keys that the scene sets, so that the library's defaults hold for the rest."""
        return {key: value for key, value in self if key in self.model_fields_set - set(but)}


def attach(value: Any, locate: Callable[[KeyPath], str], path: KeyPath = ()) -> None:
    """Tell every table within ``value`` where it stands."""
    items: Any = ()
    if isinstance(value, Keys):
        value._locate, value._path, items = locate, path, value
    elif isinstance(value, dict):
        items = value.items()
    elif isinstance(value, list) and not (value and isinstance(value[0], list | float)):
        items = enumerate(value)
    for key, item in items:
        attach(item, locate, (*path, key))


class Query(Keys):
    """Chooses the nodes, members or faces that meet all the keys given, as they are drawn."""

    group: str | None = None
    """Those in this group."""
    any: "list[Selector] | None" = None
    """Those in at least one of these selectors."""
    box: Annotated[list[Point], Field(min_length=2, max_length=2)] | None = None
    """Those whose centre lies in the box between two opposite corners."""
    x: float | Interval | None = None
    """Those whose centre has this x, or an x in this range; `inf` leaves an end open."""
    y: float | Interval | None = None
    """Likewise for y."""
    z: float | Interval | None = None
    """Likewise for z."""
    between: "Selector | None" = None
    """Members or faces with all their nodes among these nodes."""
    touching: "Selector | None" = None
    """Members or faces with any node among these nodes."""
    excluding: "Selector | None" = None
    """Those not in this selector."""
    nearest: Point | list[Point] | None = None
    """Of what is left, the one nearest to a point, or to each of several."""


Selector = str | list[Id] | Query
