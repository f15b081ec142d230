"""Make the table of a load or a condition from its class: a key for each field."""

from collections.abc import Iterable, Mapping
from dataclasses import MISSING, fields
from types import NoneType
from typing import Annotated, Any, ClassVar, Literal, get_args, get_origin

from pydantic import Field, create_model

from gridform.model.arguments import Holds, OneOf
from gridform.scene.places import SELECTORS, Places, expand
from gridform.scene.schema import docstrings
from gridform.scene.schema.base import Keys, Point, Selector, Values, Vectors
from gridform.scene.schema.later import Later

_Share = Annotated[float, Field(ge=0, le=1)]


class DerivedKeys(Keys):
    """A table whose keys are ``type`` and the fields of the class that it ``makes``."""

    key_types: ClassVar[Mapping[Any, Any]] = {
        Holds.NUMBER_EACH: Values,
        Holds.VECTOR_EACH: Vectors,
        Holds.ONE_VECTOR: Point,
        Holds.POINTS: list[Point],
        Holds.TWO_SHARES: Annotated[list[_Share], Field(min_length=2, max_length=2)],
        Holds.FORMULA: str,
        Holds.NUMBER_EACH_OR_FORMULA: Values,
        **{each: each for each in (bool, int, float, str)},
    }
    """What a key takes, by its field's mark or plain type."""
    default_groups: ClassVar[Mapping[str, str]] = dict.fromkeys(SELECTORS, "all")
    """The group that a selector stands for where its field defaults to ``None``."""
    makes: ClassVar[type]

    @classmethod
    def derive(cls, tag: str | None, kind: Any, note: str = "", **defaults: Any) -> Any:
        """Return the table of a dataclass. ``defaults`` are for selectors that Python requires."""
        meanings = docstrings.meanings(kind)
        keys: dict[str, Any] = {} if tag is None else {"type": (Literal[tag], ...)}
        for field in _public_fields(kind):
            name, description = field.name, meanings.get(field.name)
            default = field.default if field.default_factory is MISSING else field.default_factory()
            if name in SELECTORS:
                takes: Any = Selector
                if _mark_of(field.type) is Holds.NODES_OR_ROWS:
                    takes = cls.key_types[Holds.NODES_OR_ROWS]
                default = cls.default_groups[name] if default is None else default
                default = defaults.get(name, default)
            else:
                takes = cls._key_type(field.type, f"{kind.__name__}.{name}")
            takes = takes | None if default is None else takes
            default = list(default) if isinstance(default, tuple) else default
            keys[name] = (
                takes,
                Field(... if default is MISSING else default, description=description),
            )
        about = f"{docstrings.summary(kind)} {note}".strip()
        table = create_model(
            kind.__name__, __base__=cls, __module__=cls.__module__, __doc__=about, **keys
        )
        table.makes = kind
        return table

    @classmethod
    def _key_type(cls, annotation: Any, field: str) -> Any:
        mark = _mark_of(annotation)
        if isinstance(mark, OneOf):
            return Literal[mark.words]
        if mark not in cls.key_types:
            raise TypeError(
                f"A scene has no kind of key for {field}. Annotate it as bool, int, float or str, "
                "or with a name from gridform.model.arguments."
            )
        return cls.key_types[mark]

    @classmethod
    def marks(cls) -> dict[str, Any]:
        """Return the mark, or else the plain type, of each field."""
        return {each.name: _mark_of(each.type) for each in _public_fields(cls.makes)}

    def arguments(self, places: Places) -> dict[str, Any]:
        """Return the arguments of the class, with selectors, values and formulas resolved."""
        marks = self.marks()

        def marked(mark: Holds) -> tuple[str, ...]:
            return tuple(name for name in marks if marks[name] is mark)

        either = marked(Holds.NUMBER_EACH_OR_FORMULA)
        listed = tuple(name for name in either if isinstance(getattr(self, name), list))
        if marks.keys() & SELECTORS.keys():
            values, vectors = marked(Holds.NUMBER_EACH) + listed, marked(Holds.VECTOR_EACH)
            arguments = places.arguments(self, values=values, vectors=vectors)
        else:
            arguments = self.given("type")
        for name in arguments.keys() & {*marked(Holds.FORMULA), *either}:
            arguments[name] = _expanded(arguments[name], places.parameters)
        return arguments


def _expanded(value: Any, parameters: Mapping[str, float]) -> Any:
    if isinstance(value, dict):
        return {key: _expanded(each, parameters) for key, each in value.items()}
    return expand(value, parameters) if isinstance(value, str) else value


def by_type(tables: Iterable[Any]) -> Any:
    """Return the annotation of a table that is any of these, as its ``type`` says."""
    return Annotated[Any, Later(*tables)]


def _public_fields(kind: Any) -> list[Any]:
    public = [each for each in fields(kind) if each.init and not each.name.startswith("_")]
    return [each for each in public if _mark_of(each.type) is not Holds.FUNCTION]


def _mark_of(annotation: Any) -> Any:
    """Return the mark of an annotation, or else its plain type; ``| None`` is passed over."""
    choices = get_args(annotation)
    if len(choices) == 2 and choices[1] is NoneType:
        annotation = choices[0]
    return annotation.__metadata__[0] if get_origin(annotation) is Annotated else annotation
