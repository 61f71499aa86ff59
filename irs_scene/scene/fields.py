"""The types of a scene's values: each parses what people type, and says how it is written in the JSON Schema."""

import math
import os
import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from fnmatch import fnmatchcase
from functools import lru_cache, partial
from pathlib import Path
from typing import Annotated, Any, NamedTuple, TypeVar

import numpy as np
from pydantic import AfterValidator, BeforeValidator, PlainValidator, WithJsonSchema

from irs_scene import limits
from irs_scene.errors import SceneError, suggest
from irs_scene.formats import is_mesh_object, locate, plain
from irs_scene.scene import assets, units
from irs_scene.scene.base import FrozenDict, context, refuse, within

T = TypeVar("T")
Vector = tuple[float, float, float]

SCALAR_SCHEMA = {"type": ["number", "string"]}
POINT_SCHEMA = {"type": "array", "items": SCALAR_SCHEMA, "minItems": 3, "maxItems": 3}
TEXT_SCHEMA = {"type": "string"}
LIST_SCHEMA = {"type": "array"}


class FileName(str):
    """An absolute path. It is saved relative to the scene file."""


def typed(parser: Callable[..., Any], *schemas: Mapping[str, Any]) -> PlainValidator:
    """Annotation metadata: `parser` alone validates the value, which any of `schemas` describes."""
    schema = dict(schemas[0]) if len(schemas) == 1 else {"anyOf": list(schemas)}
    return PlainValidator(parser, json_schema_input_type=Annotated[Any, WithJsonSchema(schema)])


def checked(name: str, value: Any, parser: Callable[[Any], T], scene: Any = None) -> T:
    """An argument as `parser` reads it, or a SceneError with its `name`. Lengths in `lambda` need the `scene`."""
    try:
        with within(**({"frequency": scene.frequency} if scene else {})):
            return parser(value)
    except ValueError as error:
        raise SceneError(f"{name}: {error}") from None


class Range(NamedTuple):
    """The values that a quantity may take. A parser keeps it among its `args`, where a fit can look it up."""

    kind: units.Kind
    low: float = -math.inf
    high: float = math.inf


def measure(kind: units.Kind, low: float = -math.inf, high: float = math.inf, rule: str = "") -> Callable[[Any], float]:
    """A parser of one quantity between `low` and `high`, which `rule` puts in words."""

    def parser(allowed: Range, value: Any) -> float:
        number = units.parse(value, allowed.kind, context().wavelength)
        if not allowed.low <= number <= allowed.high:
            raise ValueError(f"{getattr(number, 'text', value)} is out of range. It must be {rule}.")
        return number

    return partial(parser, Range(kind, low, high))


def quantity(kind: units.Kind, low: float = -math.inf, high: float = math.inf, rule: str = "") -> PlainValidator:
    return typed(measure(kind, low, high, rule), SCALAR_SCHEMA)


def is_list(value: Any) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def several(parser: Callable[[Any], T], count: int, example: str, *, single: bool = False) -> Callable[[Any], tuple]:
    """A parser of a list of `count` values. With `single`, one value stands for all."""

    def parse_all(parse: Callable[[Any], T], value: Any) -> tuple:
        if single and not is_list(value):
            value = [value] * count
        if not is_list(value) or len(value) != count:
            found = f", not {len(value)}" if is_list(value) else ""
            raise ValueError(f"needs a list of {count} values{found}, like {example}.")
        return tuple(parse(item) for item in value)

    return partial(parse_all, parser)


def pair(parser: Callable[[Any], float], example: str) -> PlainValidator:
    """Values along x and y, or one for both."""
    return typed(several(parser, 2, example, single=True), SCALAR_SCHEMA, LIST_SCHEMA)


def whole(low: int, high: int) -> Callable[[Any], int]:
    def parser(value: Any) -> int:
        exact = isinstance(value, int) and not isinstance(value, bool)
        number = value if exact else units.parse(value, units.NUMBER)
        if number != int(number) or number < low:
            raise ValueError(f"{value} must be a whole number, {low} or more.")
        if number > high:
            raise ValueError(f"{value} is over the limit of {high:,}. Use a smaller number.")
        return int(number)

    return parser


def integer(low: int, high: int) -> PlainValidator:
    return typed(whole(low, high), {"type": "integer", "minimum": low, "maximum": high})


