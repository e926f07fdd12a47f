"""Checks of user values against type annotations, shared by the Python API and case files."""

import dataclasses
import difflib
import functools
import inspect
import math
import typing
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Annotated, Any, Literal

import msgspec

from fe_spectral.base.errors import InputError

Positive = Annotated[float, msgspec.Meta(gt=0)]
NonNegative = Annotated[float, msgspec.Meta(ge=0)]
Count = Annotated[int, msgspec.Meta(ge=1)]


def listed(items: Sequence[Any] | Any, most: int = 12) -> str:
    """Return the items with commas between them; a long list is cut, and says so."""
    rest = f", ... ({len(items)} in all)" if len(items) > most else ""
    return ", ".join(map(str, items[:most])) + rest


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return the nearest known word as a question, or else the list of them."""
    known = list(known)
    nearest = difflib.get_close_matches(word.lower(), known, n=1, cutoff=0.6)
    nearest = nearest or [name for name in known if len(name) > 2 and name in word.lower()]
    return f"did you mean '{nearest[0]}'?" if nearest else f"expected one of: {', '.join(known) or 'nothing'}"


def choice(key: str, word: object, known: Iterable[str]) -> str:
    """Return the member of ``known`` that ``word`` spells, in any letter case."""
    known = list(known)
    for name in known:
        if isinstance(word, str) and name.lower() == word.strip().lower():
            return name
    raise InputError(f"{key}: unknown value {word!r}; {suggestion(str(word), known)}")


def known_keys(table: Mapping[str, Any], known: Iterable[str]) -> dict[str, Any]:
    """Return ``table`` with its keys spelled as in ``known``; refuse strangers and repeats."""
    known = list(known)
    spelling = {name.lower(): name for name in known}
    result = {}
    for key, value in table.items():
        name = key if key in known else spelling.get(str(key).lower())
        if name is None:
            raise InputError(f"unknown key '{key}'; {suggestion(str(key), known)}")
        if name in result:
            raise InputError(f"key '{name}' is given twice, in different letter case")
        result[name] = value
    return result


def _plain(key: str, value: Any) -> Any:
    """Turn NumPy values into built-in ones, and refuse NaN and infinity at any depth."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {name: _plain(f"{key}.{name}", item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(key, item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        raise InputError(f"{key}: {value} is not a finite number")
    return value


def checked(key: str, value: Any, annotation: Any) -> Any:
    """Return ``value`` converted to the annotated type, or raise an InputError that names ``key``."""
    if typing.get_origin(annotation) is Literal and isinstance(typing.get_args(annotation)[0], str):
        return choice(key, value, typing.get_args(annotation))
    try:
        return msgspec.convert(_plain(key, value), annotation)
    except msgspec.ValidationError as error:
        cause = str(error).replace(" | null", "").replace("`object`", "a table").replace("`", "").replace("$", key)
        raise InputError(f"{key} = {repr(value)[:80]}: {cause[0].lower()}{cause[1:]}") from None


@functools.cache
def _annotations(kind: type) -> dict[str, Any]:
    return typing.get_type_hints(kind, include_extras=True)


def check_fields(instance: Any, names: Iterable[str] | None = None) -> None:
    """Check and convert the fields of a dataclass in place: all of them, or the named ones."""
    hints = _annotations(instance.__class__)
    for name in names or [field.name for field in dataclasses.fields(instance) if field.init]:
        object.__setattr__(instance, name, checked(name, getattr(instance, name), hints[name]))


def call_with(factory: Callable[..., Any], table: Mapping[str, Any], **fixed: Any) -> Any:
    """Call ``factory`` with a user's table as keywords, after checking for unknown and missing keys."""
    parameters = {
        name: parameter
        for name, parameter in inspect.signature(factory).parameters.items()
        if name not in fixed and parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
    }
    arguments = known_keys(table, parameters)
    missing = [name for name, p in parameters.items() if p.default is p.empty and name not in arguments]
    if missing:
        raise InputError(f"missing key{'s' * (len(missing) > 1)} {', '.join(map(repr, missing))}")
    return factory(**arguments, **fixed)