def counts(length: int, limit: int, what: str) -> Callable[[Any], tuple]:
    """A parser of the shape of a grid of at most `limit` things."""

    def parser(value: Any) -> tuple:
        shape = several(whole(1, 10**30), length, str([10] * length))(value)
        limits.require(math.prod(shape), limit, what, "Use fewer.")
        return shape

    return parser


def option(names: Sequence[str], **aliases: str) -> Callable[[Any], str]:
    """A parser of one of `names`, in any letter case."""
    known = {name.lower(): name for name in names} | aliases

    def parser(value: Any) -> str:
        if str(value).strip().lower() not in known:
            raise ValueError(f"{str(value)[:60]!r} is not a choice. {suggest(str(value), names)}")
        return known[str(value).strip().lower()]

    return parser


def choice(*names: str, **aliases: str) -> PlainValidator:
    return typed(option(names, **aliases), {"enum": list(names)})


length = measure(units.LENGTH, -limits.COORDINATE, limits.COORDINATE, "within the limit of 10 000 km")
size = measure(units.LENGTH, 1e-9, limits.COORDINATE, "above zero, and within the limit of 10 000 km")
span = measure(units.LENGTH, 0, limits.COORDINATE, "zero or more, and within the limit of 10 000 km")
point = several(length, 3, "[1, 2.5, 0.8]")
angle = measure(units.ANGLE)
decibels = measure(units.RATIO, -300, 300, "within ±300 dB")
loss = measure(units.RATIO, 0, 300, "0 to 300 dB: a loss is positive")


def direction(value: Any) -> Vector:
    vector = several(measure(units.NUMBER, -1e100, 1e100, "within ±1e100"), 3, "[0, -1, 0]")(value)
    if math.hypot(*vector) < 1e-150:
        raise ValueError("has zero length. Give a direction, like [0, -1, 0].")
    return vector


def name(value: Any) -> str:
    if isinstance(value, bool | float):
        raise ValueError("is a name that YAML reads as a number or a truth value. Put it in quotes.")
    if not isinstance(value, str | int) or not 0 < len(str(value).strip()) <= 200:
        raise ValueError(f"{str(value)[:60]!r} is not a name. Use a text of 1 to 200 characters.")
    if any(unicodedata.category(char) in ("Cc", "Cs") for char in str(value)):
        raise ValueError(f"{value!r} holds a control character. Remove it.")
    return str(value)


@lru_cache(10_000)
def canonical(text: str) -> str:
    """One spelling for texts that look alike: accents composed, and pasted dashes and spaces plain."""
    return unicodedata.normalize("NFC", plain(text))


@lru_cache(100_000)
def first_match(patterns: tuple[str, ...], name: str) -> int:
    """The number of the first pattern, such as "Window*", that matches a name in any letter case; else their count."""
    folded = canonical(name).casefold()
    hits = (i for i, own in enumerate(patterns) if own == name or fnmatchcase(folded, canonical(own).casefold()))
    return next(hits, len(patterns))


def spelt(text: str, known: Sequence[str]) -> str:
    """`text` as one of the `known` names spells it, if just one looks the same."""
    alike = [] if text in known else [item for item in known if canonical(item) == canonical(text)]
    return alike[0] if len(alike) == 1 else text


def reference(*groups: str) -> Callable[[Any], str]:
    """A parser of the name of something in one of the scene's `groups`."""

    def parser(value: Any) -> str:
        names = context().names
        known = [] if names is None else [item for group in groups for item in names[group]]
        text = spelt(name(value), known)
        if names is not None and text not in known:
            raise ValueError(f"{text!r} is not among the {' or '.join(groups)}. {suggest(text, known)}")
        return text

    return parser


def target(value: Any) -> str | Vector:
    return point(value) if is_list(value) else reference("transmitters", "receivers", "panels")(value)


def file(kind: str) -> Callable[[Any], str]:
    """A parser of the path of a file of one of the `assets` kinds. Within a scene the file is read at once.

    A mesh may also be an object of trimesh or PyVista, which is copied at once.
    """
    takes_objects = kind in ("mesh", "vertices")

    def parser(value: Any) -> str:
        here = context()
        folder = here.folder or Path.cwd()
        if takes_objects and is_mesh_object(value):
            value = assets.held_mesh(assets.read(kind, value, here.frequency), folder)
        if isinstance(value, assets.HeldMesh) and value.kind == kind:
            value = assets.held_mesh(value.asset, folder)
            if here.names is not None:
                here.used[kind, str(value)] = value.asset
            return value
        if not isinstance(value, str | os.PathLike) or not str(value).strip():
            raise ValueError(f"must be the path of a file{', or a mesh of trimesh or PyVista' * takes_objects}.")
        text = os.fspath(value)
        if re.search(r"[\x00-\x1f]", text):
            raise ValueError(f"{text!r} holds a control character. Put backslashes in 'single quotes', or use /.")
        path = os.path.normpath(folder / text)
        if here.reopened and assets.key(kind, path, here.frequency) not in here.stored:
            raise ValueError(f"{text!r} is not stored with this result, which is damaged. Compute it again.")
        if not any(path == known for _, known in here.stored):
            path = os.path.normpath(locate(text, folder))
        key = assets.key(kind, path, here.frequency)
        if here.names is not None and key not in here.used:
            here.used[key] = here.stored.get(key) or assets.read(kind, Path(path), here.frequency)
        held = assets.held_mesh(here.used[key], folder) if key in here.used else None
        return held if held is not None and held == path else FileName(path)

    return parser


def points_or_file(value: Any) -> tuple[Vector, ...] | str:
    if not is_list(value):
        return file("points")(value)
    limits.require(len(value), limits.POINTS, "points", "Use fewer.")
    if not len(value):
        raise ValueError("is empty. Give points like [[1, 1, 1], [2, 1, 1]], or a CSV file.")
    rows = value.tolist() if isinstance(value, np.ndarray) else value
    if not is_list(rows[0]):
        raise ValueError("needs a list of points, like [[1, 1, 1]] for one.")
    triples = all(is_list(row) and len(row) == 3 for row in rows)
    if triples and all(type(x) in (int, float) and abs(x) <= limits.COORDINATE for row in rows for x in row):
        return tuple((float(x), float(y), float(z)) for x, y, z in rows)
    points = []
    for index, row in enumerate(rows):
        try:
            points.append(point(row))
        except ValueError as error:
            refuse([((index,), str(error))])
    return tuple(points)


def frozen(value: Any) -> Any:
    """Nested lists and mappings as immutable ones."""
    if isinstance(value, Mapping):
        return FrozenDict({key: frozen(item) for key, item in value.items()})
    return tuple(frozen(item) for item in value) if is_list(value) or isinstance(value, range) else value


Length = Annotated[float, typed(length, SCALAR_SCHEMA)]
Size = Annotated[float, typed(size, SCALAR_SCHEMA)]
Span = Annotated[float, typed(span, SCALAR_SCHEMA)]
SizePair = Annotated[tuple[float, float], pair(size, "[1 mm, 2 mm]")]
Point = Annotated[Vector, typed(point, POINT_SCHEMA)]
Points = Annotated[tuple[Vector, ...] | str, typed(points_or_file, LIST_SCHEMA, TEXT_SCHEMA)]
Direction = Annotated[Vector, typed(direction, POINT_SCHEMA)]
Target = Annotated[str | Vector, typed(target, TEXT_SCHEMA, POINT_SCHEMA)]
Decibels = Annotated[float, typed(decibels, SCALAR_SCHEMA)]
Loss = Annotated[float, typed(loss, SCALAR_SCHEMA)]
Share = Annotated[float, quantity(units.SHARE, 0, 1, "0 to 100 %")]
Seed = Annotated[int, integer(0, 2**63 - 1)]
Name = Annotated[str, typed(name, TEXT_SCHEMA)]
TransmitterName = Annotated[str, typed(reference("transmitters"), TEXT_SCHEMA)]
MeshPath = Annotated[str, typed(file("mesh"), TEXT_SCHEMA)]
MeshUnit = Annotated[str, choice(*units.LENGTH_UNITS, µm="um", inch="in", feet="ft", meter="m", metre="m")]
UpAxis = Annotated[str, choice("x", "y", "z")]
Named = Annotated[
    dict[Name, T], BeforeValidator(lambda value: {} if value is None else value), AfterValidator(FrozenDict)
]
